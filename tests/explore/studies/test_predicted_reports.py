"""The predicted chance of a global cascade in reports and plots."""

import hashlib
import json
import re
from dataclasses import replace

import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure
from modcascade import explore, simulate, theory
from modcascade.explore._analyses.analysis import Simulation
from modcascade.explore._analyses.chance import predicted_chance, sampling_limit
from modcascade.explore._plots.chance import contour_lines
from modcascade.explore._studies.run import results_of
from modcascade.model import Fractional, Gaussian, Poisson
from scipy import stats
from support import POISSON, POWER_LAW, one_module

MODEL = POISSON.vary(mean=8, seeding="uniform", rho0=0.5)
PLANE = {"mu": np.linspace(0.1, 0.3, 5).tolist(), "rho0": [0.2, 0.3, 0.4, 0.5]}
SMALL = {"nodes": 2000, "samples": 3}


@pytest.fixture
def figures(monkeypatch):
    found = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figure in found or found.append(figure))
    return found


def legends(figures):
    return [{text.get_text() for key in figure.legends for text in key.get_texts()} for figure in figures]


def stand_in(monkeypatch, chance):
    """A theory whose chance is a known function of the model. Returns the models that are solved singly."""
    asked, state = [], theory.solve(MODEL)

    def solve(model, **_):
        asked.append(model)
        return replace(state, global_share=float(chance(model)))

    def sweep(model, over, nodes):
        cells = np.meshgrid(*over.values(), indexing="ij")
        shares = np.vectorize(lambda *values: float(chance(model.vary(dict(zip(over, values))))))(*cells)
        return xarray.Dataset({"global_share": (list(over), shares)}, over, {"nodes": nodes, "doubts": ""})

    monkeypatch.setattr(theory, "solve", solve)
    monkeypatch.setattr(theory, "sweep", sweep)
    return asked


def predicted(over, model=MODEL):
    return predicted_chance(model, over, list(over), Simulation())


@pytest.mark.parametrize("points", [6, 60])
def test_contours_are_right_within_a_cell_and_take_few_values(monkeypatch, points):
    def z(mu, rho0):
        return (mu - 0.11 - 0.3 * rho0) / 0.003

    asked = stand_in(monkeypatch, lambda model: stats.norm.cdf(z(model.mixing.mu, model.seeding[0].rho0)))
    over = {"mu": np.linspace(0.4, 0, points).tolist(), "rho0": np.linspace(0.1, 0.6, points).tolist()}
    found = predicted(over)
    for level in (0.05, 0.95):
        ((mu, rho0),) = (line.T for line in contour_lines(found, "mu", "rho0", level))
        assert stats.norm.cdf(z(mu, rho0)) == pytest.approx(level, abs=0.001)
        assert (rho0.min(), rho0.max()) == (0.1, 0.6)
    assert len(asked) < 10 * points + 100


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
    assert report.results["sweep-chance"].global_share.values == pytest.approx(exact.values, nan_ok=True)
    largest = abs(exact - report.results["sweep-simulation"].global_share).max().item()
    assert f"differ by at most {largest:.2f}." in " ".join(report.findings)
    _, simulation, _, _, shares = legends(figures)
    assert {"5% chance", "95% chance"} <= simulation and {"simulated", "predicted"} <= shares
    assert explore.redraw(tmp_path).findings == report.findings


def test_without_a_formula_a_report_gives_the_simulated_share_with_its_interval(tmp_path, figures):
    model, over = POWER_LAW.fully_seeded(), {"mu": [0.2, 0.26, 0.35]}
    report = explore.run({"model": model, "simulation": SMALL, "sweep": {"over": over}}, tmp_path)
    assert report.results["sweep-chance"].global_share.isnull().all()
    assert report.findings[-1].endswith(theory.solve(model, nodes=SMALL["nodes"]).doubts[0])
    (bars,) = figures[-1].axes[0].collections
    went = report.results["sweep-simulation"].sample_global.sum("sample").values
    wilson = [stats.binomtest(int(count), SMALL["samples"]).proportion_ci(method="wilson") for count in went]
    assert np.array(bars.get_segments())[..., 1] == pytest.approx(np.array(wilson), abs=1e-6)


@pytest.mark.parametrize("seeding", [{"seeds": 1}, {"rho0": 1 / 2000}])
def test_the_size_from_a_few_seeds_is_set_beside_the_cascades_that_took_off(tmp_path, figures, seeding):
    watts = one_module(Poisson(mean=2), Fractional(theta=0.18)).vary(seeding)
    over, sampling = {"mean": [1.8, 1.9, 2, 2.1]}, {"nodes": 2000, "samples": 40}
    explore.run({"model": watts, "simulation": sampling, "sweep": {"over": over}}, tmp_path)
    line, points = (line.get_ydata() for line in figures[0].axes[0].lines[:2])
    assert np.array(points, dtype=float) == pytest.approx(line, abs=0.02) and line.min() > 0.6


def test_many_seeds_that_are_given_as_a_number_are_no_vanishing_share():
    study = {"model": MODEL.vary(seeds=1), "simulation": SMALL, "sweep": {"over": {"seeds": [1, 1500]}}}
    results = results_of(study, 1, False).results
    assert results["sweep-theory"].total.values == pytest.approx(
        results["sweep-simulation"].total.values, abs=0.01
    )


