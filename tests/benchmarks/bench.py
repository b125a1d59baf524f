"""`make bench`: modcascade against its peers, on the same work, after checking that the answers agree.

Each part runs in a process of its own, on one core unless it says otherwise. Name parts to run only those.
"""

import json
import multiprocessing
import os
import platform
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil

if len(sys.argv) > 2 and sys.argv[1] == "--part":  # before any library counts the cores
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    if sys.argv[2] not in ("threads", "start_up") and hasattr(psutil.Process, "cpu_affinity"):
        psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[:1])

import numba
import numpy as np
import peers
from modcascade import simulate, theory
from modcascade.model import Complete, Fractional, Mixture, Model, Ring, Uniform
from modcascade.simulate._ensemble import Ladder, climb
from modcascade.simulate._random import stream
from modcascade.simulate._seeds import draw_needed, nested_seeds
from modcascade.simulate._spread import spread
from timing import duration, race, row, seconds, timer

HERE = Path(__file__).parent
MODEL = Model(
    modules=2,
    degrees=Mixture(p_nest=1, mean=20, gamma=2.5),
    mixing=Complete(mu=0.3),
    response=Fractional(theta=0.4),
    seeding=Uniform(rho0=0.5),
)
LAWS = {"Poisson": MODEL.vary(p_nest=0), "power law": MODEL}
NODES, RHO0, SEEDINGS = 12_500, np.linspace(0.05, 0.5, 20), ["uniform", "top-degree"]


def ladder(model, seeding="uniform"):
    return Ladder.of([model.vary(seeding=seeding, rho0=rho0) for rho0 in RHO0])


def prepared(model, nodes=NODES):
    network = simulate.sample(model, nodes, rng=1)
    return (
        network,
        draw_needed(network, model.response, stream(0)),
        *nested_seeds(network, model.seeding, stream(0)),
    )


def graph_tool(network, needed, seeds):
    """Its times and answers, or None where it is not installed."""
    with tempfile.TemporaryDirectory() as folder:
        drawn, links = network._multigraph
        edges, threshold = np.column_stack(network.pairs()), (needed - 0.5) / np.maximum(network.degree, 1)
        np.savez(
            path := Path(folder, "n.npz"),
            degree=drawn,
            module=network.module,
            links=links,
            edges=edges,
            seeds=seeds,
            threshold=threshold,
        )
        python = os.environ.get("GRAPH_TOOL_PYTHON", "/usr/bin/python3")
        found = Path(python).exists() and subprocess.run(
            [python, HERE / "graph_tool_peer.py", path], capture_output=True
        )
    return json.loads(found.stdout) if found and not found.returncode else None


def cynetdiff_ladder(peer, network, rungs):
    """Its seconds, outside of setting seeds and thresholds, for what one pass of ours answers."""
    seeds, stops = nested_seeds(network, rungs.seeding, stream(2), rungs.rho0)
    total = 0
    for stop, counts in zip(stops, climb(network, [rungs], stream(2))[0]):
        peer.prepare(seeds[:stop].tolist())
        total += seconds(peer.run)
        assert peer.run() == counts.sum()
    return total


def simulator():
    for name, model in LAWS.items():
        simulator_on(name, model)


def simulator_on(name, model):
    network, needed, seeds, stops = prepared(model)
    drawn = network._multigraph[0].tolist()
    active = len(spread(network.indptr, network.indices, needed, seeds, stops)[0])
    assert (
        active > 0.8 * network.nodes and abs(peers.igraph_sample(drawn).ecount() / network.edges - 1) < 0.03
    )

    sample = timer(lambda: simulate.sample(model, NODES), 9)
    theirs, ours = race(timer(lambda: peers.igraph_sample(drawn)), sample)
    row(f"sample, {name}", "igraph", theirs, ours, 20)
    cascade, others = timer(lambda: spread(network.indptr, network.indices, needed, seeds, stops), 9), []

    def their_sample():
        others.append(graph_tool(network, needed, seeds))
        assert others[-1]["cascade"][1] == active and abs(others[-1]["sample"][1] / network.edges - 1) < 0.01
        return others[-1]["sample"][0]

    sampler = theirs
    if graph_tool(network, needed, seeds):
        theirs, ours, quick = race(their_sample, sample, cascade, rounds=5)
        row(f"sample, {name}", "graph-tool", theirs, ours, 20)
        row(
            f"one global cascade, {name}",
            "graph-tool",
            statistics.median(run["cascade"][0] for run in others),
            quick,
        )
        sampler = min(sampler, theirs)

    peer = peers.CyNetDiff(network, needed)
    assert len(peer.active(seeds.tolist())) == active
    theirs, ours = race(lambda: peer.prepare(seeds.tolist()) or seconds(peer.run), cascade)
    row(f"one global cascade, {name}", "CyNetDiff", theirs, ours, 15)
    slow = peers.NDlib(network.to_networkx(), 0.4 + 1e-9, seeds.tolist())
    theirs = seconds(slow.run)
    assert len(slow.run()) == active
    row(f"one global cascade, {name}", "NDlib", theirs, cascade())

    rungs, rng = ladder(model), stream(2)
    theirs, ours = race(
        lambda: cynetdiff_ladder(peer, network, rungs), timer(lambda: climb(network, [rungs], rng), 19)
    )
    row(f"20 values of ρ0, {name}", "CyNetDiff", theirs, ours, 200)

    mu = np.linspace(0.2, 0.3, 5)
    samples = [prepared(model.vary(mu=value))[:2] for value in mu]
    pairs = [(peers.CyNetDiff(*pair), pair[0]) for pair in samples]
    theirs, ours = race(
        lambda: (
            sampler
            + sum(cynetdiff_ladder(*pair, ladder(model, kind)) for pair in pairs for kind in SEEDINGS)
            / len(mu)
        ),
        lambda: seconds(lambda: experiment(model, 1)) / 200,
        rounds=3,
    )
    row(f"μ_c experiment, per network, {name}", "fastest sampler + CyNetDiff", theirs, ours, 120)


