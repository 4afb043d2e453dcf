"""Figures that set cases side by side."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from abm.results.differences import BASELINE
from abm.results.intervals import is_share
from abm.scenarios.measures import TOTAL_CATCH
from experiments.output.figures.population import draw_trials
from experiments.output.figures.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    log_axis,
    new_figure,
    percent_axis,
    short_number,
    styled,
    year_axis,
)
from experiments.output.wording import MEASURE_NAMES, plain_name

MARKERS = "osD^vP<X"
_COLOURS = (*COLOURS[:6], INK)
_MOST_STOCKS = 7
_BARS: dict[tuple[str, ...], str] = {
    ("low", "high"): "Means, with their 95% Monte Carlo intervals",
    ("p20", "p80"): "Means, with the 20th to 80th percentiles of the trials",
}


@styled
def cases(
    summary: pd.DataFrame, question: str, across: str, by: str, bars: Sequence[str] = ("low", "high")
) -> Figure:
    """A panel for each measure in a table from `summarise`: its mean `across` one factor, coloured `by` another.

    `bars` names the two columns that the error bars run between.
    """
    measures, places, groups = (list(summary[name].unique()) for name in ("measure", across, by))
    columns = len(measures) if len(measures) < 3 else 2
    rows = -(-len(measures) // columns)
    figure, panels = new_figure(question, rows, columns, height=1.6 + 2.3 * rows, sharex=True, squeeze=False)
    for axes, measure in zip(panels.flat, measures, strict=False):
        for rank, group in enumerate(groups):
            points = summary[(summary["measure"] == measure) & (summary[by] == group)]
            x = np.array([places.index(place) for place in points[across]]) + min(0.6, 0.15 * len(groups)) * (
                (rank + 0.5) / len(groups) - 0.5
            )
            colour = _COLOURS[rank % len(_COLOURS)]
            if measure != "extinction" or bars[0] == "low":
                axes.vlines(x, points[bars[0]], points[bars[1]], color=colour, linewidth=1, alpha=0.7)
            axes.plot(
                x, points["mean"], MARKERS[rank % len(MARKERS)], color=colour, markersize=5, label=str(group)
            )
        axes.set_title(plain_name(measure))
        is_long = sum(len(str(place)) for place in places) > 90 / columns
        axes.set_xticks(
            range(len(places)), places, rotation=30 * is_long, ha="right" if is_long else "center"
        )
        axes.set_xlim(-0.5, len(places) - 0.5)
        if is_share(measure):
            percent_axis(axes)
            axes.set_ylim(-0.03, 1.03)
        elif measure in ("growth", "final_spawners"):
            log_axis(axes, with_zero=True)
            axes.autoscale_view()
            axes.set_ylim(bottom=max(axes.get_ylim()[0], -0.1))
    for axes in panels[-1]:
        axes.set_xlabel(plain_name(across))
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=min(len(groups), 3),
        title=_BARS.get(tuple(bars)),
        title_fontsize=9,
    )
    return figure


@styled
def differences(summary: pd.DataFrame, stocks: pd.DataFrame) -> Figure:
    """Each case less the baseline, from the tables of `compare_cases`: means of shares, and medians of fish."""
    names, is_one_trial = list(summary["case"].unique()[1:]), summary["trials"].max() == 1
    panels = _panels_of_differences(summary, stocks, is_one_trial)
    rows = -(-len(panels) // 2)
    figure, grid = new_figure(
        "What does each case change, against the baseline?",
        rows,
        2,
        height=0.4 + rows * (1.5 + 0.3 * len(names)),
        sharey=True,
        squeeze=False,
    )
    for axes, (title, own) in zip(grid.flat, panels.items(), strict=False):
        table = own.set_index("case").reindex([BASELINE, *names])
        if is_share(own["measure"].iloc[0]):
            gaps = 100 * table.loc[names, ["difference", "difference_low", "difference_high"]].to_numpy().T
            usual, label = f"{table['mean'][BASELINE]:.0%}", "Difference, in percentage points"
        else:
            columns = ["median_difference", "median_difference_low", "median_difference_high"]
            gaps, usual = table.loc[names, columns].to_numpy().T, short_number(table["median"][BASELINE])
            usual = usual if is_one_trial else f"a median of {usual}"
            label = "Difference, in fish" if is_one_trial else "Median difference, in fish"
        axes.axvline(0, color=GREY, linewidth=1)
        axes.hlines(range(len(names)), gaps[1], gaps[2], color=BLUE, linewidth=2)
        axes.plot(gaps[0], range(len(names)), "o", color=BLUE)
        axes.set_title(f"{title}\nThe baseline has {usual}", fontsize=10)
        axes.set_xlabel(label)
        axes.xaxis.set_major_locator(MaxNLocator(6))
        axes.xaxis.set_major_formatter(
            FuncFormatter(lambda gap, _: ("+" if gap > 0 else "") + short_number(gap))
        )
        axes.grid(axis="y", visible=False)
    for axes in grid.flat[len(panels) :]:
        axes.set_axis_off()
    grid[0, 0].set(
        yticks=range(len(names)), yticklabels=list(map(_short, names)), ylim=(len(names) - 0.5, -0.5)
    )
    return figure


def _panels_of_differences(
    summary: pd.DataFrame, stocks: pd.DataFrame, is_one_trial: bool
) -> dict[str, pd.DataFrame]:
    """By title, the rows of one measure. Of many stocks, those at the greatest risk are drawn."""
    by_measure = dict(list(summary.groupby("measure")))
    spawners = "final_all_spawners" if "final_all_spawners" in by_measure else "final_spawners"
    if TOTAL_CATCH not in by_measure:
        measures = ["mean_smolts" if is_one_trial else "extinction", "objective_1", spawners, "mean_catch"]
        return {MEASURE_NAMES[measure]: by_measure[measure] for measure in measures}
    risks = stocks[stocks["measure"] == "extinction"].groupby("stock", sort=False)["mean"].max()
    measure = spawners if is_one_trial else "extinction"
    own = stocks[stocks["measure"] == measure]
    return {
        f"{_short(stock)}: {MEASURE_NAMES[measure].lower()}": own[own["stock"] == stock]
        for stock in risks.nlargest(_MOST_STOCKS).index
    } | {MEASURE_NAMES[TOTAL_CATCH]: by_measure[TOTAL_CATCH]}


@styled
def case_years(years: pd.DataFrame) -> Figure:
    """Each case's fish by year, from the years of `compare_cases`. Of many stocks, the smallest are drawn."""
    names, trials = years["case"].unique(), years["trial"].nunique()
    panels = {"Adults that returned": (years, "returns"), "Adults that spawned": (years, "spawners")}
    if years["stock"].nunique() > 1:
        smallest = years.groupby("stock", sort=False)["spawners"].median().nsmallest(_MOST_STOCKS).index
        panels = {
            f"{_short(stock)}: spawners": (years[years["stock"] == stock], "spawners") for stock in smallest
        }
        panels["Total catch"] = years, "catch"
    rows = -(-len(panels) // 2)
    figure, grid = new_figure(
        "What becomes of the fish in each case?", rows, 2, height=1.4 + 2.4 * rows, squeeze=False
    )
    for axes, (title, (own, column)) in zip(grid.flat, panels.items(), strict=False):
        for name, colour, marker in zip(names, (INK, *COLOURS[:6]), MARKERS, strict=False):
            if len(case := own[own["case"] == name]):
                draw_trials(axes, case, column, colour, _short(name), marker)
        axes.set_title(title, fontsize=10)
        log_axis(axes, with_zero=True)
        axes.autoscale_view()
        axes.set_ylim(max(axes.get_ylim()[0], -0.1), max(axes.get_ylim()[1], 10))
        year_axis(axes, most_labels=5)
    for axes in grid[:, 0]:
        axes.set_ylabel("Fish (log scale)")
    for axes in grid.flat[len(panels) :]:
        axes.set_axis_off()
    notes = [f"Median and 20th to 80th percentiles of {trials:,} trials"] if trials > 1 else []
    if len(names) > len(_COLOURS):
        notes.append(f"Only the first {len(_COLOURS) - 1} cases are drawn")
    lines = grid.flat[len(panels) - 1].get_lines()
    figure.legend(
        lines,
        [str(line.get_label()) for line in lines],
        loc="outside lower center",
        ncols=3,
        title=". ".join(notes),
        title_fontsize=9,
    )
    return figure


def _short(name: str) -> str:
    return name if len(name) <= 30 else f"{name[:29]}..."
