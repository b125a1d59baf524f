"""Every flag and study key, in several settings, either changes the outcome or draws a note, and never both.

The options come from the parser and from the analyses' classes. A new one fails here until it has a value
below that shows what it does.
"""

import argparse
import contextlib
import functools
import io
import re
import shutil
import tomllib
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import networkx as nx
import pytest
from matplotlib.figure import Figure
from modcascade import explore, simulate, theory, verify
from modcascade.explore._analyses import ANALYSES
from modcascade.explore._analyses.analysis import Simulation
from modcascade.explore._command.cli import _parser, main
from modcascade.explore._studies.run import results_of
from modcascade.explore._studies.study import read_study
from modcascade.model import InputError

MODEL = """
[model]
modules = 2
degrees = { kind = "poisson", mean = 8 }
mixing = { kind = "complete", mu = 0.1 }
response = { kind = "fractional", theta = 0.4 }
seeding = { kind = "uniform", rho0 = 0.3 }
"""
SIMULATED = '[evolve]\nuntil = 2\nby = "simulation"\n[simulation]\nnodes = 50\n[full]\nevolve.until = 3\n'
SEEN = set()  # what a command does without printing it: its thread counts, its cascades, its figures' sizes


@pytest.fixture(scope="module", autouse=True)
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    graph = nx.relabel_nodes(nx.planted_partition_graph(2, 20, 0.25, 0.05, seed=2), "é{}".format)
    graph.graph.clear()
    for v, data in enumerate(graph.nodes.values()):
        data.update(block="ab"[v >= 24], side="ab"[v % 2])
    rows = (f"{v},{data['block']},{data['side']}\n" for v, data in graph.nodes.items())
    files = {
        "model.toml": MODEL,
        "theory.toml": MODEL + "[cobweb]",
        "simulated.toml": MODEL + SIMULATED,
        "edges.csv": "".join(f"{v},{w},{10 ** (i % 5)}\n" for i, (v, w) in enumerate(graph.edges)),
        "fewer.csv": "".join(f"{v},{w}\n" for v, w in list(graph.edges)[::2]),
        "edges.gml": "\n".join(nx.generate_gml(graph)),
        "modules.csv": "id,module,side\n" + "".join(rows),
        "sides.csv": "".join(f"{v},{side}\n" for v, side in graph.nodes(data="side")),
        "low.csv": "".join(f"{v},0\n" for v in graph),
        "high.csv": "".join(f"{v},0.5\n" for v in graph),
        "two.txt": "é0\né1\n",
        "many.txt": "".join(f"é{v}\n" for v in range(20)),
    }
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        stand_in(patch)
        yield
    command.cache_clear()
    study.cache_clear()


def stand_in(patch):
    """For what is slow or needs a cluster. Each stand-in shows what it was given."""

    def check(model, **settings):
        row = verify.Check("given", repr(model), repr(settings), True)
        return verify.Verification([row], {"all": True}, {"all": ""}, [])

    def savefig(figure, file, format, **_):
        SEEN.add((figure.get_figwidth(), figure.axes[0].xaxis.label.get_size(), format))
        file.write(repr([ax.get_title() for ax in figure.axes]).encode())

    def serve(model, **settings):
        SEEN.add(repr(settings))
        return SimpleNamespace(url="", port=0, wait=lambda: None)

    def connect(*_, **__):
        raise OSError("no cluster in this test")

    def submit(pool, *piece, real=ThreadPoolExecutor.submit, **named):
        SEEN.add(pool._max_workers)
        return real(pool, *piece, **named)

    def cascade(network, time):
        SEEN.add((network.module.tobytes(), time.tobytes()))
        return simulate.Cascade(network, time)

    patch.setattr("modcascade.simulate._cascades.cascade.Cascade", cascade)
    patch.setattr("modcascade.explore._analyses.target._POINTS", 1)
    patch.setattr("modcascade.explore._live.serve.serve", serve)
    patch.setattr(verify, "check", check)
    patch.setattr(Figure, "savefig", savefig)
    patch.setattr("modcascade.explore._plots.files._fix_layout", lambda *_: None)
    patch.setattr("distributed.Client.__init__", connect)
    patch.setattr(ThreadPoolExecutor, "submit", submit)
    for name in ("bifurcate", "critical", "fold_curves", "mu_c", "solve", "sweep", "target"):
        patch.setattr(theory, name, computed_once(getattr(theory, name)))


