"""Figures of a life-cycle fit."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from abm.assessment.life_cycle.fit import CURVE, LifeCycleFit, interval
from experiments.output.figures.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    log_axis,
    new_figure,
    percent_axis,
    short_number,
    styled,
    year_axis,
)

_RATES = ("harvest_rate", "spawning_success")


@styled
def through_the_counts(fit: LifeCycleFit) -> Figure:
    names = [name for name in ("escapement", "smolts", "catch", *_RATES) if fit.counts.has(name)]
    figure, panels = new_figure(
        "Does the fit go through the counts?", len(names), height=1 + 1.9 * len(names), sharex=True
    )
    for name, axes in zip(names, panels, strict=True):
        _band(axes, fit.series[name], BLUE, "Fit: median and 95% interval")
        counts = fit.counts.table[name]
        axes.plot(
            counts if name in _RATES else counts.clip(lower=0.5),
            "o",
            color=INK,
            markersize=2.5,
            label="Counted",
        )
        axes.set_ylabel(name.replace("_", " ").capitalize())
        (percent_axis if name in _RATES else log_axis)(axes)
    for name, marker in zip(fit.counts.indices, "x+^v" * 9, strict=False):
        scaled = fit.counts.table[name] / np.median(fit.draws[f"catchability_{name}"])
        panels[0].plot(scaled[scaled > 0], marker, markersize=4, label=f"{name}, over its catchability")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    year_axis(panels[-1])
    return figure


@styled
def survival_through_time(fit: LifeCycleFit) -> Figure:
    draws = fit.draws
    if not fit.has_smolts:
        figure, axes = new_figure("How has the stock's productivity changed?", height=3.2)
        _band(axes, fit.series["recruits_per_spawner"], BLUE, "Median and 95% interval")
        axes.axhline(1, color=GREY, label="Replacement")
        panels, labels = [axes], ["Recruits per spawner"]
    else:
        figure, panels = new_figure(
            "How has survival changed, in the lake and at sea?", 2, height=5.4, sharex=True
        )
        labels = ["Wild smolts per spawner", "Marine survival of wild smolts"]
        levels = {
            "smolts_per_spawner": np.exp(draws["alpha"][:, None] + draws["lake_level"]),
            "marine_survival": draws["marine_survival"][:, None] * np.exp(draws["marine_level"]),
        }
        for axes, (name, level) in zip(panels, levels.items(), strict=True):
            _band(axes, fit.series[name], BLUE, "Each brood: median and 95% interval")
            trend = pd.DataFrame(level, columns=fit.series[name].columns)
            _band(axes, trend, ORANGE, "The drifting level, before crowding or depensation")
    for axes, label in zip(panels, labels, strict=True):
        log_axis(axes)
        axes.set_ylabel(label)
    if fit.has_smolts:
        percent_axis(panels[-1])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    year_axis(panels[-1], "Brood year")
    return figure


@styled
def curve(fit: LifeCycleFit) -> Figure:
    young = "smolts" if fit.has_smolts else "recruits"
    figure, axes = new_figure(f"Do small broods give fewer {young} per spawner?")
    per_spawner = fit.series[f"{young}_per_spawner"]
    across, up = (
        interval(fit.series["spawners"][per_spawner.columns].to_numpy()),
        interval(per_spawner.to_numpy()),
    )
    bars = [[each["median"] - each["low"], each["high"] - each["median"]] for each in (up, across)]
    axes.errorbar(
        across["median"],
        up["median"],
        *bars,
        fmt="o",
        color=INK,
        ecolor="#CCCCCC",
        markersize=3,
        elinewidth=0.7,
        zorder=1,
        label="A brood: median and 95% intervals",
    )
    spawners = np.geomspace(across["median"].min() / 3, across["median"].max() * 1.3, 80)
    fitted = pd.DataFrame(fit.young(spawners) / spawners, columns=spawners)
    _band(axes, fitted, BLUE, "The curve in the record's average conditions")
    if not fit.has_smolts:
        axes.axhline(1, color=GREY, label="Replacement")
    log_axis(axes, "x")
    log_axis(axes)
    axes.set(
        xlabel="Effective spawners (log scale)",
        ylabel=f"{'Wild ' if fit.has_smolts else ''}{young} per spawner".capitalize(),
    )
    figure.legend(loc="outside lower center", ncols=3)
    return figure


@styled
def prior_and_posterior(fit: LifeCycleFit) -> Figure:
    wanted = (
        *CURVE,
        "refuge",
        "marine_survival",
        "marine_drift",
        "lake_drift",
        "fry_survival",
        "hatchery_marine_survival",
    )
    names = [name for name in wanted if name in fit.prior_draws]
    figure, panels = _grid("What did the counts add to the priors?", len(names))
    for name, axes in zip(names, panels, strict=True):
        posterior, prior = fit.draws[name], fit.prior_draws[name].to_numpy()
        low, high = np.quantile(posterior, [0.002, 0.995])
        edges = np.linspace(
            max(low - (high - low) / 2, prior.min()), min(high + (high - low) / 2, prior.max()), 31
        )
        edges = edges if edges[0] < low < high <= edges[-1] else np.linspace(low, high, 31)
        axes.stairs(
            np.histogram(posterior, edges)[0] / len(posterior),
            edges,
            fill=True,
            color=BLUE,
            label="Posterior",
        )
        shares = np.diff(np.interp(edges, np.sort(prior), np.linspace(0, 1, len(prior))))
        axes.stairs(shares, edges, color=ORANGE, linewidth=2, baseline=None, label="Prior")
        axes.set(xlabel=name.replace("_", " "), yticks=[])
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.xaxis.set_major_formatter(FuncFormatter(short_number))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@styled
def checks(found: dict[str, tuple[NDArray, NDArray]], p_values: pd.Series) -> Figure:
    figure, panels = _grid("Does the record look like those that the fitted model makes?", len(found))
    for (name, (record, replicate)), axes in zip(found.items(), panels, strict=True):
        low, high = np.quantile([record, replicate], [0.001, 0.999])
        edges = np.linspace(low, high, 31)
        axes.hist(record, edges, color=BLUE, label="The record, in each draw")
        axes.hist(replicate, edges, histtype="step", color=ORANGE, linewidth=2, label="A replicate")
        axes.set_title(f"{name}\np = {p_values[name]:.2f}", fontsize=8.5)
        axes.set_yticks([])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _grid(question: str, count: int) -> tuple[Figure, list[Any]]:
    rows = -(-count // 3)
    figure, panels = new_figure(question, rows, 3, height=0.9 + 1.7 * rows)
    for spare in panels.ravel()[count:]:
        spare.set_axis_off()
    return figure, list(panels.ravel()[:count])


def _band(axes: Any, draws: pd.DataFrame, colour: str, label: str) -> None:
    found = interval(draws.to_numpy())
    axes.fill_between(draws.columns, found["low"], found["high"], color=colour, alpha=0.2, lw=0)
    axes.plot(draws.columns, found["median"], color=colour, linewidth=1.2, label=label)
