"""Timings that have no peer: large networks, many modules, two threads and start-up."""

import resource
import subprocess
import sys
from functools import partial
from pathlib import Path

import numba
import numpy as np
import psutil
from modcascade import simulate, theory
from modcascade.model import Ring
from timing import duration, in_new_process, race, ratio, seconds
from workload import NODES, POISSON, POWER_LAW, RHO0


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
    times = race(sides, rounds=int(np.clip(2_000_000 // nodes, 1, 30)))
    return [
        f"{network.nodes:,}",
        f"{network.edges:,}",
        *(f"{1e9 * time / len(ends):.1f}" for time in times.values()),
        ratio(times["cascade"] / times["bare"]),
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


def ring():
    model = POWER_LAW.vary(modules=100, mixing=Ring(mu=0.33), seeding="top-degree")
    solve = partial(theory.solve, model)
    sweep = partial(theory.sweep, model, {"mu": np.linspace(0, 0.4, 20), "rho0": RHO0})
    times = {"solve a ring of 100 modules, first call in a process": seconds(solve)}
    times |= race({"the same, later calls": solve, "a 20 × 20 sweep of that ring": sweep}, rounds=3)
    return [[work, duration(time)] for work, time in times.items()]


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
