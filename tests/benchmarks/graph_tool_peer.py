"""Times graph-tool, which Debian installs for the system's Python only, on the network in a .npz file."""

import json
import statistics
import sys
import time

import graph_tool.all as gt
import numpy as np

gt.openmp_set_num_threads(1)
data = np.load(sys.argv[1])
degree, module, links = data["degree"].astype(np.int64), data["module"].astype(np.int64), data["links"]


def timed(function):
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


def sample():
    graph = gt.generate_sbm(module, links, degree, micro_ers=True, micro_degs=True)
    gt.remove_self_loops(graph)
    gt.remove_parallel_edges(graph)
    return graph.num_edges()


graph = gt.Graph(directed=False)
graph.add_vertex(len(module))
graph.add_edge_list(data["edges"])


def cascade():
    """Its threshold rule lets a node switch off again, so seeds get a threshold that is always exceeded."""
    state, threshold = graph.new_vp("int32_t"), graph.new_vp("double")
    state.a[data["seeds"]], threshold.a = 1, data["threshold"]
    threshold.a[data["seeds"]] = -1
    process = gt.BinaryThresholdState(graph, h=threshold, s=state)

    def run():
        while process.iterate_sync():
            pass
        final = process.get_state().a
        final[data["seeds"]] = 1  # a seed without neighbours switches off whatever its threshold
        return int(final.sum())

    return timed(run)


runs = {"sample": [timed(sample) for _ in range(9)], "cascade": [cascade() for _ in range(5)]}
print(
    json.dumps({name: [statistics.median(t for t, _ in found), found[0][1]] for name, found in runs.items()})
)
