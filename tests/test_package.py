"""The promises of the package as a whole: its layers, its manners on import, and its documentation."""

import ast
import doctest
import importlib
import re
import runpy
import shutil
import subprocess
import sys

import jax
import numpy as np
import pytest
from modcascade import model, simulate, theory
from support import EXAMPLES, POISSON, ROOT

ALLOWED = {
    "model": set(),
    "theory": {"model", "jax"},
    "simulate": {"model", "numba"},
    "verify": {"model", "theory", "simulate"},
    "explore": {"model", "theory", "simulate", "verify", "matplotlib"},
}
SOURCES = [path.relative_to(ROOT) for layer in ALLOWED for path in sorted((ROOT / layer).rglob("*.py"))]


def test_imports_point_one_way():
    for path in SOURCES:
        layer, nodes = path.parts[0], ast.walk(ast.parse((ROOT / path).read_text("utf-8")))
        imported = {
            (getattr(node, "module", None) or name.name).split(".")[0]
            for node in nodes
            if isinstance(node, ast.Import | ast.ImportFrom)
            if getattr(node, "level", 0) in (0, len(path.parts))  # other relative imports stay in the layer
            for name in node.names
        }
        assert imported & {*ALLOWED, "jax", "numba", "matplotlib"} <= ALLOWED[layer], path


def python(script):
    return subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stdout


def test_importing_changes_no_global_setting():
    script = """
import flint, jax, matplotlib, mpmath, numpy
def settings():
    precisions = jax.config.values["jax_enable_x64"], mpmath.mp.dps, flint.ctx.prec
    return str([precisions, numpy.geterr(), dict.items(matplotlib.rcParams)])
before = settings()
from modcascade import model, theory, simulate, verify, explore
explore.run, explore.plot, explore.paper
print(settings() == before)
"""
    assert python(script) == "True\n"


def test_help_imports_nothing_heavy():
    assert (
        python(
            "import sys, modcascade.explore._command.cli as cli; cli._parser(); print('numpy' in sys.modules)"
        )
        == "False\n"
    )


@pytest.mark.parametrize(
    "path",
    [path for path in SOURCES if ">>>" in (ROOT / path).read_text("utf-8")],
    ids=lambda path: path.stem,
)
def test_docstring_examples(path):
    module = importlib.import_module(".".join(["modcascade", *path.with_suffix("").parts]))
    names = {
        "model": POISSON,
        "theory": theory,
        "simulate": simulate,
        "np": np,
        "jax": jax,
        "jnp": jax.numpy,
        "as_network": simulate.as_network,
    }
    failed, tried = doctest.testmod(
        module, extraglobs={name: getattr(model, name) for name in model.__all__} | names
    )
    assert tried and not failed


@pytest.mark.parametrize(
    ("script", "printed"),
    [
        ("bifurcation.py", "folds at"),
        ("conjecture.py", "counterexample, confirmed at 50 digits"),
        ("report.py", "simulation and theory differ"),
        ("karate.py", "34 nodes, 78 edges"),
    ],
)
def test_user_stories(script, printed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(EXAMPLES / script), run_name="__main__")
    assert printed in capsys.readouterr().out and list(tmp_path.iterdir())


def test_the_tutorial_runs(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testfile(
        str(ROOT / "docs" / "tutorial.md"),
        module_relative=False,
        encoding="utf-8",
        optionflags=doctest.ELLIPSIS,
    )
    assert tried and not failed


def test_every_public_name_is_in_the_manual():
    manual = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text("utf-8")))
    for layer in ALLOWED:
        assert set(importlib.import_module(f"modcascade.{layer}").__all__) <= manual
