"""An option without effect draws one note, under the user's own spelling. One with an effect draws none."""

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
from modcascade.explore._paper.shipped import shipped_studies
from modcascade.explore._studies.outputs import ANALYSIS_TABLES
from modcascade.explore._studies.study import read_study
from modcascade.model import InputError, Model
from support import EXAMPLES, POISSON

MODEL = (EXAMPLES / "model.toml").read_text()
ONE_MODULE = MODEL.replace("modules = 2", "modules = 1")
CLUB = nx.karate_club_graph()
NETWORK = "network edges.csv --modules clubs.csv --theta 0.4"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch, unrendered):
    monkeypatch.chdir(tmp_path)
    nx.write_edgelist(CLUB, "edges.csv", delimiter=",", data=False)
    nx.write_gml(CLUB, "club.gml")
    files = {
        "model.toml": MODEL,
        "one.toml": ONE_MODULE,
        "stray.toml": "sizes = [1, 3]\n" + MODEL,
        "study.toml": MODEL + "[simulation]\nnodes = 100\nsamples = 2\nrng = 0\n[cobweb]",
        "tables.toml": MODEL + "[simulaton]\nnodes = 3\n[evolve]\nuntil = 5\n[[critical]]\n[full]",
        "clubs.csv": "".join(f"{v},{side[0]}\n" for v, side in CLUB.nodes(data="club")),
        "seeds.txt": "0\n1\n2\n",
        "thresholds.csv": "".join(f"{v},0.3\n" for v in CLUB),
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


def named(messages):
    return sorted(found[1] for message in messages if (found := re.match("(.*) has no effect.*: .", message)))


def warned(function, *arguments, **more):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **more)
    ours = [warning for warning in caught if issubclass(warning.category, UserWarning)]
    assert all(warning.filename == __file__ for warning in ours)
    return named(str(warning.message) for warning in ours)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("evolve model.toml --until 2 --samples 10 --rng=0 --points 201", ["--points", "--rng", "--samples"]),
        ("evolve model.toml --until 2 --nodes 200 --points 3 --workers 1", ["--points"]),
        ("evolve model.toml --until 9 --until 2", ["an earlier --until"]),
        ("solve model.toml --set mu=0.1 --set mu=0.2", ["--set mu=0.1"]),
        ("solve model.toml --set degrees[0].mean=9 --set mean=8", ["--set degrees[0].mean=9"]),
        ("solve model.toml --set mean=8 --set degrees[0].mean=9 --set degrees[1].mean=7", ["--set mean=8"]),
        ("solve model.toml --set mean=8 --set degrees[0].mean=9", []),
        ("solve model.toml --set mu=0.24 --set rho0=0.2 --set seeding=uniform", []),
        ("critical model.toml --set mixing.mu=0.1 --vary mu --between 0 0.01", ["--set mixing.mu=0.1"]),
        ("certify model.toml --digits 3 --set p_nest=0 --set rho0=0.5", ["--set rho0=0.5"]),
        ("solve one.toml --set mu=0.1", ["--set mu=0.1", "model.mixing"]),
        ("solve one.toml --set modules=2", []),
        ("solve stray.toml", ["sizes"]),
        ("solve study.toml", []),
        ("solve tables.toml", ["[simulaton]"]),
        ("evolve tables.toml --until 2", ["[evolve]", "[simulaton]"]),
        ("simulate study.toml --nodes 200", ["simulation.samples"]),
        ("paper figure2 --list --full --out out", ["--full", "--out", "figure2"]),
        (
            f"{NETWORK} --seeds seeds.txt --rho0 1 --seeding uniform --seed-module M",
            ["--rho0", "--seed-module", "--seeding"],
        ),
        (f"{NETWORK} --ranking seeds.txt --rho0 0.1 --seed-module M", []),
        (f"{NETWORK} --seed-module M --rho0 0.5 --rng 1 --seeding uniform --strict --no-header", []),
        (f"{NETWORK} --seed-module M --seeding top-degree --rng 1", ["--rng", "--seeding"]),
        ("network edges.csv --theta 0.4 --seeds seeds.txt --rng 1", []),
        ("network club.gml --attribute club --theta 0.4 --seeds seeds.txt --no-header", ["--no-header"]),
        ("network edges.csv --thresholds thresholds.csv --seeds seeds.txt --strict", ["--strict"]),
        (
            f"{NETWORK} --seeds seeds.txt --rho0 0.5 --seed-module O --rng 1 --samples 1 --out out",
            ["--rho0"],
        ),
    ],
)
def test_flags(capsys, line, expected):
    assert named(notes(capsys, line)) == expected


