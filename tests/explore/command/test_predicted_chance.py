"""`solve` and `critical` with --nodes."""

import pytest
from modcascade import explore, simulate, theory
from modcascade.explore._command.cli import main
from support import CASE_FILES, POISSON, command

MODEL = POISSON.vary(rho0=1, mu=0.218)
BY_FORMULA = {"method": "formula", "interval": None, "samples": 0, "doubts": []}
BY_FORMULA |= {"mean_degree": None, "mixing_matrix": None}
SPAN = ("--vary", "mu", "--between", 0.2, 0.25)


@pytest.fixture
def file(tmp_path):
    explore.save_model(MODEL, tmp_path / "model.toml")
    return tmp_path / "model.toml"


def printed(capsys, *arguments):
    assert main(list(map(str, arguments))) == 0
    return capsys.readouterr()


def test_solve_adds_keys_only_when_there_is_a_chance(capsys, file):
    plain = command(capsys, "solve", file)
    assert list(plain) == ["q", "rho", "spectral_radius", "is_global"]
    shares = set()
    for flags in ([], ["--fixed-degrees"]):
        state = theory.solve(MODEL, nodes=5000, fixed_degrees=bool(flags))
        found = command(capsys, "solve", file, "--nodes", 5000, *flags)
        assert found == plain | {"global_share": state.global_share} | BY_FORMULA
        assert f"is {state.global_share:.2f}," in printed(capsys, "solve", file, "--nodes", 5000, *flags).out
        shares.add(state.global_share)
    assert len(shares) == 2


def test_a_number_of_seeds_has_a_chance_without_nodes(capsys, file):
    changes = ("seeding=uniform", "seeds=1", "mean=4", "theta=0.18")
    found = command(capsys, "solve", file, *(f"--set={change}" for change in changes))
    assert 0.5 < found["global_share"] < 1


def test_critical_lists_its_windows(capsys, file):
    plain = command(capsys, "critical", file, *SPAN)
    found = command(capsys, "critical", file, *SPAN, "--nodes", 5000)
    (window,) = found.pop("windows")
    assert found == plain | {"unpredicted": []} and (window["method"], window["doubts"]) == ("formula", [])
    assert window["unlikely"] < plain["mu_c"] < window["likely"] and window["rises"]


@pytest.mark.parametrize(
    ("name", "nodes", "chance"), [("one", 12_500, 0.015), ("small-ring", 500, 1), ("long-ring", 500, 0.48)]
)
def test_without_a_formula_solve_simulates(capsys, name, nodes, chance):
    found = command(capsys, "solve", CASE_FILES / f"chance-{name}.toml", "--nodes", nodes)
    low, high = found["interval"]
    assert found["method"] == "simulation" and found["doubts"] and high - low < 0.085
    assert low <= found["global_share"] <= high and found["global_share"] == pytest.approx(chance, abs=0.06)


def test_a_cut_tail_has_its_simulated_chance(capsys):
    file = CASE_FILES / "chance-cut-tail.toml"
    found = command(capsys, "solve", file, "--nodes", 2000, "--set", "uncut_mean=20", "--samples", 300)
    again = simulate.sweep(explore.load_model(file).vary(uncut_mean=20), nodes=2000, samples=300, rng=1)
    assert found["samples"] == 300 and found["global_share"] == pytest.approx(
        again.global_share.item(), abs=0.1
    )


def test_networks_that_are_too_large_to_simulate_unasked_get_no_number(capsys):
    found = command(capsys, "solve", CASE_FILES / "gamma-near-2.toml", "--nodes", 10**7)
    assert found["global_share"] is None and "samples" in found["doubts"][-1]


@pytest.mark.parametrize(
    ("name", "changes", "vary", "between", "rises"),
    [
        ("long-ring", {}, "mu", (0, 0.05), True),
        ("two-modules", {"seeds": 1, "theta": 0.3}, "seeds", (1, 100), True),
        ("two-modules", {"rho0": 0.05}, "theta", (0.1, 0.5), False),
    ],
)
def test_without_a_formula_critical_simulates_its_window(capsys, name, changes, vary, between, rises):
    file, settings = CASE_FILES / f"chance-{name}.toml", [f"--set={key}={x}" for key, x in changes.items()]
    found = command(
        capsys, "critical", file, *settings, "--vary", vary, "--between", *between, "--nodes", 100
    )
    (window,) = found["windows"]
    assert window["method"] == "simulation" and window["rises"] == rises and found["unpredicted"]
    ends = [int(end) if vary == "seeds" else end for end in window["interval"]]
    model = explore.load_model(file).vary(changes)
    shares = simulate.sweep(model, {vary: ends}, nodes=100, samples=1000, rng=1).global_share.values
    assert shares.min() < 0.55 and shares.max() > 0.45


def test_fixed_degrees_simulate_nothing(capsys, file):
    file.write_text(file.read_text() + "\n[simulation]\nsamples = 3\n")
    assert printed(capsys, "solve", file, "--fixed-degrees", "--nodes", 500).err == ""
    assert "nodes" in command(capsys, "solve", file, "--nodes", 0, status=2)
