"""Does `conjecture` find what blind draws miss? Ten rarely false claims and ten true ones, on many seeds.

    python tests/claims.py --seeds 10 --workers 2     the table, with default settings
    python tests/claims.py --blind 2500 --workers 2   how often each false claim fails on a plain draw

The exit status is 1 if a false claim is refuted within a minute on fewer than nine seeds of ten, if a true
one is refuted or left undecided, or if a false one fails on one blind draw in 500.
"""

import argparse
import math
import multiprocessing
import statistics
import sys
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from random import Random
from typing import Any, NamedTuple

import numpy as np
from hypothesis import assume
from modcascade import verify
from modcascade.model import Uniform
from modcascade.verify._conjectures import judge, proposals, search, steering


class Claim(NamedTuple):
    function: Callable
    models: Any
    margin: bool


FALSE: dict[str, Claim] = {}
TRUE: dict[str, Claim] = {}
MISSED: dict[str, Claim] = {}  # false, and mostly beyond the default search; tried only if named


def claim(table, models=None, margin=False):
    def register(function):
        table[function.__name__] = Claim(function, verify.models() if models is None else models, margin)
        return function

    return register


def value(system, name):
    return system.model.parameters[name]


COUPLED = verify.models([2, 3, 4, 5, 6])
ALIKE = verify.models([2, 3, 4], alike=True)
SHARE_SEEDED = verify.models(seedings=["uniform", "top-degree"])
WATTS = verify.models([1], degrees=["poisson", "power-law"], responses=["fractional"], seedings=["uniform"])


@claim(FALSE, COUPLED)
def no_jump_in_coupling(system):
    weaker = system.vary(mu=0.9999 * value(system, "mu"))
    return abs(system.solve().rho - weaker.solve().rho) < 0.1


@claim(FALSE, SHARE_SEEDED)
def seeded_states_are_well_stable(system):
    state = system.solve()
    assume(value(system, "rho0") >= 0.01 and all(state.q > 0.01) and all(state.q < 0.99))
    return state.spectral_radius < 0.998


@claim(FALSE, verify.models(alike=True, responses=["fractional"]))
def strictness_matters_only_at_round_thresholds(system):
    theta = value(system, "theta")
    assume(theta != round(theta, 3))
    return system.vary(strict=True).solve().is_global == system.vary(strict=False).solve().is_global


@claim(FALSE, WATTS)
def tiny_seeds_need_the_cascade_condition(system):
    assume(value(system, "theta") > 0 and system.vary(rho0=0).jacobian([0])[0, 0] < 1)
    return system.vary(rho0=1e-6).solve().rho < 0.01


@claim(FALSE)
def slopes_stay_below_100(system, q):
    assume(all(q > 0.01) and all(q < 0.99))
    return system.jacobian(q) < 100


@claim(FALSE, verify.models([1]))
def a_small_step_means_convergence(system):
    q, step = np.zeros(1), 1
    while step > 1e-4:
        q, step = system.G(q), (system.G(q) - q)[0]
    assume(q[0] > 0.05)
    return system.solve().q - q < 0.1


@claim(FALSE, ALIKE)
def mu_c_to_three_places_is_a_bound(system):
    assume(value(system, "mu") < round(float(system.mu_c()), 3))
    return not system.solve().is_global


@claim(FALSE, verify.models(alike=True, degrees=["poisson", "power-law", "mixture"]))
def four_digits_of_the_mean_suffice(system):
    return system.vary(mean=1.0001 * value(system, "mean")).solve().is_global == system.solve().is_global


@claim(FALSE, verify.models([1], seedings=["top-degree"]), margin=True)
def hubs_lose_little_to_random_seeds(system):
    return system.solve().rho - system.vary(seeding="uniform").solve().rho + 0.24


@claim(MISSED, verify.models([1], seedings=["top-degree"]), margin=True)
def hubs_never_lose_much(system):
    """It fails for Poisson(10.8), Absolute(7) and rho0 = 0.3, while its margin leads to a loss of 0.25."""
    return system.solve().rho - system.vary(seeding="uniform").solve().rho + 0.4


@claim(FALSE, verify.models(alike=True, degrees=["power-law"], max_degree=None))
def degrees_above_a_million_never_decide(system):
    assume(value(system, "gamma") > 2.4)
    return system.vary(max_degree=10**6).solve().is_global == system.solve().is_global


@claim(MISSED, verify.models([5, 6], responses=["fractional", "gaussian"]))
def a_cascade_that_crosses_once_goes_round_the_ring(system):
    model = system.model
    assume(model.mixing.kind == "ring" and len(model.degrees) == len(model.response) == 1 and not model.sizes)
    rho = system.solve().rho
    return rho[1] < 0.9 or min(rho) > 0.1


@claim(MISSED, COUPLED)
def more_coupling_never_stops_a_cascade(system):
    """It fails for Poisson(8), sizes 1, 1.1 and 1, thresholds 0.2, 0.25 and 1, and mu = 0.45."""
    assume(value(system, "mu") > 1.01 * system.mu_c() + 1e-3)
    return system.vary(seeding=Uniform(rho0=1)).solve().is_global


