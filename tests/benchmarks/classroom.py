"""Thirty students at once, against the lessons' server on this machine's loopback address."""

import json
import random
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Barrier
from urllib.parse import quote
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np

from experiments.teaching.answers import LESSONS, load_lesson
from experiments.teaching.pages import lesson_files
from tests.benchmarks.measuring import report

STUDENTS = 30


@contextmanager
def serving(*arguments):
    """The address of `sockeye teach`, once it is ready."""
    command = [sys.executable, "-m", "experiments", "teach", *arguments, "--no-browser", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield next(
                found[0] for line in server.stderr if (found := re.search(r"http://127\.0\.0\.1:\d+/", line))
            )
        finally:
            server.kill()


def fetch(address, **headers):
    with build_opener(ProxyHandler({})).open(Request(address, headers=headers)) as reply:
        return reply.read()


def classroom():
    """All ask at the very same moment, every time. Each plays its own mystery with its own random moves."""
    files, together = lesson_files(LESSONS), Barrier(STUDENTS)
    game = load_lesson(files[4])

    def waited(address):
        together.wait()
        start = time.perf_counter()
        fetch(address, **{"Accept-Encoding": "gzip"})
        return time.perf_counter() - start

    def student(number, address):
        rng = random.Random(number)
        opening = [waited(f"{address}{file.stem}.html") for file in files]
        moves, turns = [[rng.randrange(size) for size in game._sizes(False)]], []
        for _ in range(game.turns):
            moves.append([rng.randrange(size) for size in game._sizes(True)])
            turns.append(waited(f"{address}play/{files[4].stem}?moves={quote(json.dumps(moves))}"))
        return opening, turns

    with serving() as address, ThreadPoolExecutor(STUDENTS) as students:
        opening, turns = zip(*students.map(student, range(STUDENTS), [address] * STUDENTS), strict=True)
    for what, waits in (("a lesson, with all its answers", opening), ("a turn of the game", turns)):
        note = f"longest {np.max(waits):.2f}"
        report(f"Seconds for {what}, 19 times in 20", np.quantile(waits, 0.95), at_most=3, note=note)
