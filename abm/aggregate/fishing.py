"""The year's harvest rate in each trial, by the same rules and from the same counts as among the fish."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.aggregate.periods import Period
from abm.years.climate import year_index
from abm.years.harvest import carried_out, wanted_rate
from environment.fishery.counts import Counts
from environment.processes.declarations import results_of
from environment.processes.process import Now


class Fishing:
    """It keeps the counts. Each number is an array with an element for each trial."""

    def __init__(self, stocks: Sequence[str], deviates: Sequence[dict[str, NDArray]]) -> None:
        self._deviates = dict(zip(stocks, deviates, strict=True))
        self._escapement: dict[str, dict[int, NDArray]] = {name: {} for name in stocks}
        self._catch: dict[str, dict[int, NDArray]] = {name: {} for name in stocks}

    def plan(
        self, period: Period, year: int, runs: dict[str, NDArray]
    ) -> tuple[Any, Any, dict[str, NDArray]]:
        """The rate that is taken, that which was wanted, which may pass 1, and the manager's results."""
        scenario, now, run = period.scenario, year_index(period.scenario, year), sum(runs.values())
        fishery, manager, error = scenario.fishery, scenario.manager, period.climate.forecast_error[:, now]
        forecasts = {
            name: fishery.forecast_of(own, error, self._deviate(name, "stock_forecast", now))
            for name, own in sorted(runs.items())
        }
        forecast = sum(forecasts.values()) if fishery.stock_forecast_sd else run * error
        wanted = wanted_rate(scenario, year, run, forecast)
        rate, results = np.minimum(wanted, 1), {}
        if manager.has_rules and year >= scenario.first_year:
            results = {name: result.default for name, result in results_of(type(manager)).items()}
            counts, no_luck = Counts(forecasts, self._escapement, self._catch), np.random.default_rng(0)
            asked = Now(year, 0, no_luck, results=results, scenario=scenario, counts=counts)
            rate = manager.rate_of_harvest(forecast, rate, asked)
            wanted = wanted if manager.rule == "none" else 0
        rate = carried_out(scenario, year, rate, self._deviate(next(iter(runs)), "effort", now))
        return (
            rate,
            wanted,
            {f"manager.{name}": np.full(len(error), value) for name, value in results.items()},
        )

    def count(self, period: Period, year: int, stock: str, row: dict[str, NDArray]) -> None:
        errors, now = period.scenario.fishery.counts, year_index(period.scenario, year)
        if "catch_count" in self._deviates[stock]:
            escapement, catch = (
                self._deviate(stock, f"{name}_count", now) for name in ("escapement", "catch")
            )
            self._escapement[stock][year] = errors.escapement(row["escapement"], escapement)
            self._catch[stock][year] = errors.catch(row["catch"], catch)

    def _deviate(self, stock: str, name: str, now: int) -> Any:
        """One that no rule of the scenario needs has not been drawn."""
        return self._deviates[stock][name][:, now] if name in self._deviates[stock] else np.nan
