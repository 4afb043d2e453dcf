"""The values of some keys that fit a table of observations best, with no intervals."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats.qmc import LatinHypercube

from abm.individual.broods import is_simulated
from abm.patterns import diagnosis
from abm.patterns.broods import Broods, results_in
from abm.patterns.likelihood import Posterior, Seen, Simulator
from abm.patterns.priors import Priors
from abm.patterns.stock import calibrated_lake, one_stock
from abm.scenarios.files import ScenarioLike, load_scenario
from abm.scenarios.idle.warnings import setting_warnings
from abm.scenarios.scenario import Scenario
from abm.tables.observations import Observations, read_observations
from abm.tables.sheets import TableLike
from abm.tables.text import in_a_list
from agents.dates import day_name
from agents.errors import InputError, announce

_TRIED_FOR_EACH_KEY, _STARTS = 10, 3


class Problem(NamedTuple):
    """What is to be fitted to what, once all of it has been checked."""

    given: Scenario
    """The stock as the user gave it."""
    lake: Scenario
    """The stock once it is calibrated and changed."""
    observations: Observations
    simulator: Simulator
    why_fish: str
    """Why expected numbers will not do, if they will not."""
    warnings: list[str]

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        to: TableLike,
        fit: Mapping[str, Any],
        reading: Mapping[str, Any],
        *,
        fish: bool,
    ) -> "Problem":
        given = one_stock(scenario, reading.get("stock"))
        observations = read_observations(to, results_in(given.changed), **reading)
        lake, table = calibrated_lake(given), observations.table
        priors, warnings = (
            Priors(fit, lake, set(table["quantity"])),
            setting_warnings([scenario], is_simulated),
        )
        if given.lake.name and sum(each.lake.name == given.lake.name for each in scenario.members) > 1:
            warnings.append(f"{given.stock} is fitted alone, without the stocks that share its lake.")
        announce(warnings)
        simulator = Simulator(Broods(lake, table), priors, Seen(table), has_fish=False)
        why_fish = _why_fish(simulator, table, "they were asked for" if fish else "")
        return cls(given, lake, observations, replace(simulator, has_fish=bool(why_fish)), why_fish, warnings)


def _why_fish(simulator: Simulator, table: pd.DataFrame, reason: str) -> str:
    """Try each key's ends. One may move only the fish and not their expected numbers, or move nothing at all."""
    broods, priors = simulator.broods, simulator.priors
    middle = np.full(len(priors.of_model), 0.5)
    if not (reason := reason or broods.needs_fish(priors.changes_at(middle))):
        _check_for_fry(table, [broods.expected(priors.changes_at(middle * times)) for times in (0, 1, 2)])
    for key, step in zip(priors.of_model, np.eye(len(middle)) / 2, strict=True):
        tried = [priors.changes_at(middle + way * step) for way in (-1, 1, 0)]
        if not reason and _differ(map(broods.expected, tried)):
            continue
        if _differ(broods.of_fish(changes, 0) for changes in tried):
            reason = reason or f"{key} acts only on single fish"
        elif (broods.of_fish(tried[-1], 0) > 0).all():
            raise InputError(f"{key} cannot be fitted, since it changes nothing that the table holds.")
    return reason


def _differ(values: Iterator[NDArray]) -> bool:
    first = next(values)
    return any(not np.array_equal(first, other, equal_nan=True) for other in values)


def _check_for_fry(table: pd.DataFrame, expected: list[NDArray]) -> None:
    if len(empty := table[~(np.array(expected) > 1e-290).any(axis=0)]):
        row = empty.iloc[0]
        raise InputError(
            f"The table has {row['quantity']}{f' on {day_name(row.day)}' if row.day else ''}, but the lake has no such "
            "fish, in the middle of the ranges or at their ends."
        )


