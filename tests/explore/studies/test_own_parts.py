"""A user's own degree law, response and seeding, in studies, reports and files."""

import doctest
import html
import runpy
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from distributed import Client, LocalCluster
from modcascade import explore, simulate, theory
from modcascade.explore._store.folder import Folder
from modcascade.model import Degrees, InputError, Parameter, Poisson, Response, Seeding
from scipy import stats
from support import EXAMPLES, POISSON, ROOT, command

BASE = POISSON.vary(degrees=Poisson(mean=6))
SMALL = {"nodes": 300, "samples": 2}
Strength = Annotated[float, Parameter("s", "strength", at_least=0, at_most=1)]


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def test_the_negative_binomial_example(capsys):
    example = runpy.run_path(str(EXAMPLES / "negative_binomial.py"), run_name="__main__")
    assert "(r = 16)" in capsys.readouterr().out
    k = np.arange(400)
    for mean, shape in [(10, 4), (3, 0.5), (50, 200)]:
        law = example["NegativeBinomial"](mean=mean, shape=shape)
        expected = stats.nbinom.pmf(k, shape, shape / (shape + mean))
        assert law.probability(k) == pytest.approx(expected, rel=1e-9, abs=1e-16)
        assert law.mean_degree == pytest.approx(mean, rel=1e-10)
    over = {"mu": [0.05, 0.1, 0.35], "shape": [2, 16]}
    predicted = theory.sweep(example["model"], over)
    simulated = simulate.sweep(example["model"], over, nodes=20_000, samples=4, rng=0)
    assert simulated.rho.values == pytest.approx(predicted.rho.values, abs=0.01)
    assert predicted.is_global.any() and not predicted.is_global.all()


def test_the_manual_s_page_runs():
    failed, tried = doctest.testfile(str(ROOT / "docs/extending.md"), module_relative=False, encoding="utf-8")
    assert tried and not failed


# Each makes its class anew, as a script does after an edit. At strength 0 or 1 the edit changes nothing.


def law(power):
    class Edited(Degrees):
        strength: Strength = 0.0

        def weight(self, k, xp):
            return xp.exp(-k / (3 + 3 * self.strength**power))

    return {"degrees": Edited()}


def response(power):
    class Edited(Response):
        strength: Strength = 0.0

        def chance(self, m, k, xp):
            return 1 - (1 - 0.5 * self.strength**power) ** m

    return {"response": Edited()}


def seeding(power):
    class Edited(Seeding):
        strength: Strength = 0.0

        def chance(self, k, pk, xp):
            return xp.minimum(0.02 + 0.1 * self.strength**power * k, 1)

    return {"seeding": Edited()}


def sweep_of(part, by):
    tables = {"model": BASE.vary(part), "sweep": {"over": {"strength": [0, 0.3, 1]}, "by": by}}
    return tables | ({"simulation": SMALL} if by == "simulation" else {})


@pytest.mark.parametrize("part", [law, response, seeding])
@pytest.mark.usefixtures("unrendered")
def test_results_do_not_outlive_an_edit_to_the_formula(part, monkeypatch):
    first = explore.run(sweep_of(part(1), "theory"), "out").results["sweep-theory"]
    with monkeypatch.context() as patch:
        patch.setattr(theory, "sweep", lambda *_: pytest.fail("the same formula should resume"))
        assert explore.run(sweep_of(part(1), "theory"), "out").results["sweep-theory"].identical(first)
    with pytest.raises(InputError, match="different study"):
        explore.run(sweep_of(part(2), "theory"), "out")
    assert (
        not explore.run(sweep_of(part(2), "theory"), "out", overwrite=True)
        .results["sweep-theory"]
        .equals(first)
    )


@pytest.mark.parametrize("part", [law, response, seeding])
@pytest.mark.usefixtures("unrendered")
def test_pieces_do_not_outlive_an_edit_to_the_formula(part, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Folder, "add", lambda *_: 1 / 0)
        explore.run(sweep_of(part(1), "simulation"), "out")
    assert list(Path("out/pieces").iterdir())
    edited = sweep_of(part(2), "simulation")
    found, fresh = (explore.run(edited, out, overwrite=True).results for out in ("out", "fresh"))
    assert found["sweep-simulation"].identical(fresh["sweep-simulation"])