def experiment(model, workers, couplings=20):
    over = {"mu": np.linspace(0.2, 0.3, couplings), "seeding": SEEDINGS, "rho0": RHO0}
    return simulate.sweep(model, over, nodes=NODES, samples=10, rng=1, workers=workers)


def threads():
    model = MODEL.vary(p_nest=0.5)
    assert experiment(model, 1).identical(experiment(model, 2))

    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        one, two, apart = race(
            timer(lambda: experiment(model, 1, 60)),
            timer(lambda: experiment(model, 2, 60)),
            timer(lambda: list(pool.map(experiment, [model] * 2, [1, 1], [30, 30]))),  # the machine's limit
        )
    row("that experiment on two threads", "one thread", one, two, 1.8)
    row("its halves in two separate processes", "one thread", one, apart)


def cut(model):
    return peers.DirectIteration(model.vary(max_degree=1000).degrees[0].probability(np.arange(1001)))


def phase_diagram():
    import xarray

    xarray.DataArray([0])  # imports are outside the timing on both sides, and this one brings in Dask's

    over, peer = {"mu": np.linspace(0, 0.5, 200), "rho0": np.linspace(0, 0.5, 200)}, cut(MODEL)
    cells = np.random.default_rng(0).integers(200, size=(150, 2))
    first = seconds(lambda: theory.sweep(MODEL, over))

    def theirs():
        return np.array([peer.final_q(over["mu"][i], over["rho0"][j]) for i, j in cells])

    assert (
        abs(theory.sweep(MODEL.vary(max_degree=1000), over).q.values[tuple(cells.T)] - theirs()).max() < 1e-7
    )
    slow, ours = race(timer(theirs), timer(lambda: theory.sweep(MODEL, over), 3), rounds=7)
    row("200 × 200 phase diagram, first call", "SciPy iteration", slow * 40_000 / len(cells), first, 150)
    row("200 × 200 phase diagram, later calls", "SciPy iteration", slow * 40_000 / len(cells), ours, 2000)


def critical_coupling():
    values, rng = np.linspace(0, 1, 50), np.random.default_rng(0)
    some = [MODEL.vary(p_nest=p_nest) for p_nest in values[::12]]
    assert max(abs(cut(model).mu_c() - theory.mu_c(model.vary(max_degree=1000))) for model in some) < 1e-6
    theirs, ours = race(
        timer(lambda: [cut(model).mu_c() for model in some]),
        # New values each time, so that no table is remembered.
        timer(
            lambda: [theory.mu_c(MODEL.vary(p_nest=p_nest)) for p_nest in values * (1 - 1e-6 * rng.random())]
        ),
        rounds=3,
    )
    row("μ_c for 50 values of p_nest", "bisection on that iteration", theirs * 50 / len(some), ours, 100)


