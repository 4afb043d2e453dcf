"""A comparison in words, for the terminal and for its page."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.results.intervals import is_own_result, is_share
from abm.scenarios.keys import FROM_YEAR
from abm.scenarios.scenario import Scenario
from abm.tables.text import text_table
from experiments.output.page import Page, readable
from experiments.output.reports.summary import change_in_words, measure_meanings, run_settings
from experiments.output.wording import plain_name

_IN_A_SENTENCE = {
    "extinction": "the chance of extinction",
    "objective_1": "the share of years with enough spawners",
    "final_spawners": "the number of spawners at the end",
    "mean_catch": "the yearly catch",
}
_IN_THE_TABLE = (*_IN_A_SENTENCE, "objective_2", "mean_smolts", "harvest_rate")


def conclusions(summary: pd.DataFrame) -> list[str]:
    """For each case, the differences whose interval leaves out 0, and then those that the trials cannot settle."""
    (_, baseline), *cases = (
        (case, rows.set_index("measure")) for case, rows in summary.groupby("case", sort=False)
    )
    sentences = []
    for case, rows in cases:
        if (rows.dropna(subset="mean")[["difference_low", "difference_high"]] == 0).all(axis=None):
            sentences.append(f"{case}: no trial differs from the baseline.")
            continue
        if rows["difference_low"].drop("extinction").isna().all():
            sentences.append(f"{case}: {_in_one_trial(baseline['mean'], rows['mean'])}")
            continue
        clear, unclear = [], []
        for measure, name in _IN_A_SENTENCE.items():
            row = rows.loc[measure]
            if row["difference_low"] > 0 or row["difference_high"] < 0:
                way, before = "rises" if row["difference"] > 0 else "falls", baseline.loc[measure, "mean"]
                old, new = _level(before, measure), _level(row["mean"], measure)
                clear.append(
                    f"{name} {way} " + (f"a little, from {old}" if old == new else f"from {old} to {new}")
                )
            else:
                unclear.append(name)
        parts = [
            *clear,
            *[f"these trials show no clear difference in {_any_of(unclear)}"] * bool(unclear),
        ]
        sentences.append(f"{case}: {'; '.join(parts)}.")
    return sentences


def _in_one_trial(baseline: pd.Series, case: pd.Series) -> str:
    moves = [
        f"{_IN_A_SENTENCE[measure]} goes from {_level(baseline[measure], measure)} to {_level(case[measure], measure)}"
        for measure in ("final_spawners", "mean_catch")
    ]
    return f"in this one future, {' and '.join(moves)}. One trial cannot say how usual that is."


def comparison_text(baseline: Scenario, summary: pd.DataFrame) -> str:
    lines = [
        f"{_title(baseline, summary)}: {run_settings(baseline, baseline.run.trials)}",
        "Each figure is a mean, with its 95% Monte Carlo interval.",
    ]
    for name, table in _tables(summary).items():
        lines += ["", name, text_table(table, header=False, indent=2)]
    return "\n".join([*lines, "", *(f"- {sentence}" for sentence in conclusions(summary))])


def comparison_report(
    scenarios: dict[str, Scenario],
    changes: dict[str, dict[str, Any]],
    summary: pd.DataFrame,
    figure: Figure,
    setting_warnings: list[str],
    limit_warnings: list[str],
) -> str:
    baseline = next(iter(scenarios.values()))
    page = Page(
        _title(baseline, summary),
        ". ".join(filter(None, [baseline.description, run_settings(baseline, baseline.run.trials)])) + ".",
    )
    page.warnings(setting_warnings)
    page.heading("What the changes do")
    page.bullets(conclusions(summary))
    page.figure(
        figure,
        "A bar is a 95% interval. One that crosses the line leaves the direction of the change in doubt.",
    )
    page.text(
        "A trial is one possible future. Every case meets the same futures, with the same good and bad years, so a "
        "difference is known better than either figure. The intervals allow only for the number of trials, and not "
        "for the model being wrong." + " The figures are means over the stocks." * bool(baseline.stocks)
    )
    page.heading("The cases")
    rows = [
        (name, _in_words(changes.get(name, {})), _since(scenario.changes), f"case_{number}.toml")
        for number, (name, scenario) in enumerate(scenarios.items())
    ]
    rows[0] = (rows[0][0], _in_words(baseline.changes) or "nothing", "", "scenario.toml")
    page.table(pd.DataFrame(rows, columns=["Case", "Changes", "From", "File that repeats it"]))
    page.heading("The numbers")
    meanings = measure_meanings(baseline.members[0].objectives)
    for measure, (name, table) in zip(_measures_shown(summary), _tables(summary).items(), strict=True):
        page.text(f"{name}. {meanings.get(measure, 'A result of your process, as a mean over the years.')}")
        page.table(table)
    if limit_warnings:
        page.heading("Where the model was at its limits")
        page.bullets(limit_warnings)
    return page.html()


def _any_of(names: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _title(baseline: Scenario, summary: pd.DataFrame) -> str:
    cases = summary["case"].nunique() - 1
    span = f"{baseline.first_year}-{baseline.calendar_years[-1]}"
    return f"{baseline.stock}, {span}, {cases} case{'s' * (cases > 1)} against the baseline"


def _measures_shown(summary: pd.DataFrame) -> list[str]:
    has_target = summary.query("measure == 'objective_target'")["mean"].notna().any()
    return [
        *_IN_THE_TABLE,
        *["objective_target"] * bool(has_target),
        *filter(is_own_result, summary["measure"].unique()),
    ]


def _tables(summary: pd.DataFrame) -> dict[str, pd.DataFrame]:
    tables = {}
    for measure in _measures_shown(summary):
        rows = [
            (
                row.case,
                _level(row.mean, measure) + _interval(row.low, row.high, measure, _level),
                _gap(row.difference, measure)
                + " points" * is_share(measure)
                + _interval(row.difference_low, row.difference_high, measure, _gap)
                if number and not np.isnan(row.difference)
                else "",
            )
            for number, row in enumerate(summary[summary["measure"] == measure].itertuples())
        ]
        tables[plain_name(measure)] = pd.DataFrame(
            rows, columns=["Case", "Mean (95% interval)", "Difference from the baseline"]
        )
    return tables


def _level(value: float, measure: str) -> str:
    return (
        f"{value:.0%}" if is_share(measure) else _rounded(value if is_own_result(measure) else max(value, 0))
    )


def _gap(value: float, measure: str) -> str:
    return f"{100 * value:+.1f}" if is_share(measure) else "+" * bool(value >= 0) + _rounded(value)


def _rounded(number: float) -> str:
    return "none" if np.isnan(number) else readable(float(f"{number:.3g}"))


def _interval(low: float, high: float, measure: str, shown: Any) -> str:
    return "" if np.isnan(low) else f" ({shown(low, measure)} to {shown(high, measure)})"


def _in_words(changes: dict[str, Any]) -> str:
    return "; ".join(
        change_in_words(key, value) for key, value in changes.items() if not key.endswith(FROM_YEAR)
    )


def _since(changes: dict[str, Any]) -> str:
    return str(changes.get(FROM_YEAR, "the start"))
