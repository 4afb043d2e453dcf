"""A run in a few lines."""

from functools import lru_cache

import numpy as np
import pandas as pd

from abm.aggregate.typical import standing
from abm.individual.curve_check import curve_check, in_a_sentence
from abm.results.tables import Results
from abm.scenarios.keys import FROM_YEAR
from abm.scenarios.objectives import Objectives
from abm.scenarios.scenario import Scenario
from abm.tables.published import published_table
from abm.tables.text import text_table
from agents.dates import GENERATION
from agents.errors import option
from environment.processes.process import Process
from experiments.output.figures.counts import is_cultus_lake
from experiments.output.reports.decisions import as_measure
from experiments.output.reports.effort import effort_in_words
from experiments.output.reports.outcome_words import by_stock, span_of, what_happened
from experiments.output.wording import MEASURE_NAMES, plain_name

_MOST_ROWS = 8


def run_title(results: Results) -> str:
    years = results.years["year"]
    return f"{results.scenario.stock}, {years.min()}-{years.max()}"


def run_settings(scenario: Scenario, trials: int) -> str:
    run = scenario.run
    stocks = f"{len(scenario.stocks)} stocks, " if scenario.stocks else ""
    which = (
        f"{trials:,} trials"
        if trials > 1
        else f"1 trial (number {run.shown_trial:,})"
        if run.shown_trial
        else "1 trial"
    )
    return f"{stocks}{which}, seed {run.seed}, {run.resolution}"


def change_in_words(key: str, value: object) -> str:
    return f"{plain_name(key)} ({key} = {repr(value) if isinstance(value, Process) else value})"


def changes_in_words(scenario: Scenario) -> list[str]:
    """A line on the scenario's changes, if it has any."""
    changes = [change_in_words(key, value) for key, value in scenario.changes.items() if key != FROM_YEAR]
    since = f"from {scenario.changes[FROM_YEAR]}" if FROM_YEAR in scenario.changes else "from the start"
    return [f"Changed after calibration, {since}: {'; '.join(changes)}."] if changes else []


def measure_meanings(objectives: Objectives, trials: int) -> dict[str, str]:
    """What each measure is, in a sentence for a reader who has not met it."""
    whether = "The share of trials in which" if trials > 1 else "Whether"
    return {
        "objective_1": f"The share of years with enough spawners: a four-year mean of at least "
        f"{objectives.generation_limit:,.0f}, and over {objectives.cycle_limit:,.0f} in the year itself.",
        "objective_2": "The share of years of growth: the four-year mean beats the four years before, and three of "
        "the four years beat their parents' year.",
        "extinction": f"{whether} the spawners fall too low: {_extinction_rule(objectives)}.",
        "objective_target": f"The share of years with a four-year mean of at least {objectives.target:,.0f} spawners.",
        "harvest_rate": "The share of the returning adults that are caught.",
        "final_spawners": "Adults that live to spawn, as a yearly mean over the last four years. It counts those "
        "that the objectives count, and so no hatchery fish with a clipped fin.",
        "final_all_spawners": "Adults of any origin that live to spawn, as a yearly mean over the last four years.",
        "total_catch": "Adults caught from all the stocks, as a mean over all the years.",
        "mean_catch": "Adults caught, as a mean over all the years.",
        "mean_spawners": "Adults of any origin that live to spawn, as a mean over all the years.",
        "closed_years": "The share of years in which no fish of any stock is caught.",
        "mean_smolts": "Young fish that leave the lake for the sea, as a mean over all the years.",
    }


def meanings_in(scenario: Scenario) -> dict[str, str]:
    """The meaning of each measure, the scenario's own included."""
    own = {name: measure.in_words() for name, measure in scenario.measures.items()}
    return measure_meanings(scenario.members[0].objectives, scenario.run.trials) | own


def _extinction_rule(objectives: Objectives) -> str:
    what = {
        "mean": "four-year mean",
        "four_running": "four years running",
        "any_year": "any year",
        "last_year": "last year",
    }
    return f"{what[objectives.extinction_rule]} under {objectives.extinction_limit:,.0f}"


def headlines(results: Results) -> dict[str, tuple[str, str]]:
    """The main measures by what they mean, each as its mean and its 95% Monte Carlo interval, if it has one.

    Several stocks have only their total catch, and the rest is in `by_stock`.
    """
    if results.scenario.stocks:
        catch = results.total_catch
        spread = (
            f"median of the trials, with the middle 60% from {span_of(catch)}" if results.trials > 1 else ""
        )
        catches = {MEASURE_NAMES["total_catch"]: (f"{catch.median():,.0f}", spread)}
        return catches | _objectives_over_stocks(results) | _own_headlines(results)
    summary = results.summary
    labels = {
        "objective_1": MEASURE_NAMES["objective_1"],
        "objective_2": MEASURE_NAMES["objective_2"],
        "extinction": f"Extinct ({_extinction_rule(results.scenario.objectives)})",
        "harvest_rate": "Mean harvest rate",
    }
    if summary.get("objective_target") is not None:
        labels["objective_target"] = (
            f"Years at the target ({results.scenario.members[0].objectives.target:,.0f} spawners)"
        )
    figures, style = {}, ".0%" if results.estimates is None else ".1%"
    for measure, label in labels.items():
        mean, interval = f"{summary[measure]:{style}}", ""
        if results.trials > 1:
            interval = f"95% interval {summary['low'][measure]:{style}} to {summary['high'][measure]:{style}}"
        elif measure == "extinction":
            mean = "yes" if summary[measure] else "no"
        figures[label] = mean, interval
    return figures | _own_headlines(results)


