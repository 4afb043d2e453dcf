"""Where work runs: processes on this machine, or the workers of a Dask cluster."""

import math
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import closing, contextmanager, nullcontext
from functools import cache, partial
from types import ModuleType
from typing import Any, Protocol

import cloudpickle
import loky
from tqdm import tqdm

from abm.scenarios.plugins.running import neighbours
from agents.errors import ON_COMMAND_LINE, InputError, announce, option
from agents.storage.memory import cap_advice
from experiments.running.processes import Pool

MOST_WORKERS = 1024
_IDLE_SECONDS = 20
_CONNECT_SECONDS = 10
_SILENT_SECONDS = 120


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    def submit(self, function: Callable, *arguments: Any) -> Future: ...

    def abandon(self, futures: Iterable[Future]) -> None:
        """Stop work that is no longer wanted."""


class LocalWorkers:
    """Processes of this machine. They wait a little for more work, and are replaced if they die."""

    def __init__(self, count: int) -> None:
        self.count = count

    def submit(self, function: Callable, *arguments: Any) -> Future:
        return _shared_pool(self.count, os.getpid()).submit(_portable(function, *arguments))

    def abandon(self, futures: Iterable[Future]) -> None:
        _shared_pool(self.count, os.getpid()).abandon(futures)


@cache
def _shared_pool(count: int, _process: int) -> Pool:
    """A forked process has none of its parent's threads, and so needs its own."""
    return Pool(count, _IDLE_SECONDS)


class ClusterWorkers:
    """The workers of a Dask client. Results come back to this process, so they need no shared disk.

    Dask waits for ever on a cluster that has lost its workers, or whose scheduler has gone silent. So it is watched.
    """

    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._tasks: dict[Future, Future] = {}
        self._lost: Exception | None = None
        self._lock, self._ended = threading.Lock(), threading.Event()
        self._threads = self._count_threads()
        if not self._threads:
            announce(["The cluster has no workers yet. The work waits for one."])
        threading.Thread(target=self._watch, daemon=True).start()

    @property
    def count(self) -> int:
        return max(self._threads, 1)

    def submit(self, function: Callable, *arguments: Any) -> Future:
        # As bytes, the work passes through the scheduler unopened, so that only workers need our code.
        work, future = cloudpickle.dumps(_portable(function, *arguments)), Future[Any]()
        self._check_connected()
        with self._lock:
            if self._lost:
                raise self._lost
            task = self._tasks[future] = self._executor.submit(lambda pickled: pickle.loads(pickled)(), work)
        task.add_done_callback(partial(self._pass_on, future))
        return future

    def abandon(self, futures: Iterable[Future]) -> None:
        for task in filter(None, map(self._tasks.get, futures)):
            task.cancel()

    def close(self) -> None:
        self._ended.set()

    def _pass_on(self, future: Future, task: Future) -> None:
        with self._lock:
            if not self._tasks.pop(future, None):
                return
        if task.cancelled() or isinstance(task.exception(), CancelledError):
            future.set_exception(ConnectionError("it dropped the work"))
        elif error := task.exception():
            future.set_exception(error)
        else:
            future.set_result(task.result())

    def _watch(self) -> None:
        last_seen = time.monotonic() if self._threads else math.inf
        try:
            while not self._ended.wait(1):
                self._threads = self._count_threads()
                last_seen = time.monotonic() if self._threads else last_seen
                if time.monotonic() - last_seen > _SILENT_SECONDS and self._tasks:
                    raise ConnectionError(f"it has had no workers for {_SILENT_SECONDS} seconds")
        except Exception as error:
            with self._lock:
                self._lost = ConnectionError(str(error) or "it does not answer")
                waiting, self._tasks = self._tasks, {}
            for future, task in waiting.items():
                future.set_exception(self._lost)
                task.cancel()

    def _count_threads(self) -> int:
        self._check_connected()
        return sum(self._client.nthreads(callback_timeout=_SILENT_SECONDS).values())

    def _check_connected(self) -> None:
        if self._client.status != "running":
            raise ConnectionError("the connection has closed")


@contextmanager
def local_or_cluster(processes: int, scheduler: Any) -> Iterator[Workers]:
    """Local processes, or else the cluster that `scheduler` is the address or the client of."""
    if scheduler is None:
        yield LocalWorkers(processes)
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            f'{option("scheduler")} needs Dask. Install it with: pip install "dask[distributed]"'
        ) from None
    try:
        is_address = isinstance(scheduler, str)
        connection = (
            Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            if is_address
            else nullcontext(scheduler)
        )
    except (OSError, ValueError) as error:
        raise _unreachable(scheduler, error) from None
    try:
        with connection as client, closing(ClusterWorkers(client)) as workers:
            yield workers
    except KilledWorker:
        raise InputError(
            f"The cluster's workers died on a trial, perhaps for lack of memory. {cap_advice()}"
        ) from None
    except OSError as error:
        # Dask's own errors have no number. One that has, such as a full disk's, is this machine's.
        if error.errno and not isinstance(error, ConnectionError):
            raise
        raise _unreachable(scheduler, error) from None


def _unreachable(scheduler: Any, error: Exception) -> InputError:
    return InputError(
        f"The Dask scheduler {scheduler} cannot be reached, or cannot do the work: {error}. "
        "Once it can, give the same command again. A sweep then resumes."
    )


def map_on(pool: Workers, function: Callable, tasks: Sequence[tuple]) -> Iterator:
    """A function of each tuple of arguments, in order. One local worker, or one task, needs no other process."""
    if isinstance(pool, LocalWorkers) and (pool.count == 1 or len(tasks) < 2):
        yield from (function(*task) for task in tasks)
        return
    yield from results_of(pool, [pool.submit(function, *task) for task in tasks])


def results_of(pool: Workers, futures: Sequence[Future]) -> Generator:
    try:
        yield from (future.result() for future in futures)
    except BrokenExecutor:
        raise InputError(
            f"A worker died, perhaps for lack of memory. Use fewer workers. {cap_advice()}"
        ) from None
    finally:
        if not all(future.done() for future in futures):
            pool.abandon(futures)


def check_one_kind_of_worker(workers: int | None, scheduler: Any) -> None:
    if scheduler is not None and workers is not None:
        raise InputError(
            f"Give {option('workers')} or {option('scheduler')}, not both. A cluster has its own workers."
        )


def map_in_parallel(function: Callable, items: Sequence, workers: int | None, title: str = "") -> list:
    """A function of each item, on local processes. With a `title` it draws a progress bar."""
    pool = LocalWorkers(usable_cores(workers))
    with closing(results_of(pool, [pool.submit(function, item) for item in items])) as results:
        return list(tqdm(results, desc=title, total=len(items), disable=not title, leave=False))


def usable_cores(workers: int | None) -> int:
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"workers must be a whole number from 1 to {MOST_WORKERS:,}, not {workers}.")
    return workers or loky.cpu_count()


def _portable(function: Callable, *arguments: Any) -> Callable[[], Any]:
    return partial(_as_here, {**neighbours}, ON_COMMAND_LINE.get(), function, *arguments)


def _as_here(
    modules: dict[str, ModuleType], on_command_line: bool, function: Callable, *arguments: Any
) -> Any:
    """A user's `Process` may import the file beside it at any time, and a worker does not have that file."""
    sys.modules.update(modules)
    ON_COMMAND_LINE.set(on_command_line)
    return function(*arguments)
