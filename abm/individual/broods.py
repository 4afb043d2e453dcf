"""Single broods of a chosen size, to see what curve the fish make."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from abm.individual.trial import Trial
from abm.results.intervals import is_own_result
from abm.results.limits import CALIBRATION_MISS, in_trials, limit_warning
from abm.scenarios.calibration import TOLERANCE
from abm.scenarios.drivers import Drivers
from abm.scenarios.files import ScenarioLike, load_scenario
from abm.scenarios.idle.warnings import setting_warnings
from abm.scenarios.keys import is_within
from abm.scenarios.scenario import Scenario
from abm.scenarios.settings import Start, Tagging
from agents.errors import InputError, announce
from environment.fishery.harvest import Fishery
from environment.hatchery.programme import Hatchery
from environment.processes.declarations import DEATHS

# Every returning adult is caught, so that the lake never holds a second brood.
_ALONE: dict[str, Any] = {
    "tags": Tagging(),
    "surveys": {},
    "hatchery": Hatchery(),
    "drivers": Drivers(),
    "fishery": Fishery(harvest_rate=1),
}


def simulate_broods(
    scenario: ScenarioLike,
    spawners: Iterable[float],
    *,
    replicates: int = 1,
    max_agents: int | None = None,
    to_adults: bool = False,
) -> pd.DataFrame:
    """Let each number of `spawners` spawn in an empty lake, and count their young.

    The scenario's changes act, but it has no fishery, hatchery or drivers here. Every brood is a trial of its own,
    and so has its own year and its own draw of any posterior. Set `lake.year_effect` to "off" for median years.
    The columns are `replicate`, `spawners`, `fry`, `smolts` and `smolt_weight_g`, and with
    `to_adults` also the brood's `returns` and `jacks`. A process's `NAME.deaths` are all that it killed. Its other
    results are those of the year in which the fry emerge, and with `_year_2` of the year in which most leave.
    """
    values: dict[str, Any] = {"years": 7 if to_adults else 3, "run.engine": "individual"} | (
        {} if max_agents is None else {"run.max_agents": max_agents}
    )
    scenario = load_scenario(scenario, values)
    scenario.check_is_one_stock("simulate_broods")
    announce(setting_warnings([scenario], is_simulated))
    for key in filter(scenario.value, ("run.keep_weeks", "surveys")):
        announce([f"{key} has no effect: simulate_broods gives a row for each brood. Use run."])
    scenario = left_alone(scenario)
    rows: list[dict] = []
    unmet, shrunk, misses, implausible = [], [], [], 0
    spawners = list(spawners)
    if wrong := [number for number in spawners if not 0 <= number < math.inf]:
        raise InputError(f"A number of spawners must be 0 or more, not {wrong[0]}.")
    for adults in map(round, spawners):
        brood = scenario.model_copy(update={"start": Start(spawners={scenario.first_year - 1: adults})})
        for replicate in range(replicates):
            outcome = Trial(brood, trial=len(rows) + 1).finish()
            years = outcome.years
            if "lake_survival" in outcome.clipped:
                unmet.append(outcome.clipped["lake_survival"].max())
            if "smaller_smolts" in outcome.clipped and to_adults:
                shrunk.append(outcome.clipped["smaller_smolts"].max())
            misses.append(outcome.parameters[CALIBRATION_MISS].item() * bool(scenario.calibration.fit))
            implausible += "solved_value" in outcome.clipped
            stages = ("fry", "smolts", "returns", "jacks") if to_adults else ("fry", "smolts")
            counts = {name: years[name].sum() for name in stages}
            rows.append(
                {
                    "replicate": replicate,
                    "spawners": adults,
                    **counts,
                    "smolt_weight_g": years["smolt_weight_g"][0, 1],
                    **own_results(years),
                }
            )
    if unmet and scenario.changed.habitat.productivity > 1:
        announce([limit_warning("lake_survival", in_trials(len(unmet), len(rows), "brood"), max(unmet))])
    if missed := sum(miss > TOLERANCE for miss in misses):
        announce([limit_warning(CALIBRATION_MISS, in_trials(missed, len(rows), "brood"), max(misses))])
    if implausible:
        announce([limit_warning("solved_value", in_trials(implausible, len(rows), "brood"), 1)])
    if shrunk:
        announce([limit_warning("smaller_smolts", in_trials(len(shrunk), len(rows), "brood"), max(shrunk))])
    return pd.DataFrame(rows)


def is_simulated(key: str) -> bool:
    """Whether a key bears on a single brood."""
    return not any(
        is_within(key.removeprefix("changes."), section) for section in (*_ALONE, "start", "objectives")
    )


def left_alone(scenario: Scenario) -> Scenario:
    """The stock with no fishery, hatchery, drivers or surveys."""
    values = _ALONE | {
        "changes": {key: value for key, value in scenario.changes.items() if is_simulated(key)}
    }
    if scenario.draws.columns:
        held = [key for key in scenario.draws.columns if not is_simulated(key)]
        values["draws"] = scenario.draws.model_copy(update={"held": (*scenario.draws.held, *held)})
    return scenario.model_copy(update=values)


def own_results(years: dict[str, NDArray]) -> dict[str, float]:
    found = {}
    for name in filter(is_own_result, years):
        if name.endswith(f".{DEATHS}"):
            found[name] = years[name].sum()
        elif not name.startswith("traits."):
            found[name], found[f"{name}_year_2"] = years[name][0, :2]
    return found