@claim(TRUE)
def lemma_slopes_are_not_negative(system, q):
    return system.jacobian(q) >= 0


@claim(TRUE)
def theorem_1_order_is_preserved(system, x, y):
    return system.G(np.minimum(x, y)) <= system.G(np.maximum(x, y))


@claim(TRUE, ALIKE.filter(lambda model: model.parameters["mu"] <= 1 / model.modules))
def theorem_2_the_seeded_module_leads(system):
    q = system.solve().q
    return q[0] >= q[1:]


@claim(TRUE, ALIKE)
def nothing_is_global_below_mu_c(system):
    assume(value(system, "mu") < system.mu_c())
    return not system.solve().is_global


@claim(TRUE, COUPLED, margin=True)
def full_seeding_spreads_furthest(system):
    return system.vary(seeding=Uniform(rho0=1)).solve().rho - system.solve().rho


@claim(TRUE)
def the_final_state_is_a_fixed_point(system):
    q = system.solve().q
    return system.G(q) == q


@claim(TRUE)
def the_final_state_is_the_least(system, q):
    assume(all(system.G(q) <= q))
    return system.solve().q <= q


@claim(TRUE, verify.models(seedings=["uniform"]))
def seeded_states_are_not_unstable(system):
    assume(value(system, "rho0") > 0 and system.model.parameters.get("mu", 1) > 0)
    state = system.solve()
    assume(all(state.q > 0))
    return state.spectral_radius <= 1


@claim(TRUE, verify.models([1], seedings=["uniform"]))
def uniform_seeds_give_gleesons_map(system, q):
    rho0 = value(system, "rho0")
    return system.G(q) == rho0 + (1 - rho0) * system.vary(rho0=0).G(q)


@claim(TRUE, verify.models(alike=True, responses=["fractional", "gaussian"], max_degree=100))
def higher_thresholds_never_help(system):
    return system.vary(theta=min(value(system, "theta") + 0.1, 1)).solve().rho <= system.solve().rho


class Run(NamedTuple):
    verdict: verify.Verdict
    seconds: float


def hunt(name, seed, **options):
    function, models, margin = (FALSE | TRUE | MISSED)[name]
    start = time.process_time()
    verdict = verify.conjecture(function, models, rng=seed, margin=margin, **options)
    return Run(verdict, time.process_time() - start)


def blind(name, draws):
    """Failures in floats on independent models that are never moved, with states anywhere in hundredths."""
    function, models, margin = FALSE[name]
    rng, outcomes, floats = Random(0), Counter(), judge.Judge(function, margin, 50)

    def plain(draw, space):
        draw(steering.TOKENS)
        return space.draw(rng, small=rng.random() < proposals.SMALL_SHARE)

    def test(draw):
        model, origin = steering.draw_through(draw, models, plain)
        states = [
            [rng.randint(0, 100) / 100 for _ in model.shares] for _ in range(search.state_count(function))
        ]
        outcomes[
            floats.screen(judge.ClaimCase(model, tuple(map(tuple, states)), origin)).outcome.is_failure
        ] += 1

    with search.scratch_storage():
        steering.run_examples(test, draws, 0)
    return outcomes[True], outcomes.total()


def blind_table(pool, names, draws):
    print(f"{'false claim':50} failures in blind draws")
    met = True
    for name, (failures, tried) in zip(names, pool.map(blind, names, [draws] * len(names))):
        print(f"{name:50} {failures} in {tried}", flush=True)
        met &= 500 * failures < tried
    return met


def hunt_table(pool, names, seeds):
    print(f"{'claim':50} {'is':5} {'right':>7} {'median s':>8} {'most s':>6} {'cases':>6} {'undecided':>9}")
    pending = {name: [pool.submit(hunt, name, seed) for seed in range(seeds)] for name in names}
    met = True
    for name in names:
        verdicts, seconds = zip(*(future.result() for future in pending[name]))
        if name in TRUE:
            right, needed = sum(found.held and not found.undecided for found in verdicts), seeds
        else:
            right = sum(not found.held and taken < 60 for found, taken in zip(verdicts, seconds))
            needed = math.ceil(0.9 * seeds)
        print(
            f"{name:50} {name in TRUE!s:5} {f'{right}/{seeds}':>7} {statistics.median(seconds):8.1f} "
            f"{max(seconds):6.1f} {statistics.median(found.cases for found in verdicts):6.0f} "
            f"{sum(found.undecided for found in verdicts):9}",
            flush=True,
        )
        met &= right >= needed
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", help="of the claims to try; by default all")
    parser.add_argument("--seeds", type=int, default=10, help="how many, from 0 up")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--blind", type=int, metavar="DRAWS")
    options = parser.parse_args()
    names = options.names or [*FALSE, *TRUE]
    with ProcessPoolExecutor(options.workers, multiprocessing.get_context("spawn")) as pool:
        if options.blind:
            return blind_table(pool, [name for name in names if name in FALSE], options.blind)
        return hunt_table(pool, names, options.seeds)


if __name__ == "__main__":
    sys.exit(not main())
