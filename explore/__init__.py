"""The front door: model and study files, stored results, figures and reports."""

# Each subfolder imports only from those after it:
# _command, _live, _examples, _paper, _studies, _analyses, _workers, _reports, _plots, _store.

import lazy_loader

# The public names are in __init__.pyi. Each is imported on first use,
# so that the command line starts quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
