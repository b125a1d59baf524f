import errno
import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from modcascade import explore, simulate, theory
from modcascade.model import InputError
from modcascade.simulate._ensembles import sweep as _ensemble
from support import EXAMPLES, MIXTURE, ROOT, command

STUDY = (
    (EXAMPLES / "model.toml").read_text()
    + """
[simulation]
nodes = 4000
samples = 12
rng = 7
[sweep]
by = "simulation"
over = { mu = { from = 0.2, to = 0.3, points = 40 }, rho0 = [0.1, 0.4] }
"""
)


@pytest.fixture(scope="module", autouse=True)
def predicted_once():
    """Each run of a study predicts the same chances, and these tests compare what it simulates."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(theory, "solve", cache(theory.solve))
        yield


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.toml"
    path.write_text(STUDY)
    return path


@pytest.fixture(scope="module")
def expected(study):
    return explore.run(study, study.parent / "one", workers=1).results["sweep-simulation"]


def numbers(study, out, **options):
    return explore.run(study, out, **options).results["sweep-simulation"]


def pieces(out):
    return list(out.glob("pieces/*.npy"))


def wait_for_pieces(out, count):
    deadline = time.monotonic() + 240
    while len(pieces(out)) < count:
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.fixture
def sampled(monkeypatch):
    """Counts the pieces that are really computed."""
    calls, networks = [], _ensemble.networks
    monkeypatch.setattr(_ensemble, "networks", lambda *args: calls.append(1) or networks(*args))
    return calls


@pytest.mark.usefixtures("unrendered")
def test_two_threads_and_plain_python(study, expected, tmp_path):
    assert numbers(study, tmp_path, workers=2).identical(expected)
    direct = simulate.sweep(
        MIXTURE, {"mu": expected.mu.values, "rho0": [0.1, 0.4]}, nodes=4000, samples=12, rng=7
    )
    assert direct.equals(expected) and 0 < expected.global_share.mean() < 1


@pytest.mark.usefixtures("unrendered")
def test_a_dask_cluster_and_a_killed_worker(study, expected, tmp_path):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client, ThreadPoolExecutor() as pool:
        assert numbers(study, tmp_path / "whole", scheduler=cluster.scheduler_address).identical(expected)
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        victim = next(iter(client.run(os.getpid).values()))
        running = pool.submit(numbers, study, tmp_path / "wounded", scheduler=client)
        wait_for_pieces(tmp_path / "wounded", 2)
        psutil.Process(victim).kill()
        assert not running.done()
        assert running.result().identical(expected)


@pytest.mark.usefixtures("unrendered")
def test_a_killed_run_resumes(study, expected, tmp_path, sampled):
    script = "import sys; from modcascade import explore; explore.run(*sys.argv[1:], workers=1)"
    with subprocess.Popen([sys.executable, "-c", script, study, tmp_path]) as process:
        wait_for_pieces(tmp_path, 3)
        process.kill()
    saved = pieces(tmp_path)
    saved[0].write_bytes(saved[0].read_bytes()[:50])  # and one is damaged
    assert numbers(study, tmp_path).identical(expected)
    assert len(sampled) == 40 - len(saved) + 1 < 40


@pytest.mark.usefixtures("unrendered")
def test_a_full_disk_loses_nothing(study, expected, tmp_path, sampled, capsys):
    def fsync(_):
        if len(pieces(tmp_path)) == 5:
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        assert "No space left on device" in command(capsys, "run", study, "--out", tmp_path, status=2)
    assert len(list((tmp_path / "pieces").iterdir())) == 5
    sampled.clear()
    assert numbers(study, tmp_path).identical(expected) and len(sampled) == 35


@pytest.mark.usefixtures("unrendered")
def test_a_changed_study_is_refused_until_told_to_overwrite(tmp_path, sampled):
    def tables(rng):
        return {
            "model": MIXTURE,
            "simulation": {"nodes": 300, "rng": rng},
            "sweep": {"over": {"mu": [0.1, 0.3]}},
        }

    first = numbers(tables(1), tmp_path)
    with pytest.raises(InputError, match="different study"):
        explore.run(tables(2), tmp_path)
    (tmp_path / "report.html").unlink()
    assert (
        explore.redraw(tmp_path).path.exists()
        and numbers(tables(1), tmp_path).identical(first)
        and len(sampled) == 2
    )
    (tmp_path / "notes.txt").write_text("mine")
    assert not numbers(tables(2), tmp_path, overwrite=True).equals(first)
    assert (tmp_path / "notes.txt").exists()


def test_someone_else_s_files_are_never_replaced(study, tmp_path):
    (tmp_path / "data").mkdir()
    with pytest.raises(InputError, match="already holds"):
        explore.run(study, tmp_path, overwrite=True)


def test_results_say_where_they_came_from(expected, tmp_path):
    assert (expected.attrs["format_version"], expected.attrs["rng"]) == (2, "7")
    assert json.loads(expected.attrs["versions"])["numpy"] == np.__version__
    assert json.loads(expected.attrs["model"]) == MIXTURE.to_dict()
    expected.assign_attrs(format_version=3).to_netcdf(tmp_path / "future.nc", engine="h5netcdf")
    with pytest.raises(InputError, match="format version 3; upgrade"):
        explore.load(tmp_path / "future.nc")


def test_a_folder_in_format_1_still_opens(tmp_path):
    shutil.copytree(ROOT / "tests/explore/store/format-1", tmp_path / "old")
    stored = explore.redraw(tmp_path / "old").results["sweep-theory"]
    model = explore.load_model(tmp_path / "old/study.toml")
    assert stored.rho.values == pytest.approx(
        theory.sweep(model, {"mu": stored.mu.values}).rho.values, abs=1e-10
    )
