"""Figures of a stock-recruitment fit."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.special import ndtri

from abm.aggregate import Fit, Posterior
from experiments.output.figures.style import (
    BLUE,
    GREY,
    INK,
    RED,
    log_axis,
    new_figure,
    short_number,
    styled,
    year_axis,
)


@styled
def fitted_curve(
    posterior: Posterior,
    estimates: Mapping[str, float],
    spawner_label: str,
    recruit_label: str,
    *,
    replacement: float = np.nan,
    smsy: float = np.nan,
) -> Figure:
    """The broods, the curve, and the curve's 95% interval. `replacement` is the recruits that replace one spawner."""
    figure, axes = new_figure("How many recruits do the spawners give?", height=4.8)
    fit, broods = posterior.fit, posterior.fit.problem.broods
    spawners = np.linspace(1e-4, 1.05, 200) * broods["spawners"].max()
    with np.errstate(over="ignore"):
        drawn = fit.recruits(
            spawners, {name: values.to_numpy()[:, None] for name, values in posterior.draws.items()}
        )
    band = np.quantile(drawn, [0.025, 0.975], axis=0, method="nearest")
    axes.fill_between(spawners, *band, color=GREY, alpha=0.25, linewidth=0, label="95% interval of the curve")
    axes.plot(
        spawners,
        fit.recruits(spawners, estimates),
        color=INK,
        label=f"{fit.problem.model.title}, median year",
    )
    if np.isfinite(replacement):
        axes.plot(
            spawners,
            replacement * spawners,
            "--",
            color=GREY,
            label="Replacement: recruits equal spawning adults",
        )
    if smsy <= spawners[-1]:
        axes.axvline(
            smsy, color=RED, linestyle=":", label=f"Smsy, for the largest sustainable catch: {smsy:,.0f}"
        )
    points = axes.scatter(
        broods["spawners"], broods["recruits"], 28, broods["brood_year"], cmap="viridis", zorder=3
    )
    figure.colorbar(points, label="Brood year", ticks=MaxNLocator(integer=True), format="%d")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(short_number))
    axes.set(
        xlabel=spawner_label, ylabel=recruit_label, xlim=(0, None), ylim=(0, 1.1 * broods["recruits"].max())
    )
    figure.legend(loc="outside lower center", ncols=2)
    return figure


@styled
def residuals(fit: Fit) -> Figure:
    """Log residuals against spawners, against time, and against the quantiles of a normal distribution."""
    title = f"Do the residuals of the {fit.problem.model.title} fit show a pattern?"
    figure, (by_size, by_year, quantiles) = new_figure(title, 1, 3, height=3.3, sharey=True)
    broods = fit.residuals
    by_size.plot(broods["spawners"], broods["residual"], "o", markersize=4)
    log_axis(by_size, "x")
    by_size.set(xlabel="Spawners (log scale)", ylabel="Log of observed over fitted")
    by_year.plot(broods.get("brood_year", np.arange(fit.n)), broods["residual"], "o", markersize=4)
    year_axis(by_year, "Brood year" if "brood_year" in broods else "Row", most_labels=4)
    for axes in (by_size, by_year):
        axes.axhline(0, color=INK, linewidth=1)
    expected = broods["residual"].std(ddof=0) * ndtri((np.arange(fit.n) + 0.5) / fit.n)
    quantiles.plot(expected, expected, color=INK, linewidth=1)
    quantiles.plot(expected, np.sort(broods["residual"]), "o", markersize=4)
    quantiles.set_xlabel("Expected if normal")
    return figure


@styled
def pairs(posterior: Posterior) -> Figure:
    """Each parameter's posterior, and each pair's."""
    draws, size = posterior.draws, posterior.draws.shape[1]
    figure, panels = new_figure(
        "How well do the counts pin down each parameter?", size, size, height=7, sharex="col"
    )
    for (row, column), axes in np.ndenumerate(panels):
        x, y = draws.iloc[:, column], draws.iloc[:, row]
        axes.set_visible(column <= row)
        if column == row:
            axes.hist(x, 30, color=GREY)
            axes.set_yticks([])
        else:
            axes.scatter(x, y, 3, BLUE, alpha=0.25, linewidths=0)
            axes.yaxis.set_major_formatter(FuncFormatter(short_number))
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.xaxis.set_major_formatter(FuncFormatter(short_number))
        axes.set(xlabel=x.name if row == size - 1 else "", ylabel=y.name if column == 0 and row else "")
    return figure
