"""The predicted chance of a global cascade in reports and plots."""

import json
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure
from modcascade import explore, simulate, theory
from modcascade.explore._analyses.analysis import Simulation
from modcascade.explore._analyses.chance import predicted_chance
from modcascade.explore._analyses.chance_findings import sampling_limit
from modcascade.explore._plots.chance import contour_lines
from modcascade.explore._studies.run import results_of
from scipy import stats
from support import POISSON

MODEL = POISSON.vary(mean=8, seeding="uniform", rho0=0.5)
PLANE = {"mu": np.linspace(0.1, 0.3, 5).tolist(), "rho0": [0.2, 0.3, 0.4, 0.5]}
SMALL = {"nodes": 400, "samples": 3}
DOUBT = "A hub decides."


@pytest.fixture
def figures(monkeypatch):
    found = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figure in found or found.append(figure))
    return found


def legends(figures):
    return [{text.get_text() for key in figure.legends for text in key.get_texts()} for figure in figures]


def dotted(ax):
    """The x of each point of a doubtful stretch."""
    lines = [line.get_xydata() for line in ax.lines if line.get_gid() == "doubtful"]
    return [x for line in lines for x, y in line if np.isfinite(y)]


def stand_in(monkeypatch, chance, doubts=lambda model: ()):
    """A theory whose chance is a known function of the model. Returns the models that it is asked about."""
    asked, state = [], theory.solve(MODEL)

    def solve(model, **_):
        asked.append(model)
        return replace(state, global_share=float(chance(model)), doubts=doubts(model))

    def sweep(model, over):
        cells = np.meshgrid(*over.values(), indexing="ij")
        limit = np.vectorize(lambda *values: chance(model.vary(dict(zip(over, values)))) > 0.5)(*cells)
        return xarray.Dataset({"is_global": (list(over), limit)})

    monkeypatch.setattr(theory, "solve", solve)
    monkeypatch.setattr(theory, "sweep", sweep)
    return asked


def predicted(over, model=MODEL):
    simulated = theory.sweep(model, over).is_global.astype(float)
    return predicted_chance(model, over, list(over), simulated, Simulation())


@pytest.mark.parametrize("points", [6, 60])
def test_contours_are_right_within_a_cell_and_take_few_values(monkeypatch, points):
    def z(mu, rho0):
        return (mu - 0.11 - 0.3 * rho0) / 0.003

    asked = stand_in(monkeypatch, lambda model: stats.norm.cdf(z(model.mixing.mu, model.seeding[0].rho0)))
    over = {"mu": np.linspace(0.4, 0, points).tolist(), "rho0": np.linspace(0.1, 0.6, points).tolist()}
    found = predicted(over)
    for level in (0.05, 0.95):
        ((mu, rho0, _),) = (line.T for line in contour_lines(found, "mu", "rho0", level))
        assert stats.norm.cdf(z(mu, rho0)) == pytest.approx(level, abs=0.001)
        assert (rho0.min(), rho0.max()) == (0.1, 0.6)
    assert len(asked) < 400


def test_a_whole_parameter_stays_whole(monkeypatch):
    asked = stand_in(monkeypatch, lambda model: model.response[0].count <= 5)
    predicted({"count": [1, 9]}, MODEL.vary(response={"kind": "absolute", "count": 1}))
    assert {5, 6} <= {model.response[0].count for model in asked}


def test_the_limit_of_sampling_is_that_of_drawn_shares():
    chances = np.linspace(0.02, 0.98, 15)
    largest = abs(np.random.default_rng(0).binomial(30, chances, (20_000, 15)) / 30 - chances).max(axis=1)
    assert sampling_limit(chances, 30) == pytest.approx(np.quantile(largest, 0.95), abs=0.011)
    assert sampling_limit(np.array([0.0, 1.0]), 3) == 0


def test_a_phase_diagram_has_contours_curves_and_its_largest_difference(tmp_path, figures):
    report = explore.run({"model": MODEL, "simulation": SMALL, "sweep": {"over": PLANE}}, tmp_path)
    exact = theory.sweep(MODEL, PLANE, nodes=SMALL["nodes"]).global_share
    assert report.results["sweep-chance"].global_share.values == pytest.approx(exact.values, abs=0.02)
    largest = abs(exact - report.results["sweep-simulation"].global_share).max().item()
    assert f"differ by at most {largest:.2f}." in " ".join(report.findings)
    _, simulation, _, _, shares = legends(figures)
    assert {"5% chance", "95% chance"} <= simulation and {"simulated", "predicted"} <= shares
    assert explore.redraw(tmp_path).findings == report.findings


def test_doubt_is_dotted_where_it_holds_and_is_said(tmp_path, figures, monkeypatch):
    def solve(model, real=theory.solve, **size):
        return replace(real(model, **size), doubts=(DOUBT,) * (model.mixing.mu > 0.22))

    monkeypatch.setattr(theory, "solve", solve)
    report = explore.run({"model": MODEL, "simulation": SMALL, "sweep": {"over": PLANE}}, tmp_path)
    (sentence,) = (text for text in report.findings if "predicted chance" in text)
    assert sentence.endswith(f"is doubtful. {DOUBT}")
    for figure in (figures[1], figures[-1]):
        assert "doubtful" in legends([figure])[0] and min(dotted(figure.axes[0])) >= 0.2


