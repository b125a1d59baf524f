"""The promises of the package as a whole: its layers, its manners on import, and its documentation."""

import ast
import doctest
import importlib
import importlib.metadata
import re
import runpy
import shutil
import subprocess
import sys

import jax
import modcascade
import numpy as np
import pytest
from modcascade import explore, model, simulate, theory, verify
from support import EXAMPLES, POISSON, ROOT

ALLOWED = {
    "model": set(),
    "theory": {"model", "jax", "numba"},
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


def imports(path):
    """The module and the name of each import from the package, as parts of a path from its root."""
    for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parts[: len(path.parts) - node.level]
            yield from (((*base, *filter(None, (node.module or "").split("."))), a.name) for a in node.names)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            assert "modcascade" not in ast.unparse(node), f"{path} should import relatively"


def test_a_folder_lends_only_what_it_lists():
    borrowed = set()
    for path in SOURCES:
        for module, name in imports(path):
            if module and module[0] != path.parts[0]:
                assert module[1:] in [(), ("internal",)], f"{path} reaches into {'.'.join(module)}"
                lender = importlib.import_module(".".join(["modcascade", *module]))
                assert name in lender.__all__, f"{path} takes {name}, which {'.'.join(module)} does not list"
                borrowed.add((module, name))
    for path in (path for path in SOURCES if path.name == "internal.py"):
        lent = {
            ((path.parts[0], "internal"), name)
            for source, name in imports(path)
            if source[0] == path.parts[0]
        }
        assert lent <= borrowed, "nobody borrows these"


THEORY_LAYERS = [
    "_numerics",
    "_jax",
    "_compile",
    "_binomials",
    "_equations",
    "_stability",
    "_maps",
    "_sampled",
    "_functions",
    "_system",
    "_solvers",
    "_tables",
    "_traced",
    "_model",
    "_wirings",
    "_critical_coupling",
    "_finite",
    "_targeting",
    "_passing",
    "_verbs",
    "internal",
    "__init__",
]


def test_the_theory_imports_only_downward():
    for path in (path for path in SOURCES if path.parts[0] == "theory"):
        own = THEORY_LAYERS.index(path.parts[1].removesuffix(".py"))
        assert all(
            THEORY_LAYERS.index(module[1]) <= own for module, _ in imports(path) if module[0] == "theory"
        ), path


def test_the_solvers_know_no_model():
    """They lie below the tables, so all that remains is what they take from `model` itself."""
    general = {"ConvergenceError", "InputError", "heartbeat", "tracked"}
    for path in (path for path in SOURCES if path.parts[1] in ("_solvers", "_maps.py", "_stability.py")):
        assert {name for module, name in imports(path) if module[0] == "model"} <= general, path


def test_numba_is_used_through_its_public_modules_alone():
    for path in [*SOURCES, *ROOT.glob("*.py")]:
        assert not re.search(r"numba\.(core|_)|\b_nrt\b", (ROOT / path).read_text("utf-8")), path


def python(script):
    return subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stdout


def test_importing_changes_no_global_setting():
    script = """
import flint, jax, matplotlib, mpmath, numba, numpy
def settings():
    compilers = jax.config.values, numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES
    return str([compilers, mpmath.mp.dps, flint.ctx.prec, numpy.geterr(), dict.items(matplotlib.rcParams)])
before = settings()
from modcascade import model, theory, simulate, verify, explore
[getattr(folder, name) for folder in (theory, verify, explore) for name in folder.__all__]
print(settings() == before)
"""
    assert python(script) == "True\n"


def test_a_model_imports_neither_pandas_nor_joblib():
    assert python("import sys, modcascade.model; print({'pandas', 'joblib'} & set(sys.modules))") == "set()\n"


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
    ids=str,
)
def test_docstring_examples(path, tmp_path, monkeypatch):
    module = importlib.import_module(".".join(["modcascade", *path.with_suffix("").parts]))
    # An example sees what a reader has imported: its own folder's public names, and the parts of a model.
    own = importlib.import_module(f"modcascade.{path.parts[0]}")
    names = {name: getattr(folder, name) for folder in (model, own) for name in folder.__all__}
    names |= {"model": POISSON, "theory": theory, "simulate": simulate, "verify": verify, "explore": explore}
    names |= {"np": np, "jax": jax, "jnp": jax.numpy, "as_network": simulate.as_network}
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(module, globs=names | {"__name__": "__main__"})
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


@pytest.mark.parametrize(
    "page", ["tutorial.md", "derivatives.md", "finite.md", "seeds.md", "protect.md", "thresholds.md"]
)
def test_the_manual_runs(page, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testfile(
        str(ROOT / "docs" / page),
        module_relative=False,
        encoding="utf-8",
        optionflags=doctest.ELLIPSIS,
    )
    assert tried and not failed


def test_every_public_name_is_in_the_manual():
    manual = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text("utf-8")))
    for layer in ALLOWED:
        assert set(importlib.import_module(f"modcascade.{layer}").__all__) <= manual


def test_the_theory_names_its_tolerances():
    for path in (path for path in SOURCES if path.parts[0] == "theory" and path.name != "_numerics.py"):
        for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, float):
                assert node.value == 0 or 0.01 <= node.value <= 100, f"{path}, line {node.lineno}"


def test_the_version_is_that_of_the_distribution():
    assert modcascade.__version__ == importlib.metadata.version("modcascade")
