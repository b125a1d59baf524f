"""What a user describes: degrees, mixing, response and seeding, joined in one `Model`."""

from ._model import Model
from ._parts.degrees import Mixture, Poisson, PowerLaw, Regular, Table
from ._parts.mixing import Complete, Matrix, Ring
from ._parts.response import Absolute, Fractional, Gaussian, KCore, SitePercolation
from ._parts.seeding import ByDegree, TopDegree, Uniform
from ._shared.errors import ConvergenceError, InputError, InputWarning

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
