"""What a lake would show of some observed broods, each alone in it in a median year."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.interpolate import Akima1DInterpolator

from abm.individual.broods import left_alone, own_results
from abm.individual.trial import Trial
from abm.scenarios.drivers import Drivers
from abm.scenarios.expected_young import MeanField
from abm.scenarios.keys import replaced
from abm.scenarios.scenario import Scenario
from abm.scenarios.settings import ENSEMBLE_CAP, RunSettings, Start
from abm.tables.observations import QUANTITIES
from agents.dates import SPRING_WEEK, WEEKS, last_day_of, week_nearest
from agents.errors import InputError
from environment.lake.enhancement import Habitat
from environment.lake.watch import FISH, LEAVING, MEAN_G, MEAN_MM, WEIGHT_CV
from environment.processes.declarations import DEATHS, hooks_of, may_kill, results_of
from environment.processes.expected import APPLIED, NEED_FISH
from environment.processes.series import EVERY_YEAR
from environment.surveys.survey import Survey

_BEYOND_EXPECTED = {
    *NEED_FISH,
    "at_spawning",
    "choose_mates",
    "at_year_end",
    "hazard_for_yearlings",
    "at_smolting",
}
_LEVELS = 9
"""A slow lake that is the same in every year is lived at so many numbers of spawners, with a curve between them."""
_IN_LAKE = {"fry": FISH, "fry_weight_g": MEAN_G, "fry_length_mm": MEAN_MM, "fry_weight_cv": WEIGHT_CV}
_OF_SMOLTS = {"smolts_age1": FISH, "smolt_weight_g": MEAN_G, "smolt_weight_cv": WEIGHT_CV}


def results_in(scenario: Scenario) -> list[str]:
    """What the scenario's processes report of a brood, by the names that `simulate_broods` gives."""
    names = []
    built_in = {
        name: own
        for name, own in scenario.built_in_processes.items()
        if own._is_on() and not own._has_plain_columns
    }
    for name, process in (built_in | scenario.mechanisms).items():
        names += [
            f"{name}.{result}{year}" for result in results_of(type(process)) for year in ("", "_year_2")
        ]
        if (name in scenario.mechanisms or process._cause) and any(
            may_kill(hook) for hook, *_ in hooks_of(type(process))
        ):
            names.append(f"{name}.{DEATHS}")
    return names


