"""Figures of where the fish came from."""

import numpy as np
from matplotlib.figure import Figure

from abm.results.tables import Results
from experiments.output.figures.population import draw_trials
from experiments.output.figures.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    log_axis,
    new_figure,
    percent_axis,
    say_none,
    styled,
    year_axis,
)

_LARGEST_FAMILY = 15


@styled
def origins(results: Results) -> Figure:
    """The spawners of each year by origin, as a mean of the trials' shares."""
    figure, axes = new_figure("How many of the spawners came from the hatchery?", height=3.4)
    years, below = results.years[results.years["spawners"] > 0], 0
    if years.empty:
        say_none(axes, "spawners")
        return figure
    for origin, label, colour in (
        ("hatchery", "Hatchery-born", ORANGE),
        ("unclipped", "With a hatchery parent", GREEN),
        ("wild", "Wild", BLUE),
    ):
        share = (years[f"{origin}_spawners"] / years["spawners"]).groupby(years["year"]).mean()
        axes.bar(share.index, share, bottom=below, color=colour, label=label)
        below = below + share
    year_axis(axes)
    percent_axis(axes)
    axes.set_ylabel("Share of the spawners")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), reverse=True)
    return figure


@styled
def pedigree(results: Results) -> Figure:
    """Family sizes, effective population size and inbreeding."""
    results.scenario.check_is_one_stock("This figure")
    figure, (sizes, effective, inbred) = new_figure(
        "How many fish really pass on their genes?", 1, 3, height=3.8
    )
    for place, colour in (("lake", BLUE), ("hatchery", ORANGE)):
        rows = results.family_sizes[results.family_sizes["place"] == place]
        if len(rows):
            mothers = np.bincount(rows["young"].clip(upper=_LARGEST_FAMILY), rows["mothers"])
            sizes.plot(mothers / mothers.sum(), "o-", markersize=3, color=colour, label=f"In the {place}")
            sizes.legend()
    percent_axis(sizes)
    sizes.set(xlabel=f"Young that bred (up to {_LARGEST_FAMILY} or more)", ylabel="Share of mothers")

    broods = results.pedigree.dropna(subset="effective_breeders")
    if broods.empty:
        say_none(effective, "whole broods")
    else:
        draw_trials(effective, broods, "parents", GREY, "Parents")
        draw_trials(effective, broods, "effective_breeders", BLUE, "Effective number")
        log_axis(effective)
        year_axis(effective, "Brood year", most_labels=4)
        effective.set_ylabel("Fish (log scale)")
        effective.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, columnspacing=1, borderaxespad=0)
    if len(results.pedigree):
        draw_trials(inbred, results.pedigree, "inbreeding", GREEN, "")
    year_axis(inbred, most_labels=4)
    inbred.set(ylabel="Mean inbreeding of the breeders", ylim=(0, None))
    return figure