SWEEP = '[sweep]\nby = "theory"\n'
OWN = '[network]\nedges = "edges.csv"\nmodules = "clubs.csv"\nseed_module = "M"\n'
UNIFORM = '{ kind = "uniform", rho0 = 0.2 }'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (MODEL + SWEEP + "set.mu = 0.1\neach.mu = [0.2]\nover.mu = [0.3]", ["sweep.each.mu", "sweep.set.mu"]),
        (MODEL + SWEEP + f"set.rho0 = 0.3\nover.seeding = [{UNIFORM}]", ["sweep.set.rho0"]),
        (MODEL + SWEEP + 'set.rho0 = 0.3\nover.seeding = ["uniform"]', []),
        (MODEL + SWEEP + f"set.rho0 = 0.3\neach.seeding = [{UNIFORM}]\nover.mu = [0]", []),
        (
            MODEL + SWEEP + f'set.seeding = {UNIFORM}\neach.seeding = ["uniform"]\nover.mu = [0]',
            ["sweep.set.seeding"],
        ),
        (MODEL + SWEEP + 'over = { "degrees[1].mean" = [9], mean = [8] }', ["sweep.over.degrees[1].mean"]),
        (
            MODEL + '[[critical]]\nvary = "mu"\nbetween = [0, 0.1]\neach.mu = [0, 0.1]',
            ["critical[0].each.mu"],
        ),
        (
            MODEL + '[fold_curves]\nvary = ["mu", "rho0"]\nbetween = [[0, 0.1], [0, 1]]\nset.rho0 = 0.2',
            ["fold_curves.set.rho0"],
        ),
        (MODEL + "[mu_c]\nset.rho0 = 0.2\nover.mu = [0.1]", ["mu_c.over.mu", "mu_c.set.rho0"]),
        (MODEL + "[mu_c]\nset.rho0 = 0.2\nset.mu = 0.1\nsimulate.mu = [0.1]", ["mu_c.set.mu"]),
        (MODEL + "[mu_c]\nset.mean = 9\nover.mean = [8]\nsimulate.mu = [0.1]", []),
        (MODEL + "[gap]\nset.mu = 0.1\neach.module = [0, 1]", ["gap.set.mu"]),
        (MODEL + "[cobweb]\nset.rho0 = 0.2", ["cobweb.set.rho0"]),
        (ONE_MODULE + "[cobweb]\nset.rho0 = 0.2", ["model.mixing"]),
        (ONE_MODULE + "[cobweb]\nset.mu = 0.2\neach.modules = [1, 2]", []),
        (MODEL + '[cascade_condition]\nset.seeding = "uniform"', ["cascade_condition.set.seeding"]),
        (MODEL + "[simulation]\nlargest_component = false\n[gap]", ["simulation.largest_component"]),
        (MODEL + "[simulation]\nnodes = 9\n[cobweb]\n[evolve]\nuntil = 2", []),
        (MODEL + "[evolve]\nuntil = 2\npoints = 201\neach.mu = [0, 0.1]", ["evolve.points"]),
        ("full = true\n" + MODEL + "[cobweb]", ["full"]),
        (MODEL + OWN + "theta = 0.4", ["[model]"]),
        (OWN + 'response = { kind = "absolute", count = 1 }\nstrict = true', ["network.strict"]),
    ],
    ids=lambda value: ",".join(value) or "none" if isinstance(value, list) else "",
)
def test_study_keys(text, expected):
    assert warned(read_study, tomllib.loads(text)) == expected


def test_keys_from_the_full_table_are_named_as_such():
    text = MODEL + "[cobweb]\nset.rho0 = 0.2\n[full]\nsimulation.samples = 9\ncobweb.set.seeding = 'uniform'"
    assert warned(read_study, tomllib.loads(text)) == ["cobweb.set.rho0"]
    in_full = warned(read_study, tomllib.loads(text), full=True)
    assert in_full == ["cobweb.set.rho0", "full.cobweb.set.seeding", "full.simulation.samples"]


def test_keys_for_reading_beside_a_network_that_is_already_read():
    table = {"edges": simulate.as_network(CLUB, attribute="club"), "theta": 0.4, "seeds": [0]}
    table |= {"modules": [0] * 34, "attribute": "club", "header": False, "encoding": "utf-8"}
    expected = ["network.attribute", "network.encoding", "network.header", "network.modules"]
    assert warned(read_study, {"network": table}) == expected
    assert warned(read_study, {"network": table | {"seeds": "seeds.txt"}}) == expected[:1] + expected[2:]