class Broods:
    """Each method gives a value for every row of a table of observations, once some keys have been changed."""

    def __init__(self, lake: Scenario, seen: pd.DataFrame) -> None:
        """`lake` is calibrated, and has no changes waiting."""
        cap = ENSEMBLE_CAP if lake.run.max_agents is None else lake.run.max_agents
        acting = [name for name, own in lake.mechanisms.items() if _hooks(own) & set(APPLIED)]
        self.lake = left_alone(lake).model_copy(
            update={
                "lake": lake.lake.model_copy(update={"year_effect": "off"}),
                "calibration": lake.calibration.model_copy(update={"mechanisms": ()}),
                "run": RunSettings(seed=lake.run.seed, max_agents=cap),
            }
        )
        self._in_expected = lake.calibration.model_copy(update={"mechanisms": tuple(acting)})
        self._predation = lake.drivers.predation
        broods, self._brood_of = np.unique(seen["brood_year"], return_inverse=True)
        self._years, self._spawners = (
            broods.tolist(),
            seen.groupby("brood_year")["spawners"].first().to_numpy(float),
        )
        weeks = [week_nearest(day) if day else 0 for day in seen["day"]]
        rows = defaultdict(list)
        for row, key in enumerate(zip(seen["quantity"], weeks, strict=True)):
            rows[key].append(row)
        self._rows: dict[tuple[str, int], NDArray] = {key: np.array(own) for key, own in rows.items()}
        self._kind_of = np.array([list(rows).index(key) for key in zip(seen["quantity"], weeks, strict=True)])
        self._lake_weeks = {week: (week - SPRING_WEEK) % WEEKS or WEEKS for week in weeks if week}
        temperatures = (own.temperature_c.points for own in lake.lake.habitats.values())
        has_dated_water = any(year != EVERY_YEAR for points in temperatures for year, _ in points)
        self._differs_by_year = bool(acting or self._predation or has_dated_water)
        self.are_quick = lake.lake.is_plain and not (self._differs_by_year or lake._foraging_processes)
        """Whether the expected numbers of all the broods take one compiled loop."""

    def needs_fish(self, changes: Mapping[str, Any]) -> str:
        """Why expected numbers will not do, if they will not."""
        lake = self._changed(changes)
        if own := [name for name, _ in self._rows if name not in QUANTITIES]:
            return f"{own[0]} is a process's result"
        for name, process in lake.mechanisms.items():
            if hooks := sorted(_hooks(process) & _BEYOND_EXPECTED):
                return f"mechanisms.{name} has {hooks[0]}"
        beyond = {
            "pikeminnow": lake.pikeminnow.enabled,
            "spawning.milfoil": lake.spawning.milfoil._is_on(),
            "habitat": lake.habitat != Habitat(),
            "traits": lake.traits._is_on(),
            "inbreeding": lake.inbreeding._is_on(),
        }
        if sections := [name for name, is_on in beyond.items() if is_on]:
            return f"{sections[0]} acts on single fish, or over the years"
        try:
            self.expected(changes)
        except InputError as error:
            return f"a process cannot act on expected numbers ({str(error).partition(':')[0]})"
        return ""

    def expected(self, changes: Mapping[str, Any]) -> NDArray:
        lake = self._changed(changes).model_copy(update={"calibration": self._in_expected})
        if self._differs_by_year:
            each = [
                self._of(self._in_year(lake, brood + 1), self._spawners[[at]])
                for at, brood in enumerate(self._years)
            ]
            table = np.hstack(each)
        elif self.are_quick or len(set(self._spawners)) <= _LEVELS:
            table = self._of(lake, self._spawners)
        else:
            levels = np.geomspace(self._spawners.min(), self._spawners.max(), _LEVELS)
            logs = np.log(np.maximum(self._of(lake, levels), 1e-300))
            spline = Akima1DInterpolator(
                np.log(levels), np.nan_to_num(logs, nan=logs[np.isfinite(logs)].min()), axis=1
            )
            table = np.exp(spline(np.log(self._spawners), extrapolate=True))
        return table[self._kind_of, self._brood_of]

    def _of(self, lake: Scenario, spawners: NDArray) -> NDArray:
        """A row for each quantity and week, and a column for each number of spawners."""
        fry, early, seen = MeanField(lake, as_run=True).watched(spawners, list(self._lake_weeks.values()))
        older = (seen[WEEKS][:, FISH] - seen[LEAVING][:, FISH]) * lake.lake.yearling_survival
        undated = {"fry": fry, "smolts_age2": older, "smolts": early + seen[LEAVING][:, FISH] + older}
        undated |= {name: seen[LEAVING][:, measure] for name, measure in _OF_SMOLTS.items()}
        return np.array(
            [
                seen[self._lake_weeks[week]][:, _IN_LAKE[name]] if week else undated[name]
                for name, week in self._rows
            ]
        )

    def of_fish(self, changes: Mapping[str, Any], replicate: int, only: int | None = None) -> NDArray:
        """Each brood, or `only` one, is a trial of its own. Each replicate has other random numbers."""
        lake, found = self._changed(changes), np.full(len(self._brood_of), np.nan)
        for at, (brood, spawners) in enumerate(zip(self._years, self._spawners, strict=True)):
            if only not in (None, brood):
                continue
            wanted = {
                key: own for key, rows in self._rows.items() if len(own := rows[self._brood_of[rows] == at])
            }
            values = {
                "first_year": brood + 1,
                "years": _years_needed(lake, {name for name, _ in wanted}),
                "start": Start(spawners={brood: round(spawners)}),
                "drivers": Drivers(predation=self._predation),
                "surveys": dict(
                    _survey_of(*key, brood) for key in wanted if key[1] or key[0] == "smolt_weight_cv"
                ),
            }
            trial = 1 + replicate * len(self._years) + at
            outcome = Trial(lake.model_copy(update=values), trial=trial).finish()
            years = outcome.years
            seen = {name: years[name].sum() for name in ("fry", "smolts", "smolts_age1", "smolts_age2")}
            seen |= {"smolt_weight_g": years["smolt_weight_g"][0, 1], **own_results(years)}
            surveyed = (
                outcome.surveys["surveys"].set_index(["survey", "quantity"])["truth"]
                if outcome.surveys
                else {}
            )
            for (name, week), rows in wanted.items():
                absent = 0 if name.endswith(f".{DEATHS}") else np.nan
                found[rows] = (
                    surveyed.get((f"{name} {week}", name), np.nan)
                    if week or name == "smolt_weight_cv"
                    else seen.get(name, absent)
                )
        return found

    def _changed(self, changes: Mapping[str, Any]) -> Scenario:
        lake = self.lake
        for key, value in changes.items():
            lake = replaced(lake, key.split("."), value)
        return lake

    def _in_year(self, lake: Scenario, year: int) -> Scenario:
        hunted = lake.lake.model_copy(
            update={"predation": lake.lake.predation * self._predation.get(year, 1)}
        )
        return lake.model_copy(update={"first_year": year, "lake": hunted})


def _hooks(process: Any) -> set[str]:
    return {hook for hook, *_ in hooks_of(type(process))}


def _years_needed(lake: Scenario, quantities: set[str]) -> int:
    """From the year in which the fry emerge. Only the last smolts, and all of a process's kills, need a third."""
    has_late = lake.lake.holdover_share or any(
        "chance_of_smolting" in _hooks(own) for own in lake.mechanisms.values()
    )
    kills = any(name.endswith(f".{DEATHS}") for name in quantities)
    return 3 if kills or (has_late and quantities & {"smolts", "smolts_age2"}) else 2


def _survey_of(quantity: str, week: int, brood: int) -> tuple[str, Survey]:
    """One whose `truth` has this quantity, with its name."""
    year = brood + 1 + (week <= SPRING_WEEK)
    when: dict[str, Any] = {"first_year": year, "last_year": year, "date": last_day_of(week or 1)}
    if not week:
        return f"{quantity} {week}", Survey(kind="smolt_fence", sample=50, **when)
    return f"{quantity} {week}", Survey(kind="acoustic" if quantity == "fry" else "trawl", sample=2, **when)
