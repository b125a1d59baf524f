"""Time courses."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...model import ConvergenceError, Model
from ...model.internal import labelled, records_arguments, require_memory, time_axis
from .._tables.modules import EDGE_ENDS, NODES, equations, jet, modules_of, seed_share

if TYPE_CHECKING:
    from xarray import Dataset


@records_arguments
def evolve(model: Model, until: float, rate: float | None = None, points: int = 201) -> "Dataset":
    """`q` and `rho` by module against `t`, starting from the seeds.

    With a `rate` f, nodes update one by one: dq/dt = f [G(q) - q]^+ and drho/dt = f [H(q) - rho]^+, given at
    `points` times, with drho/dt as `growth` and the time at which each rho reaches 1/2 as `half` (inf if it
    has not). Without one, all update together: q <- G(q) and rho <- H(q), for `until` rounds.

    Examples
    --------
    >>> evolve(model.vary(rho0=0.4), until=30).rho.sel(t=[0, 30]).values.round(3).tolist()
    [[0.4, 0.0], [1.0, 1.0]]
    """
    t, d = time_axis(until, rate, points), model.modules
    require_memory(64 * len(t) * d, f"a time course of {len(t):,} points")
    mixing, transmission, activation = equations(model)
    ends, nodes = (
        [seed_share(module, counting) for module in modules_of(model)] for counting in (EDGE_ENDS, NODES)
    )
    start = np.concatenate([mixing @ ends, nodes])

    def update(state: NDArray) -> NDArray:
        """(q, rho) -> (G(q), H(q))."""
        return np.concatenate([mixing @ jet(transmission, state[:d])[0], jet(activation, state[:d])[0]])

    def drift(_: float, state: NDArray) -> NDArray:
        return np.maximum(update(state) - state, 0)

    extra = {}
    if rate is None:
        states = np.tile(start, (len(t), 1))
        for n in t[1:]:
            states[n] = update(states[n - 1])
    else:
        from scipy.integrate import solve_ivp

        def at_rest(time: float, state: NDArray) -> float:
            return drift(time, state).max() - 1e-13 * state.max() - 1e-300

        at_rest.terminal = True  # pyright: ignore
        halves = [lambda _, state, i=i: state[d + i] - 0.5 for i in range(d)]
        span = (0, min(rate * until, 1e7) if at_rest(0, start) > 0 else 1e-9)  # in units of 1 / rate
        atol = 1e-12 * max(start.max(), 1e-30)
        flow = solve_ivp(
            drift, span, start, "DOP853", dense_output=True, events=[*halves, at_rest], rtol=1e-10, atol=atol
        )
        if not flow.success:
            raise ConvergenceError(f"the time course could not be integrated: {flow.message}")
        states = flow.sol(np.minimum(rate * t, flow.t[-1])).T
        half = [0 if nodes[i] >= 0.5 else min(flow.t_events[i], default=np.inf) / rate for i in range(d)]
        extra = {
            "growth": (("t", "module"), [rate * drift(0, state)[d:] for state in states]),
            "half": ("module", half),
        }
    states = states.clip(0, 1)
    variables = {"q": (("t", "module"), states[:, :d]), "rho": (("t", "module"), states[:, d:]), **extra}
    return labelled("evolve", model, variables, {"t": t, "module": np.arange(d)}, rate=rate or 0.0)
