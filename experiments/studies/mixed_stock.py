"""What does the Fraser's largest total catch cost its weak stocks?"""

import warnings
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import SettingWarning
from experiments import Findings, figures, paired_difference, run
from experiments.studies.weekly_management import add_weekly_management

SEASONS: dict[str, dict[str, Any]] = {
    "Open all season": {},
    "Closed from 15 August": {
        "fishery.openings": {name: {"closes": "Aug 14"} for name in ("marine", "river")}
    },
}
DEPLETED = 1000
WATCHED = "Cultus"
PAST_CATCH = 5_104_734
"""The mean of the record to which the curves were fitted (Cass 1989, Table 6)."""
MOST_COUNTED = 82_426
"""The largest escapement to Cultus Lake (Schubert et al. 2002)."""
YARDSTICK = "Aggregate engine, open all season"


def study(quick: bool = False, **how: Any) -> Findings:
    rates, years = ((0.5, 0.9), 12) if quick else ((0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9), 24)
    weekly = {"trials": 2 if quick else 30} | how
    how.setdefault("trials", 2 if quick else 8)
    cases: list[tuple] = [
        (season, rate, how | {"max_agents": 60}) for season, rate in product(SEASONS, rates)
    ]
    cases += [
        (YARDSTICK, rate, how | {"engine": "aggregate", "trials": 50 if quick else 400})
        for rate in np.arange(2, 19) / 20
    ]
    tables = []
    for season, rate, options in cases:
        with warnings.catch_warnings():
            if season == YARDSTICK:
                # The text below says that this engine leaves out the sharing of lakes.
                warnings.simplefilter("ignore", SettingWarning)
            changes = SEASONS.get(season, {}) | {"fishery.harvest_rate": rate}
            results = run("fraser", {"years": years}, changes=changes, **options)
        late = results.years[results.years["year"] > results.years["year"].max() - 8]
        stocks = late.groupby(["trial", "stock"], sort=False)[["catch", "spawners"]].mean().reset_index()
        tables.append(stocks.assign(season=season, harvest_rate=rate, depleted=stocks["spawners"] < DEPLETED))
    stocks = pd.concat(tables)
    by_case = ["season", "harvest_rate"]
    trials = stocks.groupby([*by_case, "trial"], sort=False)[["catch", "depleted"]].sum()
    summary = trials.groupby(by_case, sort=False).agg(
        catch=("catch", "mean"), catch_error=("catch", "sem"), depleted=("depleted", "mean")
    )
    for name, share in (("catch_median", 0.5), ("catch_p20", 0.2), ("catch_p80", 0.8)):
        summary[name] = trials["catch"].groupby(by_case).quantile(share)
    summary["watched_spawners"] = stocks[stocks["stock"] == WATCHED].groupby(by_case)["spawners"].median()

    found = Findings(
        "The Fraser's mixed-stock fishery",
        f"22 stocks over {years} years, {how['trials']} paired trials of fish with the agent cap. Figures are "
        "for the last 8 years.",
    )
    found.tables = {
        "mixed-stock": summary.reset_index(),
        "stocks": stocks.groupby([*by_case, "stock"], sort=False).mean().drop(columns="trial").reset_index(),
    }
    found.warnings(
        [
            f"Every stock here has the productivity that Cass (1989) gave it. {WATCHED} Lake has done far worse "
            "since 1990, so its spawners below are not what it would have today. The most ever counted is "
            f"{MOST_COUNTED:,}."
        ]
    )
    found.text(
        "The Fraser's stocks are caught together, so a harvest rate that suits the strong ones can be too much for "
        f"the weak. {WATCHED} Lake's fish come late, and an early closure lets them by."
    )
    for season, own in summary.groupby("season", sort=False):
        found.conclude(
            verdict(str(season), own.droplevel("season"), trials["catch"][season].unstack("harvest_rate"))
        )
    open_season, closed = (summary.loc[season] for season in SEASONS)
    found.conclude(effect_of_closing(open_season, closed))
    best = open_season["catch_median"].idxmax()
    at_best = stocks[(stocks["season"] == next(iter(SEASONS))) & (stocks["harvest_rate"] == best)]
    shares = at_best.groupby("stock")["catch"].sum().nlargest(3) / at_best["catch"].sum()
    found.doubt(
        f"The largest catch is an extrapolation. It is {open_season['catch_median'][best] / PAST_CATCH:.1f} times the "
        f"mean of {PAST_CATCH / 1e6:.1f} million in the years to which the curves were fitted, and {shares.sum():.0%} "
        "of it comes from {}, {} and {}. ".format(*shares.index)
        + "The capacities of Horsefly and Mitchell are assumed, and every stock has one curve for all four of its "
        "cycle lines, so its weak lines are free to grow as large as its strong one."
    )
    found.text(
        "A rate is what a fish meets if the fisheries are open as it passes. Run timing is assumed, and no stock "
        "here has depensation, which would make the losses worse. The aggregate engine leaves out the sharing of "
        "lakes. A catch is the median of the trials' yearly means, and its range and bars run from their 20th to "
        "their 80th percentile. Rates are compared by the logs of paired catches."
    )
    found.show("trade-off", trade_off_figure(summary.reset_index()))
    add_weekly_management(found, quick, **weekly)
    return found


