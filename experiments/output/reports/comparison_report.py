"""A comparison's page, and its text for the terminal."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.results.differences import BASELINE
from abm.results.intervals import is_own_result
from abm.results.measures import is_percent
from abm.scenarios.keys import FROM_YEAR
from abm.scenarios.measures import CLOSED_YEARS, TOTAL_CATCH
from abm.scenarios.scenario import Scenario
from abm.tables.text import number_of, text_table
from experiments.output.page import Page
from experiments.output.reports.comparison_words import conclusions, has_clipped_fish, level, rounded
from experiments.output.reports.decisions import ABOUT_THE_FRONT, ABOUT_THE_TABLE, decisions_in_words
from experiments.output.reports.summary import change_in_words, meanings_in, run_settings
from experiments.output.wording import ONE_TRIAL_NAMES, plain_name

_HOW_TO_READ = (
    "A chance or a share is a mean, with its 95% Monte Carlo interval. A number of fish is a median, with the 20th to "
    "80th percentiles of the trials, and its difference is the median of the paired trials' differences."
)


class _Table(NamedTuple):
    measure: str
    title: str
    cells: pd.DataFrame


def comparison_text(baseline: Scenario, summary: pd.DataFrame, stocks: pd.DataFrame) -> str:
    lines = [f"{_title(baseline, summary)}: {run_settings(baseline, baseline.run.trials)}"]
    if baseline.run.trials > 1:
        lines.append(_HOW_TO_READ)
    for _, title, cells in _tables(baseline, summary, stocks):
        lines += ["", title, text_table(cells, header=False, indent=2)]
    return "\n".join([*lines, "", *(f"- {sentence}" for sentence in conclusions(summary, stocks, baseline))])


def comparison_report(
    scenarios: dict[str, Scenario],
    changes: dict[str, dict[str, Any]],
    summary: pd.DataFrame,
    stocks: pd.DataFrame,
    decisions: pd.DataFrame,
    figures: Mapping[str, Figure],
    remarks: list[str],
    setting_warnings: list[str],
    limit_warnings: list[str],
) -> str:
    baseline = scenarios[BASELINE]
    page = Page(
        _title(baseline, summary),
        ". ".join(filter(None, [baseline.description, run_settings(baseline, baseline.run.trials)])) + ".",
    )
    page.warnings(setting_warnings)
    page.heading("What the changes do")
    page.bullets(conclusions(summary, stocks, baseline))
    for remark in remarks:
        page.text(remark)
    bars = "A bar is a 95% interval. One that crosses the line leaves the direction of the change in doubt."
    page.figure(figures["differences"], bars if baseline.run.trials > 1 else "")
    if "years" in figures:
        page.figure(figures["years"])
    page.text(
        "A trial is one possible future. Every case meets the same futures, with the same good and bad years, so a "
        "difference is known better than either figure. The intervals allow only for the number of trials, and not "
        "for the model being wrong."
    )
    page.heading("The decision table")
    page.text(ABOUT_THE_TABLE if baseline.run.trials > 1 else "Each figure is from one trial.")
    page.table(decisions_in_words(decisions, baseline))
    page.figure(figures["trade-off"], ABOUT_THE_FRONT)
    page.heading("The cases")
    rows = [
        (name, _in_words(changes.get(name, {})), _since(scenario.changes), f"case_{number}.toml")
        for number, (name, scenario) in enumerate(scenarios.items())
    ]
    rows[0] = (rows[0][0], _in_words(baseline.changes) or "nothing", "", "scenario.toml")
    page.table(pd.DataFrame(rows, columns=["Case", "Changes", "From", "File that repeats it"]))
    page.heading("The numbers")
    meanings = meanings_in(baseline)
    if baseline.run.trials > 1:
        page.text(_HOW_TO_READ)
    for measure, title, cells in _tables(baseline, summary, stocks):
        page.text(f"{title}. {meanings.get(measure, 'A result of your process, as a mean over the years.')}")
        page.table(cells)
    if limit_warnings:
        page.heading("Where the model was at its limits")
        page.bullets(limit_warnings)
    return page.html()


def _title(baseline: Scenario, summary: pd.DataFrame) -> str:
    span = f"{baseline.first_year}-{baseline.calendar_years[-1]}"
    return (
        f"{baseline.stock}, {span}, {number_of(summary['case'].nunique() - 1, 'case')} against the baseline"
    )


def _tables(baseline: Scenario, summary: pd.DataFrame, stocks: pd.DataFrame) -> Iterator[_Table]:
    """With several stocks, every measure but the catch, the closed years and the user's own is given for each."""
    has_stocks = stocks["stock"].nunique() > 1
    spawners = ["final_all_spawners", "final_spawners"] if has_clipped_fish(summary) else ["final_spawners"]
    measures = [
        "extinction",
        "objective_1",
        *spawners,
        "mean_catch",
        "objective_2",
        "mean_smolts",
        "harvest_rate",
    ]
    if has_stocks:
        measures = ["extinction", TOTAL_CATCH, *spawners, "objective_1", "mean_catch"]
    names = ONE_TRIAL_NAMES if summary["trials"].max() == 1 else {}
    if summary.loc[summary["measure"] == CLOSED_YEARS, "mean"].between(0, 1, "neither").any():
        measures.append(CLOSED_YEARS)
    results = [name for name in summary["measure"].unique() if is_own_result(name)]
    for measure in [*baseline.measures, *measures, "objective_target", *results]:
        is_of_all = measure in (TOTAL_CATCH, CLOSED_YEARS, *baseline.measures)
        is_by_stock = has_stocks and not (is_of_all or measure.startswith(("manager.", "in_season.")))
        table = stocks if is_by_stock else summary
        rows = table[(table["measure"] == measure) & (table["trials"] > 0)]
        if len(rows):
            cells = pd.DataFrame(_cells(row, baseline) for row in rows.itertuples())
            if is_by_stock:
                cells.insert(0, "Stock", rows["stock"].to_numpy())
            yield _Table(measure, names.get(measure) or plain_name(measure), cells)


