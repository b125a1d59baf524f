"""A study's figures and report, made from its stored data alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from xarray import Dataset

from ...model import InputError
from ...model.internal import File, checks_types, note
from .._analyses import ANALYSES
from .._plots.settings import FigureSettings
from .._reports.report import Page, report_html
from .._store.files import errors_located_in
from .._store.first_release import INDEX_MARK
from .._store.folder import check_and_mend, finish_replacing, is_finished, manifest_of, write_index
from .._store.index import Panel, read_index, read_panels
from .._store.lock import locked
from .._store.manifest import INDEX, REPORT, Manifest
from .sections import sections


@dataclass(frozen=True, repr=False)
class Report:
    """What `run`, `paper` or `redraw` wrote and found.

    Attributes
    ----------
    path : pathlib.Path
        The file report.html.
    findings : list of str
        The report's sentences.
    results : dict of xarray.Dataset
        The labelled results, by the names of their files in the folder ``data``.

    Examples
    --------
    >>> report = run({"model": model, "mu_c": {}}, "bound")
    >>> report.path.name, list(report.results)
    ('report.html', ['mu_c-theory'])
    """

    path: Path
    findings: list[str]
    results: dict[str, Dataset]

    def __repr__(self) -> str:
        return "\n".join([f"Report at {self.path}", *(f"- {finding}" for finding in self.findings)])


def by_file_name(panels: Mapping[str, Panel]) -> dict[str, Dataset]:
    return {
        f"{name}-{source}": result
        for name, panel in panels.items()
        for source, result in panel.results.items()
    }


class Drawn(NamedTuple):
    """A study's page of a report, and the results behind it by file name."""

    page: Page
    results: dict[str, Dataset]


def draw(manifest: Manifest, index: dict[str, Any], changes: Mapping[str, Any] | None = None) -> Drawn:
    """Write a folder's figures afresh. One that the user has changed is kept: the page has its own copy.

    The `changes` replace keys of the study's [figures] table.
    """
    if unknown := [
        panel["analysis"] for panel in index["panels"].values() if panel["analysis"] not in ANALYSES
    ]:
        raise InputError(f"{manifest.folder} holds a [{unknown[0]}] analysis; upgrade modcascade to draw it")
    panels = read_panels(manifest.folder, index)
    with errors_located_in(manifest.folder / INDEX):
        stored = FigureSettings(**index.get("figures", {}))
    settings = FigureSettings(**{**stored.given(), **(changes or {})})
    drawn, files = sections(list(panels.values()), settings)
    manifest.write(manifest.without_users(files))
    manifest.tidy()
    return Drawn(Page(index["title"], index["description"], index["model"], drawn), by_file_name(panels))


def write_report(
    manifest: Manifest, index: dict[str, Any], changes: Mapping[str, Any] | None = None
) -> Report:
    page, results = draw(manifest, index, changes)
    manifest.write({REPORT: report_html(page.title, [page], results)})
    manifest.tidy()
    return Report(manifest.folder / REPORT, page.findings, results)


@checks_types
def redraw(
    out: File,
    *,
    width: str | float | None = None,
    font_size: float | None = None,
    formats: Sequence[str] | str | None = None,
) -> Report:
    """Make the figures and the report again from the data stored in a study's folder, computing nothing.

    A figure that you have changed is kept, with a warning. A report.html that you have changed is refused.
    A CSV file that is missing or cut short is written again.

    Parameters
    ----------
    out : path
        The folder that `run` wrote, in this release or an earlier one.
    width : str or float, optional
        Of every figure: ``"one-column"`` (8.6 cm), ``"two-column"`` (17.8 cm), or centimetres.
    font_size : float, optional
        In points.
    formats : str or sequence of str, optional
        Any of ``"pdf"``, ``"svg"`` and ``"png"``. Each of these three options replaces that key of the
        study's ``[figures]`` table, for this call alone.

    Returns
    -------
    Report

    Examples
    --------
    >>> run({"model": model, "mu_c": {}}, "bound").path.unlink()
    >>> redraw("bound").path.exists()
    True
    """
    options = {"width": width, "font_size": font_size, "formats": formats}
    changes = {key: value for key, value in options.items() if value is not None}
    FigureSettings(**changes)  # bad ones are refused before the folder is touched
    folder = Path(out)
    if not folder.is_dir():
        raise InputError(f"{out} is not a folder, so it holds no usable results")
    studies = sorted(str(index.parent) for index in folder.glob(f"*/{INDEX}"))
    if studies and not (folder / INDEX).exists():
        raise InputError(
            f"{out} holds no study of its own; redraw one of its subfolders, such as {studies[0]}. "
            "If `paper` wrote it, repeat that command to redraw them all"
        )
    with locked(folder):
        finish_replacing(folder)
        index = read_index(folder)
        manifest = manifest_of(folder, index)
        manifest.require_free_report()
        if not is_finished(folder, index):
            note(f"the run in {out} did not finish, so the report has only the analyses that it stored")
        if INDEX_MARK not in index and not (folder / INDEX).is_symlink():
            write_index(manifest, index)
        check_and_mend(manifest, index)
        return write_report(manifest, index, changes)
