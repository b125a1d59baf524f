"""The search for seeds against greedy choice on CyNetDiff: how many seeds activate half, and in what time."""

import time

import numpy as np
import peers
from modcascade import simulate
from timing import duration
from workload import LAWS, needed

COLUMNS = [
    "network",
    "top-degree",
    "greedy",
    "its time",
    "tried for each seed",
    "ours",
    "our time",
    "to match greedy",
]
# Nodes in each module, and the inactive nodes of highest degree that greedy choice tries for each seed.
CASES = [
    ("Poisson", 500, "all"),
    ("power law", 2_000, "all"),
    ("power law", 50_000, 20),
    ("Poisson", 50_000, None),
]


def greedy(cynetdiff, by_degree, goal, tried):
    """A tie goes to the higher degree. Gains grow as seeds are added, so lazy evaluation would be wrong."""
    seeds, active = [], set()
    while len(active) < goal:
        inactive = [v for v in by_degree if v not in active]
        choices = inactive if tried == "all" else inactive[:tried]
        seeds.append(max(choices, key=lambda v: cynetdiff.count([*seeds, v])))
        active = cynetdiff.active(seeds)
    return seeds


def row(law, nodes, tried):
    network, response, history = (
        simulate.sample(LAWS[law], nodes, repeats="remove", rng=1),
        LAWS[law].response,
        [],
    )
    cynetdiff = peers.CyNetDiff(network.to_scipy(), needed(network.degree))
    by_degree = np.argsort(-network.degree, kind="stable").tolist()
    top_degree = int(cynetdiff.nested_counts(by_degree).searchsorted(nodes))
    simulate.find_seeds(network, response, reach=0.5, steps=10**7, rng=0)  # compiles

    def record(done, seeds, active):
        history.append((time.perf_counter() - start, seeds))

    start = time.perf_counter()
    ours = simulate.find_seeds(network, response, reach=0.5, rng=0, progress=record)
    our_time = time.perf_counter() - start
    assert cynetdiff.count(list(map(int, ours.seeds))) == ours.active >= nodes

    theirs, matched = ["not run", "", ""], ""
    if tried:
        start = time.perf_counter()
        seeds = greedy(cynetdiff, by_degree, nodes, tried)
        theirs = [f"{len(seeds):,}", duration(time.perf_counter() - start), str(tried)]
        assert simulate.cascade(network, response, seeds=seeds).active.sum() >= nodes
        matched = next((duration(when) for when, count in history if count <= len(seeds)), "never")
    name = f"{law}, {network.edges:,} edges"
    return [name, f"{top_degree:,}", *theirs, f"{len(ours.seeds):,}", duration(our_time), matched]


def seeds():
    return [row(*case) for case in CASES]
