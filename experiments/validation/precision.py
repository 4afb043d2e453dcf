"""Whether the intervals of `--precision` are honest, when the twins know nothing of what kills the fish."""

import warnings

import numpy as np
import pandas as pd

from abm import Scenario, SettingWarning, load_scenario
from environment import Fish, Now, Process
from experiments.running.precision import Precision
from experiments.running.trials import run
from experiments.running.workers import map_in_parallel
from experiments.validation.checks import THEORY, Check, Effort, Section
from experiments.validation.estimate import Estimate

REPEATS, PRECISION = 100, 0.06
_LEAST = 0.9
"""Of 100 intervals that each hold 95 times in 100, fewer than this hold about once in 90 validations."""


class Blight(Process):
    """Kills most of the smolts in a tenth of the years, which no twin can foresee."""

    def in_spring(self, now: Now) -> None:
        now.state.spared = 0.2 if now.rng.random() < 0.1 else 1.0

    def chance_of_returning(self, fish: Fish, usual: np.ndarray, now: Now) -> np.ndarray:
        return usual * getattr(now.state, "spared", 1.0)


def blighted() -> Scenario:
    """With that process, and with a change that only fish can feel."""
    values = {"years": 14, "run.max_agents": 30, "curve.posterior": "none", "mechanisms.blight": Blight()}
    changes = {"fishery.harvest_rate": 0.7, "fishery.openings.johnstone_strait.closes": "Aug 10"}
    return load_scenario("cultus", values | {"hatchery.enabled": False}).with_changes(changes)


def repeat(seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One run's estimates, and the trials of its first round, which it would have run whatever they showed."""
    with warnings.catch_warnings(action="ignore", category=SettingWarning):
        results = run(blighted(), seed=seed, precision=PRECISION, workers=1)
    return results.estimates, results.measures[: Precision(PRECISION, None).first_round("individual")]


def sections(effort: Effort) -> list[Section]:
    if effort.quick:
        return []
    found = map_in_parallel(
        repeat, range(REPEATS), effort.workers, "Repeating a precision" if effort.progress else ""
    )
    estimates, plain = (pd.concat(own) for own in zip(*found, strict=True))
    checks = []
    for measure, own in estimates.groupby("measure", sort=False):
        truth, name = plain[measure].mean(), str(measure).replace("_1", " I").replace("_2", " II")
        holds = ((own["low"] <= truth) & (truth <= own["high"])).mean()
        gap = Estimate.mean_of(own["mean"].to_numpy() - [trials[measure].mean() for _, trials in found])
        checks += [
            Check(
                f"Intervals of {name} that hold the plain run's",
                "95%",
                _LEAST,
                1,
                "independent",
                None,
                holds,
                ".0%",
            ),
            Check.near(
                f"Estimates of {name}, less the plain run's",
                0,
                PRECISION / 4,
                "independent",
                individual=gap,
                style=".4f",
            ),
        ]
    note = (
        f"{REPEATS} seeds each run until the chances are within {PRECISION:g}. The stock has a blight of its own and a "
        f"fishery that closes early, and the twins know of neither. The plain run is the {len(plain):,} trials of all "
        f"the first rounds, in which {plain['extinction'].mean():.1%} go extinct."
    )
    return [Section("Running to a precision", note, checks, kind=THEORY)]
