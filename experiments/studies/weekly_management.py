"""The second part of `mixed-stock`: what is managing by the week worth, against a fixed closing date?"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import load_scenario
from experiments import Findings, compare_cases, figures

__all__ = ["add_weekly_management"]

SAFE = 0.9
"""The share of years in which the weak stock is to have its 2,000 spawners."""
CLOSING_DAYS: tuple[int, ...] = (-7, -3, 1, 5, 9)
"""The last day of fishing at sea, from the weak stock's mean day of arrival."""
WEAK_RATES: tuple[float, ...] = (0.2, 0.3, 0.4, 0.5, 0.6)
BY_DATE, BY_RATE = "A closing date", "A lower rate all season"
BY_WEEK = "By the week and no date, fair counts"
COUNT_ERRORS: dict[str, tuple[float, float]] = {
    "exact counts": (0.0, 0.0),
    "fair counts": (0.3, 0.05),
    "poor counts": (0.8, 0.3),
}
"""The CVs of the test fishery and of the reported catch."""
LATE_DAYS = (19, 7)
"""How long after Chilko the weak stock comes."""
_RESAMPLES = 1000
_MANAGED = {
    "years": 24,
    "manager": {"rule": "goal", "goal": 600_000},
    "fishery": {"max_rate": 0.9, "stock_forecast_sd": 0.3, "implementation_sd": 0.2},
    "run.max_agents": 60,
}


def policies(quick: bool, arrival: int) -> dict[tuple[str, Any], dict[str, Any]]:
    """By way of managing and how far it spares the weak stock. Each has the same goal for the total run."""
    some = slice(None, None, 4 if quick else 1)
    cases: dict[tuple[str, Any], dict[str, Any]] = {}
    weekly = {
        name: {"manager.in_season.enabled": True, "fishery.counts": {"test_cv": test, "catch_cv": catch}}
        for name, (test, catch) in COUNT_ERRORS.items()
    }
    for last in (arrival + days for days in CLOSING_DAYS[some]):
        cases[BY_DATE, last] = date = {"fishery.openings": {"marine.closes": last, "river.closes": last + 7}}
        for name in list(weekly)[:: 3 if quick else 1]:
            cases[f"By the week with a date, {name}", last] = date | weekly[name]
    for rate in WEAK_RATES[some]:
        cases[BY_RATE, rate] = limit = {"manager.stocks.Weak": {"rule": "rate", "rate": rate}}
        cases[BY_WEEK, rate] = limit | weekly["fair counts"]
    return cases


def futures(quick: bool, late: int, **how: Any) -> pd.DataFrame:
    """Each trial's total catch, and its share of years in which the weak stock is safe."""
    stock = load_scenario("two-stocks", _MANAGED | ({"years": 16} if quick else {}))
    arrival = stock.member("Chilko").migration.arrival_day + late
    stock = stock.with_values({"stocks.Weak.migration.arrival_day": arrival}).as_description()
    cases = policies(quick, arrival)
    labels = {f"{way}, {level}": (way, level) for way, level in cases}
    trials = compare_cases(stock, dict(zip(labels, cases.values(), strict=True)), **how).trials
    table = trials.groupby(["case", "trial"], sort=False).agg(
        catch=("mean_catch", "sum"), safe=("weak_safe", "mean")
    )
    ways, levels = zip(*(labels.get(case, ("Nothing", np.nan)) for case, _ in table.index), strict=True)
    return table.reset_index("trial").assign(way=ways, level=levels, days_late=late).reset_index(drop=True)


def catch_when_safe(trials: pd.DataFrame) -> pd.DataFrame:
    """By way, the most catch that keeps the weak stock `SAFE`, by interpolation among its levels.

    The first row is for the trials as they are. The others are for resamples of them, the same for every way.
    """
    count = trials["trial"].nunique()
    weights = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES) / count
    weights, found = np.vstack([np.full(count, 1 / count), weights]), {}
    for way, own in trials.dropna(subset="level").groupby("way", sort=False):
        catches, safes = (
            weights @ own.pivot_table(name, "trial", "level").to_numpy() for name in ("catch", "safe")
        )
        found[way] = [_most_catch(*each) for each in zip(catches, safes, strict=True)]
    return pd.DataFrame(found)


def _most_catch(catches: np.ndarray, safes: np.ndarray) -> float:
    allowed = list(catches[safes >= SAFE])
    for at in np.flatnonzero(np.diff(safes >= SAFE)):
        allowed.append(catches[at] + (SAFE - safes[at]) / (safes[at + 1] - safes[at]) * np.diff(catches)[at])
    return max(allowed, default=np.nan)


