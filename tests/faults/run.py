"""Plant each fault of planted.toml in a copy of the package, and see whether `verify` fails on it.

    python tests/faults/run.py [NAME ...] [--all-rows] [--jobs N] [--seed N] [--no-control]

The exit status is 1 if a fault is missed, or if the unchanged package fails. docs/checks.md has the results.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
FOLDERS = ("model", "theory", "simulate", "verify")
PATIENCE = 600  # seconds, after which a run has named no check, and so has missed its fault

# What `modcascade verify` does with no model and its default settings.
VERIFY = """
import pathlib, sys
import modcascade
from modcascade.verify._proofs.verification import all_checks
assert pathlib.Path(modcascade.__file__).parents[1].samefile("."), "the copy was not imported"
for check in all_checks(None, digits=50, cases=25, seed=int(sys.argv[1]), notes=[]):
    if not check.passed:
        print(check.name, flush=True)
        if sys.argv[2] == "first":
            break
"""


class Fault(NamedTuple):
    """In this `file` of the package, the one place that reads `old` is to read `new`."""

    file: str
    old: str
    new: str

    def source(self):
        text = (ROOT / self.file).read_text("utf-8")
        if text.count(self.old) != 1:
            raise LookupError(f"{self.file} has {self.old!r} {text.count(self.old)} times, and not once")
        changed = text.replace(self.old, self.new)
        compile(changed, self.file, "exec")
        return changed


FAULTS = {
    name: Fault(**entry)
    for name, entry in tomllib.loads(Path(__file__).with_name("planted.toml").read_text("utf-8")).items()
}


def copy_package(source, package):
    """With what Python and Numba have compiled, which stays valid since the files keep their dates."""
    for folder in FOLDERS:
        shutil.copytree(source / folder, package / folder)
    for file in source.glob("*.py"):
        shutil.copy2(file, package)


def plant(fault, package):
    (package / fault.file).write_text(fault.source(), "utf-8")


def failing_rows(fault, scratch, seed=0, all_rows=False):
    """The names of the checks that fail. A crash or a hang names none, and raises."""
    with tempfile.TemporaryDirectory(dir=scratch) as home:
        package, control = Path(home, "modcascade"), Path(scratch, "control")
        copy_package(control if control.exists() else ROOT, package)
        if fault:
            plant(fault, package)
        settings = {
            "OPENBLAS_NUM_THREADS": "1",
            "JAX_COMPILATION_CACHE_DIR": str(Path(scratch, "jax")),  # keyed by the program, so safe to share
            "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
        }
        settings |= {**os.environ, "PYTHONPATH": home, "NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": home}
        command = [sys.executable, "-c", VERIFY, str(seed), "all" if all_rows else "first"]
        done = subprocess.run(
            command, cwd=home, env=settings, timeout=PATIENCE, check=True, stdout=subprocess.PIPE, text=True
        )
        if not fault:
            package.rename(control)  # its kernels are compiled now
        return done.stdout.split()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help="only the faults whose names start so")
    parser.add_argument("--all-rows", action="store_true", help="go on after the first row that fails")
    parser.add_argument("--no-control", action="store_true", help="leave out the unchanged package")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    chosen = {name: fault for name, fault in FAULTS.items() if name.startswith(tuple(options.names) or "")}
    if not chosen:
        parser.error("no fault has such a name")
    for fault in chosen.values():
        fault.source()  # fail at once if the package has moved on

    def is_as_expected(name, fault):
        start = time.monotonic()
        try:
            rows = failing_rows(fault, scratch, options.seed, options.all_rows)
        except subprocess.SubprocessError as error:
            print(f"CRASHED  {name}: {type(error).__name__}", flush=True)
            return False
        verdict = ("caught" if rows else "MISSED") if fault else ("FAILED" if rows else "passed")
        print(f"{verdict:8} {name:36} {time.monotonic() - start:3.0f} s  {' '.join(rows)}", flush=True)
        return bool(rows) == bool(fault)

    start = time.monotonic()
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(options.jobs) as pool:
        if not options.no_control and not is_as_expected("the unchanged package", None):
            return 1
        caught = sum(pool.map(is_as_expected, chosen, chosen.values()))
    print(f"{caught} of {len(chosen)} faults were caught, in {time.monotonic() - start:.0f} s.")
    return int(caught < len(chosen))


if __name__ == "__main__":
    sys.exit(main())
