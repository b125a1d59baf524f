"""Running a study."""

from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from xarray import Dataset

from ...model import InputError
from ...model.internal import File, caveats, checks_types, value_label
from .._analyses.analysis import Analysis, Simulation, Variant
from .._analyses.network_input import NetworkTable
from .._plots.glossary import Glossary
from .._store.files import errors_located_in
from .._store.fingerprint import fingerprint
from .._store.folder import Folder, check_and_mend
from .._store.index import Panel, read_index
from .._store.lock import locked
from .._store.manifest import REPORT
from .._store.outputs import REFUSAL, data_names, figure_names
from .._workers.runner import Runner, running
from .drawing import Report, by_file_name, findings, write_report
from .formulas import formula_digests
from .study import Study, check_workers, read_study, simulates


@checks_types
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
    """Compute a study, and write its data, figures and report to a folder.

    The same call resumes an interrupted run, and mends results that are missing or cut short. A file of
    yours is never replaced or removed.

    Parameters
    ----------
    study : path or mapping
        A study file, or a dict of its tables. There ``"model"`` may be a `~modcascade.model.Model`.
    out : path
        The folder, which is made if need be.
    full : bool, default False
        Apply the study's ``[full]`` table.
    overwrite : bool, default False
        Replace another study's results in `out`, once the new ones are finished. Otherwise such a folder is
        refused.
    workers : int, optional
        Threads for the simulations; by default one for each core.
    scheduler : str or distributed.Client, optional
        Run the simulations on this Dask cluster, in place of `workers`. The numbers are the same either way.
    progress : bool, default False
        Show progress on standard error.

    Returns
    -------
    Report

    Examples
    --------
    >>> report = run({"model": model, "mu_c": {}}, "bound")
    >>> report.findings
    ['In theory μ_c is 0.217420.']
    """
    check_workers(workers, scheduler)
    parsed = read_study(study, full)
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
    """Run a study that was read from the files in `inputs`. Those are kept, even inside `out`."""
    with locked(out):
        folder = folder_for(study, out, overwrite, inputs)
        folder.home.require_free_report()
        with running(workers, scheduler if simulates([study]) else None, progress) as runner:
            compute(study, folder, runner)
            runner.announce("Drawing the report")
            report = write_report(folder.manifest, folder.index)
        folder.move_home()
        return replace(report, path=out / REPORT)


def folder_for(study: Study, out: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> Folder:
    """The study's folder, if none of the names that it has yet to write is taken by a file of the user's."""
    formulas = formula_digests(study)
    work = fingerprint([study.model, study.simulation, study.analyses, formulas])
    index: dict[str, Any] = {"title": study.title, "description": study.description, "fingerprint": work}
    networks = [analysis for analysis in study.analyses.values() if isinstance(analysis, NetworkTable)]
    inputs = [*inputs, *(file for network in networks for file in network.files)]
    index["model"] = repr(study.model) if study.model else ""
    index["figures"] = study.figures.given()
    folder = Folder(out, index, overwrite, inputs, formulas)
    names = []
    for section, analysis in study.analyses.items():
        for name in _panel_names(section, len(analysis.variants(study.model))):
            if name not in folder.index["panels"]:
                names += data_names(analysis.table, name, folder.earlier_names)
        if not folder.is_resumed:
            names += figure_names(analysis.table, section, study.figures.formats)
    folder.require_free(names)
    if folder.is_replacement and folder.home.has_cut_report():
        with suppress(InputError):  # only the earlier study can show whether its report was also edited
            write_report(folder.home, read_index(out))
        folder.home.require_free([REPORT])
    return folder


def _panel_names(section: str, variants: int) -> list[str]:
    return [f"{section}.{number}" for number in range(variants)] if variants > 1 else [section]


def _panels(study: Study, runner: Runner, done: Container[str] = ()) -> Iterator[tuple[str, Panel]]:
    for section, analysis in study.analyses.items():
        variants = analysis.variants(study.model)
        for name, variant in zip(_panel_names(section, len(variants)), variants):
            if name not in done:
                label, runner.panel = _label(variant), name
                runner.announce(f"{study.title}: {analysis.title or section} {label}".strip())
                with errors_located_in(section):
                    results = _results(analysis, variant.model, study.simulation, runner)
                    if list(results) == [REFUSAL] and len(study.analyses) == len(variants) == 1:
                        raise InputError(results[REFUSAL].attrs["reason"])  # there is nothing to go on with
                yield name, Panel(section, analysis.table, analysis.title, label, results)


def _label(variant: Variant) -> str:
    values = {name: value_label(value) for name, value in variant.combination.items()}
    return Glossary.of_model(variant.model).case_label(values) if values else ""


def _results(analysis: Analysis, model: Any, simulation: Simulation, runner: Runner) -> dict[str, Dataset]:
    """Collect the results, each with the caveats that arose with it, since a rerun will not recompute it."""
    computed = analysis.results(model, simulation, runner)
    if analysis.needs_model and not analysis.simulates_alone:
        computed = analysis.unless_refused(model, computed)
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
    check_and_mend(folder.manifest, folder.index)
    for name, panel in _panels(study, runner, done=folder.index["panels"]):
        folder.add(name, panel)
    # A panel that was computed again goes back to its place.
    panels, sections = folder.index["panels"], study.analyses.items()
    names = [name for key, each in sections for name in _panel_names(key, len(each.variants(study.model)))]
    folder.index["panels"] = {name: panels[name] for name in names}
    folder.finish()


class StudyResults(NamedTuple):
    results: dict[str, Dataset]
    findings: list[str]


def results_of(study: Mapping[str, Any], workers: int | None, progress: bool) -> StudyResults:
    """A study's results and findings, with nothing written."""
    with running(workers, None, progress) as runner:
        panels = dict(_panels(read_study(study), runner))
    sentences = [line for panel in panels.values() for line in findings(panel, panels.values())]
    return StudyResults(by_file_name(panels), sentences)
