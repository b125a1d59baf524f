"""An unknown or contradictory option is an error, an idle one is accepted, and a caveat is noted once."""

import json
import re
import shlex
import tomllib
import warnings
from pathlib import Path

import networkx as nx
import pytest
from modcascade import explore, simulate, theory, verify
from modcascade.explore._analyses import ANALYSES
from modcascade.explore._command.cli import main
from modcascade.model import InputError, InputWarning, Model
from support import EXAMPLES, POISSON, command

pytestmark = pytest.mark.filterwarnings("error::modcascade.model.InputWarning")
MODEL = (EXAMPLES / "model.toml").read_text()
CLUB = nx.karate_club_graph()
NETWORK = "network edges.csv --modules clubs.csv --theta 0.4"
SWEEP = '[sweep]\nby = "theory"\n'
UNIFORM = '{ kind = "uniform", rho0 = 0.2 }'


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch, unrendered):
    monkeypatch.chdir(tmp_path)
    nx.write_edgelist(CLUB, "edges.csv", delimiter=",", data=False)
    files = {
        "model.toml": MODEL,
        "one.toml": MODEL.replace("modules = 2", "modules = 1"),
        "study.toml": MODEL + "[simulation]\nnodes = 100\n[evolve]\nuntil = 5\n[full]\nevolve.until = 9",
        "clubs.csv": "".join(f"{v},{side[0]}\n" for v, side in CLUB.nodes(data="club")),
        "seeds.txt": "0\n1\n2\n",
    }
    for name, text in files.items():
        Path(name).write_text(text)


def notes(capsys, line):
    """What a command that succeeds notes. Its output is one JSON object, and it shows no Python warning."""
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert main([*shlex.split(line), "--json"]) == 0
    out, err = capsys.readouterr()
    assert isinstance(json.loads(out), dict) and ".py" not in err
    return re.findall(r"(?m)^note: (.*)", err)


