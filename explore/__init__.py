"""The front door: model and study files, stored results, figures and reports."""

# Each subfolder imports only from those after it:
# _command, _paper, _studies, _analyses, _workers, _reports, _plots, _store.

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._paper.paper import paper
    from ._plots.plot import plot
    from ._store.files import load_model, save_model
    from ._store.results import load, save
    from ._studies.drawing import Report, redraw
    from ._studies.run import run

__all__ = ["Report", "load", "load_model", "paper", "plot", "redraw", "run", "save", "save_model"]

_HOMES = {
    "_store.files": ("load_model", "save_model"),
    "_paper.paper": ("paper",),
    "_plots.plot": ("plot",),
    "_studies.drawing": ("Report", "redraw"),
    "_studies.run": ("run",),
    "_store.results": ("load", "save"),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts quickly."""
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{home}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
