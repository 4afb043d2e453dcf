"""The present code against the last release, which is taken out of the history and run beside it."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from statistics import median

from tests.benchmarks.measuring import report, timed
from tests.benchmarks.whole_runs import one_brood

RELEASE = "0a4cb8b"
ROOT = Path(__file__).parents[2]
SERVER = """
import json, sys, time, warnings
import numpy as np
import abm, experiments
from agents import Place
import environment
from environment import Mortality
from tests.benchmarks.lakes import lake_for, our_lake_year
warnings.simplefilter("ignore")
# The release worked out its short cuts for itself.
per_fish, steady = (getattr(environment, name, lambda hazard: hazard) for name in ("per_fish", "steady"))

class Ducks(Mortality):
    weekly_hazard: float = 0.03
    @per_fish
    def hazard(self, fish, now):
        return self.weekly_hazard * (fish.place == Place.INSHORE) * (fish.length_mm < 35)

class Seals(Mortality):
    stage = "spawner"
    weekly_hazard: float = 0.02
    @per_fish
    @steady
    def hazard(self, fish, now):
        return self.weekly_hazard * (fish.place == Place.STRAIT)

class Undeclared(Seals):
    def hazard(self, fish, now):
        return self.weekly_hazard * (fish.place == Place.STRAIT)

class SatedSeals(Seals):
    @steady
    def hazard(self, fish, now):
        in_strait = fish.place == Place.STRAIT
        return self.weekly_hazard * in_strait * 1000 / (1000 + fish.count @ in_strait)

def run(values={}, **options):
    return int(experiments.run("cultus", values, **{"workers": 1} | options).years["fry"].sum())

for line in sys.stdin:
    start, result = time.perf_counter(), eval(line)
    print(json.dumps([time.perf_counter() - start, result]), flush=True)
"""


@cache
def _unpacked():
    """The folder lasts until the benchmarks end. Both trees run on the libraries that are installed here."""
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        raise SystemExit(f"The release, commit {RELEASE}, is not in this copy of the history.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder.name, **({"filter": "data"} if hasattr(tarfile, "data_filter") else {}))
    return folder


def _places():
    return [{"cwd": tree, "env": os.environ | {"PYTHONPATH": str(tree)}} for tree in (_unpacked().name, ROOT)]


@contextmanager
def both():
    """Two functions, for the release and the present. Each gives the seconds and the value of a line of Python."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    old, new = (subprocess.Popen([sys.executable, "-c", SERVER], **pipes, **place) for place in _places())

    def asking(process):
        def ask(line):
            print(line, file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        return ask

    with old, new:
        yield asking(old), asking(new)


def in_turn(rounds, *tasks):
    """For each round, each task's seconds and value. Taking turns lets a slow spell fall on all alike."""
    return [[task(number) for task in tasks] for number in range(rounds)]


def ratio(rounds, first=0, second=1, per_fry=False):
    """The median over the rounds of one task's time over another's."""
    cost = [[seconds / (fry if per_fry else 1) for seconds, fry in tasks] for tasks in rounds]
    return median(own[first] / own[second] for own in cost)


def compared(title, line, rounds=5, warm_up=None, per_fry=False, target=1):
    """The present time over the release's, for a line in which `{seed}` is the round."""
    with both() as (old, new):
        for ask in (old, new):
            ask(warm_up or line.replace("{seed}", "99"))
        tasks = (lambda seed, ask=ask: ask(line.replace("{seed}", str(seed))) for ask in (old, new))
        found = in_turn(rounds, *tasks)
    note = " and ".join(f"{median(each[side][0] for each in found):.2f}" for side in (1, 0))
    report(
        f"{title}: time against the release", ratio(found, 1, 0, per_fry), at_most=target, note=f"{note} s"
    )


def capped():
    """Every round has a new seed, so that its trials have curves that are yet to be calibrated."""
    compared("30 capped cultus trials on one core", "run(trials=30, seed={seed})", 9, target=0.667)


def answer():
    """The release's time is scaled from 200 trials to the number that it would need. Both have two cores."""
    for name, changes, target in (("cultus", {}, 15), ("cultus-today", {"lake.predation": 0.5}, 6)):
        line = f"experiments.run({name!r}, changes={changes}, workers=2, HOW).summary".replace
        with both() as (old, new):
            old(line("HOW", "trials=20, seed=99"))
            plain, _ = old(line("HOW", "trials=200"))
            new(line("HOW", "trials=20, seed=99"))
            seconds, found = new(line("HOW", "precision=0.01"))
        needed = found["extinction"] * (1 - found["extinction"]) * (1.96 / 0.01) ** 2
        note = f"{found['trials']:,} trials in {seconds:.0f} s, against {needed:,.0f} in {plain * needed / 200:.0f} s"
        report(
            f"{name}'s risk within a point: times as fast",
            plain * needed / 200 / seconds,
            at_least=target,
            note=note,
        )


def first_run():
    """With no compiled loops, as after installing."""
    seconds = []
    for place in _places():
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "experiments", "run", "--typical", "--out", f"{folder}/out"]
            place["env"]["NUMBA_CACHE_DIR"] = folder
            seconds.append(timed(subprocess.run, command, capture_output=True, check=True, **place)[0])
    note = f"{seconds[1]:.0f} and {seconds[0]:.0f} s"
    report(
        "The first run --typical: time against the release", seconds[1] / seconds[0], at_most=0.5, note=note
    )


def adult_rule():
    line = "run({'mechanisms.seals': KIND()}, trials=12, seed=99)".replace
    compared("A declared hazard on each adult's place", line("KIND", "Seals"), 9)
    compared("A declared hazard on the day's number of adults", line("KIND", "SatedSeals"))
    compared("The first of those, undeclared", line("KIND", "Undeclared"), target=None)
    with both() as (_, new):
        lines = line("KIND", "SatedSeals"), "run(trials=12, seed=99)"
        found = in_turn(6, *(lambda _, each=each: new(each) for each in lines))[1:]
    report("The hazard on the day's number: time against no rule", ratio(found), at_most=2)


def uncapped():
    compared("An uncapped cultus run, per fry", "run()", warm_up="run({'years': 5})", per_fry=True)


def fry_rule():
    brood = one_brood(0.3) | {"years": 2, "tags": {"fry": 0, "smolts": 0, "spawners": 0}}
    compared(
        "A brood with a declared hazard on size and place", f"run({brood} | {{'mechanisms.ducks': Ducks()}})"
    )


def lake():
    """Making the fry and living 52 weeks, as against the peers and the floor."""
    for fry in (2_000_000, 20_000_000):
        compared(f"A lake year of {fry:,} fry", f"len(our_lake_year(lake_for({fry}), {fry}, 0))", 15)
