"""The front door: model and study files, stored results, figures and reports."""

# Each subfolder imports only from those after it:
# _command, _paper, _studies, _analyses, _workers, _reports, _plots, _store.

from typing import TYPE_CHECKING

from .._lazy import lazy

if TYPE_CHECKING:
    from ._paper.paper import paper
    from ._plots.plot import plot
    from ._store.certificates import load_certificate, save_certificate
    from ._store.files import load_model, save_model
    from ._store.results import load, save
    from ._studies.drawing import Report, redraw
    from ._studies.run import run

__all__ = [
    "Report",
    "load",
    "load_certificate",
    "load_model",
    "paper",
    "plot",
    "redraw",
    "run",
    "save",
    "save_certificate",
    "save_model",
]

_HOMES = {
    "_store.certificates": ("load_certificate", "save_certificate"),
    "_store.files": ("load_model", "save_model"),
    "_paper.paper": ("paper",),
    "_plots.plot": ("plot",),
    "_studies.drawing": ("Report", "redraw"),
    "_studies.run": ("run",),
    "_store.results": ("load", "save"),
}

# On first use, so that the command line starts quickly.
__getattr__, __dir__ = lazy(__name__, _HOMES)
