"""What a study can ask for. Each table is one class, which computes its results and presents them."""

from .analysis import Analysis
from .checks import Verify
from .clustering import Clustering
from .evolve import Evolve
from .folds import Bifurcate, FoldCurves, Transitions
from .gap import Gap
from .local import CascadeCondition, Cobweb, Sensitivity
from .mu_c import MuC
from .network import OwnNetwork
from .protect import Protect
from .seeds import Seeds
from .sweep import Sweep
from .target import CheapestSeeding
from .thresholds import FitThresholds

_KINDS: list[type[Analysis]] = [
    Sweep,
    MuC,
    Transitions,
    Bifurcate,
    FoldCurves,
    Sensitivity,
    Cobweb,
    CascadeCondition,
    Evolve,
    CheapestSeeding,
    Gap,
    Clustering,
    Verify,
    OwnNetwork,
    Seeds,
    Protect,
    FitThresholds,
]
ANALYSES = {kind.table: kind for kind in _KINDS}
