"""What does the Fraser's largest total catch cost its weak stocks?"""

import warnings
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import SettingWarning
from experiments import Findings, figures, paired_difference, run

SEASONS: dict[str, dict[str, Any]] = {
    "Open all season": {},
    "Closed from 15 August": {
        "fishery.openings": {name: {"closes": "Aug 14"} for name in ("marine", "river")}
    },
}
DEPLETED = 1000
WATCHED = "Cultus"
YARDSTICK = "Aggregate engine, open all season"


def study(quick: bool = False, **how: Any) -> Findings:
    rates, years = ((0.5, 0.9), 12) if quick else ((0.3, 0.5, 0.6, 0.7, 0.8, 0.9), 24)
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
            "since 1990, so its spawners below are not what it would have today."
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
    found.conclude(effect_of_closing(*(summary.loc[season] for season in SEASONS)))
    found.text(
        "A rate is what a fish meets if the fisheries are open as it passes. Run timing is assumed, and no stock "
        "here has depensation, which would make the losses worse. The aggregate engine leaves out the sharing of "
        "lakes. A few trials give a rough catch: the bars are two standard errors."
    )
    found.show("trade-off", trade_off_figure(summary.reset_index()))
    return found


def verdict(season: str, by_rate: pd.DataFrame, catches: pd.DataFrame) -> str:
    """The rates that could give the largest catch, and what they cost. `catches` has a row for each trial."""
    top = catches.mean().idxmax()
    rates = [rate for rate in catches if not paired_difference(catches[top] - catches[rate])[1] > 0]
    where = f"at a rate of {top:.0%}"
    if len(rates) > 1:
        where = f"somewhere from {min(rates):.0%} to {max(rates):.0%}, which these trials cannot tell apart"
    if by_rate.index.max() in rates:
        where += ", or at a higher rate than was tried"

    def cost(rate: float) -> str:
        row = by_rate.loc[rate]
        return (
            f"At {rate:.0%} it is {row['catch'] / 1e6:.1f} million a year, {WATCHED} has "
            f"{row['watched_spawners']:,.0f} spawners, and the number of stocks under {DEPLETED:,} averages "
            f"{row['depleted']:.1f}."
        )

    shown = sorted({min(rates), max(rates), by_rate.index.max()})
    return f"{season}: the catch is largest {where}. " + " ".join(map(cost, shown))


def effect_of_closing(open_season: pd.DataFrame, closed: pd.DataFrame) -> str:
    rate = open_season["catch"].idxmax()
    catch, spawners = (
        closed.loc[rate, name] / max(open_season.loc[rate, name], 1) for name in ("catch", "watched_spawners")
    )
    return (
        f"At a harvest rate of {rate:.0%}, closing early multiplies the catch by {catch:.2f} and the spawners "
        f"at {WATCHED} by {spawners:.1f}."
    )


@figures.styled
def trade_off_figure(summary: pd.DataFrame) -> Figure:
    figure, (catch, lost, watched) = figures.new_figure(
        "What does the largest catch cost the weak stocks?", 1, 3, height=3.8
    )
    for (season, own), style in zip(summary.groupby("season", sort=False), ("o-", "s-", "k--"), strict=True):
        bars = 2 * own["catch_error"].fillna(0) / 1e6 * (season != YARDSTICK)
        catch.errorbar(own["harvest_rate"], own["catch"] / 1e6, bars, fmt=style, elinewidth=1, label=season)
        lost.plot(own["harvest_rate"], own["depleted"], style)
        watched.plot(own["harvest_rate"], own["watched_spawners"].clip(lower=1), style)
    catch.set(ylabel="Total catch (millions a year)", ylim=(0, None))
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
