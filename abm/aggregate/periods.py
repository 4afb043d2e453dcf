"""A stock as some trials have it, before its changes and after them. What the trials draw becomes an array."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.scenarios.curve import PARAMETERS
from abm.scenarios.factors import factor_in
from abm.scenarios.idle.setting import matches
from abm.scenarios.keys import FROM_YEAR, MISSING, look_up, replaced
from abm.scenarios.scenario import Scenario
from abm.scenarios.settings import AggregateRules
from abm.years.climate import climate_of
from environment.climate import Climate

_AS_ARRAYS = (
    "start.* drivers.*_releases.* hatchery.marine_survival hatchery.fed_fry_survival fishery.harvest_rate "
    "fishery.depensation"
)
_NOT_READ_IN_THE_YEAR = (
    "curve.alpha curve.beta curve.delta curve.sigma curve.max_anomaly curve.drift_* ocean.* spawning.* "
    "drivers.marine_survival.* drivers.prespawn_mortality.* lake.guilds.* lake.winter_* lake.growth_* lake.food_*"
)
"""These act through a trial's curve or climate, or only on individual fish."""


LOG_SPAWNERS = np.linspace(0, 17, 25)


class LakeEffect(NamedTuple):
    """Factors for what a lake's mechanisms do beyond its curve, with a row for each of some equally likely draws."""

    log_factors: NDArray
    """On the smolts, at each of `LOG_SPAWNERS`."""
    released_fry: NDArray

    def of_trials(self, quantiles: NDArray) -> "LakeEffect":
        rows = (quantiles * len(self.released_fry)).astype(int)
        return LakeEffect(self.log_factors[rows], self.released_fry[rows])

    def on_smolts(self, spawners: NDArray) -> NDArray:
        """Given those of each row."""
        place = np.minimum(np.log(np.maximum(spawners, 1)) / LOG_SPAWNERS[1], len(LOG_SPAWNERS) - 1.001)
        rows, below = np.arange(len(place)), place.astype(int)
        low, high = self.log_factors[rows, below], self.log_factors[rows, below + 1]
        return np.exp(low + (place - below) * (high - low))


class Period(NamedTuple):
    """The curve and the climate have the trials on their first axis."""

    scenario: Scenario
    curve: dict[str, NDArray]
    climate: Climate
    lake: LakeEffect | None = None

    def told_of(self, lake: LakeEffect) -> "Period":
        """It also drops the rules that no fish follows."""
        return self._replace(scenario=replaced(self.scenario, ["aggregate"], AggregateRules()), lake=lake)


def may_run_together(stocks: Sequence[Scenario], quantiles: NDArray) -> list[NDArray]:
    """The trials, in groups that agree in every drawn value that the engine cannot take as an array."""
    values = [np.zeros(quantiles.shape[1])]
    for stock, own in zip(stocks, quantiles, strict=True):
        draws = stock.draws
        for key in draws.in_force(stock) if draws.columns else ():
            if not matches(key, f"{_AS_ARRAYS} {_NOT_READ_IN_THE_YEAR}"):
                values.append(draws.table[draws.row_at(own), draws.columns.index(key)])
    groups = np.unique(values, axis=1, return_inverse=True)[1].ravel()
    return [np.flatnonzero(groups == group) for group in range(groups.max() + 1)]


def periods_of(
    stock: Scenario, quantiles: NDArray, deviates: dict[str, NDArray]
) -> tuple[Period, Period, dict[str, NDArray]]:
    """Before and after, and the values that were drawn, for trials that may run together."""
    if not stock.draws.columns:
        return *_before_and_after(stock, quantiles, deviates), {}
    rows, first, places = np.unique(stock.draws.row_at(quantiles), return_index=True, return_inverse=True)
    parts, values, trials = [], [], [np.flatnonzero(places == place) for place in range(len(rows))]
    for one, own in zip(first, trials, strict=True):
        drawn, its_values = stock.drawn(quantiles[one])
        parts.append(
            _before_and_after(drawn, quantiles[own], {name: each[own] for name, each in deviates.items()})
        )
        values.append(its_values)
    order, keys = np.argsort(np.concatenate(trials)), [key for key in values[0] if matches(key, _AS_ARRAYS)]
    before, after = (_stacked(own, keys, places, order) for own in zip(*parts, strict=True))
    return before, after, {key: np.array([own[key] for own in values])[places] for key in values[0]}


def _before_and_after(
    stock: Scenario, quantiles: NDArray, deviates: dict[str, NDArray]
) -> tuple[Period, Period]:
    def period(scenario: Scenario, curve: dict[str, NDArray]) -> Period:
        return Period(scenario, curve, climate_of(scenario, deviates, curve["sigma"][:, None]))

    usual = _drawn_curves(stock, quantiles)
    if not stock.changes:
        return (before := period(stock, usual)), before
    after = stock.changed
    curve = _drawn_curves(after, quantiles)
    # A change to one of the curve's parameters leaves each trial its own draw of the others.
    for name in PARAMETERS:
        if (value := stock.changes.get(f"curve.{name}")) is not None:
            factor = factor_in(value)
            curve[name] = np.full(len(quantiles), float(value)) if factor is None else factor * usual[name]
    changed = period(after, curve)
    if FROM_YEAR in stock.changes:
        return period(stock, usual), changed
    # The earlier period then has no years, and so needs no climate of its own.
    return Period(stock, usual, changed.climate), changed


def _drawn_curves(scenario: Scenario, quantiles: NDArray) -> dict[str, NDArray]:
    if scenario.curve.posterior == "none":
        return {name: np.full(len(quantiles), float(getattr(scenario.curve, name))) for name in PARAMETERS}
    draws = scenario.curve.draws().to_numpy()
    return dict(zip(PARAMETERS, draws[(quantiles * len(draws)).astype(int)].T, strict=True))


def _stacked(parts: Sequence[Period], keys: list[str], places: NDArray, order: NDArray) -> Period:
    """One period from those of each draw. `places` is each trial's draw, and `order` its row once they are joined."""

    def joined(table_of: Callable[[Period], dict[str, Any]]) -> dict[str, Any]:
        names = [name for name in table_of(parts[0]) if name != "unclamped"]
        return {name: np.concatenate([table_of(part)[name] for part in parts])[order] for name in names}

    scenario = parts[0].scenario
    for key in keys:
        if look_up(scenario, key) is not MISSING:
            values = np.array([look_up(part.scenario, key) for part in parts])
            scenario = replaced(scenario, key.split("."), values[places])
    climate: dict[str, Any] = joined(lambda part: vars(part.climate)) | {
        "unclamped": joined(lambda part: part.climate.unclamped)
    }
    return Period(scenario, joined(lambda part: part.curve), Climate(**climate))
