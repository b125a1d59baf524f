"""What the first release wrote in a folder. It kept no manifest, so the names are worked out from its index.

These rules describe that release, and must not follow changes to the analyses.
"""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from xarray import DataArray, Dataset

from ...model import InputError
from .manifest import REPORT, SUBFOLDERS, is_unfinished
from .results import csv_groups, load

_REPORT_FOOTER = b"<p>The numbers are in the folder <code>data</code> (netCDF and CSV)"
# Later releases put these in each index and each report, so a folder that has lost its manifest is known.
INDEX_MARK = "has_manifest"
_REPORT_MARK = b'<meta name="generator" content="modcascade">'
_ONLY_FIGURE = {"fold_curves": "curves", "cobweb": "map", "evolve": "courses", "gap": "stages"}


def is_later(folder: Path, index: Mapping[str, Any] | None) -> bool:
    """Whether a later release has written here. The top of the paper's folder has no index."""
    if index is not None:
        return INDEX_MARK in index
    return _REPORT_MARK in _report(folder)


def _report(folder: Path) -> bytes:
    return (folder / REPORT).read_bytes() if (folder / REPORT).is_file() else b""


def unfinished_files(folder: Path) -> Iterator[str]:
    """The pieces, and the files that were being written. Every release names them alike."""
    present = (path for subfolder in ("", *SUBFOLDERS) for path in (folder / subfolder).glob("*"))
    return filter(is_unfinished, (path.relative_to(folder).as_posix() for path in present))


def written_files(folder: Path, index: Mapping[str, Any] | None) -> Iterator[str]:
    """The names of the files that the first release wrote in the folder. Some may no longer exist."""
    if _REPORT_FOOTER in _report(folder):
        yield REPORT
    if index is None:  # the top of the paper's folder
        return
    yield from unfinished_files(folder)
    sections: dict[str, list[dict[str, Dataset]]] = {}
    for name, panel in index["panels"].items():
        results = {}
        for source in panel["results"]:
            yield from (f"data/{name}-{source}.nc", f"data/{name}-{source}.csv")
            with suppress(InputError):  # what only a lost result could tell stays the user's
                results[source] = load(folder / f"data/{name}-{source}.nc")
                yield from (f"data/{name}-{source}{suffix}.csv" for suffix in csv_groups(results[source]))
        sections.setdefault(panel["section"], []).append(results)
        yield from _model_files(folder, panel["analysis"], results)
    analyses = {panel["section"]: panel["analysis"] for panel in index["panels"].values()}
    for section, panels in sections.items():
        with suppress(KeyError):
            for key in _figures(analyses[section], panels):
                yield from (f"figures/{section}-{key}.png", f"figures/{section}-{key}.pdf")


def _model_files(folder: Path, analysis: str, results: Mapping[str, Dataset]) -> Iterator[str]:
    if analysis == "verify" and "checks" in results:
        for name, passed in zip(results["checks"]["name"].values, results["checks"]["passed"].values):
            is_refutation = name.startswith("assumption.") and name != "assumption.decreasing_response"
            if is_refutation == bool(passed) and re.fullmatch(r"[\w.]+", name):
                yield f"data/counterexample-{name}.toml"
    if analysis == "network" and "intervention" in results:
        with suppress(OSError, ValueError):
            text = (folder / "model.toml").read_text("utf-8")
            fitted = {"model": json.loads(results["intervention"].attrs["model"])}
            if tomllib.loads(text) == fitted and "#" not in re.sub(r"(?m)^# module \d+ is .*", "", text):
                yield "model.toml"  # people edit this one, so its name is not enough


def _figures(analysis: str, panels: list[dict[str, Dataset]]) -> list[str]:
    """The keys of the figures that the first release drew for one analysis."""
    first = panels[0]
    drawn = {}
    match analysis:
        case "sweep":
            theory, simulation = "theory" in first, "simulation" in first
            axes = _plotted_axes(first["theory" if theory else "simulation"]["total"])
            drawn = {
                "theory": axes == 2 and theory,
                "simulation": axes == 2 and simulation,
                "difference": axes == 2 and theory and simulation,
                "cuts": axes == 1 or (axes == 2 and simulation),
                "global": axes > 0 and simulation,
            }
        case "mu_c":
            bound = first["theory"]["mu_c"]
            drawn = {"bound": _plotted_axes(bound) and bound.ndim <= 2, "probability": "crossing" in first}
        case "bifurcate":
            drawn = {"total": True, "modules": all(panel["theory"].sizes["module"] > 1 for panel in panels)}
        case "sensitivity":
            drawn = {"bars": first["theory"].sizes["parameter"]}
        case "cascade_condition":
            radius = first["theory"]["spectral_radius"]
            drawn = {"radius": 0 < _plotted_axes(radius) == radius.ndim}
        case "network":
            several = first["curves"].sizes["module"] > 1
            drawn = {"total": True, "modules": True, "tipping": several, "intervention": several}
        case _ if analysis in _ONLY_FIGURE:
            drawn = {_ONLY_FIGURE[analysis]: True}
    return [key for key, is_drawn in drawn.items() if is_drawn]


def _plotted_axes(values: DataArray) -> int:
    """How many axes a plot had: the longest numeric one, and the next if it had four values."""
    numeric = [name for name in values.dims if values[name].dtype.kind in "fi" and "module" not in str(name)]
    return 2 if sum(values.sizes[name] >= 4 for name in numeric) >= 2 else min(len(numeric), 1)