def computed_once(function):
    found = {}

    def cached(*arguments, **named):
        if (key := repr((arguments, named))) not in found:
            found[key] = function(*arguments, **named)
        return found[key]

    return cached


class Outcome(NamedTuple):
    refused: bool
    named: list[str]  # the options said to have no effect
    result: object


def takes_effect_or_is_named(option, before, after):
    """Assert that, and return whether the option was accepted in this setting."""
    assert before.named == []
    if any(re.match(rf"{option}\b", name) for name in after.named):
        assert after.refused or after.result == before.result, f"{option} has an effect, despite the note"
    else:
        assert after.result != before.result, f"{option} is accepted and ignored"
    return not after.refused


NETWORK = "network edges.csv --modules modules.csv --theta 0.5"
SEEDS = "seeds edges.csv --modules modules.csv --theta 0.5"
COMMANDS = {
    "init": ["init out/new.toml"],
    "serve": ["serve model.toml"],
    "solve": ["solve model.toml"],
    "critical": ["critical model.toml --vary mu --between 0 0.5"],
    "bifurcate": ["bifurcate model.toml --vary mu --between 0.17 0.2"],
    "simulate": ["simulate model.toml --set mean=2 --nodes 50"],
    "evolve": [f"evolve model.toml --until 2 {more}" for more in ("", "--rate 1", "--nodes 50")],
    "verify": ["verify model.toml", "verify model.toml --nodes 50 --samples 2"],
    "certify": ["certify model.toml --digits 5"],
    "network": [
        f"{NETWORK} --seed-module a --rho0 0.3",
        f"{NETWORK} --seeds many.txt",
        f"{NETWORK} --ranking many.txt --rho0 0.3",
        "network edges.gml --attribute block --thresholds high.csv --seed-module a",
    ],
    "target": ["target model.toml --set mu=0.3"],
    "seeds": [f"{SEEDS} --reach 0.6 --steps 20000", f"{SEEDS} --budget 3 --steps 20000"],
    "run": ["run theory.toml --out out/a", "run simulated.toml --out out/a"],
    "paper": ["paper --list", "paper figure2 --out out/a"],
    "redraw": ["redraw out/taken"],
}
FLAGS = {
    "--json": "",
    "--set": "theta=0.3",
    "--vary": "rho0",
    "--between": "0 0.01",
    "--repeats": "remove",
    "--samples": "3",
    "--rng": "2",
    "--workers": "37",
    "--nodes": "60",
    "--fixed-degrees": "",
    "--largest-component": "",
    "--out": "out/b",
    "--overwrite": "",
    "--until": "3",
    "--rate": "2",
    "--points": "5",
    "--digits": "17",
    "--cases": "2",
    "--check": "model.toml",
    "--modules": "sides.csv",
    "--attribute": "side",
    "--theta": "0.05",
    "--no-strict": "",
    "--thresholds": "low.csv",
    "--seed-module": "b",
    "--rho0": "0.5",
    "--seeding": "top-degree",
    "--seeds": "two.txt",
    "--ranking": "two.txt",
    "--format": "graphml",
    "--columns": "1 3",
    "--directed": "",
    "--weight": "3",
    "--header": "",
    "--encoding": "utf-16",
    "--full": "",
    "--scheduler": "nowhere",
    "--list": "",
    "--cost": "degree",
    "--reach": "0.1",
    "--budget": "2",
    "--candidates": "many.txt",
    "--steps": "0",
    "--example": "study",
    "--port": "1234",
    "--no-browser": "",
    "--width": "9",
    "--font-size": "7",
    "--formats": "svg",
}
# An option replaces its own earlier value, or the one that it may not stand beside.
RIVALS = {
    "--thresholds": "--(theta|thresholds)",
    "network.thresholds": "network.theta",
    "network.response": "network.theta",
    "seeds.thresholds": "seeds.theta",
    "seeds.response": "seeds.theta",
}
# These show their effect by being refused: nothing answers there, the files are not in that encoding or
# format, the third column holds no nodes, and a model is no certificate.
TRIED_AND_REFUSED = (
    "--scheduler",
    "--encoding",
    "--format",
    "--columns",
    "--check",
    "network.format",
    "network.columns",
    "seeds.format",
    "seeds.columns",
)


