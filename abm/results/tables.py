"""The results of a run, as DataFrames."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from importlib.metadata import version
from typing import Any

import pandas as pd

from abm.results.estimates import best_known, shortfall
from abm.results.intervals import describe
from abm.results.kept import KeptRows, Weekly, weekly_table
from abm.results.limits import limit_warnings
from abm.results.surveys import Surveyed, SurveyTables, as_observations, mark_input
from abm.results.versions import library_versions
from abm.scenarios.format_version import DRAWS_EDITION, FORMAT_VERSION
from abm.scenarios.idle.warnings import setting_warnings
from abm.scenarios.measures import RISK_OF, TOTAL_CATCH
from abm.scenarios.scenario import Scenario
from abm.tables.text import number_of
from agents.errors import InputError

PEDIGREE = (
    "inbreeding",
    "parents",
    "family_size_mean",
    "family_size_variance",
    "effective_breeders",
    "effective_size",
)


@dataclass(frozen=True, repr=False, eq=False)
class Results(Surveyed):
    """Tables of what happened. `docs/outputs.md` describes their columns."""

    scenario: Scenario
    years: pd.DataFrame
    """A row for each trial, stock and calendar year."""
    broods: pd.DataFrame
    """Spawners, and the fry and smolts that they gave, for each brood whose smolts have all left."""
    deaths: pd.DataFrame
    """Deaths by trial, year, stage and cause. A cause that killed nobody in a year has no row."""
    measures: pd.DataFrame
    """Each trial's score on each objective, its mean catch and abundances, and the scenario's own measures."""
    parameters: pd.DataFrame
    """Each trial's curve, the values calibrated to it, and how far they miss it."""
    pedigree: pd.DataFrame
    """Inbreeding and effective size by trial and year. Empty where the agent cap would bias them."""
    timing: pd.DataFrame = field(metadata={"columns": "year event day fish"})
    """The shown trial's fish by day of each migration."""
    smolt_sizes: pd.DataFrame = field(metadata={"columns": "year weight_g fish"})
    """The shown trial's age-1 smolts by weight."""
    ages: pd.DataFrame = field(metadata={"columns": "year freshwater_age ocean_age fish"})
    """The shown trial's returns, with jacks, by age."""
    lives: pd.DataFrame = field(
        metadata={"columns": "fish brood_year sex mother father fate year day event place"}
    )
    """The logs of the shown trial's tagged fish."""
    family_sizes: pd.DataFrame = field(metadata={"columns": "year place young mothers"})
    """The shown trial's mothers, by how many of their young lived to breed."""
    limits: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["trial", "stock", "year", "limit", "excess"])
    )
    """Each year in which a rate was clamped, or the spawners were outside the calibrated range."""
    kept_adults: KeptRows | None = None
    _weekly: Weekly = field(default_factory=dict)
    _surveys: SurveyTables = field(default_factory=dict)
    estimates: pd.DataFrame | None = None
    """If a precision was asked for, each headline chance with its interval, and the plain trials that it is `worth`."""

    def __repr__(self) -> str:
        warnings = f", {number_of(count, 'warning')}" if (count := len(self.warnings)) else ""
        lines = [
            f"<Results of {self.scenario.stock}: {number_of(self.trials, 'trial')}, {self.resolution}{warnings}"
        ]
        by_stock = self.measures.groupby("stock", sort=False)
        for stock, own in by_stock:
            spawners = f"{own['final_spawners'].median():,.0f}"
            risk = self._best_known(RISK_OF + stock if self.scenario.stocks else "extinction")["mean"]
            fate = "extinct" if risk else "not extinct"
            if self.trials > 1:
                spawners, fate = f"a median of {spawners}", f"extinct in {risk:.0%} of trials"
            lines.append(
                f"  {f'{stock}: ' if by_stock.ngroups > 1 else ''}{spawners} unclipped spawners a year at the end, "
                f"objective I met in {own['objective_1'].mean():.0%} of years, {fate}"
            )
        tables = ", ".join(name for name, table in self.tables.items() if len(table))
        return "\n".join([*lines, f"  Tables: {tables}>"])

    def of(self, stock: str) -> "Results":
        """The results of one stock."""
        member = self.scenario.member(stock)
        return Results(
            member,
            **{
                name: table[table["stock"] == stock].reset_index(drop=True)
                for name, table in self.tables.items()
            },
            kept_adults=self.kept_adults and self.kept_adults.of(stock),
            _weekly={name: rows.of(stock) for name, rows in self._weekly.items()},
            _surveys={
                name: table[table["stock"] == stock].reset_index(drop=True)
                for name, table in self._surveys.items()
            },
            estimates=self._estimates_of(stock),
        )

    def _estimates_of(self, stock: str) -> pd.DataFrame | None:
        if self.estimates is None or not self.scenario.stocks:
            return self.estimates
        return self.estimates[self.estimates["measure"] == RISK_OF + stock].assign(measure="extinction")

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by name."""
        return {name: getattr(self, name) for name in TABLES}

    @cached_property
    def adults(self) -> pd.DataFrame:
        """A row for each agent that returned, with its parents, traits, dates and fate. Needs `run.keep_adults`."""
        if self.kept_adults is None:
            raise InputError("These results have no table of adults. Run them with run.keep_adults = true.")
        return self.kept_adults.to_pandas()

    @cached_property
    def weeks(self) -> pd.DataFrame:
        """The fish of each stage in each place as each week ends, with their mean sizes. Needs `run.keep_weeks`."""
        return weekly_table(self._weekly, "weeks")

    @cached_property
    def weekly_deaths(self) -> pd.DataFrame:
        """`deaths`, by week. Needs `run.keep_weeks`."""
        return weekly_table(self._weekly, "weekly_deaths")

    def observations(self, *, trial: int | None = None) -> pd.DataFrame:
        """The table that `calibrate` takes, from one stock's surveys of its young in the shown trial, or another."""
        self.scenario.check_is_one_stock("observations")
        trial = self.scenario.run.detailed_trial if trial is None else trial
        years = self.years[self.years["trial"] == trial]
        if years.empty:
            raise InputError(f"These results have no trial {trial}.")
        spawners = self.scenario.start.spawners | dict(zip(years["year"], years["spawners"], strict=True))
        return as_observations(self.surveys[self.surveys["trial"] == trial], spawners)

    def mark_input(self, survey: str, *, trial: int | None = None, repeat: int = 0) -> str:
        """The text of an .inp file for Program MARK, from one stock's survey of tags in the shown trial, or another."""
        self.scenario.check_is_one_stock("mark_input")
        tags, designs = self.detections, self.scenario.surveys
        if survey not in (names := [name for name, design in designs.items() if design.kind == "tags"]):
            raise InputError(
                f'There is no survey of tags named "{survey}". There are: {", ".join(names) or "none"}.'
            )
        trial = self.scenario.run.detailed_trial if trial is None else trial
        own = tags[(tags["survey"] == survey) & (tags["trial"] == trial) & (tags["repeat"] == repeat)]
        if own.empty:
            raise InputError(f"surveys.{survey} tagged no fish in trial {trial} and repeat {repeat}.")
        return mark_input(own, survey, designs[survey].places)

    @property
    def trials(self) -> int:
        return self.measures["trial"].nunique()

    @property
    def total_catch(self) -> pd.Series:
        """Each trial's catch a year, from all the stocks."""
        return self.years.groupby("trial")["catch"].sum() / self.years["year"].nunique()

    @property
    def resolution(self) -> str:
        """How many fish an agent stands for, in words."""
        return self.scenario.run.resolution

    @property
    def warnings(self) -> list[str]:
        """What a reader should know before trusting these results."""
        live = [
            f"The model was changed as it ran ({note}). Its scenario does not repeat that."
            for note in self.scenario.provenance.live_changes
        ]
        return [*setting_warnings([self.scenario]), *live, *shortfall(self.estimates), *self.limit_warnings]

    @property
    def limit_warnings(self) -> list[str]:
        """Those of the warnings that are about clamped rates and the limits of the calibration."""
        return limit_warnings(self.limits, self.parameters, self.scenario)

    @property
    def summary(self) -> dict[str, Any]:
        """The run's settings, and each measure's mean over the trials and stocks.

        `low` and `high` hold the ends of each mean's 95% Monte Carlo interval. Any `estimates` stand in for means.
        """
        run, scores = self.scenario.run, self.measures.drop(columns=["trial", "stock"])
        described = pd.DataFrame({name: self._best_known(name) for name in scores})
        means, by_stock = scores.mean(), scores.groupby(self.measures["stock"], sort=False).mean()
        for name, mean in () if self.estimates is None else self.estimates[["measure", "mean"]].to_numpy():
            if name in means:
                means[name] = mean
            if name in means and len(by_stock) == 1:
                by_stock[name] = mean
            elif name.startswith(RISK_OF):
                by_stock.loc[name.removeprefix(RISK_OF), "extinction"] = mean
        return {
            "format_version": FORMAT_VERSION,
            "sockeye_abm": version("sockeye-abm"),
            "draws_edition": DRAWS_EDITION,
            "libraries": library_versions(),
            "stock": self.scenario.stock,
            "engine": run.engine,
            "trials": self.trials,
            "seed": run.seed,
            "max_agents": run.cap if run.engine == "individual" else None,
            "resolution": self.resolution,
            "keep_adults": self.kept_adults is not None,
            "keep_weeks": bool(self._weekly),
            "has_surveys": bool(self._surveys),
            "first_year": self.scenario.first_year,
            "years": self.years["year"].nunique(),
            **_plain(means),
            "low": _plain(described.loc["low"]),
            "high": _plain(described.loc["high"]),
            "median": _plain(scores.median()),
            "total_catch": _plain(pd.Series(describe(self.total_catch, TOTAL_CATCH)).drop("trials")),
            "percentile_20": _plain(scores.quantile(0.2)),
            "percentile_80": _plain(scores.quantile(0.8)),
            "stocks": {stock: _plain(own) for stock, own in by_stock.iterrows()},
            **({} if self.estimates is None else {"estimates": self.estimates.to_dict("records")}),
            "warnings": self.warnings,
        }

    def _best_known(self, measure: str) -> dict[str, float]:
        return best_known(self.measures, measure, self.scenario, self.estimates)


TABLES = tuple(each.name for each in fields(Results) if each.type is pd.DataFrame)
DETAILS = {
    each.name: ["stock", *each.metadata["columns"].split()] for each in fields(Results) if each.metadata
}
"""The tables that are kept for the shown trial only, and their columns."""


def _plain(values: pd.Series) -> dict[str, float | None]:
    return {name: None if pd.isna(value) else float(value) for name, value in values.items()}
