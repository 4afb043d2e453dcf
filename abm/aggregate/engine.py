"""The aggregate engine: Korman & Grout (2008), eqs 1-19, for all trials at once."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.aggregate.fishing import Fishing
from abm.aggregate.hatchery import HatcheryNumbers
from abm.aggregate.periods import LakeEffect, Period, may_run_together, periods_of
from abm.results.outcome import Outcome
from abm.scenarios.keys import FROM_YEAR
from abm.scenarios.scenario import Scenario
from abm.scenarios.schema import LEAD_YEARS
from abm.years.climate import deviates_by_stock, drifts, year_index
from abm.years.streams import Streams
from agents.fates import Origin

WILD, UNCLIPPED, HATCHERY = Origin
Lakes = Mapping[str, tuple[LakeEffect, LakeEffect]]
"""By stock, what the engine is told of its lake before the changes and after them."""
_CLAMPED = "clamped "
_last_deviates: list[Any] = []


def simulate_aggregate(scenario: Scenario, trials: range, lakes: Lakes | None = None) -> Outcome:
    """Some trials of a scenario. Each has the same curve and climate as on the individual engine."""
    return _in_groups(scenario, np.array(trials), *_deviates(scenario, trials), lakes or {})


def simulate_others(scenario: Scenario, batch: int, size: int, lakes: Lakes) -> Outcome:
    """Futures that no trial has. Their random numbers are drawn all at once, which is several times as fast."""
    number, seed = -1 - batch, scenario.run.seed
    quantiles = np.array(
        [Streams(seed, number, member.stock)["curve"].random(size) for member in scenario.members]
    )
    deviates = deviates_by_stock(scenario, number, with_drift=drifts(scenario), many=(size,))
    return _in_groups(scenario, np.arange(size), quantiles, deviates, lakes)


def _in_groups(
    scenario: Scenario, trials: NDArray, quantiles: NDArray, deviates: list[dict[str, NDArray]], lakes: Lakes
) -> Outcome:
    if len(groups := may_run_together(scenario.members, quantiles)) == 1:
        return _simulate(scenario, trials, quantiles, deviates, lakes)
    parts = []
    for own in groups:
        its_deviates = [{name: series[own] for name, series in each.items()} for each in deviates]
        parts.append(_simulate(scenario, trials[own], quantiles[:, own], its_deviates, lakes))
    return Outcome.join(parts).in_order_of_trials()


def _simulate(
    scenario: Scenario, trials: NDArray, quantiles: NDArray, deviates: list[dict[str, NDArray]], lakes: Lakes
) -> Outcome:
    members = zip(scenario.members, quantiles, deviates, strict=True)
    stocks = [AggregateStock(*own, lakes.get(own[0].stock)) for own in members]
    names = [stock.scenario.stock for stock in stocks]
    fishing, rows = Fishing(names, deviates), []
    for year in range(scenario.first_year - LEAD_YEARS, scenario.calendar_years.stop):
        runs = {name: stock.returning(year).sum(axis=0) for name, stock in zip(names, stocks, strict=True)}
        rate, wanted, reported = fishing.plan(stocks[0].period(year), year, runs)
        lived = [stock.live(year, rate, wanted) | reported for stock in stocks]
        if year >= scenario.first_year:
            rows.append(lived)
            for name, stock, row in zip(names, stocks, lived, strict=True):
                fishing.count(stock.period(year), year, name, row)
    by_trial, blank = np.arange(len(stocks) * len(trials)).reshape(len(stocks), -1).T.ravel(), trials * np.nan

    def joined(tables: list[dict[str, NDArray]], name: str) -> NDArray:
        return np.concatenate([table.get(name, blank) for table in tables])[by_trial]

    years = {
        name: np.column_stack([joined(year, name) for year in rows]) for name in rows[-1][0] | rows[0][0]
    }
    drawn = [stock.parameters for stock in stocks]
    parameters = {name: joined(drawn, name) for name in dict.fromkeys(name for own in drawn for name in own)}
    clamped = {
        name.removeprefix(_CLAMPED): years.pop(name) for name in list(years) if name.startswith(_CLAMPED)
    }
    labels = np.repeat(trials, len(stocks)), np.tile(np.array(names, object), len(trials))
    return Outcome(*labels, years, {}, parameters, clipped=clamped)


def offsetting_productivity(base_rate: float, higher_rate: float) -> float:
    """The factor on smolts that makes up for a higher harvest rate (eq. 23)."""
    return 1 + (higher_rate - base_rate) / (1 - higher_rate)


class AggregateStock:
    """Numbers of fish by origin, on the first axis, and by trial."""

    def __init__(
        self,
        scenario: Scenario,
        quantiles: NDArray,
        deviates: dict[str, NDArray],
        lake: tuple[LakeEffect, LakeEffect] | None = None,
    ) -> None:
        self.scenario, self._none = scenario, np.zeros(len(quantiles))
        self._before, self._after, drawn = periods_of(scenario, quantiles, deviates)
        if lake:
            self._before, self._after = (
                period.told_of(own.of_trials(quantiles))
                for period, own in zip((self._before, self._after), lake, strict=True)
            )
        self.curve = self._before.curve
        self.parameters = {f"curve.{name}": values for name, values in self.curve.items()} | drawn
        self.hatchery = HatcheryNumbers(self.period(0).scenario, self._none)
        # Fish that are on their way, by the year in which they will smolt or return.
        self._smolts: dict[tuple[int, int], NDArray] = defaultdict(self._by_origin)
        self._returns: dict[int, NDArray] = defaultdict(self._by_origin)

    def period(self, year: int) -> Period:
        return self._after if year >= self.scenario.changes.get(FROM_YEAR, 0) else self._before

    def returning(self, year: int) -> NDArray:
        return self._returns[year]

    def live(self, year: int, rate: Any, wanted_rate: Any) -> dict[str, NDArray]:
        """One calendar year, and its row of results."""
        self.hatchery.adopt(self.period(year).scenario)
        start, row = self.hatchery.start, self._smolts_leave(year)
        if year >= self.scenario.first_year:
            spawners, adults = self._adults_return(year, rate)
            adults[_CLAMPED + "harvest_rate"] = wanted_rate * (adults["returns"] >= 1)
        else:
            spawners, adults = self._by_origin(), {"broodstock": self._none}
            spawners[WILD], spawners[HATCHERY] = (
                start.spawners.get(year, 0),
                start.hatchery_spawners.get(year, 0),
            )
        self._spawn(spawners, year)
        self.hatchery.spawn(adults["broodstock"], year)
        return adults | {"fry": self._none + np.nan} | row

    def _smolts_leave(self, year: int) -> dict[str, NDArray]:
        """Eq. 2: each cohort meets one year's marine survival, and spreads over the ages."""
        (scenario, _, climate, lake), start, now = (
            self.period(year),
            self.hatchery.start,
            year_index(self.scenario, year),
        )
        by_age = {age: self._smolts.pop((year, age), self._by_origin()) for age in (1, 2)}
        if year in start.smolts:
            by_age = {1: self._by_origin(), 2: self._by_origin()}
            by_age[1][WILD] = start.smolts[year]
        smolts = by_age[1] + by_age[2]
        in_the_lake = 1
        if lake and scenario.hatchery.share_lake:
            in_the_lake = lake.released_fry * np.exp(climate.lake_effect[:, max(now - 1, 0)])
        smolts[HATCHERY] = self.hatchery.smolts(year, in_the_lake) + start.hatchery_smolts.get(year, 0)
        relative = (1, scenario.hatchery.spawning_success, scenario.hatchery.marine_survival)
        adults = smolts * np.array([self._none + each for each in relative]) * climate.marine_survival[:, now]
        for ocean_age, share in enumerate(scenario.ocean.adult_ages(climate.main_age_share[:, now]).T, 2):
            self._returns[year + ocean_age] += adults * share
        natural = {f"smolts_age{age}": fish.sum(axis=0) for age, fish in by_age.items()}
        return {
            "smolts": smolts.sum(axis=0),
            "smolts_age0": self._none,
            **natural,
            "hatchery_smolts": smolts[HATCHERY],
            _CLAMPED + "marine_survival": climate.unclamped["marine_survival"][:, now]
            * (smolts.sum(axis=0) >= 1),
        }

    def _adults_return(self, year: int, rate: Any) -> tuple[NDArray, dict[str, NDArray]]:
        """Eqs 5-11: catch, broodstock and pre-spawn deaths."""
        (scenario, _, climate, _), now = self.period(year), year_index(self.scenario, year)
        returns = self._returns.pop(year, self._by_origin())
        run = returns.sum(axis=0)
        escapement = returns * (1 - rate) * (1 - scenario.migration.en_route_mortality)
        unclipped = escapement[WILD] + escapement[UNCLIPPED]
        from_unclipped, from_clipped = scenario.hatchery.broodstock(year, unclipped, escapement[HATCHERY])
        broodstock = escapement * from_unclipped / np.maximum(unclipped, 1e-300)
        broodstock[HATCHERY] = from_clipped
        spawners = (escapement - broodstock) * (1 - climate.prespawn_mortality[:, now])
        if scenario.aggregate.zero_small_broods:
            spawners *= spawners.sum(axis=0) >= scenario.objectives.extinction_limit
        return spawners, {
            "returns": run,
            "catch": run * rate,
            "en_route_deaths": run * (1 - rate) * scenario.migration.en_route_mortality,
            "escapement": escapement.sum(axis=0),
            "broodstock": broodstock.sum(axis=0),
            "prespawn_deaths": (escapement - broodstock - spawners).sum(axis=0),
            "spawners": spawners.sum(axis=0),
            _CLAMPED + "prespawn_mortality": climate.unclamped["prespawn_mortality"][:, now]
            * (escapement.sum(axis=0) >= 1),
        } | {f"{origin.name.lower()}_spawners": spawners[origin] for origin in Origin}

    def _spawn(self, spawners: NDArray, year: int) -> None:
        """Eq. 1. The young of clipped fish are unclipped, and those of all others are wild.

        A brood meets the lake of the year after it is spawned, as the fish do.
        """
        (scenario, curve, climate, lake), total = self.period(year + 1), spawners.sum(axis=0)
        if year == scenario.calendar_years[-1]:
            return
        habitat = scenario.habitat.for_brood(year)
        smolts = scenario.curve.smolts(total, **curve | {"delta": curve["delta"] * habitat.depensation})
        smolts *= habitat.productivity * np.exp(climate.lake_effect[:, year_index(scenario, year + 1)])
        if lake:
            smolts *= lake.on_smolts(total)
        clipped_share = spawners[HATCHERY] / np.maximum(total, 1e-300)
        young = np.array([smolts * (1 - clipped_share), smolts * clipped_share, self._none])
        age_2 = scenario.lake.age_2_share if scenario.aggregate.holdovers else 0
        self._smolts[year + 2, 1], self._smolts[year + 3, 2] = young * (1 - age_2), young * age_2

    def _by_origin(self) -> NDArray:
        return np.zeros((len(Origin), len(self._none)))


def _deviates(scenario: Scenario, trials: range) -> tuple[NDArray, list[dict[str, NDArray]]]:
    """Each stock's random numbers. Scenarios that are being compared share them, so the last are kept."""
    seed, members = scenario.run.seed, scenario.members
    key = (
        seed,
        scenario.stock,
        scenario.years,
        scenario.shared_ocean,
        [(m.stock, m.lake.name) for m in members],
        trials,
        with_drift := drifts(scenario),
    )
    kept = _last_deviates[:]
    if not kept or kept[0] != key:
        quantiles = np.array(
            [[Streams(seed, trial, member.stock)["curve"].random() for trial in trials] for member in members]
        )
        by_stock = zip(
            *(deviates_by_stock(scenario, trial, with_drift=with_drift) for trial in trials), strict=True
        )
        deviates = [{name: np.array([one[name] for one in drawn]) for name in drawn[0]} for drawn in by_stock]
        _last_deviates[:] = kept = [key, quantiles, deviates]
    return kept[1], kept[2]
