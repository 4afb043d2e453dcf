"""The candidates of a search."""

from collections.abc import Collection, Sequence
from textwrap import fill

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from abm.scenarios.scenario import Scenario
from agents.dates import DAYS, day_name
from experiments.output.figures.style import BLUE, GREY, ORANGE, log_axis, new_figure, short_number, styled
from experiments.output.figures.trade_offs import label_measure
from experiments.output.wording import plain_name


@styled
def against_keys(
    candidates: pd.DataFrame,
    keys: Sequence[str],
    measures: Sequence[str],
    scenario: Scenario,
    *,
    levels: Sequence[tuple[str, float]],
    marked: pd.DataFrame,
    logged: Collection[str],
    dated: Collection[str],
    factors: Collection[str],
    is_a_line: bool,
) -> Figure:
    """A panel for each measure and key. `levels` are dashed lines, and the rows of `marked` are stars."""
    figure, panels = new_figure(
        "How do the measures follow the keys that were varied?",
        len(measures),
        len(keys),
        height=1.6 + 2.2 * len(measures),
        sharex="col",
        sharey="row",
        squeeze=False,
    )
    for row, measure in zip(panels, measures, strict=True):
        for axes, key in zip(row, keys, strict=True):
            own = candidates.sort_values(key)
            if is_a_line:
                ends = own[f"{measure}_low"], own[f"{measure}_high"]
                axes.fill_between(own[key], *ends, color=BLUE, alpha=0.15, linewidth=0)
            axes.plot(own[key], own[measure], "o-" if is_a_line else "o", color=BLUE, markersize=3)
            axes.plot(marked[key], marked[measure], "*", color=ORANGE, markersize=13)
            for value in (value for name, value in levels if name == measure):
                axes.axhline(value, color=GREY, linestyle="--", linewidth=1)
        label_measure(row[0].yaxis, measure, scenario, width=28)
    for axes, key in zip(panels[-1], keys, strict=True):
        name = f"{plain_name(key)}, as a factor" if key in factors else plain_name(key)
        axes.set_xlabel(fill(name, 90 // len(keys)), fontsize=9)
        if key in logged:
            log_axis(axes, "x")
            continue
        axes.xaxis.set_major_locator(MaxNLocator(max(8 // len(keys), 2)))
        if not key.endswith("_year"):
            axes.xaxis.set_major_formatter(FuncFormatter(_date if key in dated else short_number))
    return figure


def _date(day: float, _position: object) -> str:
    return day_name(min(max(round(day), 1), DAYS))
