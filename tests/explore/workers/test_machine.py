"""Cores and memory are those that we may use, where the work runs; and a cluster is not taken on trust."""

import os
import shutil
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import dask
import psutil
import pytest
from distributed import Client, LocalCluster
from modcascade import explore, model, simulate
from modcascade.model import InputError
from modcascade.simulate._ensembles import sweep as _ensemble
from modcascade.simulate._ensembles.workers import thread_count
from support import POISSON

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs the affinity of a process")
MB = 10**6
NODES = 400_000  # of POISSON, for which one network is estimated at 176 MB


def study(nodes=100, samples=2):
    return {
        "model": POISSON,
        "simulation": {"nodes": nodes, "samples": samples},
        "sweep": {"by": "simulation", "over": {"seeding": ["uniform"]}},
    }


@linux
@pytest.mark.skipif(os.cpu_count() == 1, reason="needs a core to withhold")
def test_only_the_cores_allowed_are_counted():
    cores = os.sched_getaffinity(0)
    try:
        psutil.Process().cpu_affinity([min(cores)])
        assert thread_count(None) == 1
    finally:
        psutil.Process().cpu_affinity(sorted(cores))


def test_a_job_that_cannot_fit_is_refused(monkeypatch):
    scarce = psutil.virtual_memory()._replace(available=100 * MB)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: scarce)
    with pytest.raises(InputError, match="0.18 GB .* 0.10 GB are free"):
        simulate.sample(POISSON, NODES)


@contextmanager
def local_cluster(workers, **options):
    options = {"processes": False, "protocol": "tcp://", "memory_limit": 0, "threads_per_worker": 1} | options
    with (
        LocalCluster(n_workers=workers, host="127.0.0.1", dashboard_address=None, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def worker_process(client, first=""):
    """A worker in a process of its own, which runs the Python in `first` before it joins."""
    script = f"{first}\nfrom distributed.cli.dask_worker import main\nmain()"
    options = ["--no-nanny", "--no-dashboard", "--nthreads=1", "--host=127.0.0.1"]
    with subprocess.Popen([sys.executable, "-c", script, client.scheduler.address, *options]) as process:
        try:
            yield
        finally:
            process.kill()


def test_the_memory_that_counts_is_the_worker_s(tmp_path, monkeypatch):
    with local_cluster(0) as client, worker_process(client):
        client.wait_for_workers(1, timeout=240)
        scarce = psutil.virtual_memory()._replace(available=100 * MB)
        monkeypatch.setattr(psutil, "virtual_memory", lambda: scarce)
        with pytest.raises(InputError, match="GB of memory"):
            explore.run(study(NODES, 1), tmp_path)
        assert explore.run(study(NODES, 1), tmp_path, scheduler=client).path.exists()


def test_a_worker_s_limit_must_hold_a_piece_for_each_thread(tmp_path):
    limit = psutil.Process().memory_info().rss + 500 * MB
    with (
        dask.config.set({"distributed.worker.memory.pause": False}),
        local_cluster(1, memory_limit=limit, threads_per_worker=8) as client,
        pytest.raises(InputError, match="about 1.4 GB .* for the Dask worker tcp.* --memory-limit"),
    ):
        explore.run(study(NODES, 8), tmp_path, scheduler=client)


@contextmanager
def waiting_run(client, out, words="has no worker;"):
    """A run that has said that it has no worker."""
    said = threading.Event()
    with ThreadPoolExecutor() as pool, warnings.catch_warnings(action="always"):
        warnings.showwarning = lambda message, *_: words in str(message) and said.set()
        run = pool.submit(explore.run, study(), out, scheduler=client)
        try:
            assert said.wait(120), "it hangs in silence"
            yield run
        finally:
            client.close()


def test_a_run_says_that_it_has_no_worker_and_takes_one_that_comes(tmp_path):
    with local_cluster(0) as client, waiting_run(client, tmp_path / "late") as run:
        client.cluster.scale(1)
        found = run.result().results["sweep-simulation"]
    assert found.identical(explore.run(study(), tmp_path / "here").results["sweep-simulation"])


def test_a_scheduler_that_goes_away_is_explained(tmp_path):
    with local_cluster(0) as client, waiting_run(client, tmp_path) as run:
        client.cluster.close()
        with pytest.raises(InputError, match="went away"):
            run.result()


def other_code(folder):
    """A copy of the package with a change in a subfolder, and the Python that puts it first."""
    for layer in ("model", "theory", "simulate", "verify", "explore"):
        shutil.copytree(Path(model.__file__).parent.parent / layer, folder / "modcascade" / layer)
    shutil.copy(Path(model.__file__).parent.parent / "__init__.py", folder / "modcascade")
    (folder / "modcascade/simulate/kernels").mkdir()
    (folder / "modcascade/simulate/kernels/faster.py").write_text("STEP = 2")
    return f"import sys; sys.path.insert(0, {str(folder)!r})"


@pytest.mark.parametrize(
    ("first", "message"),
    [
        (other_code, "has code .* which differs"),
        (lambda _: "import numpy; numpy.__version__ += '+other'", "numpy .*other .*, which differs"),
        (lambda _: "import sys; sys.modules['modcascade'] = None", "lacks modcascade"),
    ],
    ids=["code", "numpy", "missing"],
)
def test_a_worker_that_differs_is_refused(first, message, tmp_path):
    with local_cluster(0) as client, worker_process(client, first(tmp_path)):
        client.wait_for_workers(1, timeout=240)
        with pytest.raises(InputError, match=f"the Dask worker tcp.* {message}"):
            explore.run(study(), tmp_path / "out", scheduler=client)
    assert not (tmp_path / "out").exists()


def test_a_worker_that_differs_is_refused_when_it_joins_later(tmp_path):
    with (
        local_cluster(0) as client,
        waiting_run(client, tmp_path / "out") as run,
        worker_process(client, other_code(tmp_path)),
        pytest.raises(InputError, match="has code .* which differs"),
    ):
        run.result()
    assert not (tmp_path / "out").exists()


def test_a_piece_that_kills_its_workers_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(_ensemble, "_final_sizes", lambda *_: os._exit(1))
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local_cluster(0) as client,
        worker_process(client),
    ):
        client.wait_for_workers(1, timeout=240)
        with pytest.raises(InputError, match="was killed.* lack of memory.* resumes"):
            explore.run(study(), tmp_path, scheduler=client)


def test_the_death_of_the_last_worker_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(_ensemble, "_final_sizes", lambda *_: os._exit(1))
    with local_cluster(0) as client, worker_process(client):
        client.wait_for_workers(1, timeout=240)
        with waiting_run(client, tmp_path, "lack of memory") as run:
            assert not run.done()
