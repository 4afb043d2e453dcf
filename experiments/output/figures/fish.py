"""Figures of the fishes' own traits, in the trial that is shown."""

import numpy as np
from matplotlib.figure import Figure

from abm.results.tables import Results
from agents.dates import DAYS
from experiments.output.figures.style import (
    BLUE,
    COLOURS,
    GREEN,
    ORANGE,
    PURPLE,
    RED,
    log_axis,
    month_axis,
    new_figure,
    percent_axis,
    say_none,
    styled,
    year_axis,
)

_EVENTS = {
    "smolts leave": BLUE,
    "adults reach the coast": GREEN,
    "adults enter the river": ORANGE,
    "adults pass the fence": PURPLE,
    "adults spawn": RED,
}


@styled
def run_timing(results: Results) -> Figure:
    """The dates of each migration, over all years."""
    figure, axes = new_figure("When did the fish move?", height=3.8)
    if results.timing.empty:
        say_none(axes, "migrants")
        return figure
    for event, colour in _EVENTS.items():
        rows = results.timing[results.timing["event"] == event]
        if len(rows):
            share = np.bincount(rows["day"], rows["fish"], DAYS + 1) / rows["fish"].sum()
            share = np.where(np.convolve(share, np.ones(5), "same") > 1e-4, share, np.nan)
            axes.plot(share, color=colour, label=event.capitalize())
            axes.fill_between(np.arange(len(share)), share, color=colour, alpha=0.12)
    month_axis(axes)
    percent_axis(axes)
    axes.set(ylabel="Share of the fish on each day", ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=5, columnspacing=1.2)
    return figure


@styled
def smolt_size(results: Results) -> Figure:
    """The weight of age-1 smolts against the number of fry that shared the lake."""
    results.scenario.check_is_one_stock("This figure")
    figure, axes = new_figure("Do crowded years make small smolts?")
    years = results.years[results.years["trial"] == results.scenario.run.detailed_trial]
    fry_before = dict(zip(years["year"] + 1, years["fry"], strict=True))
    points = []
    for year, sizes in results.smolt_sizes.groupby("year"):
        if fry_before.get(year):
            through = sizes["fish"].cumsum().to_numpy() / sizes["fish"].sum()
            points.append(
                (fry_before[year], *sizes["weight_g"].iloc[np.searchsorted(through, [0.1, 0.5, 0.9])])
            )
    if not points:
        say_none(axes, "smolts from fry that emerged in these years")
        return figure
    fry, small, middling, large = np.transpose(points)
    spread = [middling - small, large - middling]
    axes.errorbar(
        fry, middling, spread, fmt="o", elinewidth=1, label="A brood: median and middle 80% of its smolts"
    )
    log_axis(axes, "x")
    axes.set(xlabel="Fry that emerged (log scale)", ylabel="Weight of age-1 smolts (g)", ylim=(0, None))
    axes.legend(loc="lower left")
    return figure


@styled
def ages(results: Results) -> Figure:
    """Each year's returns by age."""
    figure, axes = new_figure("How old were the fish that came back?", height=3.8)
    if results.ages.empty:
        say_none(axes, "returns")
        return figure
    fish = results.ages.pivot_table("fish", "year", ["ocean_age", "freshwater_age"], "sum", fill_value=0)
    shares = fish.div(fish.sum(axis=1), axis=0)
    below = np.zeros(len(shares))
    for rank, (ocean, freshwater) in enumerate(fish.sum().sort_values(ascending=False).index):
        label = f"{freshwater + ocean + 1} ({freshwater} + {ocean})" + (", jack" if ocean == 1 else "")
        share, hatch = shares[ocean, freshwater].to_numpy(), "//" if rank >= len(COLOURS) else None
        axes.bar(
            shares.index, share, bottom=below, color=COLOURS[rank % len(COLOURS)], hatch=hatch, label=label
        )
        below = below + share
    year_axis(axes, "Year of return")
    percent_axis(axes)
    axes.set_ylabel("Share of the year's returns")
    axes.legend(title="Age, and winters in\nthe lake + at sea", loc="upper left", bbox_to_anchor=(1, 1))
    return figure