def worth(catches: pd.DataFrame) -> pd.DataFrame:
    """Each way's catch, and its gain over the closing date with a 95% interval."""
    gains = catches.div(catches[BY_DATE], axis=0) - 1
    ends = {"gain_low": gains[1:].quantile(0.025), "gain_high": gains[1:].quantile(0.975)}
    return pd.DataFrame({"catch": catches.iloc[0], "gain": gains.iloc[0], **ends}).rename_axis("way")


def verdict(late: int, table: pd.DataFrame, unprotected: pd.Series) -> str:
    def against_the_date(way: str) -> str:
        catch, gain, low, high = table.loc[way]
        if np.isnan(catch):
            return f"{way.lower()}: no level that was tried is safe"
        if np.isnan(gain):
            return f"{way.lower()}: {catch / 1e6:.2f} million"
        size = (
            f"{abs(gain):.0%} {'more' if gain > 0 else 'less'}" if low * high > 0 else "no clear difference"
        )
        return f"{way.lower()}: {catch / 1e6:.2f} million, {size} ({low:+.0%} to {high:+.0%})"

    by_date = table.loc[BY_DATE, "catch"]
    first = (
        "no closing date that was tried does so"
        if np.isnan(by_date)
        else f"a fixed closing date catches {by_date / 1e6:.2f} million a year"
    )
    return (
        f"With a weak stock that comes {late} days after Chilko, the goal alone catches "
        f"{unprotected['catch'] / 1e6:.2f} million a year, and keeps it above its limit in {unprotected['safe']:.0%} "
        f"of years. To keep it there in {SAFE:.0%}, {first}. "
        f"Against that, {'; '.join(map(against_the_date, table.index.drop(BY_DATE)))}."
    )


def add_weekly_management(found: Findings, quick: bool, **how: Any) -> None:
    lates = LATE_DAYS[:1] if quick else LATE_DAYS
    trials = pd.concat([futures(quick, late, **how) for late in lates])
    tables = {late: worth(catch_when_safe(own)) for late, own in trials.groupby("days_late", sort=False)}
    found.tables["weekly-trials"] = trials
    found.tables["weekly-worth"] = pd.concat(tables, names=["days_late"]).reset_index()
    found.heading("By the week, or by the calendar?")
    found.text(
        f"This part uses the scenario two-stocks, with {how['trials']} paired trials. Every policy has a goal "
        "of 600,000 for the total run, the same errors in the forecasts and in the fleet's effort, and runs that "
        "are early or late with an SD of 4 days. Each way of sparing the weak stock is tried at several levels, and "
        "the ways are "
        "compared where they spare it equally. The river closes a week after the sea. Fair counts have a CV of 0.3 in "
        "the test fishery and 0.05 in the catch, and poor ones 0.8 and 0.3. Intervals are from resampling the trials."
    )
    unprotected = trials[trials["level"].isna()].groupby("days_late")[["catch", "safe"]].mean()
    found.conclude(*(verdict(late, table, unprotected.loc[late]) for late, table in tables.items()))
    found.text(
        "By the week with a date, the manager follows only the goal, and the date spares the weak stock. So its gain "
        "is what knowing the run's size is worth, against the assumed errors of the forecast. With no date, the "
        "manager holds the weak stock to a rate of its own, by one plain rule that is not the best possible. It knows "
        "more than a real one: the true spread of timing and of every error, and each stock's counts without delay, "
        "though a stock this rare would seldom be in a sample. The date is chosen with hindsight too."
    )
    found.show("weekly", fronts_figure(trials))


@figures.styled
def fronts_figure(trials: pd.DataFrame) -> Figure:
    means = trials.dropna(subset="level").groupby(["days_late", "way", "level"], sort=False).mean()
    lates = means.index.unique("days_late")
    figure, panels = figures.new_figure(
        "What does each way of sparing a weak stock cost in catch?",
        1,
        len(lates),
        4.4,
        sharey=True,
        squeeze=False,
    )
    for axes, late in zip(panels[0], lates, strict=True):
        for (way, own), marker in zip(means.loc[late].groupby("way", sort=False), "osD^vP", strict=False):
            axes.plot(own["safe"], own["catch"] / 1e6, marker=marker, markersize=4, label=way)
        axes.axvline(SAFE, color="grey", linestyle="--", linewidth=1)
        axes.set(title=f"It comes {late} days later", xlabel="Years with 2,000 spawners of the weak stock")
        figures.percent_axis(axes, "x")
    panels[0, 0].set(ylabel="Total catch (mean, millions a year)", ylim=(0, None))
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
