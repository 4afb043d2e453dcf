"""A fit to observations: each pattern, each key, and the keys that trade off."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.scenarios.ranges import Range
from abm.tables.observations import QUANTITIES
from agents.dates import day_name
from experiments.output.figures.style import BLUE, GREY, INK, log_axis, new_figure, short_number, styled


def _panels(title: str, count: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    rows = -(-count // (columns := min(columns, count)))
    figure, panels = new_figure(title, rows, columns, height=1 + height * rows, squeeze=False)
    for axes in panels.flat[count:]:
        axes.set_axis_off()
    return figure, list(panels.flat[:count])


@styled
def seen_and_simulated(predictions: pd.DataFrame) -> Figure:
    is_emerging = (predictions["quantity"] == "fry") & (predictions["date"] == "")
    by_quantity = predictions.groupby(predictions["quantity"].mask(is_emerging, "Fry that emerged"))
    figure, panels = _panels("Does the fitted lake give what was seen?", by_quantity.ngroups, 2, 2.7)
    for axes, (quantity, rows) in zip(panels, by_quantity, strict=True):
        factor, seen, at = np.exp(1.96 * rows["sd"]), rows["value"], rows["spawners"]
        errors = seen * (1 - 1 / factor), seen * (factor - 1)
        axes.errorbar(
            at,
            seen,
            errors,
            fmt="o",
            ms=4,
            color=INK,
            ecolor=GREY,
            elinewidth=0.8,
            label="Seen, with its 95% error",
        )
        errors = rows["median"] - rows["low"], rows["high"] - rows["median"]
        axes.errorbar(
            at,
            rows["median"],
            errors,
            fmt="s",
            ms=4,
            color=BLUE,
            elinewidth=2,
            alpha=0.8,
            label="Simulated, with its 95% interval",
        )
        label = QUANTITIES[str(quantity)].label if quantity in QUANTITIES else str(quantity)
        axes.set(xlabel="Spawners (log scale)", ylabel=label)
        log_axis(axes, "x")
        log_axis(axes, with_zero=(has_none := bool((rows["low"] <= 0).any())))
        axes.set_ylim(bottom=0 if has_none else None)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@styled
def priors_and_posteriors(draws: pd.DataFrame, ranges: Mapping[str, Range], dates: Collection[str]) -> Figure:
    """Where a posterior is narrow, only the part of the range around it is drawn."""
    figure, panels = _panels("What did the data teach about each key?", len(ranges), 3, 2)
    for axes, (key, own) in zip(panels, ranges.items(), strict=True):
        scale, unscale = (np.log, np.exp) if own.is_log else (np.array, np.array)
        whole, (least, most) = scale(own.ends), scale([draws[key].min(), draws[key].max()])
        ends = np.clip([3 * least - 2 * most, 3 * most - 2 * least], *whole) if most > least else whole
        edges = unscale(np.linspace(ends[0], ends[1], 41))
        if own.is_whole:
            edges = np.unique(np.rint([edges[0] - 1, *edges]).clip(own.low - 1, own.high)) + 0.5
        widths = np.diff(scale(edges))
        axes.stairs(
            np.histogram(draws[key], edges)[0] / len(draws) / widths,
            edges,
            fill=True,
            color=BLUE,
            label="Posterior",
        )
        axes.stairs(np.full(len(widths), 1 / np.ptp(whole)), edges, baseline=None, color=INK, label="Prior")
        axes.set_xlabel(key, fontsize=9)
        axes.set_yticks([])
        if own.is_log:
            log_axis(axes, "x")
            if len(ticks := axes.get_xticks()) > 5:
                axes.set_xticks(ticks[::2])
        axes.xaxis.set_major_formatter(
            (lambda day, _: day_name(round(day))) if key in dates else short_number
        )
        if not own.is_log:
            axes.locator_params("x", nbins=4 if key in dates else 6)
    panels[0].set_ylabel("Density")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@styled
def trade_offs(draws: pd.DataFrame, groups: list[list[str]]) -> Figure:
    """In each group, the two keys whose draws go together most closely."""
    figure, panels = _panels("Which keys make up for each other?", len(groups), 2, 3)
    for axes, keys in zip(panels, groups, strict=True):
        closeness = np.triu(draws[keys].rank().corr().abs(), 1)
        first, second = (keys[at] for at in np.unravel_index(closeness.argmax(), closeness.shape))
        axes.plot(draws[first][:1000], draws[second][:1000], ".", ms=3, alpha=0.4, color=BLUE)
        axes.set(xlabel=first, ylabel=second)
        for which, key in (("x", first), ("y", second)):
            getattr(axes, f"{which}axis").set_major_formatter(short_number)
            if 0 < 10 * draws[key].min() < draws[key].max():
                log_axis(axes, which)
    return figure
