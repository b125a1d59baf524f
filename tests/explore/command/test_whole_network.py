"""`--seed-module all`, and the report of a network to which no model can be fitted."""

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from modcascade import explore, simulate, verify
from modcascade.model import Fractional, Uniform
from scipy.stats import binomtest
from support import POISSON, command

KARATE = nx.karate_club_graph()
NETWORK = ["network", "edges.csv", "--modules", "clubs.csv", "--theta", 1, "--seed-module", "all"]
SEEDS = ["seeds", "edges.csv", "--theta", 0.5, "--steps", 1e5, "--budget", 2]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    nx.to_pandas_edgelist(KARATE)[["source", "target"]].to_csv("edges.csv", index=False)
    (tmp_path / "clubs.csv").write_text("".join(f"{v},{club}\n" for v, club in KARATE.nodes(data="club")))
    (tmp_path / "all.csv").write_text("".join(f"{v},{'all' if v > 29 else 'rest'}\n" for v in KARATE))


def test_the_report_seeds_the_top_of_the_whole_network():
    table = {"edges": KARATE, "attribute": "club", "unweighted": True, "theta": 1, "seed_module": "all"}
    table |= {"seeding": "top-degree", "rho0": 5 / 34, "correlations": True}
    report = explore.run({"network": table, "simulation": {"samples": 1}}, "out")
    nodes, model = report.results["network-nodes"], explore.load_model("out/model.toml")
    assert set(nodes.node[nodes.active].values) == {str(v) for v, k in KARATE.degree if k >= 9}
    assert model.seeding[0].module == "all" and model.wiring.kind == "correlated"
    assert "module all" not in " ".join(report.findings)
    assert explore.redraw("out").findings == report.findings


def test_a_module_that_is_called_all_keeps_its_meaning(capsys):
    assert command(capsys, *NETWORK)["seeds"] == 34
    assert command(capsys, *NETWORK, "--modules", "all.csv")["seeds"] == 4
    assert command(capsys, *SEEDS, "--seed-module", "all") == command(capsys, *SEEDS)
    assert (
        min(map(int, command(capsys, *SEEDS, "--seed-module", "all", "--modules", "all.csv")["seeds"])) > 29
    )


def test_a_ranking_is_cut_at_a_share_of_the_whole_network(capsys, tmp_path):
    (tmp_path / "ranking.txt").write_text("".join(f"{v}\n" for v in KARATE))
    assert command(capsys, *NETWORK, "--ranking", "ranking.txt", "--rho0", 0.5)["seeds"] == 17


def test_correlations_are_refused_with_direction(capsys):
    refusal = command(capsys, *NETWORK, "--directed", "--correlations", status=2)
    assert "correlations" in refusal and "directed" in refusal


def test_the_theory_holds_for_seeds_from_the_whole_network():
    model = POISSON.vary({"degrees[1].mean": 6}, sizes=[1, 3], seeding=Uniform(rho0=1))
    curves = verify.seed_curves(
        simulate.sample(model, 5000, rng=0), Fractional(theta=0.4), "all", rng=0, samples=5
    )
    theory, *simulated = curves.critical_seeds.values
    assert all(counts == pytest.approx(theory, rel=0.05) for counts in simulated)


def test_a_network_without_a_model_is_still_simulated(tmp_path):
    network = simulate.as_network([(0, 1), (1, 2), (3, 4)], [0, 0, 0, 1, 1]).largest_component()
    table = {"edges": network, "theta": 0.4, "seed_module": 0}
    report = explore.run({"network": table, "simulation": {"samples": 1}}, "out")
    total = report.results["network-curves"].total.sel(rho0=1)
    assert total.sel(source="theory").isnull().all() and (total.sel(source="network") == 1).all()
    assert any("no theory" in text and "empty" in text for text in report.findings)
    assert not (tmp_path / "out" / "model.toml").exists()


def test_drawn_seeds_give_the_distribution_over_all_of_them(capsys):
    club = simulate.as_network(KARATE, attribute="club", unweighted=True)
    active = [simulate.cascade(club, Fractional(theta=0.3), seeds=[v]).active.sum() for v in KARATE]
    found = command(capsys, *NETWORK, "--theta", 0.3, "--rho0", 1 / 34)
    assert found["active"] in active and found["active_range"] == [min(active), max(active)]
    assert abs(found["mean_active"] - np.mean(active)) < 4 * np.std(active) / found["draws"] ** 0.5
    went_global = round(found["global_share"] * found["draws"])
    assert binomtest(went_global, found["draws"], np.mean(np.array(active) > 17)).pvalue > 1e-4
    assert command(capsys, *NETWORK)["draws"] == 1


def test_the_report_has_the_ladder_and_agrees_with_its_curves():
    table = {"edges": KARATE, "attribute": "club", "unweighted": True, "theta": 0.4, "seed_module": "Officer"}
    report = explore.run({"network": table, "simulation": {"samples": 4}}, "out")
    ladder, curves = explore.load("out/data/network-ladder.nc"), report.results["network-curves"]
    on_rungs = ladder.critical_seeds.sel(rung=["theory", "degrees", "network"])
    assert on_rungs.values.tolist() == curves.critical_seeds.sel(seeding="uniform").values.tolist()
    assert ladder.attrs["seeded"] == "Officer" and ladder.attrs["cause"] != "none"
    size = ladder.step_size.sel(step=ladder.attrs["cause"]).item()
    assert any(f"{size:.3f} ±" in finding for finding in report.findings)
    assert explore.redraw("out").findings == report.findings