def has_words(message, words):
    return all(word in str(message) for word in words.split())


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve model.toml --fixed-degrees", "--fixed-degrees --nodes"),
        ("critical model.toml --vary mu --between 0 0.1 --fixed-degrees", "--fixed-degrees --nodes"),
        ("certify --check proof.json --out out", "--check --out"),
        ("certify --check proof.json --digits 20", "--check --digits"),
        ("run study.toml --out out --workers 2 --scheduler unused", "workers scheduler"),
        ("paper figure2 --out out --workers 2 --scheduler unused", "workers scheduler"),
        ("paper --list --out out", "--list --out"),
        ("paper figure2 --list", "--list FIGURE"),
    ],
)
def test_contradictory_flags(capsys, line, words):
    assert has_words(command(capsys, *line.split(), status=2), words)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (MODEL + "[simulaton]\nnodes = 3", "simulaton 'simulation'"),
        (MODEL + "[full.swep]", "full.swep 'sweep'"),
        (MODEL + "[full.full]", "full.full known"),
        ("sizes = [1, 3]\n" + MODEL, "sizes [model]"),
        ("seeds = 3\n" + MODEL, "seeds table"),
        ("full = true\n" + MODEL, "full table"),
    ],
)
def test_unknown_tables_in_a_model_or_a_study(capsys, text, words):
    Path("bad.toml").write_text(text + "\n[cobweb]")
    for line in ("solve bad.toml", "run bad.toml --out out"):
        assert has_words(command(capsys, *line.split(), status=2), f"bad.toml {words}")
    with pytest.raises(InputError, match="bad.toml"):
        explore.load_model("bad.toml")


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ("[cobweb]\n[full]\nsimulation.sampels = 9", "full.simulation.sampels 'samples'"),
        ("[evolve]\nuntil = 2\n[full]\nevolve.untl = 9", "full.evolve.untl 'until'"),
        (SWEEP + 'over = { "degrees[1].mean" = [9], mean = [8] }', "sweep degrees[1].mean same"),
        (SWEEP + "over = { rho0 = [0.1], seeds = [1] }", "sweep rho0 seeds same"),
        (SWEEP + "each.mu = [0.1, 0.2]\nover.mu = [0.3]", "sweep each.mu"),
        (SWEEP + f"each.rho0 = [0.1, 0.3]\nover.seeding = [{UNIFORM}]", "sweep each.rho0"),
        ('[cobweb]\neach = { mu = [0.1, 0.2], "mixing.mu" = [0.3] }', "cobweb mixing.mu same"),
        ('[[critical]]\nvary = "mu"\nbetween = [0, 0.1]\neach.mu = [0, 0.1]', "critical[0] each.mu"),
        ('[mu_c]\nover = { "degrees.mean" = [9], mean = [8] }', "mu_c degrees.mean same"),
        ('[fold_curves]\nvary = ["mu", "mixing.mu"]\nbetween = [[0, 0.1], [0, 0.1]]', "fold_curves same"),
    ],
)
def test_unknown_or_contradictory_keys_are_refused_before_anything_is_written(tables, words):
    with pytest.raises(InputError) as refusal:
        explore.run(tomllib.loads(MODEL + tables), "out")
    assert has_words(refusal.value, words) and not Path("out").exists()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: theory.sweep(POISSON, {"mu": [0.1]}, fixed_degrees=True), "fixed_degrees nodes"),
        (lambda: theory.sweep(POISSON, {"mu": [0.1, 0.2], "mixing.mu": [0.3]}), "mixing.mu same"),
        (lambda: simulate.sweep(POISSON, {"seeding[0].rho0": [0.1], "rho0": [0.2]}, nodes=100), "rho0 same"),
        (lambda: theory.fold_curves(POISSON, ("degrees[0].mean", "mean"), [(19, 20)] * 2), "mean same"),
        (lambda: theory.cascade_condition(POISSON, {"rho0": [0.1, 0.2]}), "seeding swept"),
        (lambda: explore.plot(theory.cobweb(POISSON), module=1), "module cobweb"),
        (lambda: explore.plot(theory.sweep(POISSON, {"mu": [0, 0.2]}), y="is_global", module=1), "whole"),
        (lambda: explore.plot(verify.gap(POISSON, nodes=200, samples=2, rng=1), y="rho"), "mu_c width"),
    ],
)
def test_contradictory_arguments(call, words):
    with pytest.raises(InputError) as refusal:
        call()
    assert has_words(refusal.value, words)


@pytest.mark.parametrize(
    ("line", "idle"),
    [
        ("solve model.toml", "--workers 2 --samples 3 --rng 1"),
        ("solve model.toml --set mean=7", "--set degrees[0].mean=9 --set mean=7"),
        ("solve one.toml", "--set mu=0.1"),
        ("evolve study.toml --until 2", "--points 5 --repeats remove --until 9 --until 2"),
        ("critical model.toml --vary mu --between 0 0.01", "--set mu=0.1"),
        ("paper --list", "--full --workers 1"),
        (f"{NETWORK} --seed-module M", "--seeding top-degree --rng 1 --samples 2 --overwrite"),
    ],
)
def test_flags_that_cannot_change_the_answer(capsys, line, idle):
    assert notes(capsys, f"{line} {idle}") == notes(capsys, line)
    assert command(capsys, *line.split(), *idle.split()) == command(capsys, *line.split())


def test_a_study_serves_as_a_model(capsys):
    flags = ("--until", 2, "--nodes", 200)
    assert command(capsys, "evolve", "study.toml", *flags) == command(capsys, "evolve", "model.toml", *flags)
    assert notes(capsys, "evolve study.toml --until 2") == []


@pytest.mark.parametrize(
    "tables",
    [
        SWEEP + 'set.mu = 0.1\nover = { mu = [0.3], mean = [19], "degrees[0].mean" = [20] }',
        SWEEP + f"each.seeding = [{UNIFORM}, 'top-degree']\nover.rho0 = [0.1]",
        "[cobweb]\nset.rho0 = 0.2\n[simulation]\nnodes = 9",
        '[critical]\nvary = "mu"\nbetween = [0, 0.01]\n[figures]\nwidth = 9',
    ],
)
def test_keys_and_arguments_that_cannot_change_the_answer(tables):
    """Nothing is simulated, so the scheduler is not contacted."""
    report = explore.run(tomllib.loads(MODEL + tables), "out", full=True, scheduler="unused")
    assert explore.redraw("out", font_size=9).findings == report.findings


