"""Reports on networks with direction or weights."""

import pickle

import networkx as nx
import pandas as pd
import pytest
from matplotlib.figure import Figure
from modcascade import explore, simulate, verify
from modcascade.explore._analyses.network import _on_disk
from modcascade.explore._store.fingerprint import fingerprint
from modcascade.explore._workers.cluster import _pickled
from modcascade.model import Fractional, InputError, Uniform
from support import command, network_of

EDGES = [(a, b, 1 + (a + b) % 5) for a, b in nx.gnm_random_graph(40, 120, seed=0, directed=True).edges]
RULE = Fractional(theta=0.4)


@pytest.mark.parametrize("directed", [True, False])
def test_the_report_leaves_the_theory_out_and_says_so(tmp_path, monkeypatch, directed):
    legends = set()
    monkeypatch.setattr(
        Figure,
        "savefig",
        lambda figure, *_, **__: legends.update(figure.axes[0].get_legend_handles_labels()[1]),
    )
    network = network_of(40, EDGES, directed, weighted=True)
    table = {"edges": network, "thresholds": pd.Series(0.4, range(40)), "seeds": pd.Series(range(0, 40, 2))}
    report = explore.run({"network": table, "simulation": {"samples": 2}}, tmp_path)
    text, curves = " ".join(report.findings), report.results["network-curves"]
    assert "That rules out the fitted model" in text and "fitted theory" not in text
    assert ("no randomised copies" in text) != directed
    assert legends == {"the network", *["randomised copies"] * directed}
    assert "network-intervention" not in report.results and not (tmp_path / "model.toml").exists()
    assert curves.sel(source="theory").to_dataarray().isnull().all()
    active = simulate.cascade(network, RULE, Uniform(rho0=1)).active
    assert curves.total.sel(source="network", rho0=1).values.tolist() == [active.mean()] * 2
    assert report.results["network-nodes"].active.values.tolist() == active.tolist()
    assert explore.redraw(tmp_path).findings == report.findings


def test_a_cluster_gets_the_whole_network():
    def through_bytes(pieces):
        return [pickle.loads(_pickled(piece))() for piece in pieces]

    network = network_of(40, EDGES, True, True)
    here, there = (
        verify.seed_curves(network, RULE, 0, samples=2, rng=0, workers=w) for w in (1, through_bytes)
    )
    assert here.identical(there)


def test_direction_and_weights_are_part_of_the_study():
    both_ways = EDGES + [(b, a, w) for a, b, w in EDGES]
    networks = [network_of(40, both_ways, d, w) for d in (False, True) for w in (False, True)]
    networks.append(network_of(40, [*both_ways, EDGES[0]], True, True))
    assert len(set(map(fingerprint, networks))) == 5
    assert fingerprint(networks[3]) == fingerprint(network_of(40, both_ways, True, True))


def test_the_command_says_how_it_read(tmp_path, capsys):
    (edges := tmp_path / "e.csv").write_text("source,target\na,b\nc,b\n")
    (modules := tmp_path / "m.csv").write_text("id,module\na,x\nb,y\nc,y\n")
    line = ["network", edges, "--modules", modules, "--theta", 0.4, "--seed-module", "x"]
    answers = [command(capsys, *line, *flags) for flags in ([], ["--directed"])]
    assert [(a["active"], a["directed"], a["weighted"]) for a in answers] == [
        (3, False, False),
        (2, True, False),
    ]


def test_the_command_passes_on_columns_and_weights(tmp_path, capsys):
    (edges := tmp_path / "e.csv").write_text("source,target,calls\nb,a,3\nb,c,1\n")
    (modules := tmp_path / "m.csv").write_text("id,module\na,x\nb,y\nc,y\n")
    line = ["network", edges, "--modules", modules, "--theta", 0.6, "--seed-module", "x", "--directed"]
    against, weight = ["--columns", "target", "source"], ["--weight", "calls"]
    assert [command(capsys, *line, *f)["active"] for f in (against, weight, against + weight)] == [1, 1, 2]


@pytest.mark.parametrize(("key", "value"), [("columns", "ab"), ("columns", [1, 2.5]), ("weight", True)])
def test_keys_that_name_no_column(tmp_path, key, value):
    with pytest.raises(InputError, match=f"network.{key}.* should .* column"):
        explore.run({"network": {"edges": "e.csv", "theta": 0.4, key: value}}, tmp_path)


def test_a_path_inside_an_archive_guards_the_archive(tmp_path):
    (archive := tmp_path / "data.zip").touch()
    assert _on_disk(archive / "folder" / "edges.csv") == _on_disk(archive) == archive
