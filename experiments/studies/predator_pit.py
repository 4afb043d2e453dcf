"""Below how many spawners do predators keep Cultus sockeye from replacing themselves?"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import brentq

from abm import Scenario, calibrate, load_scenario, simulate_broods
from abm.aggregate import observed_broods
from experiments import Findings, figures
from experiments.studies import MODEL_OF_2008

__all__ = ["SPAWNERS", "in_words", "matching_abundance", "refuge", "study", "threshold", "with_predators"]

GUILDS = ("shore", "open_water")
RESPONSES = {1: "Type I: they never fill up", 2: "Type II: they fill up", 3: "Type III: they switch prey"}
ABUNDANCES = {0.5: "half the usual", 1: "the usual", 2: "twice the usual"}
MATCHED_AT = 3000
SPAWNERS = np.geomspace(10, 80_000, 120)
HARVEST_RATES = np.linspace(0, 0.7, 15)


def study(quick: bool = False, **how: Any) -> Findings:
    cultus = calibrate(
        load_scenario("cultus", {"lake.year_effect": "off", "run.seed": how.get("seed", 1)})
    ).scenario
    spawners_per_smolt = cultus.ocean.survival * (1 - cultus.spawning.prespawn_mortality)
    tables, thresholds = [], []
    for response in RESPONSES:
        for abundance in ABUNDANCES:
            lake = with_predators(cultus, response, abundance * matching_abundance(cultus, response))
            fish = simulate_broods(
                lake, SPAWNERS[::17], replicates=how.get("trials", 3 if quick else 30), max_agents=500
            )
            counts = {
                "expected": calibrate(lake).expected(SPAWNERS),
                "fish": fish.groupby("spawners", as_index=False).mean(),
            }
            for source, broods in counts.items():
                table = broods[["spawners"]].assign(response=response, abundance=abundance, source=source)
                table["survival"] = broods["smolts"] / broods["fry"]
                table["replacement"] = broods["smolts"] * spawners_per_smolt / broods["spawners"]
                tables.append(table)
            expected = tables[-2]["replacement"].to_numpy()
            thresholds += [
                (response, abundance, rate, threshold(expected * (1 - rate)), refuge(expected * (1 - rate)))
                for rate in HARVEST_RATES
            ]
    curves = pd.concat(tables)
    limits = pd.DataFrame(
        thresholds, columns=["response", "abundance", "harvest_rate", "threshold", "refuge"]
    )

    found = Findings(
        "The predator pit",
        "Single broods in median years, under mean marine survival and pre-spawn mortality.",
    )
    found.warnings([MODEL_OF_2008])
    found.tables = {"predator-pit": curves, "thresholds": limits}
    fates = []
    for (response, abundance), own in limits.groupby(["response", "abundance"]):
        unfished, fished = (in_words(*own[["threshold", "refuge"]].iloc[step]) for step in (0, 6))
        fates.append((RESPONSES[response], ABUNDANCES[abundance].capitalize(), unfished, fished))
        if abundance == 1:
            found.conclude(
                f"{RESPONSES[response]}. With {ABUNDANCES[abundance]} predators, an unfished population "
                f"{unfished}. At {HARVEST_RATES[6]:.0%} harvest it {fished}."
            )
    published = load_scenario("cultus").curve
    per_spawner = spawners_per_smolt / SPAWNERS
    draws = published.draws()
    draws["threshold"] = [
        threshold(published.smolts(SPAWNERS, **draw) * per_spawner) for draw in draws.to_dict("records")
    ]
    found.tables["published-curves"] = draws
    # A curve that never replaces itself ranks above every threshold.
    low, middle, high = draws["threshold"].fillna(np.inf).quantile([0.05, 0.5, 0.95], interpolation="nearest")
    at_mode = published.smolts(SPAWNERS) * per_spawner
    median_over_mean = np.exp(-(cultus.ocean.survival_sd**2) / 2)
    found.conclude(
        "The type II threshold is an input, since the lake is calibrated to the likeliest published curve. By that "
        f"curve alone an unfished population {in_words(threshold(at_mode))}. Over the curves that fit the same "
        f"broods, the median is {middle:,.0f} spawners, and 90% lie from {low:,.0f} to {high:,.0f}.",
        "These figures take the mean marine survival. Most years are worse than the mean, and at the median survival "
        f"the likeliest curve {in_words(threshold(at_mode * median_over_mean))}.",
    )
    fitted = observed_broods("cultus").query("not excluded")["spawners"]
    found.doubt(
        f"The pit is an extrapolation. The smallest of the {len(fitted)} broods to which the curve was fitted had "
        f"{fitted.min():,.0f} spawners. The type of predator is assumed too, and Ricker (1941) found that this "
        "lake's predators ate sockeye in proportion to their number or less when they were scarce, as types I and "
        "III do."
    )
    found.table(
        pd.DataFrame(fates, columns=["Type", "Predators", "Unfished", f"At {HARVEST_RATES[6]:.0%} harvest"])
    )
    found.text(
        f"Type II is calibrated to the published curve. Types I and III are scaled to kill as many at {MATCHED_AT:,} "
        "spawners, which is our choice, and their edges depend on it. Type I takes a steady share, so it cannot "
        "make a pit. Only the summer's two guilds change. Lines are expected values, and points are simulated fish."
    )
    found.show("survival", against_spawners(curves, "survival", "Do scarce fry survive better or worse?"))
    found.show(
        "replacement",
        against_spawners(curves, "replacement", "Do the spawners replace themselves, unfished?"),
        "The population grows where its line is above the dashed one.",
    )
    found.show(
        "thresholds",
        threshold_figure(limits),
        "A solid line is the far side of the pit, and ends where no number of spawners escapes it. Below a dashed "
        "line is a refuge, where the population grows again.",
    )
    return found


def with_predators(cultus: Scenario, response: int, abundance: float) -> Scenario:
    usual = cultus.lake.guilds
    guilds = {name: {"response": response, "predators": abundance * usual[name].predators} for name in GUILDS}
    return cultus.with_changes({"lake.guilds": guilds})


def matching_abundance(cultus: Scenario, response: int) -> float:
    def smolts(scenario: Scenario) -> float:
        return calibrate(scenario).expected(MATCHED_AT)["smolts"][0]

    return brentq(
        lambda abundance: smolts(with_predators(cultus, response, abundance)) - smolts(cultus), 0, 20
    )


def threshold(replacement: np.ndarray) -> float:
    """The most spawners from which the population rises into growth.

    It is 0 if there is no pit, infinite if the pit has a refuge below it but no far side, and NaN if nothing grows.
    """
    rises = np.flatnonzero((replacement[:-1] < 1) & (replacement[1:] >= 1))
    if not len(rises):
        has_pit = ((replacement[:-1] < 1) & (np.diff(replacement) > 0)).any()
        return np.nan if replacement[0] < 1 else np.inf if has_pit else 0
    edge = slice(rises[-1], rises[-1] + 2)
    return float(np.interp(1, replacement[edge], SPAWNERS[edge]))


def refuge(replacement: np.ndarray) -> float:
    """The spawners up to which a very small population grows, if a pit lies above them. Otherwise 0."""
    if replacement[0] < 1 or not threshold(replacement) > 0:
        return 0.0
    first_loss = int(np.argmax(replacement < 1))
    edge = [first_loss, first_loss - 1]
    return float(np.interp(1, replacement[edge], SPAWNERS[edge]))


def in_words(spawners: float, refuge: float = 0) -> str:
    """What a `threshold` means, with any `refuge` beneath it."""
    if np.isnan(spawners):
        return "cannot replace itself"
    if np.isinf(spawners):
        return "cannot grow beyond a " + (f"refuge of {refuge:,.0f} spawners" if refuge else "small refuge")
    if refuge:
        return (
            f"grows up to a refuge of {refuge:,.0f} spawners, shrinks between that and {spawners:,.0f}, "
            "and grows above it"
        )
    return f"needs {spawners:,.0f} spawners to grow" if spawners else "has no threshold"


@figures.styled
def against_spawners(curves: pd.DataFrame, measure: str, question: str) -> Figure:
    figure, panels = figures.new_figure(question, 1, 3, height=3.6, sharey=True)
    for axes, (response, title) in zip(panels, RESPONSES.items(), strict=True):
        for abundance, own in curves[curves["response"] == response].groupby("abundance"):
            (line,) = axes.plot(
                "spawners",
                measure,
                data=own[own["source"] == "expected"],
                label=f"{ABUNDANCES[abundance].capitalize()} predators",
            )
            axes.plot(
                "spawners",
                measure,
                "o",
                data=own[own["source"] == "fish"],
                color=line.get_color(),
                ms=4,
                label="",
            )
        if measure == "replacement":
            axes.axhline(1, color="black", linestyle="--", linewidth=1)
        axes.set(title=title, xlabel="Spawners (log scale)")
        figures.log_axis(axes, "x")
    panels[0].set_ylabel("Smolts per fry" if measure == "survival" else "Spawners per spawner")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


@figures.styled
def threshold_figure(limits: pd.DataFrame) -> Figure:
    figure, panels = figures.new_figure(
        "How far does harvest raise the threshold?", 1, 3, height=3.6, sharex=True, sharey=True
    )
    for axes, (response, title) in zip(panels, RESPONSES.items(), strict=True):
        for abundance, own in limits[limits["response"] == response].groupby("abundance"):
            (line,) = axes.plot(
                own["harvest_rate"],
                own["threshold"],
                "o-",
                ms=3,
                label=f"{ABUNDANCES[abundance].capitalize()} predators",
            )
            axes.plot(
                own["harvest_rate"], own["refuge"].where(own["refuge"] > 0), "--", color=line.get_color()
            )
        axes.set(title=title, xlabel="Harvest rate")
        figures.percent_axis(axes, "x")
    figures.log_axis(panels[0], with_zero=True)
    panels[0].set(ylabel="Edges of the pit, in spawners (log scale)", ylim=(-0.2, 1e5))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


if __name__ == "__main__":
    study().save("predator-pit")
