"""How much memory a run will need, judged before it starts."""

import numpy as np

from abm.calibration import MeanField, calibrate
from abm.record import COUNTS
from abm.scenario import Scenario
from agents.fry import FRY_PEAK_BYTES
from agents.memory import free_bytes, require_memory

_PROCESS_BYTES = 300e6
_MIGRANT_PEAK_BYTES = 150
_BYTES_PER_TRIAL_YEAR = 60 * len(COUNTS)


def trial_bytes(scenario: Scenario) -> float:
    """Peak memory of one trial, if the population grows through average years with nobody fishing it.

    Luck can take a population further, so each large cohort is checked again before it is made.
    """
    calibrated = calibrate(scenario).scenario
    return max(
        map(_steady_bytes, (calibrated.at_start, calibrated.changed) if scenario.changes else (calibrated,))
    )


def _steady_bytes(scenario: Scenario) -> float:
    mean_field = MeanField(scenario, as_run=True)
    smolts = float(max(scenario.start.smolts.values(), default=0))
    spawners = max([*scenario.start.spawners.values(), smolts * scenario.ocean.survival])
    fry = 0.0
    for _ in range(scenario.years // 4 + 1):
        (brood,), (survivors,), _ = mean_field.outcome(np.array([spawners], float), {})
        fry, spawners = max(fry, brood), max(spawners, survivors * scenario.ocean.survival)
    cap = scenario.run.cap or np.inf
    return max(min(fry, cap) * FRY_PEAK_BYTES, min(max(smolts, spawners), cap) * _MIGRANT_PEAK_BYTES)


def workers_that_fit(scenario: Scenario, wanted: int) -> int:
    """How many of `wanted` trials can run at once. Refuses the run if not even one can."""
    trial_years = scenario.run.trials * scenario.years * len(scenario.members)
    advice = "Ask for fewer --trials or years."
    require_memory(trial_years * _BYTES_PER_TRIAL_YEAR, f"The results of {trial_years:,} trial-years", advice)
    if scenario.run.engine == "aggregate":
        return wanted
    each = sum(map(trial_bytes, scenario.members))
    require_memory(each, "The largest brood of this run")
    return int(max(1, min(wanted, free_bytes() // (each + _PROCESS_BYTES))))
