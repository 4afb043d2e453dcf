"""Inheritance of the fish's own dates, growth, maturing and length."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammainccinv, ndtr

from agents.dates import SPRING_DAY, whole_days
from agents.parameters import Need, Parameters, parameter
from agents.spawner import APPROACH_DAYS
from agents.traits import Trait
from environment.processes.fish import Fish
from environment.processes.process import Now, Process

_SET_BY_OBSERVED_TIMING = ("arrival_day", "strait_delay")
_SCORES = np.linspace(-8, 8, 801)
_OWN_DATES = Need(
    "not migration.observed_timing", "the run follows migration.observed_timing", remedy="Empty that."
)
_DATES_SET_MORTALITY = Need(
    "temperature.enabled or spawning.early_entry.drives_mortality or mechanisms",
    "the dates evolve, but the year sets how many die before spawning",
    is_partial=True,
    remedy="Give temperature.enabled = true, or spawning.early_entry.drives_mortality = true.",
)
_SIZE_SETS_SURVIVAL = Need(
    "ocean.size_drives_survival",
    "growth evolves and acts in the lake, but the year sets how many survive the sea",
    is_partial=True,
    remedy="Give ocean.size_drives_survival = true.",
)
_SEVERAL_AGES = Need(
    "ocean.has_several_ages",
    "every fish matures at one age",
    is_partial=True,
    remedy="Give ocean.age_shares another.",
)


class Heritable(Parameters):
    """How far a fish's own value comes from its parents."""

    heritability: float = parameter(
        0, "Share of the variance among fish that is additive and genetic.", symbol="h2", ge=0, le=1
    )


def _trait(name: str, *needs: Need) -> Any:
    """A trait needs nothing while it is not heritable."""
    needs = tuple(
        need._replace(condition=f"{need.condition} or not traits.{name}.heritability") for need in needs
    )
    return parameter(Heritable(), "A trait.", requires=needs)


def _spread(key: str) -> Need:
    return Need(key, "all the fish are alike in it", is_partial=True, remedy=f"Give {key} a value above 0.")


class Inheritance(Process):
    """Each trait starts with the mean and the spread that its own section gives it. If it is heritable, it evolves."""

    arrival_day: Heritable = _trait(
        "arrival_day", _OWN_DATES, _spread("migration.arrival_sd_days"), _DATES_SET_MORTALITY
    )
    strait_delay: Heritable = _trait(
        "strait_delay", _OWN_DATES, _spread("migration.strait_delay_cv"), _DATES_SET_MORTALITY
    )
    spawn_day: Heritable = _trait("spawn_day", _spread("spawning.sd_days"))
    vigour: Heritable = _trait("vigour", _spread("lake.emergence.vigour_cv"), _SIZE_SETS_SURVIVAL)
    maturity: Heritable = _trait("maturity", _SEVERAL_AGES)
    length: Heritable = _trait("length", _spread("ocean.length_sd_cm"))

    def at_start(self, now: Now) -> None:
        now.state.ids, now.state.immature = np.zeros(1, np.int64), np.ones(1)

    def at_emergence(self, fish: Fish, now: Now) -> None:
        if self.vigour.heritability:
            vigour = fish.trait("vigour")
            fish.vigour_pct = np.clip(vigour, 1, 255, out=vigour)

    def chance_of_maturing(self, fish: Fish, winters: int, usual: NDArray, now: Now) -> ArrayLike:
        """A threshold trait. The thresholds are where the starting fish would have the usual chance at each age."""
        if not self.maturity.heritability:
            return usual
        asked = now.state
        before = np.searchsorted(asked.ids, fish.id, side="right") - 1
        immature = (1 - usual) * np.where(asked.ids[before] == fish.id, asked.immature[before], 1)
        order = np.argsort(fish.id)
        asked.ids, asked.immature = fish.id[order], immature[order]
        return ndtr(fish.trait("maturity")) > immature

    def at_return(self, fish: Fish, now: Now) -> None:
        inherited = self._names(now.scenario)
        if "length" in inherited:
            fish.length_cm = np.clip(now.scenario.ocean.mean_length_cm(fish) + fish.trait("length"), 10, 255)
        if {"arrival_day", "strait_delay", "spawn_day"}.intersection(inherited):
            self._set_dates(fish, inherited, now)

    def _set_dates(self, fish: Fish, inherited: list[str], now: Now) -> None:
        migration, ground = now.scenario.migration, now.scenario.spawning
        usual = {
            "arrival_day": fish.arrival_day,
            "strait_delay": fish.entry_day - fish.arrival_day - APPROACH_DAYS,
            # Drawn again, since the usual date may have had to wait for a fence date that no longer holds.
            "spawn_day": now.rng.normal(ground.peak_day, ground.sd_days, len(fish)),
        }
        arrival, delay, spawning = (fish.trait(name) if name in inherited else usual[name] for name in usual)
        if "arrival_day" in inherited:
            days_late = migration.in_year(now.climate["run_timing"]).arrival_day - migration.arrival_day
            arrival = whole_days(arrival + days_late, SPRING_DAY, migration.latest_entry - APPROACH_DAYS)
        entry = whole_days(arrival + APPROACH_DAYS + delay, latest=migration.latest_entry)
        fish.arrival_day, fish.entry_day = arrival, entry
        fish.spawn_day = whole_days(spawning, earliest=entry + migration.river_days + 1)

    def _names(self, scenario: Any) -> list[str]:
        fixed = _SET_BY_OBSERVED_TIMING if scenario.migration.observed_timing else ()
        return [name for name, trait in self if trait.heritability and name not in fixed]

    def _traits(self, scenario: Any) -> dict[str, Trait]:
        migration, ground = scenario.migration, scenario.spawning
        delay = migration.strait_delay_days
        means_and_sds = {
            "arrival_day": (migration.arrival_day, migration.arrival_sd_days),
            "strait_delay": (delay, delay * migration.strait_delay_cv),
            "spawn_day": (ground.peak_day, ground.sd_days),
            "vigour": (100, 100 * scenario.lake.emergence.vigour_cv),
            "maturity": (0, 1),
            "length": (0, scenario.ocean.length_sd_cm),
        }
        return {
            name: (_GammaTrait if name == "strait_delay" else Trait)(
                mean=means_and_sds[name][0],
                sd=means_and_sds[name][1],
                heritability=getattr(self, name).heritability,
                appears="fry" if name == "vigour" else "spawner",
            )
            for name in self._names(scenario)
        }

    def _is_on(self) -> bool:
        return any(trait.heritability for _, trait in self)


class _GammaTrait(Trait):
    """Inherited on a normal scale, and expressed as the same quantile of a gamma distribution."""

    def _expressed(self, values: NDArray) -> NDArray:
        if not self.sd:
            return values
        return self.mean * np.interp(
            (values - self.mean) / self.sd, _SCORES, _gamma_quantiles(self.sd / self.mean)
        )


@lru_cache(16)
def _gamma_quantiles(cv: float) -> NDArray:
    """At each of the normal scores, for a mean of 1."""
    return gammainccinv(cv**-2, ndtr(-_SCORES)) * cv**2
