"""Cases around a given one, for Hypothesis's `target` to climb among."""

from hypothesis import reject
from hypothesis import strategies as st

from ...model import Model
from .family import Family, Range, rounded, varied
from .judge import State
from .offers import Draw
from .tolerances import APPROACH, BUDGET
from .walk import DEAREST, cost

# Hypothesis now and then draws a constant from whatever source files are loaded, so one seed could give two
# results. Around this number there are none.
_CENTRE = 7_340_033_917
_STRIDES = st.integers(_CENTRE - BUDGET.reach, _CENTRE + BUDGET.reach)


def model_near(draw: Draw, family: Family, model: Model, stride: float) -> Model:
    changes = {}
    for name, within in family.ranges(model).items():
        if cost(model, name) <= DEAREST and not model.describe(name).whole:
            value = model.parameters[name]
            changes[name] = _near(draw, value, stride * max(value, APPROACH.least_scale), within)
    return varied(model, changes) or reject()


def states_near(draw: Draw, states: tuple[State, ...], stride: float) -> tuple[State, ...]:
    return tuple(tuple(_near(draw, x, stride / 2, Range(0, 1)) for x in state) for state in states)


def _near(draw: Draw, value: float, step: float, within: Range) -> float:
    return within.clip(round(value + (draw(_STRIDES) - _CENTRE) * rounded(step, 1), 12))
