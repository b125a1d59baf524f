"""A study's figures and report, made from its stored data alone."""

import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from xarray import Dataset

from ...model import InputError
from ...model.internal import File, checks_types, note
from .._analyses import ANALYSES
from .._analyses.network_input import NetworkTable
from .._plots.files import drawing, fit, rendered
from .._plots.settings import SCREEN_DPI, FigureSettings
from .._reports.captions import full_caption, links_in_words
from .._reports.report import Image, Page, Section, report_html
from .._store.files import errors_located_in
from .._store.first_release import INDEX_MARK
from .._store.folder import check_and_mend, finish_replacing, is_finished, manifest_of, write_index
from .._store.index import Panel, read_index, read_panels
from .._store.lock import locked
from .._store.manifest import INDEX, REPORT, Manifest
from .._store.outputs import REFUSAL

_CAPTIONS = "figures/captions.txt"
_OF_MODEL = "[model], not your network"


def _could_pass_for_network(panel: Panel, study: Iterable[Panel]) -> bool:
    """Whether the panel is about [model], in a study that also has a network."""
    has_network = any(issubclass(ANALYSES[other.analysis], NetworkTable) for other in study)
    return ANALYSES[panel.analysis].needs_model and has_network


def _answered(panels: list[Panel]) -> list[Panel]:
    """The panels that have any result but a refusal, with those results alone."""
    kept = ({name: found for name, found in p.results.items() if name != REFUSAL} for p in panels)
    return [replace(panel, results=results) for panel, results in zip(panels, kept) if results]


def findings(panel: Panel, study: Iterable[Panel]) -> list[str]:
    """The sentences of one panel among those of its study."""
    caveats = (
        line for found in panel.results.values() for line in found.attrs.get("caveats", "").splitlines()
    )
    sentences, analysis = [f"Note: {line}." for line in caveats], ANALYSES[panel.analysis]
    if (refusal := panel.results.get(REFUSAL)) is not None:
        sentences.append(f"The theory of [{analysis.table}] is left out: {refusal.attrs['reason']}.")
    for answered in _answered([panel]):
        sentences += analysis.findings(answered.results)
    subject = f"For {_OF_MODEL}: " if _could_pass_for_network(panel, study) else ""
    label = f"[{panel.label}] " if panel.label else ""
    return [subject + label + text for text in sentences]


def sections(panels: list[Panel], settings: FigureSettings) -> tuple[list[Section], dict[str, bytes]]:
    """The report's section for each analysis, and the files of their figures by name."""
    found, files, captions = [], {}, []
    for name, group in itertools.groupby(panels, lambda panel: panel.section):
        group = list(group)
        analysis = ANALYSES[group[0].analysis]
        sentences = [sentence for panel in group for sentence in findings(panel, panels)]
        with drawing(settings):
            images, shown = [], _answered(group)
            for key, figure, words, sources in analysis.figures(shown) if shown else ():
                caption = full_caption(words, _results(shown, sources), [panel.label for panel in shown])
                image, own = _rendered(figure, caption, settings)
                files |= {f"figures/{name}-{key}.{suffix}": content for suffix, content in own.items()}
                images.append(image)
                captions.append(f"{name}-{key}\n{caption}\n")
            tables = [table for panel in shown for table in analysis.tables(panel)]
        if (title := group[0].title) and not (images or tables):  # there will be no heading to carry it
            sentences = [f"{title}: {sentence}" for sentence in sentences]
        subject = f", for {_OF_MODEL}" if _could_pass_for_network(group[0], panels) else ""
        found.append(Section((title or analysis.heading) + subject, sentences, images, tables))
    return found, files | ({_CAPTIONS: "\n".join(captions).encode()} if captions else {})


def _results(panels: list[Panel], sources: Collection[str]) -> list[Dataset]:
    items = (item for panel in panels for item in panel.results.items())
    return [result for source, result in items if source in sources or not sources]


def _rendered(figure: Figure, caption: str, settings: FigureSettings) -> tuple[Image, dict[str, bytes]]:
    """Render a figure. Returns the report's own copy, and the files by suffix."""
    fit(figure)
    image = Image(rendered(figure, "png", SCREEN_DPI, caption), caption)
    is_same = settings.dpi == SCREEN_DPI
    return image, {
        suffix: image.png if suffix == "png" and is_same else rendered(figure, suffix, settings.dpi, caption)
        for suffix in settings.formats
    }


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


class DrawnStudy(NamedTuple):
    """A study's page of a report, and the results behind it by file name."""

    page: Page
    results: dict[str, Dataset]


def draw(manifest: Manifest, index: dict[str, Any], changes: Mapping[str, Any] | None = None) -> DrawnStudy:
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
    results = by_file_name(panels)
    links = links_in_words(list(results.values()))
    return DrawnStudy(Page(index["title"], index["description"], index["model"], links, drawn), results)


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