def test_arguments_in_python():
    study = {"model": POISSON, "critical": {"vary": "mu", "between": [0, 0.01]}}
    assert warned(explore.run, study, "out", full=True, workers=1) == ["full", "workers"]
    assert warned(explore.run, study, "out", full=False, workers=None) == []
    assert warned(theory.evolve, POISSON, 2, None, 201) == ["points"]
    assert warned(theory.evolve, POISSON, 2) == warned(theory.evolve, POISSON, 2, 1, 3) == []
    assert warned(Model, **POISSON.to_dict() | {"modules": 1}) == ["mixing"]
    assert warned(verify.models, degrees=["regular"], max_degree=16) == ["max_degree"]
    swept = theory.sweep(POISSON, {"mu": [0.1, 0.2]})
    assert warned(explore.plot, swept, y="spectral_radius", module=1) == ["module"]
    assert warned(explore.plot, swept, module=1) == []


def test_the_title_of_an_analysis_without_a_figure_is_shown():
    table = {"vary": "mu", "between": [0, 0.01], "title": "At weak coupling"}
    assert warned(explore.run, {"model": POISSON, "critical": table}, "out") == []
    assert "At weak coupling" in Path("out/report.html").read_text("utf-8")


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize(
    "path",
    [*shipped_studies().values(), EXAMPLES / "structure.toml", EXAMPLES / "two-modules.toml"],
    ids=lambda path: path.stem,
)
def test_our_own_studies_draw_no_note(path, full):
    assert warned(read_study, path, full) == []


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
    assert sum("rho0 = 0.0001 rounds to no seed" in note for note in notes(capsys, line)) == 1


def test_no_seed_is_noted_from_a_cluster():
    from distributed import Client

    study = {"model": POISSON, "simulation": {"nodes": 100}}
    study["sweep"] = {"by": "simulation", "over": {"rho0": [0.001, 0.1]}}
    client = Client(processes=False, n_workers=1, dashboard_address="127.0.0.1:0", set_as_default=False)
    with client, pytest.warns(UserWarning) as caught:
        explore.run(study, "out", scheduler=client, workers=2)
    messages = [str(warning.message) for warning in caught if warning.filename == __file__]
    assert named(messages) == ["workers"] and sum("rounds to no seed" in text for text in messages) == 1


def test_windows_1252_is_noted_once(capsys):
    Path("model.toml").write_bytes(f"# é\n{MODEL}".encode("cp1252"))
    Path("seeds.txt").write_bytes("# é\n0\n".encode("cp1252"))
    for line in ("solve model.toml", f"{NETWORK} --seeds seeds.txt"):
        assert sum("Windows-1252" in note for note in notes(capsys, line)) == 1


def test_the_commands_know_every_table():
    assert set(ANALYSIS_TABLES) == set(ANALYSES)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--ranking seeds.txt --seed-module M --rho0 0.5", ["is 9 seeds, but the ranking lists only 3"]),
        ("--ranking seeds.txt --seed-module O --rho0 0.1", ["no node of the ranking is in the seed module"]),
        ("--ranking seeds.txt --seed-module M", []),
        ("--ranking seeds.txt --rho0 0.1", ["rho0 is a share of module 'M'"]),
        ("--seeds seeds.txt", []),
    ],
)
def test_notes_on_named_seeds(capsys, flags, expected):
    every = notes(capsys, f"{NETWORK} {flags}")
    found = [note for note in every if not note.startswith("read ")]
    assert len(every) - len(found) == 3  # one for each file
    assert len(found) == len(expected) and all(words in note for words, note in zip(expected, found))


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
    with pytest.warns(UserWarning, match="rounds to no seed") as caught:
        explore.run(study, "out")
    assert sum("no seed" in str(warning.message) for warning in caught) == 1
    again = explore.run(study, "out")
    assert sum("rounds to no seed" in finding for finding in again.findings) == 1
    assert "rounds to no seed" in again.path.read_text("utf-8")


def test_a_scheduler_without_effect_is_not_contacted():
    study = {"model": POISSON, "cascade_condition": {}}
    assert warned(explore.run, study, "out", scheduler="no such scheduler") == ["scheduler"]


@pytest.mark.filterwarnings("error::modcascade.model.InputWarning")
def test_what_is_refused_draws_no_note():
    with pytest.raises(InputError, match="the seeding cannot be swept"):
        explore.run({"model": POISSON, "cascade_condition": {"over": {"rho0": [0.1, 0.2]}}}, "out")
    with pytest.raises(InputError, match="module is not an option of the plot of a cobweb"):
        explore.plot(theory.cobweb(POISSON), module=1)


def test_a_parameter_of_fold_curves_that_the_other_overrides():
    vary, between = ("degrees[0].mean", "mean"), ((19, 20), (19, 20))
    assert warned(theory.fold_curves, POISSON.vary(mu=0.01), vary, between) == ["'degrees[0].mean' in vary"]
