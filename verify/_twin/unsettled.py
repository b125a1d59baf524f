"""The twin's own failures."""

from ...model import ConvergenceError


class Unsettled(ConvergenceError):
    """The twin found no answer. Unlike the theory's failure to converge, that fails no check of a model."""
