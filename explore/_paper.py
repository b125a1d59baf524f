"""The paper's figures, each an ordinary study, in one report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..model import InputError
from ..model._errors import suggestion
from ..model._text import File
from ._claims import claims
from ._files import shipped_studies
from ._report import Section, Table, write_report
from ._run import Report, compute, folder_for, stored_page
from ._runner import running
from ._study import read_study


def paper(
    out: File,
    figures: Sequence[str] | str = (),
    *,
    full: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> Report:
    """Reproduce the paper, or the `figures` named, under a table of its claims. Otherwise like `run`.

    Each study gets a folder in `out`, with a copy of its file to change and run.
    """
    shipped = shipped_studies()
    names = [figures] if isinstance(figures, str) else list(figures) or list(shipped)
    for name in names:
        if name not in shipped:
            raise InputError(f"{name!r} is not one of the paper's studies; {suggestion(name, shipped)}")
    if Path(out, "report.html").exists() and not any(
        Path(out, name, "index.json").exists() for name in shipped
    ):
        raise InputError(f"{out} already holds another report.html; choose another folder")
    studies = {name: read_study(shipped[name], full) for name in names}
    folders = {name: folder_for(study, Path(out, name), overwrite) for name, study in studies.items()}
    pages, results = [], {}
    with running(workers, scheduler, progress) as runner:
        for name, study in studies.items():
            compute(study, folders[name], runner)
            if not (folders[name].path / "study.toml").exists():  # it may hold the user's changes
                folders[name].write("study.toml", shipped[name].read_bytes())
            runner.announce(f"{study.title}: drawing")
            page, found = stored_page(folders[name].path)
            pages.append(page)
            results |= {f"{name}/{key}": result for key, result in found.items()}
    rows = claims(results)
    counts = {
        verdict: sum(row.verdict == verdict for row in rows)
        for verdict in dict.fromkeys(row.verdict for row in rows)
    }
    size = "the captions' sizes" if full else "coarse grids"
    summary = (
        f"{len(rows)} claims, on {size}: "
        + "; ".join(f"{verdict}, {count}" for verdict, count in counts.items())
        + "."
    )
    table = Table(
        "", ["claim", "the paper", "ours (± or brackets: 95%)", "verdict"], [list(row) for row in rows]
    )
    title = "Degree-targeted cascades in modular, degree-heterogeneous networks: a reproduction"
    path = write_report(
        Path(out), title, pages, results, Section("The paper's claims", [summary], [], [table])
    )
    return Report(path, [summary, *(f"{row.claim}: {row.verdict}. {row.ours}" for row in rows)], results)
