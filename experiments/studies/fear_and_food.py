"""Does hiding deepen the predator pit or fill it, and what does that do to the gain from removing predators?"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from abm import Results, Scenario, load_scenario
from environment import Fish, Now, Process
from experiments import Findings, figures, run, summarise

SPAWNERS = (30, 100, 300, 1000, 3000)
SMALL, MIDDLING, LARGE = 30, 300, 3000
WARY, FEARLESS, STAYING = "Fry that weigh risk", "Fry that seek only growth", "Fry that stay at the surface"
ALIKE, TOTALS, TOLD = "Alike fry that weigh risk", "Totals, with fixed shares", "Totals, told the new shares"
BEHAVIOURS: dict[str, dict[str, Any]] = {
    WARY: {},
    FEARLESS: {"habitat_choice.growth_worth": 1000},
    STAYING: {"habitat_choice.enabled": False},
}
NO_DIFFERENCES: dict[str, Any] = {"habitat_choice.boldness.sd": 0, "lake.emergence.vigour_cv": 0}
HALF = {"lake.predation": 0.5}
NO_SIZE = "Size does not act at sea"
VARIANTS: dict[str, dict[str, Any]] = {
    "As assumed": {},
    "Growth is worth half as much to a fry": {"habitat_choice.growth_worth": 0.5},
    "Growth is worth twice as much": {"habitat_choice.growth_worth": 2},
    "Half the food in deep water": {"lake.habitats.deep.food": 0.15},
    "Twice the food in deep water": {"lake.habitats.deep.food": 0.6},
    NO_SIZE: {"ocean.size_exponent": 0},
}


class Harmless(Process):
    """The predators are there to be feared, and catch nothing."""

    def exposure_to_guild(self, fish: Fish, guild: str, usual: NDArray, now: Now) -> ArrayLike:
        return 0


class FixedShares(Process):
    """Each week the fry are spread over the habitats in given shares, whatever their state and whatever the risks."""

    by_week: dict[int, tuple[float, ...]]

    def choose_habitat(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        shares, is_new = np.array(self.by_week.get(now.day // 7, (0, 1, 0))), usual == now.habitats.shallows
        # The fry of the last few days are on the shore in any case, and make up part of its share.
        shares[now.habitats.shallows] = max(shares[now.habitats.shallows] - fish.mean(is_new), 0)
        chances = np.tile(shares / shares.sum() if shares.any() else (0, 1.0, 0), (len(fish), 1))
        chances[is_new] = np.eye(3)[now.habitats.shallows]
        return chances


def one_brood(lake: Scenario, spawners: int, changes: dict[str, Any], how: dict[str, Any]) -> Results:
    values = {
        "years": 2,
        "start.spawners": {2005: spawners},
        "lake.year_effect": "off",
        "run.keep_weeks": True,
    }
    return run(lake.with_values(values).with_changes(changes).as_description(), **how)


def outcomes(results: Results) -> pd.DataFrame:
    """By trial, the logs of survival, of smolt weight, and of the adults that each spawner can expect."""
    years, ocean = results.years.groupby("trial"), results.scenario.changed.ocean
    smolts, grams = years["smolts"].sum(), years["smolt_weight_g"].last()
    # Exact for the powers that are used here, 0 and 1.
    at_sea = ocean.survival * (grams / ocean.reference_weight_g) ** ocean.size_exponent
    returns = smolts * at_sea / results.scenario.start.spawners[2005]
    return np.log(
        pd.DataFrame({"survival": smolts / years["fry"].sum(), "smolt_weight_g": grams, "returns": returns})
    )


def shares_by_week(results: Results) -> pd.DataFrame:
    fry = results.weeks.query("stage == 'fry' and place != 'gravel'")
    fish = fry.pivot_table("fish", "week", "place", "sum", fill_value=0)
    fish = fish.reindex(columns=list(results.scenario.lake.habitats), fill_value=0)
    return fish.div(fish.sum(axis=1), axis=0)


def on_totals(results: Results) -> dict[str, Any]:
    """Changes that give alike fry the weekly shares that these fry had."""
    shares = FixedShares(by_week={week: tuple(row) for week, row in shares_by_week(results).iterrows()})
    return NO_DIFFERENCES | BEHAVIOURS[STAYING] | {"mechanisms.shares": shares}


def ratios(logs: dict[tuple, pd.Series], by: list[str]) -> pd.DataFrame:
    """The geometric mean over the trials of each of some logs, with its 95% interval."""
    rows = [summarise(own.to_frame("log").assign(case=0), ["case"], ["log"]).iloc[0] for own in logs.values()]
    table = pd.DataFrame(rows, pd.MultiIndex.from_tuples(logs, names=by))
    return np.exp(table[["mean", "low", "high"]].astype(float))


def shown(row: pd.Series, digits: int = 2) -> str:
    return f"{row['mean']:.{digits}f} ({row['low']:.{digits}f} to {row['high']:.{digits}f})"


def study(quick: bool = False, **how: Any) -> Findings:
    how = {"trials": 3 if quick else 24, "max_agents": 200 if quick else 1000} | how | {"progress": False}
    # A brood meets the predators and the food that the scenario starts with.
    steady = {"predator_response.enabled": False, "zooplankton.enabled": False}
    lake, sizes = load_scenario("living-lake", steady), (SMALL, MIDDLING, LARGE)
    runs = {
        (name, spawners): one_brood(lake, spawners, changes, how)
        for name, changes in BEHAVIOURS.items()
        for spawners in (sizes if quick else SPAWNERS)
    }
    logs = {case: outcomes(results) for case, results in runs.items()}

    def of(spawners: int, changes: dict[str, Any]) -> pd.DataFrame:
        return outcomes(one_brood(lake, spawners, changes, how))

    curves = ratios(
        {(*case, measure): own[measure] for case, own in logs.items() for measure in own},
        ["behaviour", "spawners", "measure"],
    )
    costs, gains, variants = (dict[tuple, pd.Series]() for _ in range(3))
    hiding = {}
    for spawners in sizes:
        wary, fearless = logs[WARY, spawners], logs[FEARLESS, spawners]
        free = of(spawners, {"lake.predation": 0} | BEHAVIOURS[FEARLESS])
        harmless = one_brood(lake, spawners, {"mechanisms.harmless": Harmless()}, how)
        halved, scared = one_brood(lake, spawners, HALF, how), outcomes(harmless)
        for name, results in (("usual", runs[WARY, spawners]), ("harmless", harmless), ("halved", halved)):
            hiding[spawners, name] = shares_by_week(results)["deep"].mean()
        costs |= {
            (spawners, "Killing and fear together"): (free - wary)["returns"],
            (spawners, "Killing alone"): (free - fearless)["returns"],
            (spawners, "Fear alone"): (free - scared)["returns"],
            (spawners, "Fry eaten"): (free - wary)["survival"],
            (spawners, "Growth given up"): (fearless - wary)["smolt_weight_g"],
            (spawners, "Weight lost, against no predators"): (free - wary)["smolt_weight_g"],
            (spawners, "Growth gained from thinning"): (fearless - free)["smolt_weight_g"],
        }
        for name, changes in {
            WARY: {},
            ALIKE: NO_DIFFERENCES,
            TOTALS: on_totals(runs[WARY, spawners]),
            STAYING: BEHAVIOURS[STAYING],
        }.items():
            usual = logs[name, spawners] if name in BEHAVIOURS else of(spawners, changes)
            gains[name, spawners, "returns"] = usual["returns"]
            gains[name, spawners, "gain"] = (of(spawners, changes | HALF) - usual)["returns"]
        told = of(spawners, on_totals(halved) | HALF)["returns"]
        gains[TOLD, spawners, "gain"] = told - gains[TOTALS, spawners, "returns"]
        gains[WARY, spawners, "over totals"] = gains[WARY, spawners, "gain"] - gains[TOTALS, spawners, "gain"]
    cost, gain = ratios(costs, ["spawners", "cost"]), ratios(gains, ["lake", "spawners", "measure"])

    for name, changes in list(VARIANTS.items())[: 1 if quick else None]:
        for behaviour in (WARY, FEARLESS):
            small, middling = (
                of(each, changes | BEHAVIOURS[behaviour])["returns"] for each in (SMALL, MIDDLING)
            )
            variants |= {(name, behaviour, "small"): small, (name, behaviour, "rise"): middling - small}
    variant = ratios(variants, ["variant", "behaviour", "measure"])

    found = Findings(
        "Fear and food",
        f"Single broods in median years of the made-up scenario living-lake, in {how['trials']} paired trials. "
        "Ranges are 95% Monte Carlo intervals.",
    )
    tables = {"fear-and-food": curves, "costs": cost, "removal": gain, "variants": variant}
    found.tables = {name: table.reset_index() for name, table in tables.items()}
    found.tables["trials"] = np.exp(pd.concat(logs, names=["behaviour", "spawners"])).reset_index()
    found.conclude(*of_the_pit(curves, variant), *of_the_costs(cost, hiding), *of_removal(gain, hiding))
    floors = variant.xs("small", level="measure")["mean"].unstack("behaviour")
    benefit = floors[WARY] / floors[FEARLESS]
    found.doubt(
        "Survival at sea is assumed to rise in proportion to weight, up to "
        f"{curves.xs('smolt_weight_g', level='measure')['mean'].max():.0f} g, on evidence from 4 to 10 g. That sets "
        "the whole price of hiding. "
        + (
            f"Without it, weighing risk multiplies the small brood's returns by {benefit[NO_SIZE]:.1f} and not "
            f"{benefit['As assumed']:.2f}. "
            if NO_SIZE in benefit
            else ""
        )
        + "The rest of the lake is made up too, and the intervals hold only the chance of the simulation."
    )
    found.text(
        "Returns are the adults that a spawner can expect before any fishing, from its smolts' number and weight. "
        "Fry that seek only growth still leave warm or crowded water. The lake on totals has alike fry in the weekly "
        "shares that the wary fry had at the same brood size, and keeps those shares when predators are removed, "
        "unless it is told the new ones. "
        "Alike fry have one boldness and one vigour, and differ only by date of emergence and by what befalls them."
    )
    found.show(
        "pit", pit_figure(curves), "Bands are 95% Monte Carlo intervals, most of them too narrow to see."
    )
    found.show("hiding", hiding_figure({spawners: runs[WARY, spawners] for spawners in sizes}))
    found.show("removal", removal_figure(gain), "Bars are 95% Monte Carlo intervals.")
    found.heading("The factor by which predators divide the returns")
    found.table(
        cost.apply(shown, axis=1).unstack("spawners", sort=False).add_suffix(" spawners").reset_index()
    )
    found.heading("Other assumptions")
    names = {"small": f"Returns per spawner at {SMALL}", "rise": f"Factor on them at {MIDDLING}"}
    found.table(
        variant.apply(shown, axis=1).unstack("measure", sort=False).rename(columns=names).reset_index()
    )
    return found


def of_the_pit(curves: pd.DataFrame, variant: pd.DataFrame) -> list[str]:
    small = {name: curves.xs(name).xs(SMALL) for name in (WARY, FEARLESS)}
    returns = curves.xs("returns", level="measure")["mean"].unstack("behaviour")
    depth = returns.loc[SMALL] / returns.max()
    floors = variant.xs("small", level="measure")["mean"].unstack("behaviour")
    benefit, (wary, fearless) = floors[WARY] / floors[FEARLESS], (own["mean"] for own in small.values())
    return [
        f"Weighing risk makes the pit {'shallower' if depth[WARY] > depth[FEARLESS] else 'deeper'}. A brood of {SMALL} "
        f"spawners returns {shown(small[WARY].loc['returns'])} adults for each, which is {depth[WARY]:.0%} of the best "
        f"brood's. If its fry seek only growth, it returns {shown(small[FEARLESS].loc['returns'])}, or "
        f"{depth[FEARLESS]:.0%}. Wary fry survive the lake at {wary['survival']:.1%} and not "
        f"{fearless['survival']:.1%}, and leave at {wary['smolt_weight_g']:.0f} g and not "
        f"{fearless['smolt_weight_g']:.0f} g.",
        f"Among the sets of assumptions below, weighing risk multiplies that brood's returns by {benefit.min():.2f} "
        f"({str(benefit.idxmin()).lower()}) to {benefit.max():.2f} ({str(benefit.idxmax()).lower()}).",
    ]


def of_the_costs(cost: pd.DataFrame, hiding: dict[tuple[int, str], float]) -> list[str]:
    sentences = []
    for spawners in (SMALL, LARGE):
        own = cost.loc[spawners]
        mean = own["mean"]
        eaten, given_up = np.log(mean[["Fry eaten", "Growth given up"]])
        sentences.append(
            f"At {spawners:,} spawners the predators divide the returns by "
            f"{shown(own.loc['Killing and fear together'], 1)}, and would divide those of fearless fry by "
            f"{mean['Killing alone']:.1f}. The fry eaten count for a factor of {mean['Fry eaten']:.1f}. The smolts "
            f"are {shown(own.loc['Growth given up'])} times lighter than fearless ones, through hiding and through "
            f"having more rivals, which is {given_up / (eaten + given_up):.0%} of those two on a log scale. Their "
            f"weight is {1 / mean['Weight lost, against no predators']:.0%} of that with no predators. Predators that "
            f"could only frighten would divide the returns by {mean['Fear alone']:.2f}, but the uneaten fry then "
            f"dilute the risk, and spend {hiding[spawners, 'harmless']:.0%} of the year in deep water and not "
            f"{hiding[spawners, 'usual']:.0%}."
        )
    return sentences


def of_removal(gain: pd.DataFrame, hiding: dict[tuple[int, str], float]) -> list[str]:
    sentences = []
    for spawners in (SMALL, MIDDLING, LARGE):
        own, usual = (gain.xs((spawners, measure), level=(1, 2)) for measure in ("gain", "returns"))
        over, mean = gain.xs(WARY).xs(spawners).loc["over totals"], own["mean"]
        sentences.append(
            f"At {spawners:,} spawners, halving the predators multiplies the returns by {shown(own.loc[WARY])}, from "
            f"{usual['mean'][WARY]:.2f} for each spawner. The fry's time in deep water goes from "
            f"{hiding[spawners, 'usual']:.0%} to {hiding[spawners, 'halved']:.0%}. The gain is {shown(over)} times the "
            f"{mean[TOTALS]:.2f} of the lake on totals, which starts from {usual['mean'][TOTALS]:.2f}. Totals that are "
            f"told the new shares give {mean[TOLD]:.2f}, alike fry that choose {mean[ALIKE]:.2f}, and fry that stay at "
            f"the surface {mean[STAYING]:.2f}."
        )
    return sentences


@figures.styled
def pit_figure(curves: pd.DataFrame) -> Figure:
    figure, panels = figures.new_figure("Does hiding deepen the predator pit, or fill it?", 1, 3, height=3.8)
    labels = {
        "survival": "Fry that live to smolt",
        "smolt_weight_g": "Smolt weight (g)",
        "returns": "Returns per spawner",
    }
    for axes, (measure, label) in zip(panels, labels.items(), strict=True):
        for name, style in zip(BEHAVIOURS, ("o-", "s--", "^:"), strict=True):
            own = curves.loc[name].xs(measure, level="measure")
            (line,) = axes.plot(own["mean"], style, markersize=4, label=name)
            axes.fill_between(own.index, own["low"], own["high"], color=line.get_color(), alpha=0.2, lw=0)
        axes.set(xlabel="Spawners (log scale)", ylabel=label, ylim=(0, None))
        figures.log_axis(axes, "x")
    figures.percent_axis(panels[0])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


@figures.styled
def hiding_figure(runs: dict[int, Results]) -> Figure:
    figure, panels = figures.new_figure(
        "Where are the fry of small and large broods?", 1, 3, 3.4, sharey=True
    )
    for axes, (spawners, results) in zip(panels, runs.items(), strict=True):
        shares = shares_by_week(results)
        shares = shares.set_axis((shares.index - 13) % 52).sort_index()
        axes.stackplot(shares.index, shares.T, labels=shares.columns)
        axes.set(title=f"{spawners:,} spawners", xlim=(2, 51), ylim=(0, 1), xlabel="Date")
        axes.set_xticks([4.3, 17.5, 30.6, 43.7], ["May", "Aug", "Nov", "Feb"])
    panels[0].set_ylabel("Share of the fry")
    figures.percent_axis(panels[0])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


@figures.styled
def removal_figure(gain: pd.DataFrame) -> Figure:
    figure, axes = figures.new_figure(
        "What does halving the predators gain, in each kind of lake?", height=3.6
    )
    for at, (name, own) in enumerate(gain.xs("gain", level="measure").groupby("lake", sort=False)):
        errors = [own["mean"] - own["low"], own["high"] - own["mean"]]
        axes.errorbar(np.arange(len(own)) + 0.1 * at - 0.2, own["mean"], errors, fmt="os^Dv"[at], label=name)
    axes.set_xticks(range(3), [f"{spawners:,}" for spawners in (SMALL, MIDDLING, LARGE)])
    axes.set(xlabel="Spawners", ylabel="Factor on the returns", ylim=(1, None))
    axes.legend()
    return figure


if __name__ == "__main__":
    study().save("fear-and-food")
