"""What a study can ask for. Each table is one class, which computes its results and presents them."""

from .analysis import Analysis
from .checks import Verify
from .evolve import Evolve
from .folds import Bifurcate, Critical, FoldCurves
from .gap import Gap
from .local import CascadeCondition, Cobweb, Sensitivity
from .mu_c import MuC
from .network import OwnNetwork
from .sweep import Sweep

_KINDS: list[type[Analysis]] = [
    Sweep,
    MuC,
    Critical,
    Bifurcate,
    FoldCurves,
    Sensitivity,
    Cobweb,
    CascadeCondition,
    Evolve,
    Gap,
    Verify,
    OwnNetwork,
]
ANALYSES = {kind.table: kind for kind in _KINDS}
