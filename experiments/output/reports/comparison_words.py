"""What a comparison found, in sentences.

A chance or a share of years is compared by its mean. A number of fish is skewed, so it is compared by its median, and
by how many of the paired trials went each way.
"""

import numpy as np
import pandas as pd

from abm.results.differences import BASELINE
from abm.results.intervals import clear_direction, is_own_result, is_share
from abm.results.measures import is_percent
from abm.scenarios.measures import TOTAL_CATCH
from abm.scenarios.scenario import Scenario
from abm.tables.text import in_a_list
from experiments.output.page import readable

_NAMES = {
    "extinction": "the chance of extinction",
    "objective_1": "the share of years with enough spawners",
    "final_all_spawners": "the number of spawners at the end",
    "final_spawners": "the number of them that are not clipped hatchery fish",
    "mean_catch": "the yearly catch",
}
_MOST_NAMED = 6


def has_clipped_fish(summary: pd.DataFrame) -> bool:
    """Whether `final_spawners` leaves out some of the spawners."""
    means = summary.pivot_table("mean", "case", "measure")
    return "final_all_spawners" in means and not np.allclose(
        means["final_all_spawners"], means["final_spawners"]
    )


def level(value: float, measure: str, scenario: Scenario) -> str:
    if is_percent(measure, scenario):
        return f"{value:.0%}"
    return rounded(value if is_own_result(measure) or measure in scenario.measures else max(value, 0))


def rounded(number: float) -> str:
    return "none" if np.isnan(number) else readable(float(f"{number:.3g}"))


def conclusions(summary: pd.DataFrame, stocks: pd.DataFrame, scenario: Scenario) -> list[str]:
    """For each case, the clear differences, and then those that the trials cannot settle. With several stocks the
    baseline comes first, and the measures are each stock's risk and spawners, and the total catch."""
    has_stocks, is_one_trial = stocks["stock"].nunique() > 1, summary["trials"].max() == 1
    subjects = _of_several(summary, stocks) if has_stocks else _of_one(summary)
    own_measures = {f'"{name}"': _rows(summary, name).dropna(subset="mean") for name in scenario.measures}
    subjects = own_measures | subjects
    sentences = [_baseline(summary, stocks, is_one_trial)] if has_stocks else []
    for case in summary["case"].unique()[1:]:
        own = stocks[stocks["case"] == case].dropna(subset="mean")
        pairs = {
            name: (rows.loc[BASELINE], rows.loc[case])
            for name, rows in subjects.items()
            if {BASELINE, case} <= set(rows.index)
        }
        if (own[["difference_low", "difference_high"]] == 0).all(axis=None):
            sentences.append(f"{case}: no trial differs from the baseline.")
        elif is_one_trial:
            sentences.append(f"{case}: {_in_one_trial(pairs, scenario)}")
        else:
            moves = {name: _move(before, after, scenario) for name, (before, after) in pairs.items()}
            parts = [f"{name} {move}" for name, move in moves.items() if move]
            unclear = [name for name, move in moves.items() if not move]
            if unclear:
                rest = (
                    in_a_list(unclear, "or")
                    if len(unclear) <= _MOST_NAMED
                    else f"{len(unclear)} other measures"
                )
                parts.append(f"these trials show no clear difference in {rest}")
            sentences.append(f"{case}: {'; '.join(parts)}.")
    return sentences


