"""How much memory a run will need, judged before it starts."""

from typing import Any

import numpy as np

from abm.aggregate.engine import simulate_aggregate
from abm.individual.shared_lakes import sharing_lakes
from abm.individual.timekeeper import has_tags
from abm.scenarios.calibration import calibrate_quietly
from abm.scenarios.expected_young import MeanField
from abm.scenarios.scenario import Scenario
from agents.fry import FRY_PEAK_BYTES
from agents.smolt import Smolt
from agents.storage.memory import free_bytes, require_memory
from environment.books import COUNTS

_PROCESS_BYTES = 300e6
_MIGRANT_PEAK_BYTES = 150
_TOO_FEW_TO_MATTER, _MOST_TWINS = 5_000_000, 200
_WHILE_WAITING = 0.25
"""What a lake holds while another has its turn, against its own peak."""
_BYTES_PER_TRIAL_YEAR = 60 * len(COUNTS)


def trial_bytes(scenario: Scenario) -> float:
    """Peak memory of one trial, if the population grows through average years with nobody fishing it.

    Good years can take a population further, so each large cohort is checked again before it is made.
    """
    calibrated = calibrate_quietly(scenario).scenario
    return max(
        map(_steady_bytes, (calibrated.at_start, calibrated.changed) if scenario.changes else (calibrated,))
    )


def _steady_bytes(scenario: Scenario) -> float:
    mean_field = MeanField(scenario, as_run=True)
    smolts = float(max(scenario.start.smolts.values(), default=0))
    spawners = max([*scenario.start.spawners.values(), smolts * scenario.ocean.survival])
    fry = 0.0
    # A user's process may hold the population down, so only the starting fish are then certain.
    for _ in range(1 if scenario.mechanisms else scenario.years // 4 + 1):
        (brood,), (survivors,), _ = mean_field.outcome(np.array([spawners], float), {})
        fry, spawners = max(fry, brood), max(spawners, survivors * scenario.ocean.survival)
    cap = scenario.run.cap or np.inf
    return max(min(fry, cap) * FRY_PEAK_BYTES, min(max(smolts, spawners), cap) * _MIGRANT_PEAK_BYTES)


def _largest_twin_bytes(scenario: Scenario) -> float:
    """The peak memory in the years that the trials will really meet, as the aggregate engine plays them.

    That engine cannot follow changes or a user's processes, which might keep the population small.
    """
    cap = scenario.run.cap or np.inf
    if scenario.changes or scenario.mechanisms or cap * len(scenario.members) < _TOO_FEW_TO_MATTER:
        return 0
    trials = scenario.run.trial_numbers[:_MOST_TWINS]
    years = simulate_aggregate(scenario, trials).years
    spawners, smolts = (
        years[name].reshape(len(trials), -1, scenario.years) for name in ("spawners", "smolts")
    )
    # Each spring's fry come of the year before, and emerge while that spring's smolts are still held.
    needs = []
    for member, own, leaving in zip(
        scenario.members, spawners[..., :-1].swapaxes(0, 1), smolts[..., 1:].swapaxes(0, 1), strict=True
    ):
        levels = np.geomspace(1, own.max(initial=2), 20)
        broods = MeanField(calibrate_quietly(member).scenario, as_run=True).outcome(levels, {})[0]
        fry = np.minimum(np.interp(own, levels, broods), cap)
        needs.append(fry * FRY_PEAK_BYTES + np.minimum(leaving, cap) * Smolt.row_bytes())
    return _together(scenario, needs)


def _together(scenario: Scenario, needs: list[Any]) -> float:
    """The peak of all the stocks, from that of each. Lakes take turns at theirs, unless tags keep them in step."""
    lakes = [sum(own) for own in sharing_lakes(needs, (member.lake for member in scenario.members))]
    total, largest = np.sum(lakes, axis=0), np.max(lakes, axis=0)
    peak = total if has_tags(scenario.members) else largest + _WHILE_WAITING * (total - largest)
    return float(np.max(peak, initial=0))


def workers_that_fit(scenario: Scenario, wanted: int) -> int:
    """How many of `wanted` trials can run at once. Refuses the run if not even one can."""
    trial_years = scenario.run.trials * scenario.years * len(scenario.members)
    advice = "Ask for fewer trials or years."
    require_memory(trial_years * _BYTES_PER_TRIAL_YEAR, f"The results of {trial_years:,} trial-years", advice)
    if scenario.run.engine == "aggregate":
        return wanted
    each = _together(scenario, list(map(trial_bytes, scenario.members)))
    require_memory(each, "The largest brood of this run")
    require_memory(_largest_twin_bytes(scenario), "The young fish of this run's best year")
    return int(max(1, min(wanted, free_bytes() // (each + _PROCESS_BYTES))))
