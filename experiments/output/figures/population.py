"""Figures of the population as a whole."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from abm.results.tables import Results
from abm.scenarios.curve import PARAMETERS, observed_broods
from agents.dates import GENERATION
from experiments.output.figures.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    log_axis,
    new_figure,
    percent_axis,
    say_none,
    short_number,
    styled,
    year_axis,
)
from experiments.output.wording import in_words

_STAGES = {
    "egg": ("Eggs, in the gravel", PURPLE),
    "fry": ("Fry, in the lake", GREEN),
    "smolt": ("Smolts, in river and ocean", BLUE),
    "adult": ("Adults, coming home", RED),
}
_MOST_POINTS = 1500


def draw_trials(
    axes: Axes, years: pd.DataFrame, column: str, colour: str, label: str, marker: str = "o"
) -> None:
    """One trial as a line, or several as their median within the middle 60%. Stocks are added up."""
    totals = years.groupby(["year", "trial"])[column].sum(min_count=1)
    low, median, high = totals.groupby("year").quantile([0.2, 0.5, 0.8]).unstack().T.to_numpy()
    calendar = np.sort(years["year"].unique())
    axes.plot(calendar, median, color=colour, marker=marker, markersize=3, label=label)
    axes.fill_between(calendar, low, high, color=colour, alpha=0.18, linewidth=0)


@styled
def abundance(results: Results) -> Figure:
    """Fish at each stage, by year."""
    figure, (young, adults) = new_figure(
        f"How many fish were there at each stage{', in all the stocks' if results.scenario.stocks else ''}?",
        2,
        height=6,
        sharex=True,
    )
    if results.years["fry"].notna().any():
        draw_trials(young, results.years, "fry", GREEN, "Fry that emerged")
    draw_trials(young, results.years, "smolts", BLUE, "Smolts that left")
    draw_trials(adults, results.years, "returns", ORANGE, "Adults that returned")
    draw_trials(adults, results.years, "spawners", RED, "Adults that spawned")
    if not results.scenario.stocks:
        # The limits are for each stock, and mean nothing against the sum of several.
        objectives = results.scenario.objectives
        means = results.years.pivot_table("spawners", "year", "trial").rolling(GENERATION).mean()
        adults.plot(means.median(axis=1), color=INK, linewidth=1.2, label="Four-year mean of the spawners")
        for limit, style, colour, name in (
            (objectives.generation_limit, "--", GREY, "Enough spawners (objective I)"),
            (objectives.extinction_limit, ":", INK, "Extinction limit"),
        ):
            adults.axhline(limit, color=colour, linestyle=style, label=f"{name}: {limit:,.0f}")
    for axes in (young, adults):
        log_axis(axes, with_zero=True)
        axes.autoscale_view()
        axes.set(ylabel="Fish (log scale)", ylim=(max(axes.get_ylim()[0], -0.1), max(axes.get_ylim()[1], 10)))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    if results.trials > 1:
        young.set_title(f"Median and 20th to 80th percentiles of {results.trials:,} trials", color=GREY)
    year_axis(adults)
    return figure


@styled
def stocks(results: Results) -> Figure:
    """Each stock's spawners, by year."""
    by_stock, columns = results.years.groupby("stock", sort=False), min(len(results.scenario.members), 4)
    rows = -(-by_stock.ngroups // columns)
    figure, panels = new_figure(
        "How did each stock's spawners fare?",
        rows,
        columns,
        height=1.2 + 1.5 * rows,
        sharey=True,
        squeeze=False,
    )
    for axes, (stock, years) in zip(panels.flat, by_stock, strict=False):
        draw_trials(axes, years, "spawners", BLUE, "", marker="")
        axes.set_title(str(stock)[:24], fontsize=9)
        log_axis(axes, with_zero=True)
        year_axis(axes, "", most_labels=3)
    panels[0, 0].yaxis.set_major_locator(FixedLocator([0, 1e2, 1e4, 1e6, 1e8]))
    panels[0, 0].set_ylim(0, max(3 * results.years["spawners"].max(), 100))
    figure.supylabel("Effective spawners (log scale)", fontsize=10)
    for axes in panels.flat[by_stock.ngroups :]:
        axes.set_axis_off()
    return figure


@styled
def deaths(results: Results) -> Figure:
    """Each stage's deaths by cause, over all years and trials."""
    totals = results.deaths.groupby(["stage", "cause"], observed=True)["deaths"].sum() / results.trials
    stages = [stage for stage in _STAGES if stage in totals.index]
    bars = [len(totals[stage]) + 0.4 for stage in stages] or [1]
    height = 1.2 + 0.26 * sum(bars) + 0.3 * len(bars)
    figure, panels = new_figure(
        "Where and why did fish die?",
        len(bars),
        height=height,
        sharex=True,
        squeeze=False,
        height_ratios=bars,
    )
    if not stages:
        say_none(panels[0, 0], "deaths")
    for axes, stage in zip(panels[:, 0], stages, strict=False):
        (title, colour), dead = _STAGES[stage], totals[stage].sort_values()
        drawn = axes.barh([in_words(cause) for cause in dead.index], dead / dead.sum(), color=colour)
        axes.bar_label(drawn, [short_number(fish) for fish in dead], padding=4, fontsize=9)
        axes.set(title=title, xlim=(0, 1.08))
        axes.grid(axis="y", visible=False)
        percent_axis(axes, "x")
    panels[-1, 0].set_xlabel("Share of the stage's deaths (labels: deaths in a whole trial)")
    return figure


@styled
def stock_recruitment(results: Results) -> Figure:
    """The simulated broods over the scenario's curve and the observed broods."""
    results.scenario.check_is_one_stock("This figure")
    figure, axes = new_figure("Do the fish add up to the stock-recruitment curve?", height=5)
    curve, fitted = results.scenario.curve, results.scenario.calibration
    broods = results.broods.query("spawners > 0 and smolts > 0")
    broods = broods.iloc[:: len(broods) // _MOST_POINTS + 1]
    is_crowd = len(broods) > 200
    fewest = max(min([fitted.fewest_spawners, *broods["spawners"]]), fitted.fewest_spawners / 10)
    spawners = np.geomspace(
        fewest,
        max([1.2 * fitted.most_spawners, *broods["spawners"].clip(upper=4 * fitted.most_spawners)]),
        200,
    )
    smolts, spread = np.maximum(curve.smolts(spawners), 0.5), np.exp(1.96 * curve.sigma)
    axes.plot(spawners, smolts, color=INK, label="Curve, in a median year")
    axes.fill_between(
        spawners, smolts / spread, smolts * spread, color=GREY, alpha=0.15, lw=0, label="95% of years"
    )
    if results.trials == 1 and curve.posterior != "none":
        drawn = curve.model_copy(update={name: results.parameters[f"curve.{name}"][0] for name in PARAMETERS})
        axes.plot(
            spawners,
            np.maximum(drawn.smolts(spawners), 0.5),
            "--",
            color=BLUE,
            label="This trial's own curve",
        )
    size, alpha = (9, 0.3) if is_crowd else (30, 0.9)
    axes.scatter(
        broods["spawners"], broods["smolts"], size, BLUE, alpha=alpha, lw=0, label="Simulated broods"
    )
    if curve.observations != "none":
        seen = observed_broods(curve.observations)
        seen = seen.assign(recruits=seen["recruits"] / curve.recruits_per_smolt)
        span = f"{seen['brood_year'].min()}-{seen['brood_year'].max()}"
        for excluded, fill, label in (
            (False, ORANGE, f"Observed, {span}"),
            (True, "none", "Observed, and left out of the fit"),
        ):
            own = seen[seen["excluded"] == excluded]
            axes.scatter(
                own["spawners"], own["recruits"], 30, fill, marker="^", edgecolors=ORANGE, label=label
            )
    log_axis(axes, "x")
    log_axis(axes, "y")
    axes.set(xlabel="Effective spawners (log scale)", ylabel="Their smolts (log scale)")
    axes.legend(loc="lower right")
    return figure