def continuation():
    import jax
    import jaxcont
    from modcascade.theory._branches import trace
    from modcascade.theory._family import Family

    jax.config.update("jax_enable_x64", True)
    model = LAWS["Poisson"].fully_seeded()
    k = np.arange(2, 90)
    weights, needed = k * model.degrees[0].probability(k) / 20, 2 * k // 5 + 1
    # The binomial sums written out, which is many times faster in JAX than its incomplete beta function.
    m, n = np.array([(m, degree - 1) for degree, least in zip(k, needed) for m in range(least, degree)]).T
    terms = weights[n - 1] * peers.special.comb(n, m)

    def residual(q, mu, _):
        return mu + (1 - mu) * (terms @ (q[0] ** m * (1 - q[0]) ** (n - m))) - q

    start = theory.solve(model.vary(mu=0.05)).q
    assert abs(residual(start[1:], 0.05, None)) < 1e-12

    def theirs():
        problem = jaxcont.bif_problem(residual, u0=jax.numpy.array(start[1:]), p0=0.05)
        found = jaxcont.continuation(
            problem,
            p_span=(0.05, 0.3),
            settings=jaxcont.ContinuationPar(ds=0.01, max_steps=60),
            events=[jaxcont.Fold()],
        )
        return float(found.events[0].p)

    def ours():
        family = Family(model, ["mu"], [(0.05, 0.3)])
        return next(family.values(p.x[-1:])[0] for p in trace(family, start, np.zeros(1)).points if p.special)

    assert abs(theirs() - ours()) < 1e-8
    row(
        "a branch through its fold",
        "JaxCont, later calls",
        *race(timer(theirs), timer(ours, 3), rounds=5),
        20,
    )


@numba.njit
def bare_loop(indices, counters):
    for w in indices:
        counters[w] -= 1


def growth():
    print(
        "\n| nodes | edges | sample, ns per edge end | cascade | bare random access | peak bytes per edge "
        "|\n|---|---|---|---|---|---|",
        flush=True,
    )
    for power in range(4, 8):
        subprocess.run([sys.executable, __file__, "--part", "one_size", str(10**power // 2)], check=True)


def one_size():
    import resource

    model, nodes = LAWS["Poisson"], int(sys.argv[3])
    simulate.sweep(model, nodes=100, samples=1)
    before = psutil.Process().memory_info().rss
    simulate.sweep(model, nodes=nodes, samples=2, workers=1)
    peak = (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        - before
    )
    network, needed, seeds, stops = prepared(model, nodes)
    sides = (
        lambda: simulate.sample(model, nodes),
        lambda: spread(network.indptr, network.indices, needed, seeds, stops),
        lambda: bare_loop(network.indices, needed.copy()),
    )
    times = race(*map(timer, sides), rounds=max(1, min(30, 2_000_000 // nodes)))
    memory = f"{peak / network.edges:.1f}" if network.edges > 5e6 else "too small to measure"
    print(
        f"| {network.nodes:,} | {network.edges:,} | "
        + " | ".join(f"{1e9 * t / len(network.indices):.1f}" for t in times)
        + f" | {memory} |"
    )


def many_modules():
    ring = MODEL.vary(modules=100, mixing=Ring(mu=0.33), seeding="top-degree")
    first = seconds(lambda: theory.solve(ring))
    later, swept = race(
        timer(lambda: theory.solve(ring)),
        timer(lambda: theory.sweep(ring, {"mu": np.linspace(0, 0.4, 20), "rho0": RHO0})),
        rounds=3,
    )
    print(
        f"\nA ring of 100 modules: solve {duration(first)} at first and {duration(later)} later; a 20 × 20 "
        f"sweep {duration(swept)}."
    )


def reading():
    nodes, rng = 10**6, np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        edges, modules = Path(folder, "edges.csv"), Path(folder, "modules.csv")
        with edges.open("w") as file:
            for _ in range(10):
                file.writelines(f"{v},{w}\n" for v, w in rng.integers(nodes, size=(nodes, 2)).tolist())
        modules.write_text("".join(f"{v},{v % 2}\n" for v in range(nodes)))
        (time,) = race(timer(lambda: simulate.read_network(edges, modules)), rounds=1)
    print(f"\nTen million edges and a million nodes, with their module table, are read in {duration(time)}.")


def start_up():
    program = Path(sys.executable).with_name("modcascade")
    model = HERE.parent.parent / "docs/examples/model.toml"
    commands = (
        [sys.executable, "-c", "import numpy"],
        [program, "--help"],
        [sys.executable, "-c", "import jax"],
        [program, "solve", model],
    )
    numpy, usage, jax, solve = race(
        *(timer(lambda c=c: subprocess.run(c, check=True, capture_output=True)) for c in commands)
    )
    print(
        f"\n`--help` {duration(usage)} (importing NumPy {duration(numpy)}; 0.2 s more allowed); `solve` "
        f"{duration(solve)} (importing JAX {duration(jax)}; 1.5 s more allowed)."
    )


PARTS = [
    "simulator",
    "threads",
    "phase_diagram",
    "critical_coupling",
    "continuation",
    "growth",
    "many_modules",
    "reading",
    "start_up",
]

if __name__ == "__main__":
    if sys.argv[1:2] == ["--part"]:
        globals()[sys.argv[2]]()
    else:
        print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
        print("| work | peer | its time | ours | ratio | target |\n|---|---|---|---|---|---|", flush=True)
        for part in sys.argv[1:] or PARTS:
            subprocess.run([sys.executable, __file__, "--part", part], check=True)
