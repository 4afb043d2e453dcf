"""Where work runs: processes on this machine, or the workers of a Dask cluster."""

import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from types import ModuleType
from typing import Any, Protocol

import cloudpickle
import loky
import psutil
from tqdm import tqdm

from abm.scenarios.plugins.running import neighbours
from agents.errors import ON_COMMAND_LINE, InputError, option
from agents.storage.memory import cap_advice

MOST_WORKERS = 1024
_IDLE_SECONDS = 20
_CONNECT_SECONDS = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    def submit(self, function: Callable, *arguments: Any) -> Future: ...

    def abandon(self, futures: Iterable[Future]) -> None:
        """Stop work that is no longer wanted."""


class LocalWorkers:
    """Processes that are replaced if one dies. With loky, a user's script needs no `__main__` guard."""

    def __init__(self, count: int) -> None:
        self.count = count

    def submit(self, function: Callable, *arguments: Any) -> Future:
        work = _portable(function, *arguments)
        try:
            return self._executor().submit(work)
        except BrokenExecutor:
            return self._executor().submit(work)

    def abandon(self, futures: Iterable[Future]) -> None:
        self._executor().shutdown(kill_workers=True)

    def _executor(self) -> Any:
        with warnings.catch_warnings(action="ignore"):
            return loky.get_reusable_executor(
                self.count,
                timeout=_IDLE_SECONDS,
                initializer=_follow_parent,
                initargs=(os.getpid(),),
                env=_ONE_THREAD,
            )


class StandingWorkers:
    """Processes that have each called `prepare`, and then wait for work from any thread, however long it takes to come.

    They are not loky's reusable ones, of which each thread gets its own.
    """

    def __init__(self, count: int, prepare: Callable, *arguments: Any) -> None:
        start = (os.getpid(), partial(prepare, *arguments))
        self._new = partial(
            loky.ProcessPoolExecutor, count, initializer=_stand_by, initargs=start, env=_ONE_THREAD
        )
        self._executor, self._lock, ready = self._new(), threading.Lock(), set[int]()
        while len(ready) < count:
            ready |= {future.result() for future in [self.submit(_own_id) for _ in range(count)]}

    def submit(self, function: Callable, *arguments: Any) -> Future:
        with self._lock:
            try:
                return self._executor.submit(function, *arguments)
            except BrokenExecutor:
                self._executor = self._new()
                return self._executor.submit(function, *arguments)


class ClusterWorkers:
    """The workers of a Dask client. Results come back to this process, so they need no shared disk."""

    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)

    @property
    def count(self) -> int:
        return max(sum(self._connected().nthreads().values()), 1)

    def submit(self, function: Callable, *arguments: Any) -> Future:
        self._connected()
        # As bytes, the work passes through the scheduler unopened, so that only workers need our code.
        work = cloudpickle.dumps(_portable(function, *arguments))
        return self._executor.submit(lambda pickled: pickle.loads(pickled)(), work)

    def abandon(self, futures: Iterable[Future]) -> None:
        for future in futures:
            future.cancel()

    def _connected(self) -> Any:
        if self._client.status != "running":
            raise ConnectionError("the connection has closed")
        return self._client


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
        with connection as client:
            yield ClusterWorkers(client)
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
        f"The Dask scheduler {scheduler} cannot be reached: {error}. "
        "Once it can, give the same command again. A sweep then resumes."
    )


def map_on(pool: Workers, function: Callable, tasks: Sequence[tuple]) -> Iterator:
    """A function of each tuple of arguments, in order. One local worker, or one task, needs no other process."""
    if isinstance(pool, LocalWorkers) and (pool.count == 1 or len(tasks) < 2):
        yield from (function(*task) for task in tasks)
        return
    yield from results_of(pool, [pool.submit(function, *task) for task in tasks])


def results_of(pool: Workers, futures: Sequence[Future]) -> Iterator:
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
    futures = [pool.submit(function, item) for item in items]
    try:
        with warnings.catch_warnings():
            # JAX keeps what it compiles, which loky takes for a leak. It starts a new worker, and nothing is lost.
            warnings.filterwarnings("ignore", "A worker (was restarted|stopped)")
            return [future.result() for future in tqdm(futures, desc=title, disable=not title, leave=False)]
    finally:
        if not all(future.done() for future in futures):
            pool.abandon(futures)


def usable_cores(workers: int | None) -> int:
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"workers must be a whole number from 1 to {MOST_WORKERS:,}, not {workers}.")
    return workers or loky.cpu_count()


def _portable(function: Callable, *arguments: Any) -> Callable[[], Any]:
    return partial(_as_here, {**neighbours}, ON_COMMAND_LINE.get(), function, *arguments)


def _as_here(
    modules: dict[str, ModuleType], on_command_line: bool, function: Callable, *arguments: Any
) -> Any:
    """A mechanism may import the file beside it at any time, and a worker does not have that file."""
    sys.modules.update(modules)
    ON_COMMAND_LINE.set(on_command_line)
    return function(*arguments)


def _stand_by(parent: int, prepare: Callable[[], object]) -> None:
    _follow_parent(parent)
    prepare()


def _own_id() -> int:
    """It takes a moment, so that one worker cannot answer for all."""
    time.sleep(0.1)
    return os.getpid()


def _follow_parent(parent: int) -> None:
    """Ctrl-C reaches every process, and only the first should answer it. A kill reaches only the first."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    """On Windows an orphan's `getppid` does not change, so the parent itself is watched."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)
