"""Three processes of the spawning ground: finding a mate, watermilfoil, and entering the river early."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agents.dates import Day, day_of
from agents.parameters import AT_THE_START, SETTING, Need, parameter
from agents.storage.chance import share_out
from environment.processes.fish import Fish
from environment.processes.process import Now, Process


class MateSearch(Process):
    """Females may fail to find a male when spawners are scarce (an Allee effect)."""

    half_saturation_males: float = parameter(
        0, "Males at which half of the females mate. At 0, one male is enough for all.", unit="fish", ge=0
    )

    def chance_of_mating(self, females: Fish, males: Fish, usual: NDArray, now: Now) -> ArrayLike:
        return usual * self.chance_among(males.total)

    def chance_among(self, males: float) -> float:
        return males / (males + self.half_saturation_males) if males else 0.0

    def _is_on(self) -> bool:
        return bool(self.half_saturation_males)


class Milfoil(Process):
    """Watermilfoil grows over the spawning beds unless enough females dig them clear (Schubert et al. 2002, 1.1.4)."""

    spread: float = parameter(
        0,
        "Share of the clear gravel that it covers in a year. It went from 10% to 30% in 1983-84.",
        ge=0,
        le=1,
    )
    starting_cover: float = parameter(
        0, "Share of the beds covered at the start.", ge=0, le=1, requires=AT_THE_START
    )
    first_year: int = parameter(
        0, "The first spring in which it spreads.", source=SETTING, requires="spread or starting_cover"
    )
    clearing_redds: float = parameter(
        2000, "Redds that clear all but 1/e of it.", unit="redds", gt=0, requires="spread or starting_cover"
    )
    egg_loss: float = parameter(
        1,
        "Share of the eggs lost in a redd among the weeds.",
        ge=0,
        le=1,
        requires="spread or starting_cover",
    )

    def at_start(self, now: Now) -> None:
        now.state.cover = self.starting_cover

    def in_spring(self, now: Now) -> None:
        if now.year >= self.first_year:
            now.state.cover = self.grown(now.state.cover)

    def chance_of_egg_loss(self, redds: Fish, now: Now) -> ArrayLike:
        now.state.cover = self.dug(now.state.cover, redds.pairs.sum())
        return self.egg_loss * now.rng.binomial(redds.pairs, now.state.cover) / redds.pairs

    def grown(self, cover: float) -> float:
        return cover + self.spread * (1 - cover)

    def dug(self, cover: float, redds: float) -> float:
        return cover * np.exp(-redds / self.clearing_redds)

    def _is_on(self) -> bool:
        return bool(self.spread or self.starting_cover)


class EarlyEntry(Process):
    """Fish that enter the river early wait longer in warm water, and more of them die before spawning."""

    _requires = "not temperature.enabled"

    usual_day: Day = parameter(
        day_of("Oct 21"),
        "River entry that carries no added risk: a week before the median fence date of 1941-1995.",
        source="Schubert et al. 2002, App. 3",
        requires=Need("drives_mortality", "dates decide who dies, and the year how many", is_partial=True),
    )
    odds_per_week: float = parameter(
        1.55,
        "Factor on the odds of pre-spawn death for each week early.",
        ge=1,
        le=5,
        requires=Need("drives_mortality", "dates decide who dies, and the year how many", is_partial=True),
    )
    drives_mortality: bool = parameter(
        False,
        "Let entry dates and `usual_mortality` set the rate, in place of `prespawn_mortality`. Otherwise, and in "
        "a year that a driver gives, the year sets the rate and dates decide who dies.",
        source=SETTING,
    )
    usual_mortality: float = parameter(
        0.07,
        "Pre-spawn mortality of fish that are not early, used when dates drive the rate.",
        source="Schubert et al. 2002, 4.1.3",
        ge=0,
        lt=1,
        requires="drives_mortality",
    )

    def chance_of_prespawn_death(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        odds, year_factor = self.relative_odds(fish.entry_day), now.climate["prespawn_factor"]
        if self.drives_mortality and not np.isnan(year_factor):
            return (
                year_factor
                * self.usual_mortality
                * odds
                / (1 - self.usual_mortality + self.usual_mortality * odds)
            )
        return share_out(usual[0], odds, fish.count)

    def relative_odds(self, entry_day: NDArray) -> NDArray:
        return np.exp(np.maximum(self.usual_day - entry_day, 0) * (math.log(self.odds_per_week) / 7))
