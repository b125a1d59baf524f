"""The names that an analysis may write, so that a clash with a file of the user's is found before it runs.

The manifest guards every write in any case. A name missing here is only refused later.
"""

from collections.abc import Iterable
from typing import NamedTuple

REFUSAL = "refusal"  # the result that any analysis stores in place of a theory that does not apply


class Outputs(NamedTuple):
    results: tuple[str, ...] = ("theory",)
    figures: tuple[str, ...] = ()
    exports: tuple[str, ...] = ()  # what follows the panel's name, in files for other commands to read


_OUTPUTS = {
    "sweep": Outputs(
        ("theory", "bound", "simulation", "chance"), ("theory", "simulation", "difference", "cuts", "global")
    ),
    "mu_c": Outputs(("theory", "crossing", "bound", "chance"), ("bound", "probability")),
    "critical": Outputs(),
    "bifurcate": Outputs(figures=("total", "modules")),
    "fold_curves": Outputs(("theory", "phases"), ("curves",)),
    "sensitivity": Outputs(figures=("bars",)),
    "cobweb": Outputs(figures=("map",)),
    "cascade_condition": Outputs(figures=("radius",)),
    "evolve": Outputs(("theory", "simulation"), ("courses",)),
    "target": Outputs(("best", "costs"), ("degrees", "costs"), ("-model.toml",)),
    "gap": Outputs(("stages",), ("stages",)),
    "clustering": Outputs(("cliques",), ("cliques",)),
    "verify": Outputs(("checks", "applies")),
    "network": Outputs(
        ("nodes", "draws", "sweep", "curves", "ladder", "tipping", "intervention"),
        (
            "draws",
            "simulation",
            "cuts",
            "global",
            "total",
            "modules",
            "ladder",
            "causes",
            "tipping",
            "intervention",
        ),
    ),
    "seeds": Outputs(("found", "choices"), ("choices", "robustness"), (".txt",)),
    "protect": Outputs(("found", "choices"), ("choices",), (".txt", ".csv")),
    "thresholds": Outputs(("fit",), ("distribution", "course"), ("-model.toml",)),
}
ANALYSIS_TABLES = tuple(_OUTPUTS)  # for a command that should not wait for the analyses to be imported


def data_names(analysis: str, panel: str, earlier: Iterable[str]) -> list[str]:
    """What one panel may store. Names that depend on the numbers are taken from those written `earlier`."""
    stems = [f"data/{panel}-{source}" for source in (*_OUTPUTS[analysis].results, REFUSAL)]
    names = [f"{stem}.{suffix}" for stem in stems for suffix in ("nc", "csv")]
    names += [panel + ending for ending in _OUTPUTS[analysis].exports]
    beginnings = [f"{stem}-" for stem in stems]
    if analysis == "network":
        names.append("model.toml")
    if analysis == "verify":
        beginnings.append("data/counterexample-")
    return names + [name for name in earlier if name.startswith(tuple(beginnings))]


def figure_names(analysis: str, section: str, formats: Iterable[str]) -> list[str]:
    return [f"figures/{section}-{key}.{suffix}" for key in _OUTPUTS[analysis].figures for suffix in formats]
