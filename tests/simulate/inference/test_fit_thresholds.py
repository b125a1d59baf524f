"""Thresholds from adoption times, against plain likelihoods and a plain simulator."""

import json

import numpy as np
import pytest
from intervals import CASES, KINDS, Case, measure, observe
from modcascade import simulate
from modcascade.model import InputError
from scipy.optimize import minimize
from scipy.stats import norm

pytestmark = pytest.mark.filterwarnings("ignore::modcascade.model.InputWarning", "error::RuntimeWarning")
USUAL = Case(nodes=1000, seeds=0.15)


def observed(case):
    return observe(case, np.random.default_rng(0))


def fit(network, times, samples=0, **options):
    return simulate.fit_thresholds(network, times, samples=samples, rng=0, **options)


def assert_near(found, case):
    assert abs(found.theta - case.theta) < 3.5 * found.theta_error < 0.06
    assert abs(found.sd - case.sd) < 3.5 * found.sd_error < 0.06


def plain_intervals(matrix, time):
    """The bounds on each threshold, after a cascade that has ended."""
    for weights, own in zip(matrix.toarray().T, time):
        if own > 0 and weights.any():
            lower, upper = (round(weights @ (time < t) / weights.sum(), 12) for t in (own - 1, own))
            yield (upper, np.inf) if np.isinf(own) else (lower if own > 1 else -np.inf, upper)


@pytest.mark.parametrize("kind", KINDS)
def test_the_normal_law_maximises_the_plain_likelihood(kind):
    network, matrix, times = observed(Case(400, 4, theta=0.35, sd=0.25, seeds=0.05, **KINDS[kind]))
    lower, upper = np.transpose(list(plain_intervals(matrix, times[0])))

    def cost(point):
        return -np.log(norm.cdf(upper, *point) - norm.cdf(lower, *point)).sum()

    best = minimize(cost, [0.4, 0.3], method="Nelder-Mead", options={"xatol": 1e-7}).x
    found, steps = fit(network, times), 1e-4 * np.eye(2)
    assert [found.theta, found.sd] == pytest.approx(best, abs=1e-4)
    curvature = [
        [sum(i * j * cost(best + i * a + j * b) for i in (1, -1) for j in (1, -1)) / 4e-8 for a in steps]
        for b in steps
    ]
    errors = np.sqrt(np.linalg.inv(curvature).diagonal())
    assert [found.theta_error, found.sd_error] == pytest.approx(errors, rel=0.01)
    assert found.naive_theta == pytest.approx(upper[upper < np.inf].mean())
    assert (found.timing, found.unexplained) == ("prompt", 0)


def test_the_estimate_of_any_shape_is_that_of_plain_expectation_maximisation():
    network, matrix, times = observed(Case(600, 4, theta=(0.05, 0.6), sd=0.1, seeds=0.05))
    lower, upper = np.transpose(list(plain_intervals(matrix, times[0])))
    levels = np.unique([-1, *lower[lower >= 0], *upper[upper <= 1]])
    holds, mass = (lower[:, None] <= levels) & (levels < upper[:, None]), np.ones(len(levels))
    for _ in range(5000):
        mass *= (1 / (holds @ mass)) @ holds / len(holds)
    found = fit(network, times)
    expected = np.array([mass[levels < x].sum() for x in found.exposure.values])
    assert (found.cdf_low - 0.005 <= expected).all() and (expected <= found.cdf_high + 0.005).all()
    assert (found.cdf_high - found.cdf_low).mean() < 0.05


def test_the_intervals_cover_the_truth():
    rows = np.vstack([measure(CASES[f"{kind}-small"], 25, seed) for seed, kind in enumerate(KINDS)])
    assert len(rows) == 100 and (rows[:, 3:].mean(axis=0) >= 0.88).all()  # three standard errors below 95%


AWKWARD = [
    {"rounds": 1, "nodes": 3000},
    {"rounds": 3},
    {"chance": 0.4},
    {"spontaneous": 0.01, "rounds": 15},
    {"continuous": True},
    {"theta": 0.25, "sd": 0.15, "seeds": 0.05, "least": 0},
    {"nodes": 300, "seeds": 0.03, "cascades": 20},
]


@pytest.mark.parametrize("changes", AWKWARD, ids=str)
def test_awkward_data_give_the_law_and_its_time_course(changes):
    network, _, times = observed(case := USUAL._replace(**changes))
    found = fit(network, times, samples=39)
    assert_near(found, case)
    assert found.observed[-1] == pytest.approx(np.isfinite(times).mean())
    assert found.p_value > 0.025 and (found.simulated_low <= found.simulated_high).all()
    assert json.loads(found.response)["kind"] == ("thresholds" if "least" in changes else "gaussian")


