"""Asking processes about a week among habitats: the food and the predators, where each fry goes, and what it gets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.fry import lake_day
from environment.lake import habitat_kernels
from environment.lake.foraging import FRY, MG, Offer, intakes, prey_of_guilds, risks_in
from environment.lake.lake_year import LakeYear, OwnHazard
from environment.lake.moving import habitats_in, move
from environment.lake.seen import SeenWeek
from environment.lake.surroundings import Habitats
from environment.processes.asking import Processes
from environment.processes.fish import split
from environment.processes.process import MOST_MM_A_WEEK
from environment.processes.together import ask_together, hooks_among

_NO_GAINS, _NO_EXPOSURE = np.zeros(0, np.float32), np.zeros((0, 0), np.float32)
_YEARLING_ROOT = 10.0 ** np.arange(5)
"""The powers of the root of 100 mm, at which a yearling's growth is reckoned."""


class _Named(str):
    """A habitat's name, which also equals its number."""

    number: int

    def __new__(cls, name: str, number: int = -1) -> "_Named":
        named = super().__new__(cls, name)
        named.number = number
        return named

    def __eq__(self, other: object) -> bool:
        return str(self) == other if isinstance(other, str) else self.number == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


def set_food_and_predators(week: SeenWeek) -> None:
    for stock, own in week.lakes.items():
        if stock.have(("food_in_habitat", "predators_in_guild")):
            lake, guilds = own.lake, own.guilds.copy()
            food = {_Named(name, at): own.food for at, (name, own) in enumerate(lake.habitats.items())}
            guilds["predators"] = _after_hooks(
                stock, "predators_in_guild", stock.habitats._usual_predators(), week.day
            )
            stock.habitats._set(_after_hooks(stock, "food_in_habitat", food, week.day), guilds)


def _after_hooks(stock: Processes, name: str, usual: Mapping[Any, float], day: int) -> NDArray:
    for hook in stock[name]:
        now = stock.now(hook, day)
        usual = {
            key: hook.numbers(key, float(own), now, size=1, most=1e15).item() for key, own in usual.items()
        }
    return np.array(list(usual.values()), float)


def choose(week: SeenWeek) -> None:
    """Move each fry to its habitat of the week. The user's processes all see the lake as it was before any of them."""
    hooks = hooks_among(dict(sorted(week.lakes.items(), key=lambda each: each[0].stock)), "choose_habitat")
    usual = {stock: lake.usual_habitats(lake.week) for stock, lake in week.lakes.items()}
    settled = set()
    for hook in hooks:
        stocks, first = hook.acting.stocks, hook.acting.stocks[0]
        if hook.acting.process._forages:
            # It moves the fry as it goes, and keeps the census.
            usual[first] = hook(week.every_row(first), usual[first], first.now(hook, week.day))
            settled.add(first)
        elif parts := week.parts(hook, "fry"):
            if len({stock.habitats.names for stock in stocks}) > 1:
                raise hook.fault('chooses for lakes whose habitats differ. Give scope = "lake".')
            homes = {stock.stock: stock for stock in stocks}
            given = np.concatenate([usual[homes[part._stock]][part._rows] for part in parts]).astype(int)
            answer = habitats_in(
                hook, ask_together(hook, parts, week.day, given), len(given), first.habitats.names
            )
            for part, own in zip(parts, split(answer, parts), strict=True):
                stock = homes[part._stock]
                usual[stock] = move(week.lakes[stock], stock, usual[stock], part._rows, own)
                settled.discard(stock)
            week.look_again()
    for stock, lake in week.lakes.items():
        lake.fry._habitat = usual[stock]
        if stock not in settled:
            stock.habitats._recount()
    week.look_again()


def offers(week: SeenWeek, by_lake: Sequence[Mapping[Processes, LakeYear]]) -> dict[Processes, Offer]:
    intake = {stock: intakes(stock.habitats._census, stock.habitats._week) for stock in week.lakes}
    gains, exposures, found = _gains(week, intake), _exposures(week), {}
    for sharing in by_lake:
        for stock, lake in sharing.items():
            habitats = stock.habitats
            prey = prey_of_guilds(habitats._census, lake.layout.hunts)
            for other in filter(exposures.__contains__, sharing):
                _count_by_exposure(prey, lake, sharing[other], exposures[other], habitats)
            risks = risks_in(habitats._census, prey, habitats._week)
            found[stock] = Offer(
                intake[stock], risks, exposures.get(stock, _NO_EXPOSURE), gains.get(stock, _NO_GAINS)
            )
    return found


