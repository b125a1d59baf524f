"""Certificates as JSON files. Reading one imports no JAX."""

import json
from pathlib import Path

from ...model import ConvergenceError, InputError
from ...model.internal import STUDY_BYTES, File, checks_types, read_text
from ...verify import Certificate
from ...verify.internal import FORMAT, as_record, digest, from_record
from .files import errors_located_in, model_file, write


@checks_types
def save_certificate(certificate: Certificate, path: File) -> None:
    """Write a certificate, with its model and its proof, as JSON.

    Parameters
    ----------
    certificate : ~modcascade.verify.Certificate
        A response that is a Python function is refused, as in `save_model`.
    path : path
        A file of this name is replaced, and keeps its permissions. A link is followed.

    Returns
    -------
    None

    Examples
    --------
    >>> save_certificate(verify.certify(model, digits=10), "proof.json")
    """
    if certificate.model:
        model_file(certificate.model)  # refuses what no file can hold
    write(Path(path), f"{json.dumps(as_record(certificate), indent=1)}\n".encode())


def is_free_for_certificate(path: Path) -> bool:
    """Whether nothing but an earlier certificate would be replaced."""
    if not path.exists():
        return True
    return (
        path.is_file()
        and path.stat().st_size <= STUDY_BYTES
        and json.dumps({"format": FORMAT})[1:-1].encode() in path.read_bytes()
    )


@checks_types
def load_certificate(path: File) -> Certificate:
    """Read a certificate, and verify its proof again.

    Parameters
    ----------
    path : path
        As `save_certificate` or ``modcascade certify --out`` wrote it. If its model has a kind of your own,
        import that class first.

    Returns
    -------
    ~modcascade.verify.Certificate

    Raises
    ------
    InputError
        If the file is no certificate.
    ConvergenceError
        If a step of the proof does not follow, or any value has been changed since it was written.

    Examples
    --------
    >>> save_certificate(verify.certify(model, digits=10), "proof.json")
    >>> load_certificate("proof.json").lower
    '0.21741952361'
    """
    text = read_text(path, STUDY_BYTES)
    with errors_located_in(path):
        try:
            record = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"this is not a certificate, which is JSON ({error}); "
                "`modcascade certify MODEL --out FILE` writes one"
            ) from None
        certificate = from_record(record)
        try:
            certificate.check()
        except ConvergenceError as failure:
            raise ConvergenceError(f"{path} is rejected: {failure}") from None
    if record["sha256"] != digest(record):
        raise ConvergenceError(
            f"{path} is rejected: it has been changed since it was written, though its proof still holds"
        )
    return certificate
