"""What an engine hands back: bare arrays with a row for each trial and stock, and their making into tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.assessment.extinction import mean_of_known
from abm.results.intervals import is_own_result, when_absent
from abm.results.kept import KeptRows, Weekly, join_weekly
from abm.results.measures import fish_and_catch, own_measures
from abm.results.surveys import SurveyTables, join_surveys
from abm.results.tables import DETAILS, PEDIGREE, Results
from abm.scenarios.keys import FROM_YEAR
from abm.scenarios.objectives import HISTORY_YEARS, MEASURES, hatchery_share
from abm.scenarios.scenario import Scenario
from agents.dates import GENERATION
from agents.errors import InputError


@dataclass
class Outcome:
    """Some trials of one scenario."""

    trials: NDArray
    """The trial of each row."""
    stocks: NDArray
    """Its stock."""
    years: dict[str, NDArray]
    """The columns of `years.csv`, each as rows by years."""
    deaths: dict[tuple[str, str], NDArray]
    """Deaths by stage and cause, each as rows by years."""
    parameters: dict[str, NDArray]
    details: dict[str, list[tuple]] = field(default_factory=dict)
    """Rows of the tables that are kept for the shown trial only. One that ends in arrays stands for several."""
    pedigree: dict[str, NDArray] = field(default_factory=dict)
    """Each as rows by years, and NaN where the agent cap would bias it."""
    clipped: dict[str, NDArray] = field(default_factory=dict)
    """By limit, as rows by years: the factor by which a clamped rate passed it, or 0. These are not fin clips."""
    adults: KeptRows | None = None
    weekly: Weekly = field(default_factory=dict)
    surveys: SurveyTables = field(default_factory=dict)

    @classmethod
    def join(cls, parts: Sequence["Outcome"]) -> "Outcome":
        if len(parts) == 1:
            return parts[0]

        def joined(table: str, absent: Callable[[Outcome, Any], NDArray]) -> dict:
            own = [getattr(part, table) for part in parts]
            return {
                name: np.concatenate(
                    [
                        mine[name] if name in mine else absent(part, name)
                        for mine, part in zip(own, parts, strict=True)
                    ]
                )
                for name in dict.fromkeys(name for mine in own for name in mine)
            }

        return cls(
            np.concatenate([part.trials for part in parts]),
            np.concatenate([part.stocks for part in parts]),
            joined("years", lambda part, name: part._zeros() + when_absent(name)),
            joined("deaths", lambda part, _: part._zeros()),
            joined("parameters", lambda part, _: np.full(len(part.trials), np.nan)),
            {name: [row for part in parts for row in part.details.get(name, [])] for name in DETAILS},
            joined("pedigree", lambda part, _: part._zeros()),
            joined("clipped", lambda part, _: part._zeros()),
            KeptRows.join(part.adults for part in parts),
            join_weekly(part.weekly for part in parts),
            join_surveys(part.surveys for part in parts),
        )

    def in_order_of_trials(self) -> "Outcome":
        order = np.argsort(self.trials, kind="stable")
        tables = ("years", "deaths", "parameters", "pedigree", "clipped")
        ordered: Any = {
            table: {name: rows[order] for name, rows in getattr(self, table).items()} for table in tables
        }
        return replace(self, trials=self.trials[order], stocks=self.stocks[order], **ordered)

    def scores(self, scenario: Scenario) -> pd.DataFrame:
        """The trial, the stock and the measures of each row. A process's result is its mean over the years."""
        if not self.years["spawners"].size:
            raise InputError("There are no results until the model has completed a year.")
        scores = {name: np.zeros(len(self.trials)) for name in MEASURES}
        for member in scenario.members:
            own = self.stocks == member.stock
            for name, values in _scores(
                {name: grid[own] for name, grid in self.years.items()}, member
            ).items():
                scores[name][own] = values
        own_results = {name: mean_of_known(grid) for name, grid in self.years.items() if is_own_result(name)}
        scores |= own_results | fish_and_catch(self.years, self.trials)
        table = cache(partial(self.year_table, scenario))
        scores |= own_measures(self.years, self.trials, self.stocks, scenario, table)
        return pd.DataFrame(self._labels(slice(None)) | scores)

    def tabulate(self, scenario: Scenario) -> Results:
        years = scenario.first_year + np.arange(self.years["spawners"].shape[1])
        pedigree = {name: self.pedigree.get(name, self._zeros() + np.nan) for name in PEDIGREE}
        details = {name: _table(self.details.get(name, []), DETAILS[name]) for name in DETAILS}
        details["lives"] = details["lives"].astype({"mother": "Int64", "father": "Int64"})
        return Results(
            scenario,
            years=self.year_table(scenario),
            broods=self._broods(years),
            deaths=self._deaths(years),
            measures=self.scores(scenario),
            parameters=self.parameter_table(),
            pedigree=self._by_year(pedigree, "year", years).dropna(
                how="all", subset=PEDIGREE, ignore_index=True
            ),
            **details,
            limits=self.limits(scenario),
            kept_adults=self.adults,
            _weekly=self.weekly,
            _surveys=self.surveys,
        )

    def year_table(self, scenario: Scenario) -> pd.DataFrame:
        return self._by_year(self.years, "year", scenario.first_year + np.arange(self._zeros().shape[1]))

    def parameter_table(self) -> pd.DataFrame:
        return pd.DataFrame(self._labels(slice(None)) | self.parameters)

    def excesses(self, scenario: Scenario) -> dict[str, NDArray]:
        """By limit, as rows by years: how many times over it each year went. It was passed where that is above 1."""
        return self.clipped | _outside_calibration(self.years["spawners"], self.stocks, scenario)

    def limits(self, scenario: Scenario) -> pd.DataFrame:
        """A row for each year in which a rate was clamped, or the spawners were outside the calibrated range."""
        excesses = self.excesses(scenario)
        names = sorted(excesses)
        grid = np.stack([excesses[name] for name in names], axis=-1)
        row, year, limit = (grid > 1).nonzero()
        return pd.DataFrame(
            {
                **self._labels(row),
                "year": scenario.first_year + year,
                "limit": pd.Index(names, dtype=str)[limit],
                "excess": grid[row, year, limit],
            }
        )

    def _zeros(self) -> NDArray:
        return np.zeros_like(self.years["spawners"])

    def _labels(self, rows: NDArray | slice) -> dict[str, Any]:
        return {"trial": self.trials[rows], "stock": pd.Index(self.stocks, dtype=str)[rows]}

    def _by_year(self, grids: dict[str, NDArray], label: str, years: NDArray) -> pd.DataFrame:
        rows = np.repeat(np.arange(len(self.trials)), len(years))
        columns = {label: np.tile(years, len(self.trials))} | {
            name: grid.ravel() for name, grid in grids.items()
        }
        return pd.DataFrame(self._labels(rows) | columns)

    def _broods(self, years: NDArray) -> pd.DataFrame:
        whole = years[:-3]

        def later(name: str, by: int) -> NDArray:
            return self.years[name][:, by : by + len(whole)]

        smolts = later("smolts_age0", 1) + later("smolts_age1", 2) + later("smolts_age2", 3)
        columns = {"spawners": later("spawners", 0), "fry": later("fry", 1), "smolts": smolts}
        return self._by_year(columns, "brood_year", whole)

    def _deaths(self, years: NDArray) -> pd.DataFrame:
        causes = sorted(self.deaths)
        dead = np.stack([self.deaths[cause] for cause in causes] or [self._zeros()], axis=-1)
        row, year, cause = dead.nonzero()
        return pd.DataFrame(
            {
                **self._labels(row),
                "year": years[year],
                "stage": pd.Index([stage for stage, _ in causes], dtype=str)[cause],
                "cause": pd.Index([name for _, name in causes], dtype=str)[cause],
                "deaths": dead[row, year, cause],
            }
        )