def test_the_crossing_is_predicted_at_the_largest_seeded_share(tmp_path, figures):
    table = {"simulate": {"rho0": [0.1, 0.6, 0.3], "mu": PLANE["mu"]}}
    report = explore.run({"model": MODEL, "simulation": SMALL, "mu_c": table}, tmp_path)
    exact = theory.sweep(MODEL.vary(rho0=0.6), {"mu": PLANE["mu"]}, nodes=SMALL["nodes"]).global_share
    assert report.results["mu_c-chance"].global_share.values == pytest.approx(exact.values, abs=0.02)
    assert "predicted" in legends(figures)[-1] and "predicted chance" in report.findings[-1]


@pytest.mark.parametrize(
    ("modules", "settings", "reason"),
    [(2, {"largest_component": True}, "largest component"), (17, {}, "too many"), (16, {}, "take too long")],
)
def test_a_report_without_a_prediction_says_why(tmp_path, figures, modules, settings, reason):
    model = MODEL.vary(modules=modules, mixing={"kind": "ring", "mu": 0.1})
    table = {"over": {"mu": [0.1, 0.3]}, "by": "simulation"}
    report = explore.run({"model": model, "simulation": SMALL | settings, "sweep": table}, tmp_path)
    assert "is not predicted" in report.findings[-1] and reason in report.findings[-1]
    assert "predicted" not in legends(figures)[-1] and "Lines are the chance" not in report.path.read_text(
        "utf-8"
    )


def test_no_line_passes_for_a_prediction_in_a_pane_that_has_none(tmp_path, figures):
    model = MODEL.vary(mixing={"kind": "ring", "mu": 0.1})
    table = {"over": {"mu": [0.1, 0.3]}, "by": "simulation", "each": {"modules": [2, 17]}}
    explore.run({"model": model, "simulation": SMALL, "sweep": table}, tmp_path)
    has_curve = [any(line.get_linestyle() != "None" for line in ax.lines) for ax in figures[-1].axes]
    assert has_curve == [True, False]


@pytest.mark.parametrize(("over", "count"), [({}, 1), ({"seeding": ["uniform", "top-degree"]}, 2)])
def test_a_sweep_of_no_number_is_compared_too(over, count):
    study = {"model": MODEL, "simulation": SMALL, "sweep": {"over": over}}
    assert f"Over {count} point" in results_of(study, 1, False).findings[-1]


def test_a_plot_of_the_theory_shows_its_chance():
    found = theory.sweep(MODEL, PLANE, nodes=400)
    found["is_doubtful"] = found.is_doubtful * False | (found.mu > 0.22)
    plane, line = (explore.plot(result, Figure().subplots()) for result in (found, found.sel(rho0=0.5)))
    assert [text.get_text() for text in plane.get_legend().get_texts()] == [
        "5% chance",
        "95% chance",
        "doubtful",
    ]
    drawn = np.interp(0.15, *line.lines[1].get_xydata()[:9].T)
    assert drawn == pytest.approx(found.global_share.sel(rho0=0.5)[1].item(), abs=0.001)
    assert min(dotted(line)) == pytest.approx(0.2)


def without_predictions(folder):
    """Leave what a release stored before it predicted any chance."""
    index = json.loads((folder / "index.json").read_text())
    for panel in index["panels"].values():
        panel["results"] = [source for source in panel["results"] if source != "chance"]
    (folder / "index.json").write_text(json.dumps(index))
    for path in [*folder.glob("data/gap-stages.nc"), *folder.glob("data/network-curves.nc")]:
        found = explore.load(path)
        new = [name for name in found if name.startswith(("predicted", "is_doubtful", "critical_seeds_"))]
        del found.attrs["doubts"], found.attrs["notes"]
        explore.save(found.drop_vars(new), path)


def test_gap_and_network_set_predictions_beside_measurements_and_open_without(tmp_path, figures, monkeypatch):
    def critical(*_, **__):
        return theory.Critical([], None, windows=[theory.Window(0.25, 0.0123, 0.2, 0.3, True, (DOUBT,))])

    monkeypatch.setattr(theory, "critical", critical)
    graph = nx.planted_partition_graph(2, 60, 0.1, 0.04, seed=0)
    network = {"edges": simulate.as_network(graph, attribute="block"), "theta": 0.3, "seed_module": 0}
    tables = {"gap": {}, "network": network, "sweep": {"over": {"mu": PLANE["mu"]}}}
    study = {"model": MODEL, "simulation": SMALL, **tables}
    findings = explore.run(study, tmp_path).findings
    gap, *spreads = (text for text in findings if "predicts" in text)
    assert f"shift of {0.25 - theory.mu_c(MODEL):+.4f} (doubtful)" in gap and gap.endswith(DOUBT)
    assert "width of 0.0123 (doubtful)" in gap and len(spreads) == 2

    without_predictions(tmp_path)
    earlier = [text for text in findings if "predict" not in text]
    assert explore.redraw(tmp_path).findings == explore.run(study, tmp_path).findings == earlier
