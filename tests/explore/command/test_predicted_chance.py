"""`solve` and `critical` with --nodes."""

from dataclasses import replace

import pytest
from modcascade import explore, theory
from modcascade.explore._command.cli import main
from support import POISSON, command

MODEL = POISSON.vary(rho0=1, mu=0.218)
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
        assert found == plain | {"global_share": state.global_share, "doubts": list(state.doubts)}
        assert f"is {state.global_share:.3f}." in printed(capsys, "solve", file, "--nodes", 5000, *flags).out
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
    assert found == plain and list(window) == ["value", "width", "unlikely", "likely", "rises", "doubts"]
    assert window["unlikely"] < plain["mu_c"] < window["likely"] and window["rises"]


def test_a_doubt_stands_on_the_line_of_its_number(capsys, file, monkeypatch):
    state = replace(theory.solve(MODEL), global_share=0.25, doubts=("A hub decides.",))
    window = theory.Window(0.22, float("nan"), 0.21, float("nan"), True, state.doubts)
    monkeypatch.setattr(theory, "solve", lambda *_, **__: state)
    monkeypatch.setattr(theory, "critical", lambda *_, **__: theory.Critical([], None, windows=[window]))
    for arguments, number in ((["solve", file], "0.250"), (["critical", file, *SPAN], "mu = 0.22")):
        line = printed(capsys, *arguments, "--nodes", 50).out.splitlines()[-1]
        assert number in line and line.endswith("doubtful. A hub decides.") and "nan" not in line
    assert command(capsys, "critical", file, *SPAN, "--nodes", 50)["windows"][0]["likely"] is None


def test_fixed_degrees_need_nodes_and_nodes_simulate_nothing(capsys, file):
    file.write_text(file.read_text() + "\n[simulation]\nsamples = 3\n")
    assert "--fixed-degrees has no effect" in printed(capsys, "solve", file, "--fixed-degrees").err
    assert printed(capsys, "solve", file, "--fixed-degrees", "--nodes", 500).err == ""
    assert "nodes" in command(capsys, "solve", file, "--nodes", 0, status=2)
