"""A scenario's input series, drawn so that a misreading shows."""

import numpy as np
from matplotlib.figure import Figure

from agents.dates import DAYS
from environment.processes.series import EVERY_YEAR, Series
from experiments.output.figures.style import BLUE, GREY, month_axis, new_figure, styled, year_axis

_MOST_IN_A_KEY = 8


@styled
def input_series(key: str, series: Series) -> Figure:
    """A dot for each value. A daily series has a line for each year, which is what the fish meet."""
    figure, axes = new_figure(f"What was read for {key}?", height=2.8)
    years, days = np.transpose(list(series.points))
    values, held = np.array(list(series.points.values())), np.unique(years)
    if not series.by_day:
        axes.plot(years[years != EVERY_YEAR], values[years != EVERY_YEAR], "o", color=BLUE, markersize=4)
        for usual in values[years == EVERY_YEAR]:
            axes.axhline(usual, color=GREY)
        year_axis(axes)
    else:
        has_key = len(held) <= _MOST_IN_A_KEY
        for year in held:
            look = {"color": None if has_key else BLUE, "alpha": 1 if has_key else 0.35}
            (line,) = axes.plot(np.arange(1, DAYS + 1), series._whole_year(year), linewidth=0.6, **look)
            own, look = years == year, look | {"color": line.get_color()}
            axes.plot(days[own], values[own], ".", markersize=3.5, label=str(year or "Every year"), **look)
        axes.set_xlim(1, DAYS)
        month_axis(axes)
        if has_key:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), markerscale=3)
    axes.set_ylabel(key.rpartition(".")[2])
    return figure
