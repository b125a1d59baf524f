"""Running a study."""

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from xarray import Dataset

from ...model import InputError
from ...model.internal import File, caveats, note, records_arguments, value_label
from .._analyses import ANALYSES
from .._analyses.analysis import Computed
from .._analyses.network import OwnNetwork
from .._plots.style import describe
from .._reports.report import Page, report_html
from .._store.files import naming
from .._store.first_release import INDEX_MARK
from .._store.folder import Folder, is_finished, manifest_of, write_index
from .._store.lock import locked
from .._store.manifest import INDEX, REPORT, Manifest
from .._store.results import Panel, fingerprint, read_index, read_panels
from .._workers.runner import Runner, running
from .outputs import data_names, figure_names
from .sections import findings, sections
from .study import Study, note_unused_run_options, read_study, simulates


@dataclass(frozen=True, repr=False)
class Report:
    """The `path` of report.html, its `findings` in sentences, and the labelled `results` by file name."""

    path: Path
    findings: list[str]
    results: dict[str, Dataset]

    def __repr__(self) -> str:
        return "\n".join([f"Report at {self.path}", *(f"- {finding}" for finding in self.findings)])


@records_arguments
def run(
    study: File | Mapping[str, Any],
    out: File,
    *,
    full: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> Report:
    """Compute a study, from a file or a dict of its tables, and write data, figures and report to `out`.

    The same call resumes an interrupted run. A folder that holds another study's results is refused unless
    `overwrite` is set, and a file of yours is never replaced or removed. `full` applies the study's [full]
    table. Pieces run on `workers` threads, or on a Dask `scheduler` (an address or a client); the numbers are
    the same either way.
    """
    parsed = read_study(study, full)
    note_unused_run_options([parsed], full, scheduler)
    inputs = [] if isinstance(study, Mapping) else [Path(study)]
    return run_parsed(parsed, Path(out), inputs, overwrite, workers, scheduler, progress)


def run_parsed(
    study: Study,
    out: Path,
    inputs: Iterable[Path],
    overwrite: bool,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> Report:
    """`run`, for a study that was made from the files in `inputs`. They are kept, even inside `out`."""
    with locked(out):
        folder = folder_for(study, out, overwrite, inputs)
        folder.manifest.require_free([REPORT])
        with running(workers, scheduler if simulates([study]) else None, progress) as runner:
            compute(study, folder, runner)
            runner.announce("Drawing the report")
            return _write_report(folder.manifest, folder.index)


def folder_for(study: Study, out: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> Folder:
    """The study's folder, if none of the names that it has yet to write is taken by a file of the user's."""
    work = fingerprint([study.model, study.simulation, study.analyses])
    index = {"title": study.title, "description": study.description, "fingerprint": work}
    networks = [analysis for analysis in study.analyses.values() if isinstance(analysis, OwnNetwork)]
    inputs = [*inputs, *(file for network in networks for file in network.files)]
    folder = Folder(out, index | {"model": repr(study.model) if study.model else ""}, overwrite, inputs)
    names = []
    for section, analysis in study.analyses.items():
        for name in _panel_names(section, len(analysis.variants(study.model))):
            if name not in folder.index["panels"]:
                names += data_names(analysis.table, name, folder.earlier_names)
        if not folder.is_resumed:
            names += figure_names(analysis.table, section)
    folder.manifest.require_free(names)
    return folder


def _panel_names(section: str, variants: int) -> list[str]:
    return [f"{section}.{number}" for number in range(variants)] if variants > 1 else [section]


def _panels(study: Study, runner: Runner, done: Container[str] = ()) -> Iterator[tuple[str, Panel]]:
    for section, analysis in study.analyses.items():
        variants = analysis.variants(study.model)
        for name, (change, model) in zip(_panel_names(section, len(variants)), variants):
            if name not in done:
                label = describe({key: value_label(value) for key, value in change.items()})
                runner.announce(f"{study.title}: {analysis.title or section} {label}".strip())
                with naming(section):
                    results = _with_caveats(analysis.results(model, study.simulation, runner))
                yield name, Panel(section, analysis.table, analysis.title, label, results)


def _with_caveats(computed: Computed) -> dict[str, Dataset]:
    """Each result keeps the caveats that arose with it, since a rerun does not compute it again."""
    results, kept = {}, 0
    with caveats() as raised:
        for source, result in computed:
            results[source] = (
                result.assign_attrs(caveats="\n".join(raised[kept:])) if raised[kept:] else result
            )
            kept = len(raised)
    return results


def compute(study: Study, folder: Folder, runner: Runner) -> None:
    runner.folder = folder
    for name, panel in _panels(study, runner, done=folder.index["panels"]):
        folder.add(name, panel)
    folder.finish()


def results_of(
    study: Mapping[str, Any], workers: int | None, progress: bool
) -> tuple[dict[str, Dataset], list[str]]:
    """A study's results and findings, with nothing written."""
    with running(workers, None, progress) as runner:
        panels = dict(_panels(read_study(study), runner))
    return _by_name(panels), [sentence for panel in panels.values() for sentence in findings(panel)]


def _by_name(panels: Mapping[str, Panel]) -> dict[str, Dataset]:
    return {
        f"{name}-{source}": result
        for name, panel in panels.items()
        for source, result in panel.results.items()
    }


class Drawn(NamedTuple):
    """A study's page of a report, and the results behind it by file name."""

    page: Page
    results: dict[str, Dataset]


def draw(manifest: Manifest, index: dict[str, Any]) -> Drawn:
    """Write a folder's figures afresh. One that the user has changed is kept: the page has its own copy."""
    if unknown := [
        panel["analysis"] for panel in index["panels"].values() if panel["analysis"] not in ANALYSES
    ]:
        raise InputError(f"{manifest.folder} holds a [{unknown[0]}] analysis; upgrade modcascade to draw it")
    panels = read_panels(manifest.folder, index)
    drawn, files = sections(list(panels.values()))
    for name in [name for name in files if manifest.is_users(name)]:
        note(
            f"{manifest.folder / name} is not as modcascade wrote it, so it is kept; move it to get a new one"
        )
        del files[name]
    manifest.write(files)
    manifest.tidy()
    return Drawn(Page(index["title"], index["description"], index["model"], drawn), _by_name(panels))


def _write_report(manifest: Manifest, index: dict[str, Any]) -> Report:
    page, results = draw(manifest, index)
    manifest.write({REPORT: report_html(page.title, [page], results)})
    manifest.tidy()
    return Report(manifest.folder / REPORT, page.findings, results)


def redraw(out: File) -> Report:
    """Make the figures and the report again from the data stored in a study's folder, computing nothing.

    A figure that you have changed is kept, with a warning. A report.html that you have changed is refused.
    """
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
        index = read_index(folder)
        manifest = manifest_of(folder, index)
        manifest.require_free([REPORT])
        if not is_finished(folder, index):
            note(f"the run in {out} did not finish, so the report has only the analyses that it stored")
        if INDEX_MARK not in index and not (folder / INDEX).is_symlink():
            write_index(manifest, index)
        return _write_report(manifest, index)