def _objectives_over_stocks(results: Results) -> dict[str, tuple[str, str]]:
    """Those that were run to a precision."""
    rows = () if results.estimates is None else results.estimates.itertuples()
    return {
        f"{MEASURE_NAMES[row.measure]}, over the stocks": (
            f"{row.mean:.1%}",
            f"95% interval {row.low:.1%} to {row.high:.1%}",
        )
        for row in rows
        if row.measure in ("objective_1", "objective_2", "objective_target")
    }


def _own_headlines(results: Results) -> dict[str, tuple[str, str]]:
    figures = {}
    for name, measure in results.scenario.measures.items():
        numbers = results._best_known(name)
        mean, low, high = (
            as_measure(numbers[each], measure.is_share, int(results.estimates is not None))
            for each in ("mean", "low", "high")
        )
        if results.trials == 1 and measure.is_yes_or_no and numbers["trials"]:
            mean = "yes" if numbers["mean"] else "no"
        figures[plain_name(name)] = mean or "blank", f"95% interval {low} to {high}" if low else ""
    return figures


def precision_remark(results: Results) -> list[str]:
    return (
        [] if results.estimates is None else [effort_in_words(results.estimates, results.scenario.run.engine)]
    )


def trial_remark(results: Results) -> str:
    """How the one trial of a run was picked, and where it stands among others."""
    twins, is_typical, share_below, _ = standing(results)
    if is_typical:
        return (
            f"This is one possible future, and a typical one. Of {twins:,} trials on the aggregate engine, the "
            "one with the same curve and years stays nearest the yearly median of log spawners."
        )
    return (
        f"This is one possible future. Judged on the aggregate engine, its largest run is "
        f"larger than in {share_below:.0%} of {twins:,} trials. For a typical one, add {option('typical', True)}."
    )


def record_remark(results: Results) -> list[str]:
    """A line on a Cultus Lake run that is larger than any that has been seen."""
    if not is_cultus_lake(results.scenario):
        return []
    record, largest = (
        published_table("cultus_years")["returns"].max(),
        results.years.groupby("trial")["returns"].max(),
    )
    if largest.max() <= record:
        return []
    when = (
        f"In {(largest > record).sum():,} of {results.trials:,} trials"
        if results.trials > 1
        else "In this trial"
    )
    return [
        f"{when}, a run is larger than the lake's record of {record:,.0f} adults, with up to {largest.max():,.0f}. "
        "The published model multiplies a good year in the lake by a good year at sea, and limits neither."
    ]


def by_generation(results: Results) -> tuple[str, pd.DataFrame]:
    """A title, and fish a year over spans of years. Several trials give the medians that the figures draw."""
    years = results.years
    stages = [
        stage for stage in ("fry", "smolts", "returns", "catch", "spawners") if years[stage].notna().any()
    ]
    medians = years.groupby(["year", "trial"])[stages].sum().groupby("year").median()
    if years["hatchery_spawners"].any():
        unclipped = (
            (years["spawners"] - years["hatchery_spawners"]).groupby([years["year"], years["trial"]]).sum()
        )
        medians["unclipped spawners"] = unclipped.groupby("year").median()
    # The first and last generations have rows of their own, since the measures of growth compare them.
    place, last = np.arange(len(medians)), max(len(medians) - GENERATION, GENERATION)
    span = GENERATION * max(int(np.ceil((last - GENERATION) / (GENERATION * (_MOST_ROWS - 2)))), 1)
    periods = medians.groupby(np.where(place >= last, len(place), (place - GENERATION) // span))
    table = pd.DataFrame({f"{own.index.min()}-{own.index.max()}": own.mean() for _, own in periods}).T
    title = "Fish a year" + (", as the median of the trials" if results.trials > 1 else "")
    return title, table.map("{:,.0f}".format)


@lru_cache(maxsize=1)
def curve_remark(results: Results) -> tuple[str, ...]:
    """How closely the fish reproduce a curve of the user's own. `sockeye validate` covers the published ones."""
    scenario = results.scenario
    if (
        scenario.run.engine == "aggregate"
        or scenario.stocks
        or not scenario.calibration.fit
        or scenario.curve.observations != "none"
    ):
        return ()
    sentence = in_a_sentence(scenario, curve_check(scenario.with_values({"changes": {}})))
    return (sentence + (" That is before the changes." if scenario.changes else ""),)


def summary_text(results: Results) -> str:
    """A table by generation, and the measures."""
    title, table = by_generation(results)
    lines = [f"{run_title(results)}: {run_settings(results.scenario, results.trials)}"]
    measures = pd.DataFrame(
        (f"{label}:", mean, interval and f"({interval})")
        for label, (mean, interval) in headlines(results).items()
    )
    lines += [*changes_in_words(results.scenario), "", *what_happened(results), ""]
    if results.scenario.stocks:
        lines += [text_table(by_stock(results), indent=2), ""]
    lines.append(f"{title}:")
    lines += [text_table(table.reset_index(names=""), indent=2), "", text_table(measures, header=False)]
    lines += [*precision_remark(results), *curve_remark(results), *record_remark(results)]
    if results.trials == 1:
        lines.append(f"{trial_remark(results)} For odds of its own, add {option('trials', 200)}.")
    return "\n".join(lines)
