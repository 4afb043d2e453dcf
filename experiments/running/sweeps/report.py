"""The page that a sweep writes, and its table for the terminal."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from abm.results.intervals import is_own_result
from abm.results.measures import is_percent
from abm.scenarios.files import read_scenario
from abm.scenarios.measures import RISK_OF, TOTAL_CATCH
from abm.scenarios.objectives import HEADLINE_MEASURES
from abm.scenarios.scenario import Scenario
from abm.tables.text import text_table
from experiments.output.figures import sweeps as figures
from experiments.output.findings import Findings
from experiments.output.page import readable
from experiments.output.reports.effort import effort_in_words
from experiments.output.wording import ONE_TRIAL_NAMES, plain_name
from experiments.running.sweeps.plan import Plan
from experiments.running.sweeps.results import SweepResults

_MOST_ROWS = 300
_MOST_PRINTED = 30
_MOST_LINES = 8
_MOST_KEYS = 6
_OVER_THE_STOCKS = (
    "A built-in measure that names no stock is a mean over the stocks, unless it is their total."
)
_SHORT_NAMES = {"objective_1": "Objective I", "objective_2": "Objective II"}
_INDICES = {
    "morris": "How far a measure moves, up or down, as one value crosses its range. 0.2 is 20 percentage points.",
    "sobol": "The share of a measure's variance that one value causes alone, and in all with its joint effects.",
}


def sweep_report(plan: Plan, results: SweepResults) -> Findings:
    run = plan.base.run
    summary = results.summary.astype({key: str for key in plan.grid if results.summary[key].dtype == object})
    how = f"{len(plan):,} combinations of {run.trials:,} trials each, seed {run.seed}, {run.resolution}."
    if len(results.estimates):
        how = f"{len(plan):,} combinations, seed {run.seed}, {run.resolution}. {_effort(results, run.engine)}"
    page = Findings(f"A sweep of {plan.base.stock}", how)
    page.warnings(plan.warnings)
    own, shown = list(plan.base.measures), list(plan.file.show)
    mapped = shown or [*own, "extinction", "objective_1"]
    drawn = shown or [
        *own,
        *HEADLINE_MEASURES,
        TOTAL_CATCH if plan.base.stocks else "mean_catch",
        "mean_spawners",
    ]
    drawn = [
        name
        for name in drawn
        if name in HEADLINE_MEASURES or (name in summary and summary[name].notna().any())
    ] or ["extinction"]
    shares = [name for name, measure in plan.base.measures.items() if measure.is_share]
    page.bullets(f"{plain_name(name)}. {measure.in_words()}" for name, measure in plan.base.measures.items())
    if plan.base.stocks:
        page.text(_OVER_THE_STOCKS)
        page.table(_in_words(summary[:_MOST_PRINTED], results.keys, plan.base, shown))
    page.text(
        "Bands and bars are 95% Monte Carlo intervals. Every combination meets the same good and bad years, so its "
        "difference from another is known better than they suggest."
    )
    names = [f"{plain_name(key)} is {key}." for key in results.keys]
    page.text(f"The sweep varies these keys of the scenario. {' '.join(names)}")
    if len(results.failures):
        page.warnings(
            [f"{len(results.failures):,} runs failed, and are left out of the means. See failures.csv."]
        )
    varied = sorted(
        (key for key in plan.grid if len(plan.grid[key]) > 1), key=lambda key: -len(plan.grid[key])
    )
    if plan.file.design != "latin":
        indices = results.sensitivity
        indices = indices[indices["measure"].isin(drawn)] if len(indices) else indices
        page.show("sensitivity", figures.sensitivity(indices), _INDICES[plan.file.design])
    for measure in mapped if plan.ranges else ():
        page.show(
            f"scatter-{_in_a_file(measure)}",
            figures.scatter(summary, list(plan.ranges), measure, shares=shares),
        )
    averaged = "Averaged over the other values." if len(varied) > 2 or plan.ranges else ""
    for number, key in enumerate(varied[:_MOST_KEYS], 1):
        by = next((other for other in varied if other != key and len(plan.grid[other]) <= _MOST_LINES), None)
        page.show(f"lines-{number}", figures.lines(summary, key, by, drawn, shares=shares), averaged)
    for measure in mapped if len(varied) > 1 else ():
        heat_map = figures.heat_map(summary, varied[0], varied[1], measure, shares=shares)
        page.show(f"heat-map-{_in_a_file(measure)}", heat_map, averaged)
    if limits := results.warnings[len(plan.warnings) :]:
        page.heading("Where the model was at its limits")
        page.bullets(limits)
    which = "Each combination" if len(summary) <= _MOST_ROWS else f"The first {_MOST_ROWS} combinations"
    page.text(_how_to_read(summary))
    page.table(_in_words(summary[:_MOST_ROWS], results.keys, plan.base, shown), which)
    return page


def _effort(results: SweepResults, engine: str) -> str:
    return effort_in_words(results.estimates, engine, " for each combination")


def _in_a_file(measure: str) -> str:
    return re.sub(r"[^\w.-]", "_", measure)


def sweep_text(results: SweepResults) -> str:
    scenario = read_scenario(results.folder / "scenario.toml")
    table = _in_words(results.summary[:_MOST_PRINTED], results.keys, scenario, results._shown)
    lines = [
        _how_to_read(results.summary),
        *([_OVER_THE_STOCKS] if scenario.stocks else []),
        text_table(table.rename(columns=lambda name: _SHORT_NAMES.get(name) or plain_name(name))),
    ]
    if len(results.estimates):
        lines.insert(0, _effort(results, scenario.run.engine))
    more = len(results.summary) - _MOST_PRINTED
    return "\n".join(lines + ([f"...and {more:,} more in summary.csv."] if more > 0 else []))


def _in_words(summary: pd.DataFrame, keys: list[str], scenario: Scenario, shown: list[str]) -> pd.DataFrame:
    """The varied keys, and each measure with its interval in one cell."""

    def cell(mean: float, low: float, high: float, style: Callable[[float], str]) -> str:
        if np.isnan(mean):
            return ""
        return style(mean) + (f" ({style(low)} to {style(high)})" if np.isfinite(low) else "")

    table = summary[keys].map(lambda value: readable(value) if isinstance(value, float) else value)
    measures = [name for name in summary if f"{name}_low" in summary]
    usual = [name for name in measures if name in (*HEADLINE_MEASURES, "objective_target", "mean_catch")]
    if scenario.stocks:
        usual = [*(name for name in measures if name.startswith(RISK_OF)), TOTAL_CATCH]
    for measure in shown or [*scenario.measures, *usual, *filter(is_own_result, measures)]:
        is_median = measure == TOTAL_CATCH and bool(scenario.stocks)
        ends = ("_median", "_p20", "_p80") if is_median else ("", "_low", "_high")
        estimates = summary[[measure + end for end in ends]].to_numpy(float)
        style = "{:.0%}".format if is_percent(measure, scenario) else readable
        if summary["trials"].max() > 1:
            table[measure] = [cell(mean, low, high, style) for mean, low, high in estimates]
        elif measure.startswith("extinction"):
            table[ONE_TRIAL_NAMES.get(measure, measure)] = (
                summary[measure].map({0: "no", 1: "yes"}).fillna("")
            )
        else:
            table[measure] = [cell(value, np.nan, np.nan, style) for value in estimates[:, 0]]
    return table


def _how_to_read(summary: pd.DataFrame) -> str:
    if summary["trials"].max() <= 1:
        return "Each figure is from one trial, which cannot give a chance."
    if f"{TOTAL_CATCH}_median" in summary:
        return (
            "Each figure is a mean, with its 95% Monte Carlo interval. "
            "Only the total catch is a median, with the 20th to 80th percentiles."
        )
    return "Each figure is a mean, with its 95% Monte Carlo interval."
