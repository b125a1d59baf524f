"""The tolerances and budgets of the search for counterexamples, each with its reason.

Budgets count cases and never seconds, so that one seed gives one result on any machine.
"""

from typing import NamedTuple


class Closeness(NamedTuple):
    """When rounding may have decided a comparison."""

    close: float = 1e-11  # above the error of the tables, and of a final state beside a fold
    nudge: float = 1e-13  # relative: how far a number that a claim turns into a float is moved either way
    shakes: int = 40  # runs in which such floats are moved at random, to see whether `==` was decided so
    shaken_bits: int = 4  # units in the last place, to either side
    neighbours: tuple[float, ...] = (-1e-10, 1e-10, -3e-9, 3e-9)  # relative; within any transition's bracket
    meant: float = 1e-15  # a parameter this near a simple fraction is that fraction, as 1 - 0.7 is 0.3
    denominator: int = 10**6  # of such a fraction
    least_digits: int = 20  # of a confirmation, so that its own rounding stays far below `close`
    # Close to a sharp threshold, an uncut power law takes `Precise` minutes at 50 digits.
    beside_threshold: float = 0.005  # within this of it, a failure is confirmed at `least_digits`
    at_threshold: float = 1e-7  # and within this it is left undecided
    tie_digits: int = 200  # to which two numbers must agree for their tie to refute a strict claim
    last_digits: int = 3  # of those, which the claim's own arithmetic may disturb


class Approach(NamedTuple):
    """Moving a model to a transition. Distances are shares of the parameter's value."""

    probes: int = 3  # values at which the other side of a transition is looked for
    near_probes: tuple[float, ...] = (0.7, 1.4, 0.1, 5)  # as factors, where one is known to be near
    least_jump: float = 0.02  # in q; a bracket over which the final state moves less is given up
    depths: tuple[float, ...] = (1e-4, 1e-4, 1e-5, 1e-7)  # the last bracket; beyond these, solving gets slow
    least_scale: float = 0.01  # stands for a smaller value, since a transition may lie at 0 itself
    beside: float = 0.01  # a model this near a transition counts as lying on one of its sides
    ratio_degrees: int = 25  # up to which the ratios m / k are tried for a sharp threshold
    beside_ratio: tuple[float, ...] = (1e-3, 1e-6)  # absolute


class Budget(NamedTuple):
    """How the cases are spent."""

    opening: int = 60  # small, independent models come first: they refute most false claims
    lines: int = 5  # from one drawn model, whose tables then serve about fifty cases
    unsolved_lines: float = 0.3  # the share of them that is kept for a claim that asks for no final state
    states: int = 6  # for each model,
    cases_per_state: int = 500  # unless there are too few cases for that to leave enough models
    attempts: int = 2  # times the cases, where the premise is often false,
    least_attempts: int = 2000  # or this many
    returns: float = 0.3  # the share of the drawn models that take all parts but one from the best so far
    climbing: float = 0.12  # the share of the cases that climbs on a margin; each may need new tables
    climbs: int = 3  # each follows a stretch of exploring, and starts from the best case so far
    strides: tuple[float, ...] = (0.04, 0.01)  # of a climb, in turn, as shares of each parameter's value
    reach: int = 8  # strides to either side
    climbing_cost: float = 10  # of the parameters that one climb moves, in the units of `cost`
    least_climb: int = 20  # cases, below which Hypothesis does not climb at all
    shrinking: int = 400  # models that are tried in place of a counterexample
    shrinking_cost: float = 6  # of a parameter that is moved to a transition for that
    appeals: int = 200  # failures that high precision may overrule before the rest are left undecided
    tie_appeals: int = 20  # the same for ties on large models, which are slow and never refute
    weak_premise: float = 0.05  # a premise that is true in a smaller share of the cases is weak evidence


CLOSENESS, APPROACH, BUDGET = Closeness(), Approach(), Budget()
