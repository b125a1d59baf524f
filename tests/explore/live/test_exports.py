"""What is taken away from the page is what it showed."""

import io
import runpy
from dataclasses import replace

import pandas
import pytest
import xarray
from matplotlib import pyplot
from modcascade.explore._analyses.analysis import Simulation
from modcascade.explore._live import exports
from modcascade.explore._live.jobs import Answer, JobResult
from modcascade.explore._live.questions import questions
from modcascade.explore._live.readout import Readout
from modcascade.explore._live.scene import Scene
from modcascade.explore._plots.settings import FigureSettings
from support import POISSON

VIEWS = ["phases", "branches", "cobweb", "course", "cascade"]
# Narrow, since folds and chances are slow.
SCENE = replace(
    Scene.of(POISSON.vary(mu=0.1, rho0=0.01, mean=8))
    .with_span("mu", 0.05, 0.1)
    .with_span("rho0", 0.01, 0.02),
    sampling=Simulation(nodes=100, samples=2, rng=7),
    is_simulated=True,
)


@pytest.fixture(scope="module")
def answers():
    return {
        name: Answer(question, JobResult(question.key, question.answer()), True, None)
        for name, question in questions(SCENE).items()
    }


def panes(answers, views=VIEWS):
    return [pane for view in views for pane in exports.panes(view, SCENE, answers)]


def test_the_script_computes_the_same_and_draws_each_view(answers, tmp_path, monkeypatch, unrendered):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pyplot.Figure, "savefig", lambda _, name: (tmp_path / name).touch())
    (tmp_path / "script.py").write_bytes(exports.script(panes(answers), SCENE, answers))
    names = runpy.run_path("script.py")
    pyplot.close("all")
    assert names["model"] == SCENE.model and names["mu_c"] == answers["mu_c"].value
    assert names["cascade"].time.tolist() == answers["cascade"].value.time.tolist()
    for name, answer in answers.items():
        if isinstance(answer.value, xarray.Dataset):
            xarray.testing.assert_equal(names[name], answer.value)
    assert {path.stem for path in tmp_path.glob("*.pdf")} == {*VIEWS, "chance"}


def test_the_data_and_the_figure(answers):
    content = exports.data_file(["phases", "simulated_plane", "mu_c"], SCENE, answers)
    table = pandas.read_csv(io.BytesIO(content)).dropna(subset="total")
    for name in ("phases", "simulated_plane"):
        found = table[table.table.str.startswith(name)].groupby(["mu", "rho0"]).total.first().to_xarray()
        assert found.values.tolist() == answers[name].value.total.values.tolist()

    caption = exports.caption(panes(answers), SCENE)
    assert all(words in caption for words in ("(a) ", "(f) ", "z = 8", "100 nodes", "Random seed 7"))
    drawing = exports.figure_file(panes(answers), caption, FigureSettings(width="two-column", formats="svg"))
    assert b">(f)</text>" in drawing and caption.encode() in drawing


def test_a_stale_answer_is_in_no_file_and_no_sentence(answers):
    stale = {name: answer._replace(is_current="simulated" not in name) for name, answer in answers.items()}
    assert "imulated" not in exports.caption(panes(stale), SCENE)
    assert b"simulated" not in exports.data_file(["phases", "simulated_plane"], SCENE, stale)
    assert "Simulated" in Readout().update(SCENE, answers).html["state-table"]
    assert "Simulated" not in Readout().update(SCENE, stale).html["state-table"]


def test_a_caption_names_only_what_is_drawn(answers):
    assert answers["mu_c"].value > SCENE.span("mu").high and not answers["folds"].value.sizes["point"]
    caption = exports.caption(panes(answers), SCENE)
    assert "μ_c" not in caption and "its folds" not in caption
    inside = answers | {"mu_c": answers["mu_c"]._replace(outcome=JobResult(value=0.07))}
    assert exports.caption(panes(inside), SCENE).count("μ_c") == 2


def test_an_error_stays_text(answers):
    failed = answers["state"]._replace(outcome=JobResult(error="<script>"))
    view_state = Readout().update(SCENE, answers | {"state": failed})
    assert "&lt;script&gt;" in view_state.html["state-status"] and not view_state.html["state-table"]