def verdict(season: str, by_rate: pd.DataFrame, catches: pd.DataFrame) -> str:
    """The rates that could give the largest catch, and what they cost. `catches` has a row for each trial."""
    logs = np.log(catches)
    top = logs.mean().idxmax()
    rates = [rate for rate in logs if not paired_difference(logs[top] - logs[rate])[1] > 0]
    where = f"at a rate of {top:.0%}"
    if len(rates) > 1:
        where = f"somewhere from {min(rates):.0%} to {max(rates):.0%}, which these trials cannot tell apart"
    if by_rate.index.max() in rates:
        where += ", or at a higher rate than was tried"

    def cost(rate: float) -> str:
        row = by_rate.loc[rate]
        return (
            f"At {rate:.0%} it is {row['catch_median'] / 1e6:.1f} million a year ({row['catch_p20'] / 1e6:.1f} to "
            f"{row['catch_p80'] / 1e6:.1f}), {WATCHED} has "
            f"{row['watched_spawners']:,.0f} spawners, and the number of stocks under {DEPLETED:,} averages "
            f"{row['depleted']:.1f}."
        )

    shown = sorted({min(rates), max(rates), by_rate.index.max()})
    return f"{season}: the catch is largest {where}. " + " ".join(map(cost, shown))


def effect_of_closing(open_season: pd.DataFrame, closed: pd.DataFrame) -> str:
    """The closure at its largest catch, against the open season at the lower rate that catches as many."""
    rate = closed["catch_median"].idxmax()
    early, rising = closed.loc[rate], open_season.loc[: open_season["catch_median"].idxmax()]
    catch, catches = early["catch_median"], rising["catch_median"]
    sentence = (
        f"Closing early catches {catch / 1e6:.1f} million at best, at a rate of {rate:.0%}, with "
        f"{early['watched_spawners']:,.0f} spawners at {WATCHED} and {early['depleted']:.1f} stocks under {DEPLETED:,}."
    )
    if not (catches.is_monotonic_increasing and catches.iloc[0] <= catch <= catches.iloc[-1]):
        return (
            f"{sentence} The rates that were tried give no open season of the same catch to set against it."
        )
    same_rate, log_spawners, depleted = (
        np.interp(catch, catches, values)
        for values in (rising.index, np.log1p(rising["watched_spawners"]), rising["depleted"])
    )
    return (
        f"{sentence} An open season catches as many at about {same_rate:.0%}, with "
        f"{np.expm1(log_spawners):,.0f} spawners and {depleted:.1f} such stocks, by interpolation."
    )


@figures.styled
def trade_off_figure(summary: pd.DataFrame) -> Figure:
    figure, (catch, lost, watched) = figures.new_figure(
        "What does the largest catch cost the weak stocks?", 1, 3, height=3.8
    )
    for (season, own), style in zip(summary.groupby("season", sort=False), ("o-", "s-", "k--"), strict=True):
        low, middle, high = (own[f"catch_{name}"] / 1e6 for name in ("p20", "median", "p80"))
        bars = None if season == YARDSTICK else [middle - low, high - middle]
        catch.errorbar(own["harvest_rate"], middle, bars, fmt=style, elinewidth=1, label=season)
        lost.plot(own["harvest_rate"], own["depleted"], style)
        watched.plot(own["harvest_rate"], own["watched_spawners"].clip(lower=1), style)
    catch.set(ylabel="Total catch (median, millions a year)", ylim=(0, None))
    lost.set_ylabel(f"Stocks under {DEPLETED:,} spawners")
    watched.set_ylabel(f"{WATCHED} spawners (median, log scale)")
    figures.log_axis(watched)
    for axes in (catch, lost, watched):
        axes.set_xlabel("Harvest rate")
        figures.percent_axis(axes, "x")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


if __name__ == "__main__":
    study(progress=True).save("mixed-stock")