def test_the_crossing_is_predicted_at_the_largest_seeded_share(tmp_path, figures):
    table = {"simulate": {"rho0": [0.1, 0.6, 0.3], "mu": PLANE["mu"]}}
    report = explore.run({"model": MODEL, "simulation": SMALL, "mu_c": table}, tmp_path)
    exact = theory.sweep(MODEL.vary(rho0=0.6), {"mu": PLANE["mu"]}, nodes=SMALL["nodes"]).global_share
    assert report.results["mu_c-chance"].global_share.values == pytest.approx(exact.values, nan_ok=True)
    assert "predicted" in legends(figures)[-1] and "predicted chance" in report.findings[-1]


@pytest.mark.parametrize(
    ("modules", "settings", "reason"),
    [
        (2, {"largest_component": True}, "largest component"),
        (2, {"repeats": "remove"}, "rewired"),
        (65, {}, "64"),
    ],
)
def test_a_report_without_a_prediction_says_why(tmp_path, figures, modules, settings, reason):
    model = MODEL.vary(modules=modules, mixing={"kind": "ring", "mu": 0.1})
    table = {"over": {"mu": [0.1, 0.3]}, "by": "simulation"}
    report = explore.run({"model": model, "simulation": SMALL | settings, "sweep": table}, tmp_path)
    assert reason in report.findings[-1]
    assert "predicted" not in legends(figures)[-1] and "Lines are the chance" not in report.path.read_text(
        "utf-8"
    )


def test_a_simulation_is_reported_though_the_theory_refuses_its_model(tmp_path):
    model = POWER_LAW.vary(mean=4, response=Gaussian(theta=0.3, sd=1e-5))
    table = {"over": {"mu": [0.1, 0.3]}, "by": "simulation"}
    report = explore.run({"model": model, "simulation": SMALL, "sweep": table}, tmp_path)
    assert "4,096" in report.findings[-1]
    assert explore.load(tmp_path / "data" / "sweep-simulation.nc").total.notnull().all()


def test_no_line_passes_for_a_prediction_in_a_pane_that_has_none(tmp_path, figures):
    model = MODEL.vary(mixing={"kind": "ring", "mu": 0.1})
    table = {"over": {"mu": [0.1, 0.3]}, "by": "simulation", "each": {"modules": [2, 65]}}
    explore.run({"model": model, "simulation": SMALL, "sweep": table}, tmp_path)
    has_curve = [any(line.get_linestyle() != "None" for line in ax.lines) for ax in figures[-1].axes]
    assert has_curve == [True, False]


@pytest.mark.parametrize(("over", "count"), [({}, 1), ({"seeding": ["uniform", "top-degree"]}, 2)])
def test_a_sweep_of_no_number_is_compared_too(over, count):
    study = {"model": MODEL, "simulation": SMALL, "sweep": {"over": over}}
    assert f"Over {count} point" in results_of(study, 1, False).findings[-1]


def test_a_plot_of_the_theory_shows_its_chance():
    found = theory.sweep(MODEL, PLANE, nodes=2000)
    found["is_doubtful"] = found.is_doubtful * False | (found.mu > 0.22)  # a stored result may have both
    plane, line = (explore.plot(result, Figure().subplots()) for result in (found, found.sel(rho0=0.5)))
    assert [text.get_text() for text in plane.get_legend().get_texts()] == [
        "5% chance",
        "95% chance",
    ]
    drawn = np.interp(0.15, *line.lines[1].get_xydata()[:9].T)
    assert drawn == pytest.approx(found.global_share.sel(rho0=0.5)[1].item(), abs=0.001)
    x, chance = line.lines[1].get_xydata().T
    assert x[np.isfinite(chance)].max() == pytest.approx(0.2)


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
        with (folder / "modcascade-manifest.txt").open("a") as manifest:  # as that release would list it
            manifest.write(f"{hashlib.sha256(path.read_bytes()).hexdigest()}  data/{path.name}\n")


def test_gap_and_network_set_predictions_beside_measurements_and_open_without(tmp_path, figures, monkeypatch):
    def critical(*_, **__):
        return theory.Critical([], None, windows=[theory.Window(0.25, 0.0123, 0.2, 0.3, True, ())])

    monkeypatch.setattr(theory, "critical", critical)
    network = {"edges": simulate.sample(MODEL.vary(mu=0.25), 4000, rng=0), "theta": 0.3, "seed_module": 0}
    tables = {"gap": {}, "network": network, "sweep": {"over": {"mu": PLANE["mu"]}}}
    study = {"model": MODEL, "simulation": SMALL, **tables}
    findings = explore.run(study, tmp_path).findings
    gap, *spreads = (text for text in findings if "predicts" in text)
    assert f"shift of {0.25 - theory.mu_c(MODEL):+.4f} " in gap
    assert "width of 0.0123 " in gap and len(spreads) == 2

    without_predictions(tmp_path)  # and without quartiles
    earlier = [re.sub(r" \(quartiles .*?\)", "", text) for text in findings if "predict" not in text]
    assert explore.redraw(tmp_path).findings == explore.run(study, tmp_path).findings == earlier
