"""A pool of processes, any of which may be killed at any moment.

The pools of loky and of Python share one pipe among their workers, and wait for ever on a result that was half
written. Here each worker has its own pipe, which closes when it dies. loky only starts the workers, so that a
user's script needs no `__main__` guard.
"""

import atexit
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle
import psutil
from loky.backend import get_context
from tqdm import tqdm

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_MOST_GROWTH = 1e9
"""In bytes since its first task. JAX keeps all that it compiles, so a worker that has grown more is replaced."""
Work = Callable[[], Any]


class _Worker:
    def __init__(self) -> None:
        context = get_context("loky")
        self._pipe, theirs = context.Pipe()
        with theirs:
            self._process = context.Process(target=_serve, args=(theirs, os.getpid()), env=_ONE_THREAD)
            self._process.start()
        self._first_size = 0
        atexit.register(self.kill)

    @property
    def is_fit(self) -> bool:
        """An idle worker says nothing, so its pipe is ready only if it has closed."""
        with suppress(OSError, psutil.Error):
            size = psutil.Process(self._process.pid).memory_info().rss
            self._first_size = self._first_size or size
            return (
                size - self._first_size < _MOST_GROWTH and self._process.is_alive() and not self._pipe.poll()
            )
        return False

    def do(self, work: Work) -> Any:
        task = cloudpickle.dumps(work)
        try:
            self._pipe.send_bytes(task)
            while not self._pipe.poll(1):
                # A process that the worker started may hold the pipe open.
                if not self._process.is_alive():
                    raise EOFError
            answer = self._pipe.recv_bytes()
        except (EOFError, OSError):
            raise BrokenExecutor("A worker died.") from None
        result, where = pickle.loads(answer)
        if where:
            raise result from RuntimeError(where)
        return result

    def kill(self) -> None:
        with suppress(psutil.Error):
            if self._process.is_alive():
                psutil.Process(self._process.pid).kill()

    def close(self) -> None:
        atexit.unregister(self.kill)
        self.kill()
        self._process.join(5)
        self._pipe.close()


class Pool:
    """A task whose worker dies fails with `BrokenExecutor`, and the other tasks go on."""

    def __init__(self, count: int, idle_seconds: float | None = None, prepare: Work | None = None) -> None:
        """Workers start when they are needed, or else at once if each is to call `prepare` first."""
        self._idle_seconds, self._prepare = idle_seconds, prepare
        self._waiting = SimpleQueue[tuple[Future, Work]]()
        self._busy: dict[Future, _Worker | None] = {}
        self._lock = threading.Lock()
        starts: list[Future] = [Future() for _ in range(count)]
        for start in starts:
            if not prepare:
                start.cancel()
            threading.Thread(target=self._tend, args=(start,), daemon=True).start()
        for start in starts if prepare else ():
            start.result()

    def submit(self, work: Work) -> Future:
        self._waiting.put((future := Future[Any](), work))
        return future

    def abandon(self, futures: Iterable[Future]) -> None:
        with self._lock:
            for future in [future for future in futures if not future.cancel()]:
                if worker := self._busy.pop(future, None):
                    worker.kill()

    def _tend(self, start: Future) -> None:
        """Keep one worker at work, and replace it as needed."""
        worker = self._do(start, int, None)
        while True:
            try:
                worker = self._do(*self._waiting.get(timeout=self._idle_seconds if worker else None), worker)
            except Empty:
                worker = _closed(worker)

    def _do(self, future: Future, work: Work, worker: _Worker | None) -> _Worker | None:
        """Gives the worker, if it can take another task."""
        with self._lock:
            if not future.set_running_or_notify_cancel():
                return worker
            self._busy[future] = None
        try:
            if worker and not worker.is_fit:
                worker = _closed(worker)
            is_new, worker = not worker, worker or _started()
            with self._lock:
                if future not in self._busy:
                    raise BrokenExecutor("The task was abandoned.")
                self._busy[future] = worker
            if is_new and self._prepare:
                worker.do(self._prepare)
            future.set_result(worker.do(work))
        except BaseException as error:
            future.set_exception(error)
        with self._lock:
            is_abandoned = self._busy.pop(future, None) is None
        return _closed(worker) if is_abandoned else worker


def _closed(worker: _Worker | None) -> _Worker | None:
    if worker:
        worker.close()
    return None


def _started() -> _Worker:
    try:
        return _Worker()
    except OSError as error:
        raise BrokenExecutor(f"A worker could not start: {error}") from None


def _serve(pipe: Any, parent: int) -> None:
    """Ctrl-C reaches every process, and only the first should answer it. A kill reaches only the first."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # tqdm's own lock is a semaphore of the system's, which a killed worker would leak.
    tqdm.set_lock(threading.RLock())
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(_answer(pipe.recv_bytes()))
    os._exit(1)


def _answer(task: bytes) -> bytes:
    """The result, or else the error and its traceback."""
    try:
        return cloudpickle.dumps((pickle.loads(task)(), ""))
    except BaseException as error:
        where = f"In a worker:\n{traceback.format_exc()}"
        with suppress(Exception):
            pickle.loads(answer := cloudpickle.dumps((error, where)))
            return answer
        return cloudpickle.dumps((RuntimeError(traceback.format_exception_only(error)[-1]), where))
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError, ValueError):
                stream.flush()


def _exit_after(parent: int) -> None:
    """On Windows an orphan's `getppid` does not change, so the parent itself is watched."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)
