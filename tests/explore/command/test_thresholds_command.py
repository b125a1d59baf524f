"""`thresholds`: what it prints, its report, and the model file that other commands read."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from modcascade import explore
from modcascade.model import Directed
from scipy.stats import norm
from support import command

NODES = 600
THETA = {"$low$": 0.25, "<high>": 0.4}
MODULE = np.repeat(list(THETA), NODES // 2)
THRESHOLDS = ["thresholds", "edges.csv", "--times", "times.csv", "--samples", 20]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def observe(theta, *files, directed=False, weighted=False):
    """Write a network, and a plain cascade to each file. Returns the last times and exposures."""
    rng = np.random.default_rng(0)
    graph = nx.gnm_random_graph(NODES, NODES * (10 if directed else 5), seed=0, directed=directed)
    nx.set_edge_attributes(graph, {edge: rng.integers(1, 4) if weighted else 1 for edge in graph.edges}, "w")
    edges = nx.to_pandas_edgelist(graph)
    edges[["source", "target", *["w"] * weighted]].to_csv("edges.csv", index=False)
    pd.Series(MODULE, name="module").to_csv("modules.csv", index_label="node")
    A = nx.to_numpy_array(graph, range(NODES), weight="w")
    for file in files:
        own, time = rng.normal(theta, 0.1, NODES), np.where(rng.random(NODES) < 0.15, 0, np.nan)
        exposures = []
        for t in range(1, 40):
            exposure = (time < t) @ A / A.sum(axis=0).clip(1)
            adopts = np.isnan(time) & (exposure > own) & A.any(axis=0)
            time[adopts] = t
            exposures += exposure[adopts].tolist()
        pd.Series(time, name="time", dtype="Int64").to_csv(file, index_label="node")
    return time, exposures


@pytest.mark.parametrize("links", [{}, {"directed": True, "weighted": True}])
def test_the_estimate_and_its_model_file(capsys, unrendered, links):
    time, exposures = observe(0.3, "times.csv", **links)
    options = ["--directed", "--weight", "w"] if links else []
    found = command(capsys, *THRESHOLDS, *options)
    assert abs(found["theta"] - 0.3) < 3 * found["theta_error"] < 0.03
    assert abs(found["sd"] - 0.1) < 3 * found["sd_error"] < 0.03
    assert found["naive_theta"] == pytest.approx(np.mean(exposures))
    assert (found["adopters"], found["unexplained"]) == (len(exposures), 0)

    reported = command(capsys, *THRESHOLDS, *options, "--out", "out")
    assert found.items() <= reported.items()
    model = explore.load_model(reported["file"])
    assert (model.response[0].theta, model.response[0].sd) == (found["theta"], found["sd"])
    assert (isinstance(model.wiring, Directed), model.weights is not None) == (bool(links),) * 2
    solved = command(capsys, "solve", reported["file"])
    assert solved["rho"][0] == pytest.approx(np.isfinite(time).mean(), abs=0.02)

    stored = explore.load("out/data/thresholds-fit.nc")
    normal, naive = explore.plot(stored).lines
    x = normal.get_xdata()
    np.testing.assert_allclose(normal.get_ydata(), norm.cdf(x, found["theta"], found["sd"]), atol=1e-12)
    np.testing.assert_allclose(naive.get_ydata(), (np.round(exposures, 12) <= x[:, None]).mean(axis=1))
    observed = explore.plot(stored, y="observed").lines[-1]
    np.testing.assert_allclose(observed.get_ydata(), [(time <= t).mean() for t in observed.get_xdata()])


def test_a_study_by_module_redraws_without_its_input():
    observe(np.array([THETA[name] for name in MODULE]), "a.csv", "b.csv")
    Path("study.toml").write_text(
        '[thresholds]\nedges = "edges.csv"\nmodules = "modules.csv"\n'
        'times = ["a.csv", "b.csv"]\nby_module = true\nsamples = 20\n'
    )
    report = explore.run("study.toml", "out")
    found = report.results["thresholds-fit"].sel(module=list(THETA))
    assert found.attrs["cascades"] == 2 and not Path("out/model.toml").exists()
    assert (abs(found.module_theta - list(THETA.values())) < 3 * found.module_theta_error).all()
    responses = explore.load_model("out/thresholds-model.toml").response
    assert [part.theta for part in responses] == report.results["thresholds-fit"].module_theta.values.tolist()
    page = report.path.read_text("utf-8")
    assert "&lt;high&gt;" in page and "<high>" not in page
    for file in (report.path, Path("edges.csv"), Path("a.csv")):
        file.unlink()
    assert explore.redraw("out").path.read_text("utf-8") == page


def test_unexplained_adoptions_are_counted_and_named(capsys, unrendered):
    observe(0.3, "times.csv")
    with open("edges.csv", "a") as edges, open("times.csv", "a") as times:
        edges.write("7001,7002\n")
        times.write("7001,3\n7002,\n")
    assert command(capsys, *THRESHOLDS, "--out", "out")["unexplained"] == 1
    assert any("7001" in finding for finding in explore.redraw("out").findings)


def test_times_that_decide_nothing_give_a_reason_and_no_model(capsys, unrendered):
    observe(0.3, "times.csv")
    Path("times.csv").write_text("node,time\n0,0\n")
    found = command(capsys, *THRESHOLDS, "--out", "out")
    assert found["theta"] is None and found["reason"] and "file" not in found


def test_other_times_are_another_study_and_bad_ones_write_nothing(capsys, unrendered):
    observe(0.3, "times.csv", "other.csv")
    command(capsys, *THRESHOLDS, "--out", "out")
    Path("other.csv").replace("times.csv")
    assert "--overwrite" in command(capsys, *THRESHOLDS, "--out", "out", status=2)
    Path("times.csv").write_text("node,time\n0,0\n1,1\n2,soon\n")
    assert "times.csv, line 4" in command(capsys, *THRESHOLDS, "--out", "new", status=2)
    assert not Path("new").exists()
