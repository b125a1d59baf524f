"""The front door: model and study files, stored results, figures and reports."""

# Each subfolder imports only from those after it:
# _command, _live, _examples, _paper, _studies, _analyses, _workers, _reports, _plots, _store.

from typing import TYPE_CHECKING

from .._lazy import lazy

if TYPE_CHECKING:
    from ._examples.init import init
    from ._live.serve import Explorer, serve
    from ._paper.paper import paper
    from ._plots.plot import plot
    from ._store.certificates import load_certificate, save_certificate
    from ._store.files import load_model, save_model
    from ._store.results import load, save
    from ._studies.drawing import Report, redraw
    from ._studies.run import run
    from ._workers.progress import progress

__all__ = [
    "Explorer",
    "Report",
    "init",
    "load",
    "load_certificate",
    "load_model",
    "paper",
    "plot",
    "progress",
    "redraw",
    "run",
    "save",
    "save_certificate",
    "save_model",
    "serve",
]

_HOMES = {
    "_store.certificates": ("load_certificate", "save_certificate"),
    "_store.files": ("load_model", "save_model"),
    "_examples.init": ("init",),
    "_live.serve": ("Explorer", "serve"),
    "_paper.paper": ("paper",),
    "_plots.plot": ("plot",),
    "_studies.drawing": ("Report", "redraw"),
    "_studies.run": ("run",),
    "_store.results": ("load", "save"),
    "_workers.progress": ("progress",),
}

# On first use, so that the command line starts quickly.
__getattr__, __dir__ = lazy(__name__, _HOMES)