def _count_by_exposure(
    prey: NDArray, lake: LakeYear, other: LakeYear, exposure: NDArray, habitats: Habitats
) -> None:
    """A fry that hides from a guild does not help to satiate it."""
    by_habitat = prey_of_guilds(habitats._census_of(other), lake.layout.hunts)
    by_name = dict(zip(other.lake.guilds, exposure, strict=True))
    for at, name in enumerate(lake.lake.guilds):
        if name in by_name:
            exposed = by_name[name] * other.fry.count if other.fry.grouped else by_name[name]
            prey[at] = max(prey[at] + exposed.sum(dtype=float) - by_habitat[at], 0)


def live(lake: LakeYear, habitats: Habitats, offer: Offer, own: Sequence[OwnHazard]) -> None:
    week, home, census = habitats._week, lake.layout.home, habitats._census_of(lake)
    lake.growth_mm[lake.week] = _YEARLING_ROOT @ (
        offer.intake[home] * week.appetite.astype(float) - week.upkeep[home]
    )
    eaten = lake.live_among_habitats(week, offer, own)
    fry, mg = census[FRY] @ week.hunts.T, census[MG] @ week.hunts.T
    lake.eaten_g = dict(
        zip(lake.lake.guilds, (eaten * mg / 1000 / np.maximum(fry, 1e-300)).tolist(), strict=True)
    )


def _gains(week: SeenWeek, intake: Mapping[Processes, NDArray]) -> dict[Processes, NDArray]:
    """Every row's, for each stock whose growth a process decides."""
    gains = {}
    for stock, lake in week.lakes.items():
        if stock["growth_in_lake"] and len(lake.fry):
            gains[stock] = np.zeros(len(lake.fry), np.float32)
            habitat_kernels.usual_gains(
                lake.habitat_rows(), intake[stock], stock.habitats._week, gains[stock]
            )
    _add_mean_gains(week, gains, 0)
    by_name = {stock.stock: gain for stock, gain in gains.items()}
    for hook in hooks_among(week.lakes, "growth_in_lake"):
        if parts := week.parts(hook, "fry"):
            usual = np.concatenate([by_name[part._stock][part._rows] for part in parts])
            answer = hook.for_each(ask_together(hook, parts, week.day, usual), len(usual))
            if len(wrong := answer[~(np.abs(answer) <= MOST_MM_A_WEEK)]):
                raise hook.fault(
                    f"must return numbers that are from -{MOST_MM_A_WEEK} to {MOST_MM_A_WEEK}, not {wrong[0]}."
                )
            for part, gain in zip(parts, split(answer, parts), strict=True):
                by_name[part._stock][part._rows] = gain
    _add_mean_gains(week, gains, 1)
    return gains


def _add_mean_gains(week: SeenWeek, gains: Mapping[Processes, NDArray], which: int) -> None:
    for stock, gain in gains.items():
        if len(rows := week.of(stock, "fry")._rows):
            fry = week.lakes[stock].fry
            weights = fry.count[rows] if fry.grouped else None
            week.lakes[stock].gains_mm[which] += np.average(gain[rows], weights=weights)


def _exposures(week: SeenWeek) -> dict[Processes, NDArray]:
    """By guild and row, for each stock whose exposure a process decides. It is 0 in the gravel, and for a dead fry."""
    found = {}
    for stock, lake in week.lakes.items():
        if stock["exposure_to_guild"]:
            # An emptied group keeps its usual hazards, so that the causes share the dead by the same draws.
            fry = lake.fry
            rows = fry.emergence_day <= lake_day(week.day) if fry.grouped else week.of(stock, "fry")._rows
            found[stock] = np.zeros((len(lake.guilds), len(fry)), np.float32)
            found[stock][:, rows] = lake.layout.hunts[:, fry._habitat[rows]]
    by_name = {
        stock.stock: dict(zip(week.lakes[stock].lake.guilds, own, strict=True))
        for stock, own in found.items()
    }
    for hook in hooks_among(week.lakes, "exposure_to_guild"):
        seen = week.parts(hook, "fry")
        for guild in dict.fromkeys(name for part in seen for name in by_name[part._stock]):
            parts = [part for part in seen if guild in by_name[part._stock]]
            usual = np.concatenate([by_name[part._stock][guild][part._rows] for part in parts], dtype=float)
            answer = hook.check(
                hook.for_each(ask_together(hook, parts, week.day, guild, usual), len(usual)), 1e6
            )
            for part, own in zip(parts, split(answer, parts), strict=True):
                by_name[part._stock][guild][part._rows] = own
    return found
