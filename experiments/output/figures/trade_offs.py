"""The trade-off between two measures."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import pandas as pd
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from abm.results.decisions import on_front
from abm.results.measures import is_better_higher, is_percent
from abm.scenarios.scenario import Scenario
from experiments.output.figures.style import BLUE, GREY, INK, new_figure, short_number, styled
from experiments.output.wording import plain_name

_MOST_NAMED = 12


@styled
def trade_off(
    table: pd.DataFrame, measures: Sequence[str], scenario: Scenario, names: Mapping[Any, str]
) -> Figure:
    """The policies of a decision table on two of its measures, with the front. Those among `names` are labelled."""
    (x, y), is_best = measures, on_front(table, measures, scenario)
    figure, axes = new_figure("What must be given up of one measure to gain the other?", height=4.8)
    for own, colour, marker, label in (
        (table[~is_best], GREY, "s", "Beaten on both"),
        (table[is_best].sort_values(x), BLUE, "o-", "The front"),
    ):
        if len(own):
            axes.hlines(own[y], own[f"{x}_low"], own[f"{x}_high"], color=colour, alpha=0.3, linewidth=1)
            axes.vlines(own[x], own[f"{y}_low"], own[f"{y}_high"], color=colour, alpha=0.3, linewidth=1)
            axes.plot(own[x], own[y], marker, color=colour, markersize=5, label=label)
    named = table.loc[[each for each in names if len(names) <= _MOST_NAMED or is_best[each]]]
    for point, own in named.groupby([x, y]):
        is_left = point[0] < sum(axes.get_xlim()) / 2
        label = fill(", ".join(names[each][:30] for each in own.index), 34)
        place = {"xytext": (6 if is_left else -6, 5), "ha": "left" if is_left else "right"}
        axes.annotate(label, point, textcoords="offset points", fontsize=8, color=INK, **place)
    axes.margins(0.08)
    for axis, measure in ((axes.xaxis, x), (axes.yaxis, y)):
        way = "more" if is_better_higher(measure, scenario) else "less"
        label_measure(axis, measure, scenario, note=f" ({way} is better)")
    if is_best.any():
        figure.legend(loc="outside lower center", ncols=2)
    return figure


def label_measure(axis: Axis, measure: str, scenario: Scenario, *, width: int = 50, note: str = "") -> None:
    axis.set_label_text(fill(plain_name(measure) + note, width))
    in_numbers = FuncFormatter(lambda value, _: short_number(value))
    axis.set_major_formatter(PercentFormatter(1) if is_percent(measure, scenario) else in_numbers)