def test_one_module_may_have_a_mixing():
    assert Model(**POISSON.to_dict() | {"modules": 1}).mixing_matrix.tolist() == [[1]]


def test_titles_and_the_description_are_shown():
    table = {"vary": "mu", "between": [0, 0.01], "title": "At weak coupling"}
    study = {"title": "A title", "description": "Some words", "model": POISSON, "critical": table}
    report = explore.run(study, "out").path.read_text("utf-8")
    assert all(text in report for text in ("A title", "Some words", "At weak coupling"))


@pytest.mark.parametrize("table", ANALYSES)
def test_a_model_file_may_hold_every_analysis(table):
    Path("study.toml").write_text(f"{MODEL}[{table}]")
    assert explore.load_model("study.toml") == explore.load_model("model.toml")


@pytest.mark.parametrize(
    "line",
    [
        "simulate model.toml --set rho0=0.0001 --nodes 993 --samples 3 --workers 2",
        "evolve model.toml --set rho0=0.0001 --nodes 993 --until 2",
        f"{NETWORK} --seed-module M --rho0 0.0001",
        f"{NETWORK} --ranking seeds.txt --rho0 0.0001",
        f"{NETWORK} --seed-module M --rho0 0.0001 --samples 1 --out out",
    ],
)
def test_a_share_that_rounds_to_no_seed_is_noted_once(capsys, line):
    assert sum(has_words(note, "0.0001 no seed") for note in notes(capsys, line)) == 1


def test_no_seed_is_noted_from_a_cluster():
    from distributed import Client

    study = {"model": POISSON, "simulation": {"nodes": 100}}
    study["sweep"] = {"by": "simulation", "over": {"rho0": [0.001, 0.1]}}
    client = Client(processes=False, n_workers=1, dashboard_address="127.0.0.1:0", set_as_default=False)
    with client, pytest.warns(InputWarning) as caught:
        explore.run(study, "out", scheduler=client)
    assert sum("no seed" in str(warning.message) for warning in caught) == 1


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--ranking seeds.txt --seed-module M --rho0 0.5", ["9 seeds only 3"]),
        ("--ranking seeds.txt --seed-module O --rho0 0.1", ["ranking 'O' outside"]),
        ("--ranking seeds.txt --seed-module M", []),
        ("--ranking seeds.txt --rho0 0.1", ["rho0 share 'M'"]),
        ("--seeds seeds.txt", []),
    ],
)
def test_notes_on_named_seeds(capsys, flags, expected):
    found = [note for note in notes(capsys, f"{NETWORK} {flags}") if not note.startswith("read ")]
    assert len(found) == len(expected) and all(has_words(note, words) for words, note in zip(expected, found))


@pytest.mark.parametrize(
    "study",
    [
        {"model": POISSON.vary(rho0=0.001), "sweep": {"by": "simulation", "over": {"seeding": ["uniform"]}}},
        {
            "network": {
                "edges": CLUB,
                "attribute": "club",
                "theta": 0.4,
                "seed_module": "Officer",
                "rho0": 0.01,
            }
        },
    ],
    ids=["sweep", "network"],
)
def test_no_seed_warns_once_and_stays_in_the_report(study):
    study = study | {"simulation": {"samples": 1} | ({"nodes": 100} if "model" in study else {})}
    with pytest.warns(InputWarning, match="rounds to no seed") as caught:
        explore.run(study, "out")
    assert sum("no seed" in str(warning.message) for warning in caught) == 1
    again = explore.run(study, "out")
    assert sum("rounds to no seed" in finding for finding in again.findings) == 1
    assert "rounds to no seed" in again.path.read_text("utf-8")
