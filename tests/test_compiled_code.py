"""Machine code that is kept on disk: it is used again, but never when it is out of date or damaged.

The kernels here are tiny ones in a copy of the package's compiling modules, since the real ones take seconds.
"""

import importlib
import os
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest
from modcascade.explore._command import cli
from modcascade.theory._compile import step
from support import ROOT

SOURCES = {
    "constants.py": "FACTOR = 2\nUNUSED = 0\n",
    "{layer}/steps.py": """
from typing import NamedTuple
from .. import constants
from ._compile import {step} as step

class Pair(NamedTuple):
    first: int
    second: int

@step
def scaled(x):
    return constants.FACTOR * x
""",
    "{layer}/loops.py": """
from ._compile import kernel
from .steps import Pair, scaled

@kernel
def annotated(pair: Pair):
    return scaled(pair.first)

@kernel
def unannotated(pair):
    return pair.first
""",
}


class Install:
    """A package named `installed`. Each `run` imports it afresh, as a new process would."""

    def __init__(self, folder, layer):
        self.folder, self.layer = folder, layer
        (folder / layer).mkdir(parents=True)
        for file in ROOT.glob("*.py"):
            shutil.copy(file, folder)
        shutil.copytree(
            ROOT / layer,
            folder / layer,
            dirs_exist_ok=True,
            ignore=shutil.ignore_patterns("__init__.py", "__py*"),
        )
        for name, text in SOURCES.items():
            step = {"theory": "step", "simulate": "inlined"}[layer]
            (folder / name.format(layer=layer)).write_text(text.format(step=step))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "installed"]:
            del sys.modules[name]

    def load(self, module="loops"):
        self.forget()
        importlib.invalidate_caches()
        return importlib.import_module(f"installed.{self.layer}.{module}")

    def run(self, name="annotated"):
        loops = self.load()
        return getattr(loops, name)(loops.Pair(first=3, second=5))

    def edit(self, name, old, new):
        file = self.folder / name.format(layer=self.layer)
        file.write_text(file.read_text().replace(old, new))

    def files(self, pattern="*.nb[ic]"):
        return {file: file.stat().st_mtime_ns for file in self.folder.rglob(pattern)}


@pytest.fixture(params=["simulate", "theory"])
def install(request, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python would miss an edit within the same second
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    yield (install := Install(tmp_path / "installed", request.param))
    install.forget()


def test_a_kernel_is_kept_through_an_edit_that_it_does_not_depend_on(install):
    assert install.run() == 6
    before = install.files()
    install.edit("constants.py", "UNUSED = 0", "UNUSED = 1")
    assert install.run() == 6 and before and install.files() == before


@pytest.mark.parametrize(
    ("file", "old", "new", "result"),
    [("{layer}/steps.py", "FACTOR * x", "FACTOR + x", 5), ("constants.py", "= 2", "= 4", 12)],
)
def test_an_edit_in_another_file_takes_effect_and_leaves_no_old_code(install, file, old, new, result):
    assert install.run() == 6
    (others := install.folder / install.layer / "__pycache__" / "loops.notes.txt").touch()
    count = len(install.files("*.nb*"))
    install.edit(file, old, new)
    assert install.run() == result and len(install.files("*.nb*")) == count and others.exists()


@pytest.mark.parametrize(("name", "result"), [("annotated", 6), ("unannotated", 3)])
def test_the_fields_of_an_argument_may_change_places(install, name, result):
    assert install.run(name) == result
    install.edit("{layer}/steps.py", "first: int\n    second: int", "second: int\n    first: int")
    assert install.run(name) == result


def test_a_process_that_outlives_an_upgrade_leaves_no_old_code_for_the_next(install):
    loops = install.load()
    install.edit("constants.py", "= 2", "= 4")
    assert loops.annotated(loops.Pair(3, 5)) == 6 and install.run() == 12


def garbled(content):
    middle = len(content) // 2
    return (
        content[:middle] + bytes(byte ^ 255 for byte in content[middle : middle + 8]) + content[middle + 8 :]
    )


DAMAGES = [lambda content: b"", lambda content: content[:-20], garbled]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_rebuilt(install, pattern):
    install.run()
    for damage in DAMAGES:
        (file,) = install.files(pattern)
        file.write_bytes(damaged := damage(file.read_bytes()))
        assert install.run() == 6 and file.read_bytes() != damaged
    before = install.files()
    assert install.run() == 6 and install.files() == before


def test_kernels_run_where_nothing_can_be_written(install, monkeypatch):
    (blocked := install.folder / install.layer / "__pycache__").touch()  # permissions would not stop root
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    assert install.run() == 6 and not install.files()


def test_kernels_run_on_a_full_disk(install, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert install.run() == 6


def test_a_step_that_borrows_an_array_cannot_return_it():
    tail = step(lambda x: x[1:])
    with pytest.raises(numba.TypingError, match="borrows"):
        numba.njit(lambda x: tail(x))(np.zeros(3))


# The command, with a derivative as its whole work.
COMMAND = """
from modcascade import model
from modcascade.explore._command import cli
def main():
    import numpy
    from modcascade.theory._traced.parameters import partials
    parts = dict(degrees=model.Regular(degree=3), response=model.Fractional(theta=0.4))
    small = model.Model(modules=1, seeding=model.Uniform(rho0=0.1), **parts)
    print(partials(small, "rho0", numpy.array([0.5]), 1).value[0])
cli.main = main
cli.program()
"""


def derivative(**settings):
    own = {name: value for name, value in os.environ.items() if not name.startswith("JAX_")}
    done = subprocess.run([sys.executable, "-c", COMMAND], env=own | settings, capture_output=True, text=True)
    assert not done.returncode and not done.stderr, done.stderr
    return float(done.stdout)


def test_the_command_keeps_derivatives_on_two_devices_and_rebuilds_damaged_ones(tmp_path):
    settings = {"XDG_CACHE_HOME": str(tmp_path), "XLA_FLAGS": "--xla_force_host_platform_device_count=2"}
    first = derivative(**settings)
    before = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*-cache")}
    assert (
        derivative(**settings) == first == pytest.approx(0.75)
    )  # 1 - q², as both other neighbours are needed
    assert before and before == {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*-cache")}
    for file in before:
        file.write_bytes(file.read_bytes()[:20])
    assert derivative(**settings) == first and all(file.stat().st_size > 20 for file in before)


def test_the_command_leaves_the_users_own_cache_alone(tmp_path, monkeypatch):
    own = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "own"), "XDG_CACHE_HOME": str(tmp_path)}
    monkeypatch.setattr(os, "environ", dict(own))
    monkeypatch.setattr(sys, "unraisablehook", sys.unraisablehook)
    monkeypatch.setattr(cli, "main", lambda: 0)
    assert cli.program() == 0 and os.environ == own and not list(tmp_path.iterdir())
