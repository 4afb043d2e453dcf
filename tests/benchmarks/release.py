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

from tests.benchmarks.measuring import best_of, report
from tests.benchmarks.whole_runs import one_brood

RELEASE = "c73f49f"
ROOT = Path(__file__).parents[2]
SERVER = """
import json, sys, time, warnings
import numpy as np
import abm, experiments
from agents import Place
from environment import Mortality
from tests.benchmarks.lakes import lake_for, our_lake_year
warnings.simplefilter("ignore")

class Ducks(Mortality):
    weekly_hazard: float = 0.03
    def hazard(self, fish, now):
        return self.weekly_hazard * (fish.place == Place.INSHORE) * (fish.length_mm < 35)

class Seals(Mortality):
    stage = "spawner"
    weekly_hazard: float = 0.02
    def hazard(self, fish, now):
        return self.weekly_hazard * (fish.place == Place.STRAIT)

class SatedSeals(Seals):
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


def capped():
    """Every round has a new seed, so that its trials have curves that are yet to be calibrated."""
    with both() as (old, new):
        for ask in (old, new):
            ask("run(trials=20, seed=99)")
        line = "run(trials=60, seed={})".format
        rounds = in_turn(5, lambda seed: old(line(seed)), lambda seed: new(line(seed)))
        note = " and ".join(f"{median(each[side][0] for each in rounds) / 0.06:.0f}" for side in (0, 1))
        report(
            "Capped cultus trials on one core, against the release",
            ratio(rounds),
            at_least=2.5,
            note=f"{note} ms",
        )


def adult_rule():
    """A rule changes the fish, so each is set against the same trials without it, all of them calibrated."""
    line = "run({}, trials=20, seed=1)".format
    with both() as sides:
        for name, ask in zip(("the release", "now"), sides, strict=True):
            lines = [
                line({}),
                *(line(f"{{'mechanisms.seals': {kind}()}}") for kind in ("Seals", "SatedSeals")),
            ]
            _, *rounds = in_turn(6, *(lambda _, own=own, ask=ask: ask(own) for own in lines))
            limit = 1.15 if name == "now" else None
            report(f"Time with a rule on each adult's place, {name}", ratio(rounds, 1, 0), at_most=limit)
            report(f"Time with a rule on the day's number of adults, {name}", ratio(rounds, 2, 0))


def uncapped():
    with both() as (old, new):
        for ask in (old, new):
            ask("run({'years': 5})")
        rounds = in_turn(3, lambda _: old("run()"), lambda _: new("run()"))
        note = " and ".join(
            f"{min(1e9 * each[side][0] / each[side][1] for each in rounds):.0f}" for side in (0, 1)
        )
        value = ratio(rounds, per_fry=True)
        report(
            "An uncapped cultus run on one core, per fry, against the release",
            value,
            at_least=1.3,
            note=f"{note} ns",
        )


def fry_rule():
    brood = one_brood(0.3) | {"years": 2, "tags": {"fry": 0, "smolts": 0, "spawners": 0}}
    ruled = f"run({brood} | {{'mechanisms.ducks': Ducks()}})"
    with both() as (old, new):
        _, *rounds = in_turn(4, lambda _: old(ruled), lambda _: new(ruled), lambda _: new(f"run({brood})"))
    note = f"{rounds[0][1][1]:,} fry"
    report(
        "A brood with a hazard on size and place, against the release", ratio(rounds), at_least=3, note=note
    )
    report("Time of that brood against one without the hazard", ratio(rounds, 1, 2))


def lake():
    """Making the fry and living 52 weeks, as against the peers and the floor."""
    with both() as (old, new):
        for fry in (2_000_000, 20_000_000):
            own = f"len(our_lake_year(lake_for({fry}), {fry}, 0))"
            _, *rounds = in_turn(8, lambda _, own=own: old(own), lambda _, own=own: new(own))
            report(f"A lake year of {fry:,} fry, against the release", ratio(rounds), at_least=1)


def fit():
    table = ROOT / "tests/abm/tables/cases/ages_control.csv"
    command = [sys.executable, "-m", "experiments", "fit", table, "--json"]
    old, new = best_of(
        7,
        *(
            lambda own=own: subprocess.run(command, capture_output=True, check=True, **own)
            for own in _places()
        ),
    )
    report(
        "sockeye fit --json, against the release", old / new, at_least=2, note=f"{old:.2f} and {new:.2f} s"
    )
