"""Tables, progress, and the tutorial notebook."""

import io
import re

import nbclient
import nbformat
import networkx
import pytest
import xarray
from modcascade import explore, simulate, theory, verify
from modcascade.model import Poisson
from support import EXAMPLES, FOUR_MODULES, MU_C, POISSON

MARKUP = "<b>$x$</b>"


def cells(item):
    return re.findall("<td.*?>(.*?)</td>", item._repr_html_())


def test_the_tutorial_runs_and_shows_its_results(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(io.StringIO((EXAMPLES / "tutorial.ipynb").read_text("utf-8")), as_version=4)
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if output.output_type == "stream"]
    html = "".join(output.data.get("text/html", "") for output in outputs)
    shown = [
        "A model of 2 modules",
        "The cascade is not global",
        "fold",
        MU_C[0.0][0][:11],
        "A network of 300",
    ]
    assert all(words in html for words in [*shown, '<iframe src="http://127.0.0.1:'])
    assert any("application/vnd.jupyter.widget-view+json" in output.data for output in outputs)  # the bar
    assert sum("image/png" in output.data for output in outputs) == 2


def test_a_table_holds_the_numbers():
    state = theory.solve(FOUR_MODULES)
    assert list(map(float, cells(state)[2::3])) == pytest.approx(state.rho, 1e-5)
    assert cells(POISSON)[:3] == ["degrees", "poisson", "mean = 20.0"]


def test_a_table_stays_small():
    model = POISSON.vary(modules=300, mu=0.001, degrees=[Poisson(mean=1 + i / 100) for i in range(300)])
    assert "and 294 more" in cells(model) and len(model._repr_html_()) < 3000
    network = simulate.as_network(networkx.path_graph(300), {node: node for node in range(300)})
    assert "300 rows" in network._repr_html_() and len(network._repr_html_()) < 3000


def test_users_text_stays_text():
    network = simulate.as_network(networkx.path_graph(4), {0: MARKUP, 1: MARKUP, 2: "b", 3: "b"})
    failure = verify.Verification([verify.Check(MARKUP, "", "", False)], {}, {}, [MARKUP])
    assert cells(network) == ["&lt;b&gt;$x$&lt;/b&gt;", "2", "1.5", "b", "2", "1.5"]
    assert "1 of 1 checks failed" in failure._repr_html_() and MARKUP not in failure._repr_html_()
    assert "mathjax_ignore" in network._repr_html_()


@pytest.mark.parametrize(
    "call",
    [
        lambda: simulate.sweep(POISSON, {"mu": [0.1, 0.2, 0.3]}, nodes=200, samples=4, rng=1, workers=2),
        lambda: theory.sweep(POISSON, {"mu": [0.1, 0.2, 0.3]}, nodes=2000),
    ],
)
def test_progress_rises_to_one_and_changes_nothing(call, capsys):
    heard = {}
    with explore.progress(lambda task, done: heard.setdefault(task, []).append(done)):
        listened = call()
    heard.pop("Computing", None)
    assert heard and all(shares == sorted(shares) and shares[-1] == 1 for shares in heard.values())
    xarray.testing.assert_identical(listened, call())
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_terminal_gets_a_bar_and_a_log_gets_lines(is_terminal, capsys, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", str(int(is_terminal)))
    monkeypatch.setenv("TERM", "xterm")
    with explore.progress():
        simulate.sweep(POISSON, {"mu": [0.1, 0.3]}, nodes=200, rng=1)
    out, err = capsys.readouterr()
    assert not out and "%" in err and ("\x1b" in err) == is_terminal


def test_a_listener_can_stop_the_work_and_leaves_no_trace():
    def stop(task, done):
        raise KeyboardInterrupt

    model = POISSON.vary(mean=17.25)
    with pytest.raises(KeyboardInterrupt), explore.progress(stop):
        theory.mu_c(model)
    assert theory.mu_c(model) == pytest.approx(theory.mu_c(model.vary(mean=17.25 + 1e-9)), abs=1e-9)
