"""A finished sweep: its tables, read from its folder."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from abm.results.csv_files import read_csv
from abm.results.intervals import describe, is_own_result, kind_of
from abm.results.ledger import rows_lacking, warn_if_not_as_saved
from abm.results.limits import LIMIT_COLUMNS, for_stocks, in_trials, limit_warning
from abm.results.measures import of_each_trial
from abm.scenarios.measures import CLOSED_YEARS, FINAL_MEANS, RISK_OF, TOTAL_CATCH, YEARLY_MEANS
from abm.scenarios.objectives import HEADLINE_MEASURES
from abm.tables.text import number_of
from agents.errors import InputError
from experiments.running.sweeps.plan import Plan
from experiments.running.sweeps.store import MEND, SWEEP_LEDGER, SweepFolder


@dataclass(frozen=True, eq=False)
class SweepResults:
    """The results of a sweep. Row n of `summary` is combination n."""

    folder: Path
    keys: list[str]
    """The keys that were varied."""
    summary: pd.DataFrame
    """The varied keys, and the mean of each measure and process's result, with its 95% Monte Carlo
    interval. Several stocks are averaged, and also have `extinction_of_STOCK` and `total_catch`."""
    failures: pd.DataFrame
    """Each run that failed, with its values and its error."""
    sensitivity: pd.DataFrame
    """The indices of a Morris or Sobol design."""
    warnings: list[str] = field(default_factory=list)
    """The values that do not act, the rates that were clamped, and the runs that went outside the calibration."""
    estimates: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Under a precision, each combination's headline chances, which the summary has too, and what they are worth."""
    _shown: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        failed = f", {number_of(len(self.failures), 'failed run')}" if len(self.failures) else ""
        return (
            f"<Sweep in {self.folder}: {len(self.summary):,} combinations of {', '.join(self.keys)}{failed}>"
        )

    def runs(self) -> pd.DataFrame:
        """Every measure of every run, with the varied keys. Unlike the sweep, this holds them all in memory."""
        return self._with_keys("runs")

    def years(self) -> pd.DataFrame:
        """Every run's years, if the sweep had `keep_years`."""
        return self._with_keys("years", "keep_years = true")

    def adults(self) -> pd.DataFrame:
        """Every run's adults, if the scenario had `run.keep_adults`."""
        return self._kept("adults", "run.keep_adults = true")

    def weeks(self) -> pd.DataFrame:
        """Every run's fish by week and place, if the scenario had `run.keep_weeks`."""
        return self._kept("weeks", "run.keep_weeks = true")

    def weekly_deaths(self) -> pd.DataFrame:
        """Every run's deaths by week and cause, if the scenario had `run.keep_weeks`."""
        return self._kept("weekly_deaths", "run.keep_weeks = true")

    def surveys(self) -> pd.DataFrame:
        """Every run's estimates, if the scenario had `surveys`."""
        return self._kept("surveys", "surveys.NAME.kind")

    def sampled_fish(self) -> pd.DataFrame:
        """The fish that those surveys measured."""
        return self._kept("sampled_fish", "surveys.NAME.kind")

    def detections(self) -> pd.DataFrame:
        """The histories of their tags."""
        return self._kept("detections", "surveys.NAME.kind")

    def _kept(self, kind: str, key: str) -> pd.DataFrame:
        return self._with_keys(kind, f"{key} in [set]")

    def _with_keys(self, kind: str, setting: str = "") -> pd.DataFrame:
        runs = int(self.summary["trials"].sum() + self.summary["failed"].sum())
        if (rows := SweepFolder(self.folder).whole_table(kind, runs)) is None:
            raise InputError(f"{self.folder} has no {kind}. Run the sweep with {setting}.")
        keys = self.summary[self.keys].rename_axis("combination").reset_index()
        return keys.merge(rows, on="combination", suffixes=("_key", ""))


def load_sweep(folder: str | os.PathLike[str]) -> SweepResults:
    """Open the folder of a finished sweep."""
    path = Path(folder)
    manifest = SweepFolder(path).manifest()
    if not (path / "summary.csv").exists():
        raise InputError(f"The sweep in {path} has not finished. Give the same command to resume it.")
    failures, sensitivity, warnings, estimates = (
        read_csv(file) if file.exists() else pd.DataFrame()
        for file in (
            path / "failures.csv",
            path / "sensitivity.csv",
            path / "warnings.csv",
            path / "estimates.csv",
        )
    )
    summary = read_csv(path / "summary.csv")
    faults = rows_lacking("summary.csv", len(summary), manifest["combinations"])
    warn_if_not_as_saved(path, faults, SWEEP_LEDGER, MEND)
    return SweepResults(
        path,
        manifest["keys"],
        summary,
        failures,
        sensitivity,
        list(warnings.get("warning", [])),
        estimates,
    )


