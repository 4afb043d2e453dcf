"""Figures that set cases side by side."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from abm.results.intervals import is_share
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
)
from experiments.output.wording import MEASURE_NAMES, plain_name

MARKERS = "osD^vP<X"
_COLOURS = (*COLOURS[:6], INK)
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
def differences(summary: pd.DataFrame) -> Figure:
    """Each case less the baseline, with its interval, from the summary of `compare_cases`."""
    baseline, *names = summary["case"].unique()
    figure, panels = new_figure(
        "What does each case change, against the baseline?", 2, 2, height=3.4 + 0.6 * len(names), sharey=True
    )
    for axes, measure in zip(
        panels.flat, ("extinction", "objective_1", "final_spawners", "mean_catch"), strict=True
    ):
        rows = summary[summary["measure"] == measure].set_index("case")
        usual, scale = rows["mean"][baseline], 100 if is_share(measure) else 1
        gaps = scale * rows.loc[names, ["difference", "difference_low", "difference_high"]].to_numpy().T
        axes.axvline(0, color=GREY, linewidth=1)
        axes.hlines(range(len(names)), gaps[1], gaps[2], color=BLUE, linewidth=2)
        axes.plot(gaps[0], range(len(names)), "o", color=BLUE)
        shown = f"{usual:.0%}" if is_share(measure) else short_number(usual)
        axes.set_title(f"{MEASURE_NAMES[measure]}\nThe baseline has {shown}", fontsize=10)
        axes.set_xlabel("Difference, in percentage points" if is_share(measure) else "Difference, in fish")
        axes.xaxis.set_major_locator(MaxNLocator(6))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda gap, _: "+" * bool(gap > 0) + short_number(gap)))
        axes.grid(axis="y", visible=False)
    labels = [name if len(name) <= 30 else f"{name[:29]}..." for name in names]
    panels[0, 0].set(yticks=range(len(names)), yticklabels=labels, ylim=(len(names) - 0.5, -0.5))
    return figure
