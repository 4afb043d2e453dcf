"""A finished comparison of named cases, and its folder."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from abm.results.csv_files import as_csv, read_csv
from abm.results.decisions import check_trade_off, decision_table, on_front, usual_measures
from abm.results.differences import BASELINE, for_each_stock, over_all_stocks, with_estimates
from abm.results.estimates import shortfall
from abm.results.files import Contents
from abm.results.intervals import is_own_result
from abm.results.json_text import as_json
from abm.results.kept import ADULTS_FILE, WEEKLY_FILES, KeptRows, Weekly, weekly_in, weekly_table
from abm.results.ledger import rows_lacking, warn_if_not_as_saved
from abm.results.measures import check_name, names_of
from abm.results.surveys import Surveyed, SurveyTables, surveys_as_files, surveys_in
from abm.scenarios.files import read_scenario, scenario_as_files
from abm.scenarios.format_version import DRAWS_EDITION, FORMAT_VERSION
from abm.scenarios.scenario import Scenario
from agents.errors import InputError
from experiments.output.figures.comparisons import case_years, differences
from experiments.output.figures.trade_offs import trade_off
from experiments.output.folders import write_folder
from experiments.output.page import as_png
from experiments.output.reports.comparison_report import comparison_report, comparison_text
from experiments.output.reports.effort import effort_in_words

_MANIFEST = "comparison.json"
COMPARISON_FILES = (
    "trials.csv",
    "years.csv",
    "stocks.csv",
    "scenario.toml",
    "differences.png",
    "decisions.csv",
    "trade-off.png",
    "years.png",
    "report.html",
    _MANIFEST,
    "summary.csv",
)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Surveyed):
    """Some cases against their baseline. Printing it gives the findings."""

    scenarios: dict[str, Scenario]
    """By case, with the baseline first."""
    changes: dict[str, dict[str, Any]]
    """What each case changes, as it was given."""
    trials: pd.DataFrame
    """Every measure of each case, trial and stock."""
    summary: pd.DataFrame
    """For each case and measure: its mean and median, and their differences from the baseline, with 95% intervals.
    Several stocks are averaged, and also have a `total_catch`."""
    setting_warnings: list[str]
    """The values that do not act, each with its remedy."""
    limit_warnings: list[str]
    """The rates that were clamped, and the trials that went outside the calibration."""
    kept_adults: KeptRows | None = None
    """With `run.keep_adults`, every case's adults. `to_pandas` gives them as a table."""
    years: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each case, trial, stock and calendar year."""
    _weekly: Weekly = field(default_factory=dict)
    _surveys: SurveyTables = field(default_factory=dict)
    estimates: pd.DataFrame | None = None
    """If a precision was asked for, each case's headline chances, which then stand in for their means elsewhere."""

    @cached_property
    def weeks(self) -> pd.DataFrame:
        """With `run.keep_weeks`, every case's fish by week and place."""
        return weekly_table(self._weekly, "weeks")

    @cached_property
    def weekly_deaths(self) -> pd.DataFrame:
        """With `run.keep_weeks`, every case's deaths by week and cause."""
        return weekly_table(self._weekly, "weekly_deaths")

    @cached_property
    def stocks(self) -> pd.DataFrame:
        """The columns of `summary` for each `stock` alone."""
        return with_estimates(for_each_stock(self.trials, self.scenarios[BASELINE].measures), self.estimates)

    @cached_property
    def _over_all_stocks(self) -> pd.DataFrame:
        """`summary` in full. One that a caller gave may lack the medians."""
        return with_estimates(over_all_stocks(self.trials, self.scenarios[BASELINE].measures), self.estimates)

    @property
    def warnings(self) -> list[str]:
        """What a reader should know before trusting it."""
        return self.setting_warnings + shortfall(self.estimates) + self.limit_warnings

    def __repr__(self) -> str:
        text = comparison_text(self.scenarios[BASELINE], self._over_all_stocks, self.stocks)
        return "\n\n".join([text, *self._effort])

    @property
    def _effort(self) -> list[str]:
        if self.estimates is None:
            return []
        return [
            effort_in_words(self.estimates, self.scenarios[BASELINE].run.engine, " for each case"),
            *shortfall(self.estimates),
        ]

    def figure(self) -> Figure:
        """Each case's differences from the baseline."""
        return differences(self._over_all_stocks, self.stocks)

    def decision_table(self, measures: Sequence[str] | None = None) -> pd.DataFrame:
        """A row for each `case`, with each measure's mean and the `_low` and `_high` ends of its 95% interval.

        `on_front` is whether no other case beats it on both of the first two measures.
        """
        baseline = self.scenarios[BASELINE]
        measures = list(measures or usual_measures(baseline, self.trials))
        known = [*names_of(self.scenarios.values()), *filter(is_own_result, self.trials)]
        for measure in measures:
            check_name(measure, known)
        estimates = {} if self.estimates is None else dict(list(self.estimates.groupby("case")))
        table = decision_table(
            dict(list(self.trials.groupby("case", sort=False))), measures, baseline, estimates
        )
        return (
            table.assign(on_front=on_front(table, measures[:2], baseline)).rename_axis("case").reset_index()
        )

    def trade_off(self, measures: Sequence[str] | None = None) -> Figure:
        """The cases on two measures, with the front. By default they are the first two of the decision table."""
        measures = self._measures_led_by(measures)[:2]
        table = self.decision_table(measures)
        return trade_off(table, measures, self.scenarios[BASELINE], table["case"].to_dict())

    def _measures_led_by(self, two: Sequence[str] | None) -> list[str]:
        first = check_trade_off(two, list(self.scenarios.values())) if two else ()
        return list(dict.fromkeys([*first, *usual_measures(self.scenarios[BASELINE], self.trials)]))

    def years_figure(self) -> Figure:
        """Each case's fish, by year."""
        if self.years.empty:
            raise InputError(
                "This comparison was saved without its years. Run its scenarios again to see them."
            )
        return case_years(self.years)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        overwrite: bool = False,
        trade_off: Sequence[str] | None = None,
    ) -> Path:
        """Write what `sockeye compare` writes. Each case has a scenario file that repeats it."""
        decisions = self.decision_table(self._measures_led_by(trade_off))
        files: dict[str, Contents] = {"trials.csv": as_csv(self.trials), "stocks.csv": as_csv(self.stocks)}
        files |= {ADULTS_FILE: self.kept_adults.write} if self.kept_adults else {}
        files |= {WEEKLY_FILES[name]: rows.write for name, rows in self._weekly.items()}
        files |= surveys_as_files(self._surveys)
        files["decisions.csv"] = as_csv(decisions)
        figures = {"differences": self.figure(), "trade-off": self.trade_off(trade_off)}
        if len(self.years):
            files["years.csv"], figures["years"] = as_csv(self.years), self.years_figure()
        for number, scenario in enumerate(self.scenarios.values()):
            files |= scenario_as_files(scenario, f"case_{number}" if number else "")
        warnings = {"setting_warnings": self.setting_warnings, "limit_warnings": self.limit_warnings}
        page = comparison_report(
            self.scenarios,
            self.changes,
            self._over_all_stocks,
            self.stocks,
            decisions,
            figures,
            self._effort,
            **warnings,
        )
        manifest = {
            "format_version": FORMAT_VERSION,
            "draws_edition": DRAWS_EDITION,
            "cases": list(self.scenarios),
            "has_years": bool(len(self.years)),
            "keep_adults": self.kept_adults is not None,
            "keep_weeks": bool(self._weekly),
            "has_surveys": bool(self._surveys),
            **({} if self.estimates is None else {"estimates": self.estimates.to_dict("records")}),
        }
        files |= {f"{name}.png": as_png(figure) for name, figure in figures.items()}
        files |= {"report.html": page.encode(), _MANIFEST: as_json(manifest | warnings)}
        write_folder(Path(folder), files | {"summary.csv": as_csv(self.summary)}, overwrite=overwrite)
        return Path(folder)


