"""Simulation against its peers. Each function checks that the answers agree, and returns rows of a table."""

import numpy as np
import peers
from modcascade import simulate
from timing import comparison, race
from workload import LAWS, NODES, RHO0, needed

SAMPLES = 10


def sampler_for(model):
    return peers.NumPySampler(model.degrees[0].probability(np.arange(NODES)), model.parameters["mu"], NODES)


def assert_same_mean(theirs, ours):
    """Of independent samples along the first axis, to five standard errors."""
    theirs, ours = np.asarray(theirs), np.asarray(ours)
    error = np.sqrt(theirs.var(axis=0, ddof=1) / len(theirs) + ours.var(axis=0, ddof=1) / len(ours))
    difference = abs(theirs.mean(axis=0) - ours.mean(axis=0))
    assert (difference <= 5 * error).all(), f"the means differ by {difference}, with errors of {error}"


def edge_counts(graph):
    """All edges, and those between the two modules."""
    return len(graph.indices) // 2, np.count_nonzero(graph.indices[: graph.indptr[NODES]] >= NODES)


def sample_race(model):
    sampler, rng = sampler_for(model), np.random.default_rng(0)
    sides = {
        "ours": lambda: simulate.sample(model, NODES, repeats="remove", rng=rng),
        "NumPy": lambda: sampler.sample(rng),
        "igraph": lambda: peers.igraph_sample(sampler.degrees(rng)),
    }
    ours = np.array([edge_counts(sides["ours"]().to_scipy()) for _ in range(SAMPLES)])
    assert_same_mean([edge_counts(sides["NumPy"]()) for _ in range(SAMPLES)], ours)
    assert_same_mean([sides["igraph"]().ecount() for _ in range(SAMPLES)], ours[:, 0])
    return race(sides)


def rewired_race(model):
    """igraph gets the degrees of one of our networks, and must keep them all too."""
    rng, degree = np.random.default_rng(0), simulate.sample(model, NODES, rng=1).degree
    sides = {
        "ours": lambda: simulate.sample(model, NODES, rng=rng),
        "igraph": lambda: peers.igraph_exact(degree),
    }
    graph, ours = sides["igraph"](), sides["ours"]()
    assert graph.is_simple() and graph.degree() == degree.tolist() and not any(ours.dropped.values())
    return race(sides, rounds=7)


def cascade_race(model):
    network = simulate.sample(model, NODES, repeats="remove", rng=1)
    graph = network.to_scipy()
    seeds = np.random.default_rng(0).choice(NODES, NODES // 2, replace=False).tolist()
    seed_set = set(seeds)
    cynetdiff = peers.CyNetDiff(graph, needed(network.degree))
    pynetim = peers.PyNetIM(graph, model.parameters["theta"] + 1e-9)  # just above, as our rule is strict

    def ours():
        return simulate.cascade(network, model.response, seeds=seeds)

    assert ours().rho.min() > 0.5, "the cascade should be global"
    assert cynetdiff.active(seeds) == pynetim.active(seed_set) == set(np.flatnonzero(ours().active))
    sides = {"CyNetDiff": lambda: cynetdiff.count(seeds), "PyNetIM": lambda: pynetim.count(seed_set)}
    return race(sides | {"ours": ours}, rounds=31)


def weighted_race(model):
    """Each edge of a sample becomes two opposite ones, of which a tenth go; the rest weigh from 1 to 10."""
    sampled, rng = simulate.sample(model, NODES, repeats="remove", rng=1), np.random.default_rng(0)
    graph = sampled.to_scipy()
    graph.data = rng.integers(1, 11, graph.nnz) * (rng.random(graph.nnz) < 0.9)
    graph.eliminate_zeros()
    network = simulate.as_network(graph, sampled.module, directed=True, weight="weight")
    seeds = rng.choice(NODES, NODES // 2, replace=False).tolist()
    cynetdiff = peers.CyNetDiff(graph, needed(graph.sum(axis=0)), graph.data)

    def ours():
        return simulate.cascade(network, model.response, seeds=seeds)

    assert ours().rho.min() > 0.5, "the cascade should be global"
    assert cynetdiff.active(seeds) == set(np.flatnonzero(ours().active))
    return race({"CyNetDiff": lambda: cynetdiff.count(seeds), "ours": ours}, rounds=31)


def nested_race(model):
    """Both sides add the seeds of one ranking in turn, and know the final size after each."""
    network = simulate.sample(model, NODES, repeats="remove", rng=1)
    ranking = np.random.default_rng(0).permutation(NODES)[: NODES // 2].tolist()
    cynetdiff = peers.CyNetDiff(network.to_scipy(), needed(network.degree))

    def ours():
        return simulate.critical_seeds(network, model.response, seeds=ranking)

    def crosses(seeds):
        return sum(node >= NODES for node in cynetdiff.active(seeds)) > NODES / 2

    assert crosses(ranking[: ours()]) and not crosses(ranking[: ours() - 1])
    return race(
        {"ours": ours, "CyNetDiff's marginal gains": lambda: cynetdiff.nested_counts(ranking)}, rounds=31
    )


def rho0_race(model):
    sampler, stops = sampler_for(model), np.rint(RHO0 * NODES).astype(int)

    def draw_ranking(rng):
        return rng.permutation(NODES)[: stops[-1]].tolist()

    def their_counts(graph, ranking):
        return peers.CyNetDiff(graph, needed(np.diff(graph.indptr))).nested_counts(ranking)[stops]

    def theirs():
        rng = np.random.default_rng(0)
        return [their_counts(sampler.sample(rng), draw_ranking(rng)) / (2 * NODES) for _ in range(SAMPLES)]

    def ours():
        return simulate.sweep(
            model, {"rho0": RHO0}, nodes=NODES, samples=SAMPLES, repeats="remove", rng=0, workers=1
        )

    network, ranking = (
        simulate.sample(model, NODES, repeats="remove", rng=1),
        draw_ranking(np.random.default_rng(1)),
    )
    counts = [simulate.cascade(network, model.response, seeds=ranking[:stop]).active.sum() for stop in stops]
    assert their_counts(network.to_scipy(), ranking).tolist() == counts
    assert_same_mean(theirs(), ours().sample_total.transpose("sample", "rho0"))
    return race({"ours": ours, "NumPy and CyNetDiff's marginal gains": theirs}, rounds=7)


def sample():
    return [
        *(
            comparison(f"sample a network, {law}", rewired_race(model), target=5)
            for law, model in LAWS.items()
        ),
        *(
            comparison(f"the same with repeats removed, {law}", sample_race(model), against={"igraph": 40})
            for law, model in LAWS.items()
        ),
    ]


def cascade():
    targets = {"CyNetDiff": 20, "PyNetIM": 8}
    return [
        comparison(f"one global cascade, {law}", cascade_race(model), against=targets)
        for law, model in LAWS.items()
    ]


def weighted():
    work = "one global cascade with direction and weights"
    return [comparison(f"{work}, {law}", weighted_race(model)) for law, model in LAWS.items()]


def rho0():
    work = f"20 values of ρ0 on each of {SAMPLES} new networks"
    nested = "every number of seeds up to ρ0 = 0.5, on one network"
    return [
        *(comparison(f"{nested}, {law}", nested_race(model), target=50) for law, model in LAWS.items()),
        *(comparison(f"{work}, {law}", rho0_race(model), target=50) for law, model in LAWS.items()),
    ]