@pytest.mark.parametrize("weighted", [False, True])
def test_one_threshold_for_all_replays_the_cascade_despite_ties(weighted):
    network, _, times = observed(USUAL._replace(theta=0.25, sd=0, weighted=weighted))
    found = fit(network, times, samples=3)
    assert found.sd == 0 and found.theta_low <= 0.25 < found.theta_high < 0.28
    assert (found.simulated == found.observed).all()
    again = simulate.cascade(network, json.loads(found.response), seeds=times[0] == 0)
    assert (again.time == times[0]).all()


@pytest.mark.parametrize("gaps", [[1, 1, 3], [0.7, 2.9, 1.3], [0.01, 0.023]])
def test_uneven_rounds_are_rounds(gaps):
    network, _, times = observed(USUAL)
    clock = np.cumsum([0, *gaps * 30, np.inf])
    uneven = fit(network, clock[times.clip(max=len(clock) - 1).astype(int)])
    assert uneven.theta == fit(network, times).theta and uneven.timing == "prompt"


def test_stray_records_are_counted_and_do_not_move_the_law():
    network, matrix, times = observed(case := USUAL._replace(sd=0.05))
    clean = fit(network, times)
    early = np.flatnonzero((times[0] > 0) & (matrix.T @ (times[0] < 2) == 0))[:2]
    times[0, early], times[0, late := np.flatnonzero(times[0] == 3)[0]] = [1, 2], 500
    found = fit(network, times)
    assert {str(network.names[v]) for v in (*early, late)} <= set(found.unexplained_node.values)
    assert abs(found.theta - clean.theta) < 0.005 and abs(found.sd - clean.sd) < 0.005
    assert_near(found, case)


def test_a_repeated_cascade_adds_no_certainty():
    network, _, times = observed(USUAL)
    once, often = fit(network, times), fit(network, np.repeat(times, 9, axis=0))
    assert often.theta_error.item() == pytest.approx(once.theta_error.item(), rel=0.15)


def test_the_time_course_exposes_times_that_ignore_the_network():
    network, _, times = observed(USUAL._replace(continuous=True))
    assert fit(network, np.random.default_rng(0).permutation(times[0]), samples=39).p_value < 0.05


def test_a_module_of_seeds_has_no_estimate_and_the_others_have_their_own():
    _, matrix, times = observed(USUAL._replace(theta=(0.25, 0.4)))
    modules = np.where(times[0] == 0, "seeds", np.tile(["low", "high"], 500))
    found = fit(simulate.as_network(matrix, modules.tolist()), times, by_module=True)
    assert found.module_theta.sel(module=["low", "high"]).values == pytest.approx([0.25, 0.4], abs=0.02)
    assert found.module_reason.sel(module="seeds").item() and found.module_theta.isnull().sum() == 1


def test_times_that_were_rounded_to_days_give_nearly_the_estimate_of_the_exact_ones():
    network, _, times = observed(Case(seeds=0.15, continuous=True))
    exact, by_day = fit(network, times), fit(network, np.ceil(4 * times), samples=39)
    assert abs(by_day.theta - exact.theta) < exact.theta_error and abs(by_day.sd - exact.sd) < exact.sd_error
    assert by_day.timing == "continuous" and by_day.p_value > 0.025
    assert fit(network, np.ceil(times)).reason


def test_waves_whose_dates_vary_give_the_estimate_of_the_waves():
    network, _, times = observed(Case(seeds=0.15))
    varied = times + (times > 0) * np.random.default_rng(0).uniform(0, 0.2, times.shape)
    assert fit(network, varied).equals(fit(network, times))


def test_delays_that_are_not_exponential_leave_the_law_as_it_is():
    network, _, times = observed(Case(seeds=0.15, continuous=True, stages=4))
    found = fit(network, times, samples=19)
    assert fit(network, times + (times > 0) * 0.3).timing == "continuous"  # a slow start makes no wave
    assert found.delay_shape > 1.5 and found.p_value > 0.05
    assert abs(found.theta - 0.35) < 3 * found.theta_error and abs(found.sd - 0.1) < 3 * found.sd_error


UNDECIDED = {
    "no adoption": lambda times: np.where(times == 0, 0, np.inf),
    "all seeds": np.zeros_like,
    "shuffled": lambda times: np.random.default_rng(0).permutation(times[0]),
    "all at once": lambda times: times.clip(max=1),
    "every other round": lambda times: np.ceil(times / 2),
}


@pytest.mark.parametrize("name", UNDECIDED)
def test_data_that_cannot_decide_give_a_reason(name):
    network, _, times = observed(Case(nodes=1000))
    found = fit(network, UNDECIDED[name](times), samples=3, by_module=True)
    assert found.reason and not found.response
    assert found[["theta", "sd", "module_theta", "cdf_low"]].isnull().all().to_array().all()


@pytest.mark.parametrize(
    ("times", "samples"), [([0, 1], 0), ([0, -1, 2], 0), ([np.inf] * 3, 0), ([0, 1, 2], -1)]
)
def test_bad_input_is_refused(times, samples):
    with pytest.raises(InputError):
        fit(simulate.as_network([(0, 1), (1, 2)], modules=[0] * 3), np.array(times), samples)
