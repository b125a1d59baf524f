"""Running a study."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xarray import Dataset

from ..model._results import value_label
from ..model._text import File
from ._files import naming
from ._report import Page, write_report
from ._runner import Runner, running
from ._sections import findings, sections
from ._store import Folder, Panel, fingerprint, read_index, read_panels
from ._study import Study, read_study
from ._style import describe


@dataclass(frozen=True, repr=False)
class Report:
    """The `path` of report.html, its `findings` in sentences, and the labelled `results` by file name."""

    path: Path
    findings: list[str]
    results: dict[str, Dataset]

    def __repr__(self) -> str:
        return "\n".join([f"Report at {self.path}", *(f"- {finding}" for finding in self.findings)])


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
    `overwrite` is set. `full` applies the study's [full] table. Pieces run on `workers` threads, or on a Dask
    `scheduler` (an address or a client); the numbers are the same either way.
    """
    parsed = read_study(study, full)
    folder = folder_for(parsed, out, overwrite)
    with running(workers, scheduler, progress) as runner:
        compute(parsed, folder, runner)
        runner.announce("Drawing the report")
        return redraw(out)


def folder_for(study: Study, out: File, overwrite: bool) -> Folder:
    work = fingerprint([study.model, study.simulation, study.analyses])
    index = {"title": study.title, "description": study.description, "fingerprint": work}
    return Folder(out, index | {"model": repr(study.model) if study.model else ""}, overwrite)


def _panels(study: Study, runner: Runner, done: Container[str] = ()) -> Iterator[tuple[str, Panel]]:
    for section, analysis in study.analyses.items():
        variants = analysis.variants(study.model)
        for number, (change, model) in enumerate(variants):
            if (name := f"{section}.{number}" if len(variants) > 1 else section) not in done:
                label = describe({key: value_label(value) for key, value in change.items()})
                runner.announce(f"{study.title}: {analysis.title or section} {label}".strip())
                with naming(section):
                    results = dict(analysis.results(model, study.simulation, runner))
                yield name, Panel(section, analysis.table, analysis.title, label, results)


def compute(study: Study, folder: Folder, runner: Runner) -> None:
    runner.folder = folder
    for name, panel in _panels(study, runner, done=folder.index["panels"]):
        folder.add(name, panel)
    folder.open()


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


def stored_page(out: Path) -> tuple[Page, dict[str, Dataset]]:
    """A folder's results, with their figures drawn afresh."""
    index = read_index(out)
    panels = read_panels(out, index)
    drawn = sections(list(panels.values()), out / "figures")
    return Page(index["title"], index["description"], index["model"], drawn), _by_name(panels)


def redraw(out: File) -> Report:
    """Make the figures and the report again from the data stored in a study's folder, computing nothing."""
    page, results = stored_page(Path(out))
    return Report(write_report(Path(out), page.title, [page], results), page.findings, results)