class LimitTally:
    """How many of a sweep's runs passed each limit, and by how much at worst."""

    def __init__(self) -> None:
        self._runs, self._all = 0, 1
        self._stocks: dict[str, set[str]] = {column: set() for column in LIMIT_COLUMNS}
        self._past, self._worst = pd.Series(0, list(LIMIT_COLUMNS)), pd.Series(0.0, list(LIMIT_COLUMNS))

    def add(self, runs: pd.DataFrame) -> None:
        worst = runs.reindex(columns=list(LIMIT_COLUMNS)).fillna(0.0).groupby(runs["trial"].to_numpy()).max()
        self._runs += len(worst)
        self._all = max(self._all, runs["stock"].nunique())
        for column in worst.columns[worst.max() > 0]:
            self._stocks[column].update(runs.loc[runs[column] > 0, "stock"])
        self._past, self._worst = self._past + (worst > 0).sum(), self._worst.combine(worst.max(), max)

    def sentences(self) -> list[str]:
        return [
            limit_warning(
                limit,
                in_trials(self._past[column], self._runs, "run")
                + for_stocks(sorted(self._stocks[column]), self._all),
                self._worst[column],
            )
            for column, limit in LIMIT_COLUMNS.items()
            if self._past[column]
        ]


def summarised(
    plan: Plan, folder: SweepFolder, limits: LimitTally, estimates: dict[int, pd.DataFrame]
) -> Iterator[tuple[dict, list[dict]]]:
    """Each combination's row of the summary and its failures, with only its own runs in memory."""
    for combination in range(len(plan)):
        values = {
            key: value if isinstance(value, int | float | str) else str(value)
            for key, value in plan.values(combination).items()
        }
        runs = pd.concat([folder.runs(batch) for batch in plan.batches(combination)])
        limits.add(runs)
        failed = runs[runs["error"].notna()]
        done = runs[runs["error"].isna()]
        described = {
            name: describe(values, kind_of(name, plan.base.measures))
            for name, values in _by_trial(plan, done).items()
        }
        for _, better in estimates.get(combination, pd.DataFrame()).iterrows():
            described.get(better["measure"], {}).update(better[["mean", "low", "high"]])
        row = values | {measure: numbers["mean"] for measure, numbers in described.items()}
        row |= {
            f"{measure}_{end}": numbers[end]
            for measure, numbers in described.items()
            for end in ("low", "high")
        }
        if plan.base.stocks:
            row |= _total_catch(done)
        row |= {"trials": runs["trial"].nunique() - len(failed), "failed": len(failed)}
        yield row, [values | {"trial": run.trial, "error": run.error} for run in failed.itertuples()]


def _measures(plan: Plan, runs: pd.DataFrame) -> list[str]:
    names = list(HEADLINE_MEASURES)
    if "objective_target" in runs and runs["objective_target"].notna().any():
        names.append("objective_target")
    names += [*filter(is_own_result, runs), *(f"{RISK_OF}{stock}" for stock in plan.base.stocks)]
    names += [*plan.base.measures, *YEARLY_MEANS, "final_spawners", *FINAL_MEANS, CLOSED_YEARS]
    return [*names, *([TOTAL_CATCH] if plan.base.stocks else []), *plan.file.show]


def _by_trial(plan: Plan, runs: pd.DataFrame) -> dict[str, Any]:
    """A measure is left out, or left blank, if any run was saved by a release without it."""
    has_all = CLOSED_YEARS in runs and runs[CLOSED_YEARS].notna().all()
    found = {}
    for name in _measures(plan, runs):
        if (
            has_all
            or name in (*HEADLINE_MEASURES, "objective_target")
            or is_own_result(name)
            or name.startswith(RISK_OF)
        ):
            found[name] = of_each_trial(runs, name)
        elif name in plan.file.show:
            found[name] = pd.Series(dtype=float)
    return found


def _total_catch(runs: pd.DataFrame) -> dict[str, float]:
    """It is blank if any run lacks its catch, as do those of a sweep that was begun in an earlier release."""
    catches = runs.reindex(columns=["trial", "mean_catch"])
    totals = catches.groupby("trial")["mean_catch"].sum() if catches["mean_catch"].notna().all() else []
    numbers = describe(totals, TOTAL_CATCH)
    return {f"{TOTAL_CATCH}_{name}": numbers[name] for name in ("median", "p20", "p80")}
