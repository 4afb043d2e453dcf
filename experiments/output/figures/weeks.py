"""One brood's lake year, week by week."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.results.tables import Results
from agents.dates import DAYS, MONTHS, SPRING_WEEK, WEEKS, day_of
from agents.errors import InputError
from experiments.output.figures.style import (
    COLOURS,
    GREY,
    INK,
    log_axis,
    new_figure,
    percent_axis,
    say_none,
    short_number,
    styled,
)

_OUTSIDE_THE_LAKE = ("gravel", "hatchery")
_OF_OTHER_FISH = ("second year in the lake", "died after release", "died in the hatchery", "not released")
_LEGEND = {"loc": "upper left", "bbox_to_anchor": (1, 1)}


@styled
def brood(
    results: Results, brood_year: int | None = None, *, trial: int | None = None, stock: str | None = None
) -> Figure:
    """Where a brood was in each week, how it grew and what took it. It needs `run.keep_weeks`.

    By default it is the shown trial's largest brood that has its whole lake year in the run, of any stock.
    """
    trial = results.scenario.run.detailed_trial if trial is None else trial
    results = results.of(stock) if stock else results
    fry, dead = (_of_fry(table, trial) for table in (results.weeks, results.weekly_deaths))
    fry, dead = fry[~fry["place"].isin(_OUTSIDE_THE_LAKE)], dead[~dead["cause"].isin(_OF_OTHER_FISH)]
    if brood_year is not None:
        if (fry := fry[fry["brood_year"] == brood_year]).empty:
            raise InputError(f"Trial {trial} has no fry of the brood of {brood_year} in the lake.")
    elif fry.empty:
        figure, axes = new_figure("Where was a brood, and what took it?", height=2)
        say_none(axes, "fry")
        return figure
    years, broods = results.years["year"], fry.groupby(["stock", "brood_year"])["fish"].max().reset_index()
    broods["is_whole"] = broods["brood_year"].between(years.min() - 1, years.max() - 2)
    stock, brood_year = broods.sort_values(["is_whole", "fish"]).iloc[-1][["stock", "brood_year"]]
    fry, dead = (each[(each["stock"] == stock) & (each["brood_year"] == brood_year)] for each in (fry, dead))

    whose = f"{stock}'s" if results.scenario.stocks else "the"
    title = f"Where was {whose} brood of {brood_year}, how did it grow, and what took it?"
    figure, (where, weight, taken) = new_figure(title, 3, height=7.5, sharex=True)
    fish = fry.pivot_table("fish", "day", "place", "sum", fill_value=0)
    colours = dict(zip(fish, np.resize([*COLOURS, INK, GREY], len(fish.columns)), strict=True))
    where.stackplot(fish.index, fish.T, labels=fish.columns, colors=colours.values())
    where.set(ylabel="Fry")
    where.yaxis.set_major_formatter(short_number)
    grams = fry.pivot_table("mean_weight_g", "day", "place")
    for place in grams:
        weight.plot(grams[place], ".-", markersize=4, color=colours[place], label=place)
    weight.set(ylabel="Mean weight (g, log scale)")
    log_axis(weight)
    deaths = dead.pivot_table("deaths", "day", "cause", "sum", fill_value=0).reindex(fish.index, fill_value=0)
    if len(deaths.columns):
        shares = deaths.div(deaths.sum(axis=1) + fish.sum(axis=1), axis=0)
        taken.stackplot(shares.index, shares.T, labels=shares.columns, colors=[GREY, INK, *COLOURS[::-1]])
    taken.set(ylabel="Share that died in the week", xlabel="Date")
    percent_axis(taken)
    firsts = np.array([day_of(f"{month} 1") for month in MONTHS])
    taken.set_xticks(np.where(firsts < 7 * SPRING_WEEK, firsts + DAYS, firsts), MONTHS)
    for axes in (where, weight, taken)[: 2 + bool(len(deaths.columns))]:
        axes.legend(**_LEGEND)
    return figure


def _of_fry(table: pd.DataFrame, trial: int) -> pd.DataFrame:
    """With the brood of each row, and its day on a calendar that runs from spring to spring."""
    rows = table[(table["trial"] == trial) & (table["stage"] == "fry")]
    is_winter = rows["week"] <= SPRING_WEEK
    return rows.assign(brood_year=rows["year"] - 1 - is_winter, day=7 * (rows["week"] + WEEKS * is_winter))