@functools.cache
def command(line):
    shutil.rmtree("out", ignore_errors=True)
    if "out/taken" in line:
        explore.run("simulated.toml", "out/taken/figure2" if "paper" in line else "out/taken", full=True)
    SEEN.clear()
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        status = main(line.split())
    written = {path: path.read_bytes() for path in Path("out").rglob("*.csv")}
    named = re.findall(r"(?m)^note: (.*) has no effect", err.getvalue())
    printed = "" if written and "--json" not in line else out.getvalue()
    return Outcome(status == 2, named, (status, printed, written, set(SEEN)))


def flags():
    (commands,) = (action for action in _parser()._actions if isinstance(action, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        for action in parser._actions:
            if action.option_strings and action.dest != "help":
                yield name, next((f for f in action.option_strings if f in FLAGS), action.option_strings[0])


@pytest.mark.parametrize(("name", "flag"), list(flags()))
def test_every_flag(name, flag):
    accepted = []
    for line in COMMANDS[name][: 1 if (name, flag) == ("network", "--out") else None]:
        line = line.replace("out/a", "out/taken") if flag == "--overwrite" else line
        if flag not in line.split() or FLAGS[flag]:
            others = re.sub(rf" {RIVALS.get(flag, flag)}( [^-]\S*)+", "", line)
            after = command(f"{others} {flag} {FLAGS[flag]}")
            accepted.append(takes_effect_or_is_named(flag, command(line), after))
    assert any(accepted) or flag in TRIED_AND_REFUSED, f"{flag} was refused in every setting"


SMALL = "simulation.nodes = 50; simulation.samples = 2"
TABLES = {
    "sweep": [
        f'sweep.over.rho0 = [0.1, 0.2]; sweep.by = "simulation"; sweep.set.mean = 2; {SMALL}',
        'sweep.over.seeding = ["uniform"]; sweep.by = "theory"',
    ],
    "mu_c": [
        "mu_c = {}",
        "mu_c.simulate.mu = { from = 0, to = 0.3, points = 31 }; mu_c.set.mean = 2; "
        "mu_c.set.rho0 = 1; simulation.nodes = 50",
    ],
    "critical": ['critical.vary = "mu"; critical.between = [0, 0.5]'],
    "bifurcate": ['bifurcate.vary = "mu"; bifurcate.between = [0.2, 0.21]'],
    "fold_curves": ['fold_curves.vary = ["mu", "rho0"]; fold_curves.between = [[0, 0.02], [0, 0.02]]'],
    "sensitivity": ["sensitivity.set.rho0 = 0.1"],
    "cobweb": ["cobweb = {}"],
    "cascade_condition": ["cascade_condition.set.theta = 0.18"],
    "evolve": [
        f"evolve.until = 2; evolve.set.mean = 2; {SMALL}",
        'evolve.until = 2; evolve.rate = 1; evolve.by = "theory"',
    ],
    "gap": [f"gap = {{}}; {SMALL}", "gap.nodes = [50]; simulation.samples = 2"],
    "target": ["target.couplings = [0.15]; target.set.theta = 0.3"],
    "verify": ["verify = {}"],
    "seeds": [
        f'seeds.edges = "edges.csv"; seeds.modules = "modules.csv"; seeds.theta = 0.4; seeds.{aim}; '
        'seeds.seed_module = "a"; seeds.steps = 20000; simulation.samples = 2'
        for aim in ("reach = 0.5", "budget = 3")
    ],
    "network": [
        'network.edges = "edges.csv"; network.modules = "modules.csv"; network.theta = 0.4; '
        'network.seed_module = "a"; network.rho0 = 0.3; simulation.samples = 1'
    ],
}
KEYS = {
    "simulation.nodes": "60",
    "simulation.samples": "3",
    "simulation.rng": "2",
    "simulation.largest_component": "true",
    "simulation.repeats": '"remove"',
    "title": '"Another title"',
    "set": "{ mean = 5 }",
    "each": "{ mean = [5] }",
    "over": "{ mean = [5, 6] }",
    "simulate": "{ mu = [0.1, 0.2] }",
    "by": '["simulation", "theory"]',
    "evolve.by": '"simulation"',
    "show_modules": "[1]",
    "vary": '"rho0"',
    "between": "[0, 0.01]",
    "fold_curves.vary": '["rho0", "mu"]',
    "fold_curves.between": "[[0, 0.01], [0, 0.01]]",
    "until": "3",
    "rate": "2",
    "points": "5",
    "nodes": "[60]",
    "digits": "17",
    "cases": "2",
    "edges": '"fewer.csv"',
    "modules": '"sides.csv"',
    "attribute": '"side"',
    "format": '"graphml"',
    "columns": "[1, 3]",
    "directed": "true",
    "weight": "3",
    "header": "true",
    "encoding": '"latin-1"',
    "theta": "0.05",
    "strict": "false",
    "response": '{ kind = "absolute", count = 1 }',
    "thresholds": '"low.csv"',
    "seed_module": '"b"',
    "seeding": '"top-degree"',
    "rho0": "0.5",
    "seeds": '"two.txt"',
    "ranking": '"two.txt"',
    "cost": '"degree"',
    "couplings": "[0.05]",
    "reach": "0.1",
    "budget": "2",
    "candidates": '"many.txt"',
    "steps": "0",
}


def numbers(tables):
    results, _ = results_of(tables, None, False)
    return [
        {name: repr(found[name].values.tolist()) for name in found.variables} for found in results.values()
    ]


def headings(tables):
    with contextlib.redirect_stderr(io.StringIO()) as shown:
        results_of(tables, None, True)
    return shown.getvalue()


def figures(tables):
    shutil.rmtree("out", ignore_errors=True)
    explore.run(tables, "out")
    return {path: path.read_bytes() for path in Path("out").rglob("*.png")}


SEEN_IN = {"title": headings, "show_modules": figures}


@functools.cache
def study(text, observe):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = observe(tomllib.loads(text))
        except InputError:
            result = None
    named = re.findall("(.*) has no effect", "\n".join(str(warning.message) for warning in caught))
    return Outcome(result is None, named, result)


def as_toml(keys):
    """An empty table gives way to any key within it."""
    filled = {key.partition(".")[0] for key in keys if "." in key}
    return "".join(f"{key} = {value}\n" for key, value in keys.items() if key not in filled)


def study_keys():
    for table, kind in ANALYSES.items():
        yield from ((table, f"{table}.{key}") for key in kind.__pydantic_fields__)
        yield from ((table, f"simulation.{key}") for key in Simulation.__pydantic_fields__)


@pytest.mark.parametrize(("table", "key"), list(study_keys()))
def test_every_key_of_every_table(table, key):
    own = key.removeprefix(f"{table}.")
    value, rival, observe = KEYS.get(key) or KEYS[own], RIVALS.get(key, key), SEEN_IN.get(own, numbers)
    model, accepted = "" if table in ("network", "seeds") else MODEL, []
    for setting in TABLES[table]:
        keys = dict(line.split(" = ", 1) for line in setting.split("; "))
        others = {name: text for name, text in keys.items() if not f"{name}.".startswith(f"{rival}.")}
        changed = as_toml(others | {key: value}) + (MODEL if own in ("set", "each") else model)
        before, after = study(as_toml(keys) + model, observe), study(changed, observe)
        accepted.append(takes_effect_or_is_named(key, before, after))
    assert any(accepted) or key in TRIED_AND_REFUSED, f"{key} was refused in every setting"


def test_every_key_outside_the_tables(tmp_path):
    """The reader lists the keys that it knows when it meets another."""
    with pytest.raises(InputError, match="choose from") as refusal:
        read_study({"?": 0})
    known = set(str(refusal.value).partition("choose from ")[2].split(", "))
    assert known - set(ANALYSES) == {"title", "description", "model", "simulation", "figures", "full"}
    tables = tomllib.loads(f'title = "A title"\ndescription = "Some words"\n{MODEL}[cobweb]')
    report = explore.run(tables, tmp_path).path.read_text("utf-8")
    assert "A title" in report and "Some words" in report
