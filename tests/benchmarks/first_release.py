"""What people wait on, against the first release. That is taken from git, and each run has a new process."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple

from numpy.testing import assert_allclose
from timing import duration, ratio, take_turns, verdict

COLUMNS = ["work", "first release", "ours", "ratio", "target"]
COMMIT, ROOT = "723530f", Path(__file__).resolve().parents[2]


class Row(NamedTuple):
    wait: str
    work: str
    target: float
    rounds: int


SHORT = [
    Row("theta", "`bifurcate` in a sharp θ", 10, rounds=3),
    Row("gamma", "`bifurcate` in γ", 10, rounds=3),
    Row("gaussian", "`bifurcate` in a Gaussian's θ", 10, rounds=3),
    Row("verify", "`verify`", 3, rounds=1),
    Row("certify", "`certify` to 30 digits", 3, rounds=3),
    Row("ring-100", "`critical` on a ring of 100 modules", 5, rounds=3),
    Row("ring-300", "the same with 300", 5, rounds=1),
    Row("paper", "`paper`", 2, rounds=1),
]
LONG = [Row("paper-full", "`paper --full`", 2, rounds=1)]


def unpack(package):
    done = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
    if done.returncode:
        sys.exit(f"the first release is commit {COMMIT}, which this checkout lacks; clone all of its history")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(package, filter="data")
    (package / "__init__.py").touch()  # or the installed package would be found first


def run(wait, package):
    """With the first release if `package` is its folder, and with the installed one if it is `ROOT`."""
    path = {} if package == ROOT else {"PYTHONPATH": str(package.parent)}
    command = [sys.executable, Path(__file__).with_name("waits.py"), wait]
    found = json.loads(
        subprocess.run(command, env=os.environ | path, stdout=subprocess.PIPE, check=True).stdout
    )
    assert Path(found["source"]).resolve().is_relative_to(package), f"{found['source']} was imported"
    return found


def measured(row, packages):
    answers = {}

    def seconds(side):
        answers[side] = (found := run(row.wait, packages[side]))["answer"]
        return found["seconds"]

    times = take_turns({side: lambda side=side: seconds(side) for side in packages}, row.rounds)
    assert answers["ours"] and all(answers["ours"]), f"{row.wait} found nothing, or failed"
    assert_allclose(answers["ours"], answers["first"], rtol=0, atol=1e-8, err_msg=row.wait)
    gain = times["first"] / times["ours"]
    return [
        row.work,
        duration(times["first"]),
        duration(times["ours"]),
        ratio(gain),
        verdict(gain >= row.target, f"{row.target}×"),
    ]


def table(rows):
    with tempfile.TemporaryDirectory() as folder:
        packages = {"first": Path(folder, "modcascade").resolve(), "ours": ROOT}
        unpack(packages["first"])
        for package in packages.values():
            run("warm-up", package)
        return [measured(row, packages) for row in rows]


def waits():
    return table(SHORT)


def full_paper():
    return table(LONG)
