"""The theory against its peers. Each function checks that the answers agree, and returns rows of a table."""

import numpy as np
import theory_peers
import xarray
from modcascade import simulate, theory
from numpy.testing import assert_allclose
from timing import comparison, in_new_process, race, seconds, take_turns
from workload import NODES, POISSON, POWER_LAW

MAX_DEGREE = 1000  # the peers sum over degrees, so both sides cut the power law
CHANCE_NETWORKS = 1000  # a standard error of up to 0.016, which is about the error of the prediction
CUT = POWER_LAW.vary(uncut_mean=20, max_degree=MAX_DEGREE)
GRID = {"mu": np.linspace(0, 0.5, 200), "rho0": np.linspace(0, 0.5, 200)}


def law_of(model, max_degree=MAX_DEGREE):
    return model.degrees[0].probability(np.arange(max_degree + 1))


def phase_diagrams():
    """Each side's way to the diagram, by name."""
    pk = law_of(CUT)
    return {
        "ours": lambda: theory.sweep(CUT, GRID).q.values,
        "SciPy spline": lambda: theory_peers.phase_diagram(theory_peers.spline(pk), **GRID),
    }


def first_call(side):
    _ = xarray.DataArray([0]), theory.sweep  # imports are not timed, and both make some on first use
    return seconds(phase_diagrams()[side])


def phase_diagram():
    sides, spline = phase_diagrams(), theory_peers.spline(law_of(CUT))
    assert_allclose(sides["SciPy spline"](), sides["ours"](), rtol=0, atol=1e-6)
    first = take_turns({side: lambda side=side: in_new_process(first_call, side) for side in sides}, rounds=3)
    later = race(sides | {"kept": lambda: theory_peers.phase_diagram(spline, **GRID)})
    kept = {"ours": later["ours"], "SciPy spline": later.pop("kept")}
    return [
        comparison("200 × 200 phase diagram, first call in a process", first, target=1),
        comparison("the same, later calls", later, target=12),
        comparison("the same, when the peer keeps its spline", kept),
    ]


def mu_c():
    rounds, values = 7, np.linspace(0, 1, 50)
    pk = np.column_stack([law_of(CUT.vary(p_nest=p_nest)) for p_nest in values])
    peers = {
        "SciPy root finder on a Chebyshev series": lambda: theory_peers.mu_c_by_interpolation(pk),
        "SciPy root finder on the sums": lambda: theory_peers.mu_c_by_sums(pk),
    }
    ours = [theory.mu_c(CUT.vary(p_nest=p_nest)) for p_nest in values]
    for peer in peers.values():
        assert_allclose(peer(), ours, rtol=0, atol=1e-10)
    # Slightly different models for each of our turns, so that no answer can be cached.
    turns = [[CUT.vary(p_nest=p) for p in values * (1 - 1e-9 * (turn + 1))] for turn in range(2 * rounds)]
    times = race(peers | {"ours": lambda: [theory.mu_c(model) for model in turns.pop()]}, rounds)
    return [comparison("μ_c for 50 values of p_nest", times, target=20)]


def branch():
    model, between = POISSON.fully_seeded().vary(mu=0.05), (0.05, 0.3)
    state = theory.solve(model).q

    def ours():
        return theory.bifurcate(model, "mu", between, through=state)

    folded = ours()
    fold = folded.isel(point=folded.special.values == "fold").squeeze("point")
    mu, q = folded.value.values, folded.q.values[:, 1]

    # The peer covers the same arc with as many points.
    steps, length = len(mu) - 1, np.hypot(np.diff(mu), np.diff(q)).sum()
    peer = theory_peers.JaxCont(law_of(model, 70), between[0], steps, length / steps)
    start = q.min(keepdims=True)
    theirs, their_fold = peer.follow(start)
    assert theirs.valid.all()
    assert_allclose(their_fold, fold.value, rtol=0, atol=1e-10)
    assert_allclose(theirs.states.max(), q.max(), rtol=0, atol=length / steps)
    assert_allclose([peer.residual(*point) for point in zip(q[:, None], mu)], 0, atol=1e-10)

    times = race({"ours": ours, "JaxCont under jax.jit": lambda: peer.follow(start)}, rounds=7)
    return [comparison("a branch through its fold", times, target=2)]


def chance_race(model, name):
    """Simulation takes in proportion to its networks. So a share of them is timed, at every point."""
    (window,) = theory.critical(model, name, (0.1, 0.45), nodes=NODES).windows
    over = {name: np.linspace(window.unlikely, window.likely, 100)}
    timed = CHANCE_NETWORKS if name == "rho0" else CHANCE_NETWORKS // 50  # values of rho0 share networks

    def ours():
        return theory.sweep(model, over, nodes=NODES).global_share

    def simulated():
        return simulate.sweep(model, over, nodes=NODES, samples=timed, rng=0, workers=1).global_share

    assert abs((ours() - simulated()).mean()) < 0.05
    times = take_turns({"ours": lambda: seconds(ours), "simulated": lambda: seconds(simulated)}, rounds=3)
    return {"ours": times["ours"], "our simulator": times["simulated"] * CHANCE_NETWORKS / timed}


def chance():
    model = POISSON.vary(mu=0.24)
    return [
        comparison(f"the chance of a global cascade at 100 values of {symbol}", chance_race(model, name))
        for name, symbol in {"mu": "μ", "rho0": "ρ0"}.items()
    ]
