"""Timings that have no peer: large networks, many modules, two threads and start-up."""

import resource
import subprocess
import sys
import tracemalloc
from functools import partial
from pathlib import Path

import numba
import numpy as np
import psutil
from modcascade import simulate, theory
from modcascade.model import Gaussian, Ring, Uniform
from timing import duration, in_new_process, race, ratio, verdict
from workload import NODES, POISSON, POWER_LAW, RHO0

MOST_PER_ACCESS = 3  # what a cascade may cost for each edge end, in bare random accesses
MOST_POWER = 1.5  # of its degree, with which the time of message passing on a hub may grow


@numba.njit
def bare_loop(indices, counters):
    for w in indices:
        counters[w] -= 1


def peak_bytes(nodes):
    """What sampling and a cascade add to the memory of a new process."""
    simulate.sweep(POISSON, nodes=100, samples=1)
    before = psutil.Process().memory_info().rss
    simulate.sweep(POISSON, nodes=nodes, samples=2, workers=1)
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit - before


def one_size(nodes):
    peak = peak_bytes(nodes)
    network = simulate.sample(POISSON, nodes, rng=1)
    ends, counters = network.to_scipy().indices.astype(np.uint32), np.zeros(network.nodes, dtype=np.int32)
    sides = {
        "sample": lambda: simulate.sample(POISSON, nodes, rng=1),
        "cascade": lambda: simulate.cascade(network, POISSON.response, POISSON.seeding, rng=1),
        "bare": lambda: bare_loop(ends, counters),
    }
    times = race(sides, rounds=int(np.clip(2_000_000 // nodes, 3, 30)))
    return [
        f"{network.nodes:,}",
        f"{network.edges:,}",
        *(f"{1e9 * time / len(ends):.1f}" for time in times.values()),
        ratio(times["cascade"] / times["bare"]),
        verdict(times["cascade"] < MOST_PER_ACCESS * times["bare"], f"under {MOST_PER_ACCESS}×"),
        f"{peak / network.edges:.1f}" if network.edges > 5e6 else "too small to measure",
    ]


def growth():
    return [in_new_process(one_size, 10**power // 2) for power in range(4, 8)]


def threads():
    over = {"mu": np.linspace(0.2, 0.3, 60), "seeding": ["uniform", "top-degree"], "rho0": RHO0}
    sweep = partial(simulate.sweep, POWER_LAW.vary(p_nest=0.5), over, nodes=NODES, samples=10, rng=1)
    assert sweep(workers=1).identical(sweep(workers=2))
    sides = {
        "600 networks, with both seedings at 20 values of ρ0, on one thread": partial(sweep, workers=1),
        "the same on two threads": partial(sweep, workers=2),
    }
    return [[work, duration(time)] for work, time in race(sides, rounds=3).items()]


def on_a_ring(modules):
    return POISSON.vary(modules=modules, mixing=Ring(mu=0.2))


def grid(side):
    return {"mu": np.linspace(0, 0.5, side), "rho0": np.linspace(0, 0.5, side)}


def time_and_peak(work):
    """The memory is that of Python's and NumPy's objects, which a call of its own traces."""
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return [duration(race({"work": work}, rounds=3)["work"]), f"{peak / 1e6:,.1f} MB"]


def tenfold():
    def sweep_ring(modules):
        return theory.sweep(on_a_ring(modules), grid(20))

    def cells(count):
        return theory.sweep(POWER_LAW, grid(round(count**0.5)))

    works = {
        "`critical` in μ on a ring": (
            lambda d: theory.critical(on_a_ring(d), "mu", (0, 0.5)),
            100,
            "modules",
        ),
        "a 20 × 20 `sweep` of that ring": (sweep_ring, 100, "modules"),
        "a phase diagram": (cells, 40_000, "cells"),
    }
    rows = []
    for name, (work, usual, unit) in works.items():
        work(usual // 5)  # loads the kernels
        rows.append([name])
        for size in (usual, 10 * usual):
            rows[-1] += [f"{size:,} {unit}", *time_and_peak(partial(work, size))]
    return rows


def start_up():
    program = Path(sys.executable).with_name("modcascade")
    model = Path(__file__).parents[2] / "docs/examples/model.toml"
    commands = {
        "`modcascade --help`": [program, "--help"],
        "`modcascade solve`": [program, "solve", model],
        "for comparison, importing NumPy": [sys.executable, "-c", "import numpy"],
        "for comparison, importing JAX": [sys.executable, "-c", "import jax"],
    }
    run = partial(subprocess.run, check=True, capture_output=True)
    times = race({work: partial(run, command) for work, command in commands.items()}, rounds=5)
    return [[work, duration(time)] for work, time in times.items()]


def hubs():
    """Each leaf of a star is a seed with chance 0.3, so the hub's count of active neighbours is wide."""
    response, seeding = Gaussian(theta=0.3, sd=0.1), Uniform(rho0=0.3)
    stars = {
        k: simulate.as_network([(0, i + 1) for i in range(k)], detect=False) for k in 10 ** np.arange(3, 7)
    }
    times = race(
        {k: partial(theory.message_passing, star, response, seeding) for k, star in stars.items()}, 3
    )
    growth = {k: np.log10(times[k] / times[k // 10]) for k in list(times)[1:]}
    return [
        [f"{k:,}", duration(times[k]), f"{power:.2f}", verdict(power < MOST_POWER, f"under {MOST_POWER}")]
        for k, power in growth.items()
    ]
