"""All that `simulate` lends to the other folders beside its public names. It may change in any release."""

from ._cascades.cascade import NestedCascades, run_cascade
from ._cascades.seeds import ranking
from ._cascades.thresholds import needed_for
from ._ensembles.draws import draw_cascades, draw_count, left_to_chance
from ._ensembles.statistics import NORMAL_95, share_interval, standard_error, take_off_size
from ._ensembles.sweep import IS_SEEDED_SHARE
from ._ensembles.workers import Host, Piece, Workers, hosted_by, run_pieces, sample_batches, thread_count
from ._network.fit import fitted_model, measured_correlations, require_correlations
from ._network.network import node_thresholds, require_plain
from ._network.weight_classes import weight_classes
from ._protection.compare import compare_protections
from ._protection.problem import Problem, eligible
from ._protection.protect import most_active, problem_of
from ._random import Rng, seed_of, stream
from ._reading.links import CUT_HEADINGS, read_links
from ._reading.nodes import read_nodes, read_thresholds
from ._reading.sources import stored_file
from ._reading.times import read_times
from ._sampling.copies import can_randomise, with_correlations, with_independent_degrees
from ._sampling.rewire import rewired_in_turn
from ._sampling.sample import Sampling, module_sizes, networks
from ._sampling.stubs import Repeats, Stubs, draw_stubs
from ._seed_search.compare import compare_seeds
from ._seed_search.find import question_of
from ._seed_search.problem import SeedProblem

__all__ = [
    "CUT_HEADINGS",
    "Host",
    "IS_SEEDED_SHARE",
    "NORMAL_95",
    "NestedCascades",
    "Piece",
    "Problem",
    "Repeats",
    "Rng",
    "Sampling",
    "SeedProblem",
    "Stubs",
    "Workers",
    "can_randomise",
    "compare_protections",
    "compare_seeds",
    "draw_cascades",
    "draw_count",
    "draw_stubs",
    "eligible",
    "fitted_model",
    "hosted_by",
    "left_to_chance",
    "measured_correlations",
    "module_sizes",
    "most_active",
    "needed_for",
    "networks",
    "node_thresholds",
    "problem_of",
    "question_of",
    "ranking",
    "read_links",
    "read_nodes",
    "read_thresholds",
    "read_times",
    "require_correlations",
    "require_plain",
    "rewired_in_turn",
    "run_cascade",
    "run_pieces",
    "sample_batches",
    "seed_of",
    "share_interval",
    "standard_error",
    "stored_file",
    "stream",
    "take_off_size",
    "thread_count",
    "weight_classes",
    "with_correlations",
    "with_independent_degrees",
]
