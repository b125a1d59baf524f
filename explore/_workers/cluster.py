"""Pieces on a Dask cluster. A worker gets one only if it has this process's software, and memory enough."""

import pickle
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager
from typing import Any

import psutil
from numpy.typing import NDArray

from ...model import InputError
from ...model.internal import Memory, free_memory, kinds
from ...simulate.internal import Host, Piece, hosted_by
from .._store import versions

_RESUMES = "finished pieces are kept, and the same command resumes"


class Cluster:
    """A Dask client, and what is known of its workers. `say` tells the user why nothing is happening."""

    def __init__(self, client: Any, say: Callable[[str], None]) -> None:
        self._client, self._say = client, say
        self._address = client.scheduler.address
        self._executor = client.get_executor(pure=False)
        self._hosts: list[Host] | None = None
        self._idle_reason = ""

    def hosts(self) -> list[Host]:
        """The workers, as they were after the last piece was sent. One with other software is refused."""
        if self._hosts is None:
            with self._explaining_failures():
                # One that dies meanwhile is left out. Each piece checks its worker again.
                answers = self._client.run(_guarded_caller(), "_host", on_error="ignore")
            self._hosts = [_accepted(answer) for answer in answers.values()]
        return self._hosts

    def submit(self, piece: Piece) -> Future:
        self._hosts = None
        with self._explaining_failures():
            # As bytes, so that nothing of ours is imported before the worker's code has been checked.
            return self._executor.submit(_guarded_caller(), "_compute", _pickled(piece))

    def result(self, future: Future) -> NDArray:
        with self._explaining_failures():
            return _accepted(future.result())

    def watch(self) -> None:
        """Say so when no worker can take a piece. The pieces wait, as a cluster may grow to meet them."""
        with self._explaining_failures():
            workers = self._client.scheduler_info(n_workers=-1)["workers"].values()
        reason = ""
        if not workers:
            reason = (
                f"has no worker; waiting for one (start it with `dask worker {self._address}`). If one has "
                "died, the usual cause is lack of memory, and its log will say"
            )
        elif all(worker.get("status") == "paused" for worker in workers):
            reason = "has no worker that is not paused for lack of memory; waiting (raise --memory-limit)"
        if reason and reason != self._idle_reason:
            self._say(f"the Dask scheduler at {self._address} {reason}")
        self._idle_reason = reason

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            raise InputError(
                f"each Dask worker that ran one of the pieces was killed, last {error.last_worker.address}. "
                "The usual cause is lack of memory, and its log will say: raise its --memory-limit, lower "
                f"its --nthreads or use fewer nodes; {_RESUMES}"
            ) from None
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise InputError(
                f"the Dask scheduler at {self._address} went away, or cancelled the work; {_RESUMES}"
            ) from None


@contextmanager
def connected(scheduler: Any, say: Callable[[str], None]) -> Iterator[Cluster]:
    """Connect to the cluster behind an address or a client. Jobs must then fit in its workers' memory."""
    with ExitStack() as stack:
        client = stack.enter_context(_connect(scheduler)) if isinstance(scheduler, str) else scheduler
        cluster = Cluster(client, say)
        cluster.hosts()  # refuse a worker now, before anything is computed or removed
        stack.enter_context(hosted_by(cluster.hosts))
        yield cluster


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs the cluster extra: pip install ".[cluster]"') from None
    try:
        return Client(address, timeout=10, set_as_default=False)  # pyright: ignore
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


def _pickled(piece: Piece) -> bytes:
    """Pickle a piece. A user's parts go by value, as a worker may lack their file or have an old one."""
    import cloudpickle

    names = {kind.__module__ for kind in kinds().values() if kind.is_user_defined}
    with ExitStack() as stack:
        for name in (names & sys.modules.keys()) - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        return cloudpickle.dumps(piece)


def _accepted(answer: Any) -> Any:
    """A worker's answer, unless it is a refusal. That is a string, as Dask would log an exception."""
    if isinstance(answer, str):
        raise InputError(answer)
    return answer


def _guarded_caller() -> Callable[..., Any]:
    """A function that calls one of this module's by name, on a worker whose software is this process's.

    It is nested so that it travels by value, and runs where modcascade is missing or is another release.
    """
    module, versions_module, expected = __name__, versions.__name__, versions.software()

    def modcascade(function: str, *arguments: bytes, dask_worker: object = None) -> object:
        from importlib import import_module

        from distributed import get_worker

        worker: Any = dask_worker or get_worker()
        remedy = "install the same modcascade and libraries on every worker, and restart it"
        try:
            ours, theirs = import_module(module), import_module(versions_module)
            different = theirs.differences(theirs.software(), expected)
        except Exception as error:
            problem = f"lacks modcascade, or has a version that differs from this one ({error})"
            return f"the Dask worker {worker.address} {problem}; {remedy}"
        if different:
            problem = f"has {different}, which differs from this process, so its numbers could differ"
            return f"the Dask worker {worker.address} {problem}; {remedy}"
        return getattr(ours, function)(worker, *arguments)

    return modcascade


def _host(worker: Any) -> Host:
    """The threads of the worker that runs this, and the memory left on its machine or under Dask's limit."""
    memory = free_memory()
    if limit := worker.memory_manager.memory_limit:
        free = max(limit - psutil.Process().memory_info().rss, 0)
        memory = min(memory, Memory(free, "under its --memory-limit"), key=lambda memory: memory.free)
    where = f"for the Dask worker {worker.address}, {memory.limit}"
    return Host(worker.state.nthreads, Memory(memory.free, where))


def _compute(worker: Any, pickled_piece: bytes) -> NDArray | str:
    """Compute a piece on a worker. Returns its result, or the reason for refusing it."""
    try:
        with hosted_by(lambda: [_host(worker)]):
            return pickle.loads(pickled_piece)()
    except InputError as error:
        return str(error)
    except ImportError as error:  # of a module that the user's function or part needs
        return f"the Dask worker {worker.address} cannot load the model ({error}); install that there too"
    except MemoryError:
        return f"the Dask worker {worker.address} ran out of memory; lower its --nthreads, or use fewer nodes"