class BestFit:
    """The values that fit best together. Get one from `best_fit`."""

    values: dict[str, Any]
    """By key, as changes."""

    def __init__(self, problem: Problem, posterior: Posterior, point: NDArray) -> None:
        self._problem, self._posterior, self._point = problem, posterior, point
        self._without: dict[int, NDArray] = {}
        """The best point without each brood that has been left out."""
        self.values, sds = posterior.priors.changes_at(point), posterior.sds_at(point[None])[0]
        self._logs = problem.observations.table.assign(
            seen=posterior.seen.logs, sd=sds, best=posterior.logs_at(point[None])[0]
        )

    def __repr__(self) -> str:
        values = "".join(f"\n  {key} = {value:.4g}" for key, value in self.values.items())
        doubts = "".join(f"\n  {warning}" for warning in self.warnings)
        return f"<Best fit to {len(self._logs):,} observations, with a misfit of {self.misfit:.1f}{values}{doubts}>"

    @property
    def misfit(self) -> float:
        """The sum of the squared misses, each in its own SDs. Add 2 for each key to compare fits by AIC."""
        return float((((self._logs["best"] - self._logs["seen"]) / self._logs["sd"]) ** 2).sum(skipna=False))

    @cached_property
    def patterns(self) -> pd.DataFrame:
        """For each quantity: the root-mean-square `error` of its logs, and whether that or its trend `is_missed`."""
        return diagnosis.pattern_table(self._logs)

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """Each observation, with the `sd` of its log and the value that the `best` fit gives."""
        table, best = (
            self._problem.observations.table,
            self._posterior.seen.values_of(self._logs["best"].to_numpy()),
        )
        dates = table["day"].map(lambda day: day_name(day) if day else "")
        return table.drop(columns="day").assign(date=dates, sd=self._logs["sd"], best=best)

    @property
    def warnings(self) -> list[str]:
        """On any patterns that it misses, with the observation that it misses most."""
        if not (missed := list(self.patterns.query("is_missed").index)):
            return []
        logs = self._logs[self._logs["quantity"].isin(missed)]
        row = self.predictions.loc[((logs["best"] - logs["seen"]) / logs["sd"]).abs().fillna(np.inf).idxmax()]
        given = (
            f"{row['best']:,.4g}"
            if row["best"] < 1000
            else f"{row['best']:,.0f}"
            if row["best"] > 0
            else "none"
        )
        return [
            f"The best fit misses {in_a_list(missed, 'and')} by more than the table's errors allow. The worst is "
            f"{row['quantity']} of the brood of {row['brood_year']}: {row['value']:,.10g} seen, and {given} simulated. "
            "A value or a mechanism may be wrong, and any intervals are too narrow. Good and bad years count as error, "
            f"whose size calibrate can fit as error.{row['quantity']}."
        ]

    def left_out(
        self, quantities: Collection[str] | None = None, *, replicate: int | None = None
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """`patterns` and `predictions`, with what a fit to the other broods gives of each. It fits once for each.

        Given the number of a `replicate`, the brood that was left out is simulated as fish.
        """
        logs, posterior, found = self._logs, self._posterior, np.full(len(self._logs), np.nan)
        wanted = logs["quantity"].isin(logs["quantity"] if quantities is None else quantities).to_numpy()
        for brood in logs["brood_year"][wanted].unique().tolist() if logs["brood_year"].nunique() > 1 else ():
            is_out = (logs["brood_year"] == brood).to_numpy()
            if brood not in self._without:
                self._without[brood] = posterior.best_near(self._point, ~is_out)
            if replicate is None:
                predicted = posterior.logs_at(self._without[brood][None])[0]
            else:
                changes = posterior.priors.changes_at(self._without[brood])
                predicted = posterior.seen.logs_of(
                    self._problem.simulator.broods.of_fish(changes, replicate, brood)
                )
            found[is_out & wanted] = predicted[is_out & wanted]
        errors = diagnosis.errors_left_out(logs.assign(left_out=found))
        return self.patterns.join(errors), self.predictions.assign(left_out=posterior.seen.values_of(found))

    def scenario(self) -> Scenario:
        """The stock with these values. Its lake is no longer calibrated to its curve."""
        return self._problem.lake.with_values(self.values).as_description()

    def expected(self, spawners: Any, quantity: str, date: str = "") -> NDArray:
        """What the fitted lake gives of a quantity, for broods of these sizes in the scenario's first years."""
        spawners, lake = np.atleast_1d(spawners), self._problem.lake
        rows = {
            "brood_year": lake.first_year - 1 + np.arange(len(spawners)),
            "spawners": spawners,
            "quantity": quantity,
        }
        table = read_observations(pd.DataFrame(rows).assign(value=1, cv=1, date=date)).table
        return Broods(lake, table).expected(self.values)


def best_fit(
    scenario: ScenarioLike,
    to: TableLike,
    fit: Mapping[str, Any],
    *,
    start: Mapping[str, float] | None = None,
    **reading: Any,
) -> BestFit:
    """What `calibrate` fits, by least squares on expected numbers. It is quick, for comparing many mechanisms.

    The search begins from `start` if it is given, and otherwise from the best of some points spread over the ranges.
    """
    problem = Problem.of(load_scenario(scenario), to, fit, reading, fish=False)
    simulator, priors = problem.simulator, problem.simulator.priors
    if problem.why_fish:
        raise InputError(f"best_fit takes expected numbers, and {problem.why_fish}. Use calibrate.")
    if len(priors) > len(priors.of_model):
        raise InputError(
            f"best_fit takes the table's errors as they are. To fit {priors.keys[-1]}, use calibrate."
        )
    posterior = Posterior(simulator, priors, simulator.seen)

    def misfit(point: NDArray) -> float:
        return -posterior(point[None])[0] + priors.log_density(point[None])[0]

    if start is None:
        tried = LatinHypercube(len(priors), seed=problem.lake.run.seed).random(
            _TRIED_FOR_EACH_KEY * len(priors)
        )
        starts = sorted(tried, key=misfit)[:_STARTS]
    else:
        starts = [priors.point_of(start)]
    return BestFit(problem, posterior, min(map(posterior.best_near, starts), key=misfit))
