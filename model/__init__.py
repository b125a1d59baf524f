"""What a user describes: degrees, mixing, response and seeding, joined in one `Model`."""

from ._degrees import Mixture, Poisson, PowerLaw, Regular, Table
from ._errors import ConvergenceError, InputError, InputWarning
from ._mixing import Complete, Matrix, Ring
from ._model import Model
from ._response import Absolute, Fractional, Gaussian, KCore, SitePercolation
from ._seeding import ByDegree, TopDegree, Uniform

__all__ = [
    "Absolute",
    "ByDegree",
    "Complete",
    "ConvergenceError",
    "Fractional",
    "Gaussian",
    "InputError",
    "InputWarning",
    "KCore",
    "Matrix",
    "Mixture",
    "Model",
    "Poisson",
    "PowerLaw",
    "Regular",
    "Ring",
    "SitePercolation",
    "Table",
    "TopDegree",
    "Uniform",
]