def _table(rows: list[tuple], columns: list[str]) -> pd.DataFrame:
    if not (rows and isinstance(rows[0][-1], np.ndarray)):
        return pd.DataFrame(rows, columns=columns)
    sizes = [len(row[-1]) for row in rows]
    return pd.DataFrame(
        {
            name: np.concatenate(parts) if isinstance(parts[0], np.ndarray) else pd.Index(parts).repeat(sizes)
            for name, parts in zip(columns, zip(*rows, strict=True), strict=True)
        }
    )


def _outside_calibration(spawners: NDArray, stocks: NDArray, scenario: Scenario) -> dict[str, NDArray]:
    """How many times too many, and too few, the spawners were for the calibrated range."""
    fewest, most = np.zeros((len(stocks), 1)), np.full((len(stocks), 1), np.inf)
    for member in scenario.members:
        if member.calibration.fit:
            own = stocks == member.stock
            fewest[own], most[own] = member.calibration.fewest_spawners, member.calibration.most_spawners
    return {
        "most_spawners": spawners / most,
        "fewest_spawners": fewest * (spawners >= 1) / np.maximum(spawners, 1),
    }


def _scores(years: dict[str, NDArray], scenario: Scenario) -> dict[str, NDArray]:
    start, hatchery = scenario.at_start.starting_counts, scenario.changed.hatchery
    before = range(scenario.first_year - HISTORY_YEARS, scenario.first_year)
    wild = np.tile([start.spawners.get(year, np.nan) for year in before], (len(years["spawners"]), 1))
    clipped = np.array([start.hatchery_spawners.get(year, 0) for year in before])
    counted = years["wild_spawners"] + years["unclipped_spawners"] * (
        scenario.objectives.count == "unclipped"
    )
    scores = scenario.objectives.score(
        years, np.hstack([wild, counted]), np.hstack([wild + clipped, years["spawners"]])
    )
    last_collection = hatchery.last_year if hatchery.enabled else 0
    if FROM_YEAR in scenario.changes and scenario.hatchery.enabled:
        last_collection = max(
            last_collection, min(scenario.hatchery.last_year, scenario.changes[FROM_YEAR] - 1)
        )
    end = max(last_collection + 1 - scenario.first_year, 0)
    return scores | {"hatchery_share_broodstock": hatchery_share(years, slice(max(end - GENERATION, 0), end))}
