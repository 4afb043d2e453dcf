"""The young that so many spawners are expected to give, with no fish and no chance."""

from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from abm.scenarios.keys import replaced
from abm.scenarios.scenario import Scenario
from agents.dates import DAYS, SPRING_DAY
from agents.errors import InputError
from agents.fry import GRAMS_PER_CUBIC_MM
from agents.storage.chance import share_out
from environment.lake.expected_brood import expected_brood
from environment.lake.mean_field import Kinds, expected_survivors
from environment.lake.rules import SUBYEARLING_DAY, fry_odds_of_staying
from environment.lake.watch import Watch
from environment.processes.declarations import hooks_of
from environment.processes.expected import ExpectedProcesses
from environment.processes.process import Process

_DEVIATES = ndtri((np.arange(40) + 0.5) / 40)
"""Equally likely fry, from the slowest growing to the fastest."""


class MeanField:
    """Expected smolts from spawners, by the same rules as the fish follow.

    Calibration leaves out `lake.predation`, mate search and milfoil, so that they act on top of the curve.
    It takes in the effect of smolt size at sea if the curve counts adults, since such a curve includes it.
    """

    def __init__(self, scenario: Scenario, *, as_run: bool = False) -> None:
        self.ground, ocean = scenario.spawning, scenario.ocean
        self.lake = scenario.lake if as_run else scenario.lake.model_copy(update={"predation": 1})
        self.female_share = self.lake.emergence.female_share
        self.eggs = ocean.adult_age_shares @ self.ground.eggs_of(np.array(ocean.female_lengths_cm[1:]))
        self.as_run, self._scenario = as_run, scenario
        self._is_plain = self.lake.is_plain and not scenario._foraging_processes
        if self._is_plain and scenario.calibration.mechanisms:
            self._is_plain = self._processes({}).are_plain
        self._size_exponent = size_exponent_within_curve(scenario)
        self._reference_weight_g = ocean.reference_weight_g
        self._kinds = Kinds.of(self.lake, self.ground.sd_days)
        self._guilds, self._conditions = self.lake.guild_table(), self.lake.conditions()
        self._winter_per_week = self.lake.model_copy(update={"winter_hazard": 1}).conditions().winter_hazard
        self._guild_rows = {name: row for row, name in enumerate(self.lake.guilds)}

    @property
    def is_smooth(self) -> bool:
        """Whether a small change of a rate has a small effect. Kinds of fry choose and starve all at once."""
        hooks = {hook for own in in_the_curve(self._scenario).values() for hook, *_ in hooks_of(type(own))}
        has_thresholds = self._scenario.habitat_choice.enabled or self.lake.energy_budget.enabled
        return not (has_thresholds or "choose_habitat" in hooks)

    def fry(self, spawners: NDArray, values: dict[str, float], own: list[ExpectedProcesses]) -> NDArray:
        redds, eggs = spawners * self.female_share, self.eggs
        males = spawners - redds
        if self.as_run and self.ground.mate_search.half_saturation_males:
            redds = redds * list(map(self.ground.mate_search.chance_among, males))
        if own:
            ocean = self._scenario.ocean
            length_cm = ocean.adult_age_shares @ ocean.female_lengths_cm[1:]
            redds, eggs = np.transpose(
                [
                    each.spawning(hers, his, length_cm, eggs)
                    for each, hers, his in zip(own, redds, males, strict=True)
                ]
            )
        ground = self.ground.model_copy(
            update={
                key.removeprefix("spawning."): values[key] for key in values if key.startswith("spawning.")
            }
        )
        return ground.expected_clean_redds(redds) * eggs * ground.egg_survival

    def outcome(self, spawners: NDArray, values: dict[str, float]) -> tuple[NDArray, NDArray, NDArray]:
        """Fry, smolts and grams of an age-1 smolt, with `values` in place of the scenario's own."""
        fry, subyearlings, in_spring, weight = self._lake_year(spawners, values)
        become_smolts = 1 - self.lake.holdover_share * (1 - self.lake.yearling_survival)
        return fry, subyearlings + in_spring * become_smolts, weight

    def smolts_for_curve(self, spawners: NDArray, values: dict[str, float]) -> NDArray:
        """What `curve.smolts` is to match.

        Where size drives survival and the curve counts adults, these are the smolts of the reference weight
        that would give as many adults as the brood's own do.
        """
        if not self._size_exponent:
            return self.outcome(spawners, values)[1]
        _, subyearlings, in_spring, weight = self._lake_year(spawners, values)
        survival = np.array([self._relative_marine_survival(grams) for grams in weight]).T
        return subyearlings * survival[0] + in_spring * survival[1]

    def _relative_marine_survival(self, weight_g: float) -> tuple[float, float]:
        """That of a subyearling and of a fry alive in spring, against a smolt of the reference weight.

        Only the mean weight in spring is known. The spread around it and the weights at other ages are
        approximated, by taking growth to be steady through the year.
        """
        lake, traits = self.lake, self.lake.emergence
        days_in_lake = DAYS + SPRING_DAY - traits.day
        first_summer = max(SUBYEARLING_DAY - traits.day, 0) / days_in_lake
        pace = np.maximum(1 + np.hypot(traits.vigour_cv, traits.sd_days / days_in_lake) * _DEVIATES, 0)
        gain_mm = pace * max(np.cbrt(weight_g / GRAMS_PER_CUBIC_MM) - traits.length_mm, 0)
        length_mm = traits.length_mm + np.outer([first_summer, 1, 1 + lake.yearling_growth], gain_mm)
        grams = max(weight_g, 1e-9) * length_mm**3 / np.mean(length_mm[1] ** 3)
        age_0, age_1, age_2 = (grams / self._reference_weight_g) ** self._size_exponent
        odds = fry_odds_of_staying(grams[1])
        stays = share_out(lake.holdover_share, odds, np.ones(len(odds), np.int64))
        return age_0.mean(), np.mean((1 - stays) * age_1 + stays * lake.yearling_survival * age_2)

    def watched(self, spawners: NDArray, weeks: list[int]) -> tuple[NDArray, NDArray, dict[int, NDArray]]:
        """Fry, subyearling smolts, and what a `Watch` sees after so many weeks in the lake."""
        watch = Watch(weeks, self.lake.holdover_share)
        fry, subyearlings, *_ = self._lake_year(spawners, {}, watch)
        return (
            fry,
            subyearlings,
            {week: np.concatenate(rows)[-len(fry) :] for week, rows in watch.seen.items()},
        )

    def _lake_year(
        self, spawners: NDArray, values: dict[str, float], watch: Watch | None = None
    ) -> tuple[NDArray, ...]:
        """Fry, subyearling smolts, fry alive next spring, and those fry's grams."""
        if self._is_plain:
            try:
                return self._plain_lake_year(spawners, values, watch)
            except InputError:
                # A process wants what only a whole brood has, such as a loss of weight. A real fault will recur.
                self._is_plain = False
        own, lake = [self._processes(values) for _ in spawners], _with(self.lake, "lake.", values)
        fry = self.fry(spawners, values, own)
        found = [
            expected_brood(each, self._kinds, lake, its.processes, watch)
            for each, its in zip(fry, own, strict=True)
        ]
        return fry, *np.transpose(found)

    def _plain_lake_year(
        self, spawners: NDArray, values: dict[str, float], watch: Watch | None
    ) -> tuple[NDArray, ...]:
        own = [self._processes(values) for _ in spawners] if self._scenario.calibration.mechanisms else []
        fry = self.fry(spawners, values, own)
        guilds, conditions = self._guilds.copy(), self._conditions
        for key, value in values.items():
            if key.startswith("lake.guilds."):
                _, _, name, field = key.split(".")
                guilds[field][self._guild_rows[name]] = value
            elif key == "lake.winter_hazard":
                conditions = conditions._replace(winter_hazard=value * self._winter_per_week)
        return fry, *expected_survivors(fry, self._kinds, guilds, conditions, own, watch)

    def _processes(self, values: dict[str, float]) -> ExpectedProcesses:
        own = _with(deepcopy(in_the_curve(self._scenario)), "mechanisms.", values)
        return ExpectedProcesses(self._scenario._foraging_processes, own, self._scenario)


def _with(section: Any, prefix: str, values: dict[str, float]) -> Any:
    for key, value in values.items():
        if key.startswith(prefix):
            section = replaced(section, key.split(".")[1:], value)
    return section


def in_the_curve(scenario: Scenario) -> dict[str, Process]:
    return {name: scenario.mechanisms[name] for name in scenario.calibration.mechanisms}


def size_exponent_within_curve(scenario: Scenario) -> float:
    """The power of weight on marine survival that the curve already includes: none, if it counts smolts."""
    ocean = scenario.ocean
    return ocean.size_exponent if ocean.size_drives_survival and scenario.curve.recruits != "smolts" else 0
