"""Each trial's measures beyond the reports' objectives, and finding any measure by its name."""

from collections.abc import Callable, Iterable, Mapping
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.assessment.extinction import mean_of_known, ratio
from abm.results.intervals import is_own_result, is_share, when_absent
from abm.scenarios.measures import (
    BUILT_IN,
    CLOSED_YEARS,
    COST,
    FINAL_MEANS,
    HARVEST_RATE,
    NATURAL_SPAWNERS,
    OF_STOCK,
    TOTAL_CATCH,
    YEARLY_MEANS,
    Measure,
)
from abm.scenarios.scenario import Scenario
from agents.dates import GENERATION
from agents.errors import InputError, nearest
from environment.books import COUNTS
from environment.processes.declarations import DEATHS, hooks_of, may_kill, results_of

Grids = Mapping[str, NDArray]
"""The columns of `years`, each with a row for each trial and stock."""
_BETTER_LOWER = (
    COST,
    "extinction",
    CLOSED_YEARS,
    "harvest_cv",
    "hatchery_share_final",
    "hatchery_share_broodstock",
)


def fish_and_catch(years: Grids, trials: NDArray) -> dict[str, NDArray]:
    """For each row: its mean and final numbers, and the share of years in which no stock had any catch."""
    places = np.unique(trials, return_inverse=True)[1]
    return {
        **{measure: years[name].mean(axis=1) for measure, name in YEARLY_MEANS.items()},
        **{measure: years[name][:, -GENERATION:].mean(axis=1) for measure, name in FINAL_MEANS.items()},
        CLOSED_YEARS: (_by_trial(years["catch"], places).sum(axis=1) < 0.5).mean(axis=1)[places],
    }


def own_measures(
    years: Grids, trials: NDArray, stocks: NDArray, scenario: Scenario, table: Callable[[], pd.DataFrame]
) -> dict[str, NDArray]:
    """A measure of the user's belongs to a trial, so each of that trial's stocks has the same value."""
    places, found = np.unique(trials, return_inverse=True)[1], {}
    for name, measure in scenario.measures.items():
        if measure.function:
            found[name] = _by_function(name, measure, table())[places]
            continue
        own = stocks == measure.stock if measure.stock else np.ones(len(stocks), bool)
        values = _column(
            measure.of, {key: _by_trial(years[key][own], places[own]) for key in _read(measure, years)}
        )
        found[name] = measure.score(values, scenario.first_year)[places]
    return found


def _read(measure: Measure, years: Grids) -> set[str]:
    return {measure.of, "catch", "returns", "wild_spawners", "unclipped_spawners"} & years.keys()


def _by_trial(rows: NDArray, places: NDArray) -> NDArray:
    """As trials by stocks by years."""
    return rows[np.argsort(places, kind="stable")].reshape(places.max() + 1, -1, rows.shape[1])


def _column(name: str, grids: Grids) -> NDArray:
    """Over the stocks."""
    if name == HARVEST_RATE:
        return ratio(grids["catch"].sum(axis=1), grids["returns"].sum(axis=1))
    if name == NATURAL_SPAWNERS:
        return (grids["wild_spawners"] + grids["unclipped_spawners"]).sum(axis=1)
    if name not in grids:
        return np.full(grids["catch"][:, 0].shape, when_absent(name) if is_own_result(name) else np.nan)
    is_fish = name in COUNTS or name.endswith(f".{DEATHS}") or name.startswith("straying.")
    return grids[name].sum(axis=1) if is_fish else mean_of_known(grids[name].swapaxes(1, 2))


def _by_function(name: str, measure: Measure, years: pd.DataFrame) -> NDArray:
    counts = years["year"].between(measure.since, measure.by or np.inf)
    counts &= years["stock"] == measure.stock if measure.stock else True
    values = pd.Series(np.nan, np.unique(years["trial"]))
    if isinstance(measure.function, str):
        return values.to_numpy()
    for trial, own in years[counts].groupby("trial"):
        try:
            value = measure.function(own.reset_index(drop=True))
        except Exception as error:
            raise InputError(
                f"measures.{name} failed in trial {trial}: {type(error).__name__}: {error}"
            ) from error
        if not isinstance(value, Real | np.bool_) or np.isinf(float(value)):
            shown = value if isinstance(value, Real) else f"a {type(value).__name__}"
            raise InputError(f"measures.{name} must return one number, or true or false, not {shown}.")
        values[trial] = float(value)
    return values.to_numpy()


def of_each_trial(runs: pd.DataFrame, measure: str) -> pd.Series:
    """A measure by `trial`, from a table of trials and stocks. They are averaged, unless its name says otherwise."""
    if measure == TOTAL_CATCH:
        return runs.groupby("trial")["mean_catch"].sum(min_count=1)
    if measure not in runs and OF_STOCK in measure:
        measure, _, stock = measure.partition(OF_STOCK)
        runs = runs[runs["stock"] == stock]
    if measure not in runs:
        return pd.Series(when_absent(measure) if is_own_result(measure) else np.nan, runs["trial"].unique())
    return runs.groupby("trial")[measure].mean()


def names_of(scenarios: Iterable[Scenario]) -> list[str]:
    """Every measure that some scenarios have."""
    names = [*BUILT_IN, TOTAL_CATCH]
    for scenario in scenarios:
        names += scenario.measures
        names += [f"{name}{OF_STOCK}{stock}" for stock in scenario.stocks for name in BUILT_IN]
        for stock in (each for member in scenario.members for each in (member, member.changed)):
            for name, process in (stock.built_in_processes | stock.mechanisms).items():
                if process._is_on() and not process._has_plain_columns:
                    kills = (name in stock.mechanisms or process._cause) and any(
                        may_kill(hook) for hook, *_ in hooks_of(type(process))
                    )
                    names += [
                        f"{name}.{each}"
                        for each in [*results_of(type(process)), *([DEATHS] if kills else [])]
                    ]
    return list(dict.fromkeys(names))


def check_name(measure: str, known: list[str]) -> None:
    if measure not in known:
        listed = ", ".join(
            name for name in known if name.partition(OF_STOCK)[0] not in BUILT_IN or name in BUILT_IN
        )
        raise InputError(
            f'There is no measure "{measure}".{nearest(str(measure), known)} The measures are {listed}. With several '
            f"stocks, MEASURE{OF_STOCK}STOCK is one stock's. To make your own, give measures.NAME."
        )


def is_percent(measure: str, scenario: Scenario) -> bool:
    return scenario.measures[measure].is_share if measure in scenario.measures else is_share(measure)


def is_better_higher(measure: str, scenario: Scenario) -> bool:
    if measure in scenario.measures:
        return scenario.measures[measure].is_better_higher
    return not (measure.partition(OF_STOCK)[0] in _BETTER_LOWER or measure.endswith(f".{DEATHS}"))
