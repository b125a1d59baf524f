"""Ask `verify.explain` about networks with one planted cause each, and about public networks.

    python tests/causes.py planted [--first N]
    python tests/causes.py public [NAME ...]

The planted networks are built without the product's samplers. The exit status is 1 if a cause is named in
fewer than 18 of its 20 networks, or one is named on a plain network. docs/explain.md has the results.
"""

import argparse
import sys
import warnings
from collections import Counter

import numpy as np
from modcascade import simulate, verify
from modcascade.model import Fractional, Gaussian, InputWarning, Uniform
from support import DATA

CAUSES = ["none", "finite-size", "module-links", "degree-correlations", "short-loops"]
PUBLIC = {  # the file, that of its modules, and how they are read
    "email-Eu-core": ("email-Eu-core.txt", "email-Eu-core-department-labels.txt", {}),
    "political blogs": ("polblogs.gml", None, {"attribute": "value", "undirected": True}),
    "political books": ("as-distributed/polBooks.paj", None, {"attribute": "position"}),
    "football": ("as-distributed/football_edges.csv", "as-distributed/football_nodes.csv", {}),
    "village": ("as-distributed/village1_adjmat.csv", None, {}),
    "hospital": ("as-distributed/detailed_list_of_contacts_Hospital.dat_.gz", None, {"columns": [2, 3]}),
    "crime": ("as-distributed/out.moreno_crime_crime", None, {}),
    "Cora": ("as-distributed/cora.cites", None, {}),
    "CiteSeer": ("as-distributed/citeseer.edges", None, {"columns": [2, 4]}),
    "yeast": ("as-distributed/yeast.gexf.zip", None, {}),
    "Bitcoin Alpha": ("as-distributed/soc-sign-bitcoinalpha.csv", None, {"columns": [1, 2], "keep": 3}),
} | {
    name: (f"benchmark/{name}.txt.gz", None, {})
    for name in "karate dolphins jazz power ca-GrQc ca-HepTh ca-HepPh ca-CondMat ca-AstroPh email-Enron "
    "ego-facebook soc-gplus socfb-Brandeis99 socfb-Mich67 musae_git".split()
}


def paired(ends, rng, order=None):
    """Join edge ends at random, or each to the next in an order."""
    ends = rng.permutation(ends)
    if order is not None:
        ends = ends[np.argsort(order(ends), kind="stable")]
    return ends[: len(ends) // 2 * 2].reshape(-1, 2)


def planted(cause, rng, nodes=1500):
    """A network of two or three modules with this many `nodes` in each, a response and a seeding."""
    modules, mean, mu = rng.integers(2, 4), rng.uniform(7, 12), rng.uniform(0.3, 0.4)
    nodes = int(rng.integers(15, 25)) if cause == "finite-size" else nodes
    module = np.repeat(np.arange(modules), nodes)
    degree = rng.poisson(mean * rng.choice([0.45, 1.55], len(module)))
    outside = rng.binomial(degree, mu)
    if cause == "module-links":  # a few nodes hold most links between modules
        outside = rng.binomial(degree, np.where(rng.random(len(module)) < mu / 0.9, 0.9, 0))
    inside, edges = degree - outside, []
    by_degree = (
        (lambda ends: degree[ends] + rng.normal(0, 2, len(ends))) if cause == "degree-correlations" else None
    )
    ends = rng.permutation(np.repeat(np.arange(len(module)), outside))
    towards = (module[ends] + rng.integers(1, modules, len(ends))) % modules
    for i in range(modules):
        own = np.flatnonzero(module == i)
        if cause == "short-loops":
            groups = rng.permutation(np.repeat(own, inside[own] // 3))
            groups = groups[: len(groups) // 4 * 4].reshape(-1, 4)
            edges += [groups[:, [a, b]] for a in range(4) for b in range(a)]
            inside[own] %= 3
        edges.append(paired(np.repeat(own, inside[own]), rng, by_degree))
        for j in range(i):
            a, b = (ends[(module[ends] == u) & (towards == v)] for u, v in ((i, j), (j, i)))
            a, b = (side[: min(len(a), len(b))] for side in (a, b))
            edges.append(
                np.column_stack([side[np.argsort(by_degree(side))] if by_degree else side for side in (a, b)])
            )
    network = simulate.as_network(np.concatenate(edges), modules=dict(enumerate(module.tolist())))
    theta = round(rng.uniform(0.25, 0.33), 3)
    response = Gaussian(theta=theta + 0.05, sd=0.05) if rng.random() < 0.3 else Fractional(theta=theta)
    return network, response, Uniform(rho0=0.1, module=0 if rng.random() < 0.7 else "all")


def name_planted_causes(first):
    is_right = True
    for kind, cause in enumerate(CAUSES):
        rngs = (np.random.default_rng([kind, i]) for i in range(first, first + 20))
        named = Counter(verify.explain(*planted(cause, rng), rng=rng).attrs["cause"] for rng in rngs)
        print(f"{cause}: {dict(named)}", flush=True)
        is_right &= named[cause] >= (20 if cause == "none" else 18)
    return is_right


def explain_public_networks(names):
    warnings.simplefilter("ignore", InputWarning)
    for name in names:
        edges, modules, options = PUBLIC[name]
        network = simulate.read_network(DATA / edges, modules and DATA / modules, **options, rng=1)
        seeding = Uniform(rho0=1, module=int(network.sizes.argmax()))
        found = verify.explain(network, Fractional(theta=0.3), seeding, rng=1)
        misses = [f"{miss:.3f}".replace("nan", "–") for miss in found.miss.values[:-1]]
        cause = found.attrs["cause"]
        if cause == "none" and found.stands_out.any():
            largest = found.step[found.stands_out & (found.step_size > 0.75 * found.step_size.max())]
            cause += f" ({', '.join(largest.values)})"
        print(
            "|",
            " | ".join([name, f"{network.nodes:,}", f"{network.modules:,}", *misses, cause]),
            "|",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("networks", choices=["planted", "public"])
    parser.add_argument("names", nargs="*", default=list(PUBLIC))
    parser.add_argument("--first", type=int, default=0, help="the number of the first random network")
    asked = parser.parse_args()
    if asked.networks == "planted":
        sys.exit(not name_planted_causes(asked.first))
    if DATA.is_dir():
        explain_public_networks(asked.names)
    else:
        print("skipped: set MODCASCADE_DATA to a folder with these public networks")
