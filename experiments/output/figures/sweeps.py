"""Figures of a sweep's summary."""

from collections.abc import Sequence
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from abm.results.intervals import is_share
from abm.scenarios.objectives import HEADLINE_MEASURES
from experiments.output.figures.comparisons import MARKERS
from experiments.output.figures.style import (
    BLUE,
    INK,
    ORANGE,
    new_figure,
    percent_axis,
    say_none,
    short_number,
    styled,
)
from experiments.output.wording import plain_name

_MOST_LABELLED_CELLS = 120


@styled
def lines(
    summary: pd.DataFrame,
    x: str,
    by: str | None = None,
    measures: Sequence[str] = HEADLINE_MEASURES,
    *,
    shares: Sequence[str] = (),
) -> Figure:
    """Each measure against the key `x`, with a line for each value of `by`. Other keys are averaged over.

    Bands are 95% Monte Carlo intervals, and are drawn only where nothing was averaged. `shares` names those
    measures of your own that are to be shown as percentages.
    """
    columns = min(len(measures), 2)
    rows = -(-len(measures) // columns)
    figure, panels = new_figure(
        f"{plain_name(x)}: how much does it matter?",
        rows,
        columns,
        height=1.2 + 2.4 * rows,
        sharex=True,
        squeeze=False,
    )
    for axes, measure in zip(panels.flat, measures, strict=False):
        for rank, (label, own) in enumerate(summary.groupby(by, sort=False) if by else [("", summary)]):
            means = own.groupby(x, sort=_is_number(own[x]))[
                [measure, f"{measure}_low", f"{measure}_high"]
            ].mean()
            places = means.index if _is_number(own[x]) else means.index.astype(str)
            (line,) = axes.plot(
                places, means[measure], marker=MARKERS[rank % len(MARKERS)], markersize=4, label=_label(label)
            )
            if len(means) == len(own):
                axes.fill_between(
                    places, *means.to_numpy().T[1:], color=line.get_color(), alpha=0.15, linewidth=0
                )
        axes.set_title(_name(summary, measure))
        if is_share(measure) or measure in shares:
            axes.set_ylim(-0.03, 1.03)
            percent_axis(axes)
    for axes in panels.flat[len(measures) - columns : len(measures)]:
        axes.set_xlabel(plain_name(x))
        axes.xaxis.set_tick_params(labelbottom=True)
    for axes in panels.flat[len(measures) :]:
        axes.set_axis_off()
    if by:
        figure.legend(
            *panels[0, 0].get_legend_handles_labels(),
            title=plain_name(by),
            loc="outside lower center",
            ncols=6,
        )
    return figure


@styled
def heat_map(
    summary: pd.DataFrame, x: str, y: str, measure: str = "extinction", *, shares: Sequence[str] = ()
) -> Figure:
    """One measure over two keys. Other keys are averaged over."""
    figure, axes = new_figure(f"{_name(summary, measure)}: how do the two combine?", height=4.6)
    grid = summary.groupby([y, x])[measure].mean().unstack()
    grid = grid.reindex(
        **{
            side: summary[key].unique()
            for side, key in (("index", y), ("columns", x))
            if not _is_number(summary[key])
        }
    )
    scale, style = (
        (Normalize(0, 1), "{:.0%}".format)
        if is_share(measure) or measure in shares
        else (Normalize(), short_number)
    )
    picture = axes.imshow(grid, origin="lower", aspect="auto", cmap="cividis", norm=scale)
    for set_ticks, levels in ((axes.set_xticks, grid.columns), (axes.set_yticks, grid.index)):
        shown = range(0, len(levels), -(-len(levels) // 12))
        set_ticks(shown, [_label(levels[place]) for place in shown])
    for (row, column), value in np.ndenumerate(grid.to_numpy()) if grid.size <= _MOST_LABELLED_CELLS else ():
        text = "failed" if np.isnan(value) else style(value)
        axes.text(column, row, text, ha="center", va="center", color="white" if scale(value) < 0.55 else INK)
    axes.set(xlabel=plain_name(x), ylabel=plain_name(y))
    axes.grid(False)
    figure.colorbar(
        picture, label=_name(summary, measure), format=FuncFormatter(lambda value, _: style(value))
    )
    return figure


@styled
def scatter(
    summary: pd.DataFrame, keys: Sequence[str], measure: str, *, shares: Sequence[str] = ()
) -> Figure:
    """One measure against each of the keys that were sampled."""
    columns = min(len(keys), 3)
    rows = -(-len(keys) // columns)
    question = f"{_name(summary, measure)}: which values matter?"
    figure, panels = new_figure(question, rows, columns, height=0.8 + 2.4 * rows, sharey=True, squeeze=False)
    for axes, key in zip(panels.flat, keys, strict=False):
        axes.vlines(
            summary[key], summary[f"{measure}_low"], summary[f"{measure}_high"], color=BLUE, alpha=0.2
        )
        axes.scatter(summary[key], summary[measure], 10, BLUE)
        axes.set_xlabel(fill(plain_name(key), 32), fontsize=9)
        if is_share(measure) or measure in shares:
            percent_axis(axes)
    for axes in panels[:, 0]:
        axes.set_ylabel(fill(_name(summary, measure), 26))
    for axes in panels.flat[len(keys) :]:
        axes.set_axis_off()
    return figure


@styled
def sensitivity(indices: pd.DataFrame) -> Figure:
    """Morris's mean absolute effects, or Sobol's indices, with their 95% intervals."""
    measures, keys = indices["measure"].unique(), indices["key"].nunique()
    rows = -(-len(measures) // 4) or 1
    figure, panels = new_figure(
        "Which values move the results most?",
        rows,
        -(-len(measures) // rows) or 1,
        height=0.8 + rows * (1.2 + 0.45 * keys),
        sharey=True,
        squeeze=False,
    )
    if indices.empty:
        say_none(panels[0, 0], "measures that varied and had no failed runs")
        return figure
    is_sobol = "ST" in indices
    shown = (
        {"ST": ("In all", BLUE), "S1": ("Alone", ORANGE)}
        if is_sobol
        else {"mu_star": ("Over a value's whole range", BLUE)}
    )
    for axes, measure in zip(panels.flat, measures, strict=False):
        own = indices[indices["measure"] == measure]
        for rank, (index, (label, colour)) in enumerate(shown.items()):
            axes.barh(
                np.arange(keys) + 0.35 * rank,
                own[index],
                0.35,
                xerr=own[f"{index}_conf"],
                color=colour,
                label=label,
            )
        axes.set_yticks(np.arange(keys) + 0.17 * is_sobol, [fill(plain_name(key), 24) for key in own["key"]])
        axes.set_title(fill(plain_name(measure), 20), fontsize=9)
        axes.set_xlabel("Share of variance" if is_sobol else "Mean absolute effect")
    for axes in panels.flat[len(measures) :]:
        axes.set_axis_off()
    panels[0, 0].invert_yaxis()
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _is_number(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf"


def _label(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)[:30]


def _name(summary: pd.DataFrame, measure: str) -> str:
    if measure == "extinction" and "trials" in summary and summary["trials"].max() == 1:
        return "Extinct, in one trial each"
    return plain_name(measure)