@pytest.mark.parametrize(
    "tables",
    [
        {"critical": {"set": {"response": {"kind": "edited"}}, "vary": "strength", "between": [0, 1]}},
        {"mu_c": {"over": {"response": [{"kind": "edited"}], "strength": [0.5]}}},
        {
            "simulation": {"samples": 1},
            "network": {
                "edges": nx.karate_club_graph(),
                "attribute": "club",
                "seeds": [0],
                "response": {"kind": "edited", "strength": 0.5},
            },
        },
    ],
    ids=["range", "axis", "network"],
)
def test_an_edit_is_seen_in_a_part_that_only_a_table_names(tables):
    study = tables if "network" in tables else {"model": BASE, **tables}
    response(1)
    explore.run(study, "out")
    response(2)
    with pytest.raises(InputError, match="different study"):
        explore.run(study, "out")


SYMBOL, MEANING = "_$a_b^$", "=1+1 <script>alert(1)</script> $\\nothing$"


class Awkward(Degrees):
    R0: Annotated[float, Parameter(SYMBOL, MEANING, above=0, at_most=9)]
    remark: str | None = "none"
    bumps: tuple[tuple[str, float], ...] = ()

    def weight(self, k, xp):
        return xp.exp(-k / self.R0)


AWKWARD = POISSON.vary(degrees=Awkward(R0=5))


def test_a_model_file_names_the_kind():
    model = AWKWARD.vary(remark='"é" \\ \x7f 🙂\n', bumps=(("é", 1e-9),))
    explore.save_model(model, "model.toml")
    assert 'kind = "awkward"' in Path("model.toml").read_text("utf-8")
    assert explore.load_model("model.toml") == model
    with pytest.raises(InputError, match="None cannot be written to a model file"):
        explore.save_model(AWKWARD.vary(remark=None), "other.toml")


def test_a_kind_that_was_not_imported_is_explained(capsys):
    remedy = "once its class has been imported.*the command line imports none of your code"
    Path("model.toml").write_text((EXAMPLES / "model.toml").read_text().replace("mixture", "mine"))
    with pytest.raises(InputError, match=f"model.toml: model.degrees.kind = 'mine' is not known.*{remedy}"):
        explore.load_model("model.toml")
    with pytest.raises(InputError, match=remedy):
        explore.run({"model": BASE.to_dict() | {"degrees": {"kind": "mine"}}, "mu_c": {}}, "out")
    for line in (
        ["solve", "model.toml"],
        ["run", "model.toml", "--out", "out"],
        ["solve", EXAMPLES / "model.toml", "--set", "degrees=mine"],
    ):
        assert command(capsys, *line, status=2).count("the command line imports none of your code") == 1


def test_a_report_keeps_the_user_s_words_as_text_and_needs_no_class():
    study = {
        "model": AWKWARD,
        "sweep": [
            {"over": {"R0": [4, 5, 6]}, "by": "theory"},
            {"over": {"mu": [0.1, 0.2, 0.3, 0.4], "R0": [4, 5]}, "by": "theory"},
        ],
        "bifurcate": {"vary": "R0", "between": [4, 5]},
        "cobweb": {"each": {"R0": [4, 5]}},
        "sensitivity": {},
    }
    report = explore.run(study, "out")
    page = report.path.read_text("utf-8")
    assert "<script" not in page and f"{MEANING}, {SYMBOL}" in html.unescape(page)
    assert any(f"[{SYMBOL} = 4]" in finding for finding in report.findings)
    assert not any(MEANING in path.read_text("utf-8") for path in Path("out/data").glob("*.csv"))
    legend = explore.plot(report.results["sweep1-theory"]).get_legend()
    assert [text.get_text().strip() for text in legend.texts] == [r"_\$a_b^\$ = 4", r"_\$a_b^\$ = 5"]

    report.path.unlink()
    script = """
from modcascade import explore
explore.redraw("out")
explore.save(explore.load("out/data/sweep0-theory.nc"), "copy.nc")
print(explore.plot(explore.load("copy.nc")).get_xlabel())
"""
    label = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stdout
    assert label.strip() == f"{MEANING}, {SYMBOL}".replace("$", r"\$")
    assert report.path.read_text("utf-8") == page


@pytest.mark.usefixtures("unrendered")
def test_dask_workers_need_not_have_the_class():
    """They cannot import this file. The second formula reaches workers that have already had the first."""
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        for power in (1, 2):
            study = sweep_of({"degrees": Awkward(R0=5)} | response(power), "simulation")
            there = explore.run(study, f"there{power}", scheduler=client).results["sweep-simulation"]
            assert there.identical(explore.run(study, f"here{power}").results["sweep-simulation"])