def _rows(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    return table[table["measure"] == measure].set_index("case")


def _of_one(summary: pd.DataFrame) -> dict[str, pd.DataFrame]:
    names = dict(_NAMES)
    if not has_clipped_fish(summary):
        names["final_spawners"] = names.pop("final_all_spawners")
    return {name: _rows(summary, measure) for measure, name in names.items()}


def _of_several(summary: pd.DataFrame, stocks: pd.DataFrame) -> dict[str, pd.DataFrame]:
    by_stock = dict(list(stocks.groupby("stock", sort=False)))
    spawners = "final_all_spawners" if has_clipped_fish(summary) else "final_spawners"
    return {
        **{
            f"the chance of extinction of {stock}": _rows(own, "extinction")
            for stock, own in by_stock.items()
        },
        "the total yearly catch": _rows(summary, TOTAL_CATCH),
        **{
            f"the final number of spawners of {stock}": _rows(own, spawners)
            for stock, own in by_stock.items()
        },
    }


def _baseline(summary: pd.DataFrame, stocks: pd.DataFrame, is_one_trial: bool) -> str:
    risks = stocks[(stocks["case"] == BASELINE) & (stocks["measure"] == "extinction")].set_index("stock")
    catch = rounded(_rows(summary, TOTAL_CATCH)["median"][BASELINE])
    is_a_count = is_one_trial or not (risks["mean"] > 0).any()
    said = stock_risks(risks["mean"], int(risks["trials"].max())) if is_a_count else _chances(risks["mean"])
    return f"{BASELINE}: {said}, and the total yearly catch {'is' if is_one_trial else 'has a median of'} {catch}."


def _chances(risks: pd.Series) -> str:
    """From the worst. One that was run to a precision is no count of trials."""
    lost = risks[risks > 0].sort_values(ascending=False)
    each = [
        f"{risk:.0%} for {stock}" if risk >= 0.01 else f"under 1% for {stock}" for stock, risk in lost.items()
    ]
    rest = ["0% for the rest"] if len(lost) < len(risks) else []
    return f"the chance of extinction is {in_a_list([*each, *rest], 'and')}"


def stock_risks(risks: pd.Series, trials: int) -> str:
    """Which stocks go extinct and in how many trials, from the worst."""
    lost = risks[risks > 0].sort_values(ascending=False, kind="stable")
    if trials == 1:
        names = in_a_list(list(lost.index), "and") if len(lost) else "no stock"
        return f"{names} {'go' if len(lost) > 1 else 'goes'} extinct in this one future"
    if lost.empty:
        return f"no stock goes extinct in any of the {trials:,} trials"
    each = [f"{stock} in {round(risk * trials):,}" for stock, risk in lost.items()]
    each[0] = f"{lost.index[0]} goes extinct in {round(lost.iloc[0] * trials):,} of {trials:,} trials"
    if len(lost) < len(risks):
        each.append("no other stock in any")
    return in_a_list(each, "and")


def _move(before: pd.Series, after: pd.Series, scenario: Scenario) -> str:
    """How a measure clearly differs from the baseline's, if it does."""
    measure = after["measure"]
    if is_percent(measure, scenario):
        if not (after["difference_low"] > 0 or after["difference_high"] < 0):
            return ""
        old, new = (level(each["mean"], measure, scenario) for each in (before, after))
        way = "rises" if after["difference"] > 0 else "falls"
        return f"{way} a little, from {old}" if old == new else f"{way} from {old} to {new}"
    if not (direction := clear_direction(after["trials_higher"], after["trials_lower"])):
        return ""
    way = "higher" if direction > 0 else "lower"
    old, new = (level(each["median"], measure, scenario) for each in (before, after))
    median = f"though its median stays at {old}" if old == new else f"and its median goes from {old} to {new}"
    return f"is {way} in {after[f'trials_{way}']:,} of {after['trials']:,} trials, {median}"


def _in_one_trial(pairs: dict[str, tuple[pd.Series, pd.Series]], scenario: Scenario) -> str:
    moves = []
    for name, (before, after) in pairs.items():
        measure = after["measure"]
        if not is_share(measure):
            old, new = (level(each["mean"], measure, scenario) for each in (before, after))
            moves.append(f"{name} stays at {old}" if old == new else f"{name} goes from {old} to {new}")
        elif measure == "extinction" and after["difference"]:
            who = after.get("stock", "the stock")
            moves.append(f"{who} {'now goes' if after['mean'] else 'no longer goes'} extinct")
    return f"in this one future, {in_a_list(moves, 'and')}. One trial cannot say how usual that is."