def _cells(row: Any, baseline: Scenario) -> dict[str, str]:
    measure, is_share = row.measure, is_percent(row.measure, baseline)

    def shown(value: float) -> str:
        return level(value, measure, baseline)

    def gap(value: float) -> str:
        if is_share:
            return f"{100 * value:+.1f}"
        return f"+{rounded(value)}" if value >= 0 else rounded(value)

    unit = " points" if is_share else ""
    if row.trials == 1 and measure == "extinction":
        heading, value, difference = "In this trial", "yes" if row.mean else "no", ""
    elif row.trials == 1:
        heading, value, difference = "In this trial", shown(row.mean), gap(row.difference) + unit
    elif is_share:
        heading, value = "Mean (95% interval)", shown(row.mean) + _between(row.low, row.high, shown)
        difference = gap(row.difference) + unit + _between(row.difference_low, row.difference_high, gap)
    else:
        heading = "Median (20th to 80th percentile)"
        value = shown(row.median) + _between(row.p20, row.p80, shown)
        difference = gap(row.median_difference) + _between(
            row.median_difference_low, row.median_difference_high, gap
        )
    is_compared = row.case != BASELINE and not np.isnan(row.difference)
    return {
        "Case": row.case,
        heading: value,
        "Difference from the baseline": difference if is_compared else "",
    }


def _between(low: float, high: float, shown: Callable[[float], str]) -> str:
    return "" if np.isnan(low) else f" ({shown(low)} to {shown(high)})"


def _in_words(changes: dict[str, Any]) -> str:
    return "; ".join(
        change_in_words(key, value) for key, value in changes.items() if not key.endswith(FROM_YEAR)
    )


def _since(changes: dict[str, Any]) -> str:
    return str(changes.get(FROM_YEAR, "the start"))
