"""What an engine hands back: bare arrays with a row for each trial, and their making into tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.objectives import GENERATION, HISTORY_YEARS, hatchery_share
from abm.results import DETAILS, PEDIGREE, Results
from abm.scenario import Scenario
from agents.errors import InputError


@dataclass
class Outcome:
    """Some trials of one scenario."""

    trials: NDArray
    """The trials' numbers."""
    years: dict[str, NDArray]
    """The columns of `years.csv`, each as trials by years."""
    deaths: dict[tuple[str, str], NDArray]
    """Deaths by stage and cause, each as trials by years."""
    parameters: dict[str, NDArray]
    details: dict[str, list[tuple]] = field(default_factory=dict)
    """Rows of the tables that are kept for the first trial only."""
    pedigree: dict[str, NDArray] = field(default_factory=dict)
    """Each as trials by years, and NaN where the agent cap would bias it."""

    @classmethod
    def join(cls, parts: Sequence["Outcome"]) -> "Outcome":
        first = parts[0]
        causes = {cause for part in parts for cause in part.deaths}
        return cls(
            np.concatenate([part.trials for part in parts]),
            {name: np.concatenate([part.years[name] for part in parts]) for name in first.years},
            {cause: np.concatenate([part._deaths_from(cause) for part in parts]) for cause in causes},
            {name: np.concatenate([part.parameters[name] for part in parts]) for name in first.parameters},
            first.details,
            {name: np.concatenate([part.pedigree[name] for part in parts]) for name in first.pedigree},
        )

    def scores(self, scenario: Scenario) -> dict[str, NDArray]:
        """Each trial's measures."""
        if not self.years["spawners"].size:
            raise InputError("There are no results until the model has completed a year.")
        years, start = self.years, scenario.starting_counts
        before = range(scenario.first_year - HISTORY_YEARS, scenario.first_year)
        wild = np.tile([start.spawners.get(year, np.nan) for year in before], (len(self.trials), 1))
        clipped = np.array([start.hatchery_spawners.get(year, 0) for year in before])
        counted = years["wild_spawners"] + years["unclipped_spawners"] * (
            scenario.objectives.count == "unclipped"
        )
        scores = scenario.objectives.score(
            years, np.hstack([wild, counted]), np.hstack([wild + clipped, years["spawners"]])
        )
        end = max(scenario.hatchery.last_year + 1 - scenario.first_year, 0) * scenario.hatchery.enabled
        return scores | {
            "hatchery_share_broodstock": hatchery_share(years, slice(max(end - GENERATION, 0), end))
        }

    def tabulate(self, scenario: Scenario) -> Results:
        years = scenario.first_year + np.arange(self.years["spawners"].shape[1])
        pedigree = {
            name: self.pedigree.get(name, np.full(self.years["spawners"].shape, np.nan)) for name in PEDIGREE
        }
        details = {name: pd.DataFrame(self.details.get(name, []), columns=DETAILS[name]) for name in DETAILS}
        tables = {
            "years": self._by_year(self.years, "year", years),
            "broods": self._broods(years),
            "deaths": self._deaths(years),
            "pedigree": self._by_year(pedigree, "year", years).dropna(
                how="all", subset=PEDIGREE, ignore_index=True
            ),
            "measures": pd.DataFrame({"trial": self.trials, **self.scores(scenario)}),
            "parameters": pd.DataFrame({"trial": self.trials, **self.parameters}),
        }
        for table in tables.values():
            table.insert(1, "stock", scenario.stock)
        for table in details.values():
            table.insert(0, "stock", scenario.stock)
        details["lives"] = details["lives"].astype({"mother": "Int64", "father": "Int64"})
        return Results(scenario, **tables, **details)

    def _deaths_from(self, cause: tuple[str, str]) -> NDArray:
        return self.deaths[cause] if cause in self.deaths else np.zeros_like(self.years["spawners"])

    def _by_year(self, grids: dict[str, NDArray], label: str, years: NDArray) -> pd.DataFrame:
        index = {"trial": np.repeat(self.trials, len(years)), label: np.tile(years, len(self.trials))}
        return pd.DataFrame(index | {name: grid.ravel() for name, grid in grids.items()})

    def _broods(self, years: NDArray) -> pd.DataFrame:
        whole = years[:-3]

        def later(name: str, by: int) -> NDArray:
            return self.years[name][:, by : by + len(whole)]

        smolts = later("smolts_age0", 1) + later("smolts_age1", 2) + later("smolts_age2", 3)
        columns = {"spawners": later("spawners", 0), "fry": later("fry", 1), "smolts": smolts}
        return self._by_year(columns, "brood_year", whole)

    def _deaths(self, years: NDArray) -> pd.DataFrame:
        causes = sorted(self.deaths)
        dead = np.stack([self.deaths[cause] for cause in causes] or [self._deaths_from(("", ""))], axis=-1)
        trial, year, cause = dead.nonzero()
        return pd.DataFrame(
            {
                "trial": self.trials[trial],
                "year": years[year],
                "stage": pd.Index([stage for stage, _ in causes], dtype=str)[cause],
                "cause": pd.Index([name for _, name in causes], dtype=str)[cause],
                "deaths": dead[trial, year, cause],
            }
        )
