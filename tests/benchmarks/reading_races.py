"""Reading a large edge list, against pandas."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from modcascade import simulate
from timing import comparison, race

NODES, EDGES = 10**6, 10**7


def read_with_pandas(edges):
    """The numbers of each edge's ends, and the nodes' names. Words stay in Arrow, which is quickest."""
    frame = pd.read_csv(edges)
    codes, names = pd.factorize(pd.concat([frame["source"], frame["target"]]))
    return codes.reshape(2, -1), names


def reading_race(prefix, rounds):
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        edges = Path(folder, "edges.csv")
        with edges.open("w") as file:
            file.write("source,target\n")
            for _ in range(EDGES // NODES):
                file.writelines(
                    f"{prefix}{v},{prefix}{w}\n" for v, w in rng.integers(NODES, size=(NODES, 2)).tolist()
                )
        network, (ends, names) = simulate.read_network(edges, detect=False), read_with_pandas(edges)
        low, high = np.sort(ends[:, ends[0] != ends[1]], axis=0)
        degree = np.bincount(np.ravel(np.divmod(np.unique(low * NODES + high), NODES)))
        assert (network.degree[network.find_nodes(map(str, names))] == degree).all()
        sides = {
            "pandas": lambda: read_with_pandas(edges),
            "ours": lambda: simulate.read_network(edges, detect=False),
        }
        return race(sides, rounds)


def reading():
    work = "read ten million edges"
    return [
        comparison(f"{work} between numbers", reading_race("", rounds=7)),
        comparison(f"{work} between words", reading_race("user", rounds=3)),
    ]