def load_comparison(folder: str | os.PathLike[str]) -> Comparison:
    """Open a folder that `sockeye compare` wrote. Any Python in it runs only if one of its scenarios is run again."""
    folder = Path(folder)
    try:
        # The first format had no manifest and no years, and kept its warnings only on its page.
        manifest = json.loads((folder / _MANIFEST).read_bytes()) if (folder / _MANIFEST).exists() else {}
        if (version := manifest.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
            raise InputError(
                f"{folder} has format version {version}, and this release reads {FORMAT_VERSION}."
            )
        names = read_csv(folder / "summary.csv")["case"].unique()
        trials = read_csv(folder / "trials.csv")
        years = read_csv(folder / "years.csv") if manifest.get("has_years") else pd.DataFrame()
        has_adults = manifest.get("keep_adults", (folder / ADULTS_FILE).exists())
        kept = KeptRows.in_file(folder / ADULTS_FILE) if has_adults else None
        weekly = weekly_in(folder) if manifest.get("keep_weeks") else {}
        surveys = surveys_in(folder) if manifest.get("has_surveys") else {}
        summary = over_all_stocks(trials)
        estimates = pd.DataFrame(manifest["estimates"]) if "estimates" in manifest else None
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{folder} does not hold a finished comparison: {error}") from None
    scenarios = {
        name: read_scenario(folder / (f"case_{number}.toml" if number else "scenario.toml"))
        for number, name in enumerate(names)
    }
    cases = manifest.get("cases", names)
    faults = [f"summary.csv has {len(names)} of {len(cases)} cases"] if len(names) != len(cases) else []
    if not manifest and (folder / "years.csv").exists():
        faults.append(f"{_MANIFEST} is missing, so its years and warnings are not read")
    runs = len(cases) * len(scenarios[BASELINE].members) * scenarios[BASELINE].run.trials
    warn_if_not_as_saved(folder, faults + rows_lacking("trials.csv", len(trials), runs))
    if scenarios[BASELINE].measures or estimates is not None:
        summary = with_estimates(over_all_stocks(trials, scenarios[BASELINE].measures), estimates)
    shared = scenarios[BASELINE].changes
    changes = {
        name: {key: value for key, value in case.changes.items() if shared.get(key) != value}
        for name, case in list(scenarios.items())[1:]
    }
    warnings = (manifest.get(kind, []) for kind in ("setting_warnings", "limit_warnings"))
    return Comparison(
        scenarios,
        changes,
        trials,
        summary,
        next(warnings),
        next(warnings),
        kept,
        years,
        weekly,
        surveys,
        estimates,
    )
