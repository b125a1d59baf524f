"""Model and study files in, and whole files out."""

import json
import os
import re
import tomllib
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...model import InputError, Model
from ...model.internal import STUDY_BYTES, Custom, File, note, read_utf8, suggestion


def read_toml(path: File) -> dict[str, Any]:
    """The file's tables, with keys in lower case."""
    content, notes = read_utf8(path, STUDY_BYTES)
    for message in notes:
        note(
            f"{message.rpartition('; ')[0] or message}; save it as UTF-8"
        )  # such a file cannot name its encoding
    text = content.decode()
    try:
        return _lower_keys(tomllib.loads(text))
    except RecursionError:
        raise InputError(f"{path}: the tables are nested too deeply") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except ValueError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip()[:120] if number else ""
        hints = {
            "[“”‘’]": "use straight quotation marks",
            "\u00a0": "replace the no-break space",
            r"\d,\d": "write decimals with a point",
            r"\b(True|False|TRUE|FALSE)\b": "write true and false in lower case",
            r"^[^=\[]+$": "start a title or comment with #",
        }
        hint = next((f"; {hint}" for pattern, hint in hints.items() if re.search(pattern, line)), "")
        place = f" in {line!r}" if line else ""
        raise InputError(f"{path} is not valid TOML: {error}{place}{hint}") from None


def _lower_keys(value: Any) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {key.strip().lower(): _lower_keys(item) for key, item in value.items()}
    if len(lowered) < len(value):
        raise InputError(f"two of the keys {', '.join(value)} differ only in letter case")
    return lowered


@contextmanager
def errors_located_in(source: object) -> Iterator[None]:
    """Put a file's or a table's name in front of any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def load_model(path: File) -> Model:
    """The model in a model file or a study file."""
    tables = read_toml(path)
    with errors_located_in(path):
        if "model" not in tables:
            near = [key for key in tables if suggestion(key, ["model"]).startswith("did")]
            raise InputError(
                "there is no [model] table" + (f"; did you mean it by [{near[0]}]?" if near else "")
            )
        try:
            if not isinstance(tables["model"], dict):
                raise InputError("should be a table")
            return Model(**tables["model"])
        except InputError as error:
            raise error.within("model") from None


def save_model(model: Model, path: File) -> None:
    """Write a model file."""
    write(Path(path), model_file(model))


def model_file(model: Model) -> bytes:
    if any(isinstance(response, Custom) for response in model.response):
        raise InputError("a response that is a Python function cannot be written to a model file")
    lines = (f"{key} = {_inline(value)}\n" for key, value in model.to_dict().items())
    return f"[model]\n{''.join(lines)}".encode()


def _inline(value: Any) -> str:
    """One part to a line, as people write them. A model holds only numbers, booleans and kinds."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[\n" + "".join(f"  {_inline(item)},\n" for item in value) + "]"
    return json.dumps(value)


def write(path: Path, content: bytes, partial: Path | None = None) -> None:
    """The file is either as it was or whole, whatever interrupts this. Until then it is named `partial`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = partial or path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)
