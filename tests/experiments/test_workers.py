import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil
import pytest

from abm import InputError
from experiments.running.processes import Pool
from experiments.running.workers import local_or_cluster, results_of

BUSY = """
import time
from experiments.running.workers import LocalWorkers

LocalWorkers(1).submit(lambda: (print("busy", flush=True), time.sleep(600))).result()
"""


def test_a_worker_that_made_a_progress_bar_leaves_nothing_behind():
    script = (
        "from tqdm import tqdm; from experiments.running.processes import Pool; "
        "print(Pool(1).submit(lambda: sum(tqdm([1, 2], disable=True))).result())"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout.strip(), done.stderr) == ("3", "")


@pytest.mark.skipif(sys.platform == "win32", reason="an orphan keeps its parent's number there")
def test_workers_do_not_outlive_a_killed_run():
    with subprocess.Popen(
        [sys.executable, "-c", BUSY], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as parent:
        assert parent.stdout.readline() == b"busy\n"
        parent.kill()
        # The pipe closes only when the worker, which shares it, has gone too.
        assert parent.communicate(timeout=60)[0] == b""


def test_prepared_workers_are_the_same_for_every_thread():
    workers = Pool(1, prepare=int)
    with ThreadPoolExecutor(1) as thread:
        assert (
            thread.submit(lambda: workers.submit(os.getpid).result()).result()
            == workers.submit(os.getpid).result()
        )


def test_a_worker_killed_in_mid_write_fails_its_own_task_alone():
    def die_while_writing():
        from multiprocessing.connection import Connection

        def half(pipe, contents):
            os.write(pipe.fileno(), len(contents).to_bytes(4, "big") + contents[: len(contents) // 2])
            os._exit(1)

        Connection._send_bytes = half
        return bytes(1000)

    pool = Pool(2, idle_seconds=1)
    other, doomed = pool.submit(partial(time.sleep, 1)), pool.submit(die_while_writing)
    assert isinstance(doomed.exception(60), BrokenExecutor)
    assert other.result(60) is None
    assert pool.submit(partial(pow, 2, 3)).result(60) == 8


def test_every_task_ends_though_workers_are_killed_at_random():
    pool, dice, size = Pool(2, idle_seconds=1), random.Random(1), 5_000_000
    ends = Counter()
    for _ in range(6):
        worker = psutil.Process(pool.submit(os.getpid).result(60))
        tasks = [pool.submit(partial(bytes, size)) for _ in range(40)]
        time.sleep(dice.uniform(0, 0.05))
        worker.kill()
        ends.update(type(task.exception(60)) if task.exception(60) else len(task.result()) for task in tasks)
    assert set(ends) == {size, BrokenExecutor}
    assert ends[BrokenExecutor] <= 6


def test_abandoned_work_stops_and_an_error_comes_back_with_its_traceback():
    pool = Pool(1, idle_seconds=1)
    pool.submit(int).result(60)
    tasks = [pool.submit(partial(time.sleep, 600)) for _ in range(2)]
    while not tasks[0].running():
        time.sleep(0.01)
    pool.abandon(tasks)
    assert isinstance(tasks[0].exception(60), BrokenExecutor)
    assert tasks[1].cancelled()
    error = pool.submit(lambda: 1 / 0).exception(60)
    assert isinstance(error, ZeroDivisionError)
    assert "<lambda>" in str(error.__cause__)


def has_a_file_open_in(folder, process):
    with suppress(OSError):
        return any(folder in link.readlink().parents for link in Path(f"/proc/{process}/fd").iterdir())


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="sends signals, and looks in /proc")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
def test_a_stopped_command_leaves_no_temporary_file(tmp_path, stop):
    (scratch := tmp_path / "scratch").mkdir()
    heed = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    command = [sys.executable, "-c", f"{heed}; from experiments.cli import main; main()", "run"]
    command += ["--trials", "1000", "--workers", "2", "--set", "run.keep_adults=true", "--set", "years=4"]
    process = psutil.Popen(
        command, cwd=tmp_path, env=os.environ | {"TMPDIR": str(scratch)}, stderr=subprocess.PIPE
    )
    try:
        deadline = time.monotonic() + 120
        while not has_a_file_open_in(scratch, process.pid):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        process.send_signal(getattr(signal, stop))
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    finally:
        if process.poll() is None:
            process.kill()
    assert process.returncode == 130
    assert list(tmp_path.rglob("*")) == [scratch]


@pytest.mark.parametrize("lost", ["scheduler", "workers"])
def test_a_cluster_that_is_lost_ends_in_a_message(monkeypatch, lost):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("experiments.running.workers._SILENT_SECONDS", 2)
    place = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **place) as cluster,
        pytest.raises(InputError, match="cannot be reached"),
        local_or_cluster(1, cluster.scheduler_address) as pool,
    ):
        tasks = [pool.submit(time.sleep, 0.5) for _ in range(60)]
        tasks[0].result(60)
        cluster.close() if lost == "scheduler" else cluster.scale(0)
        list(results_of(pool, tasks))
