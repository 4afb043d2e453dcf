"""Hatchery fitness in the fish, against the recursion of Ford (2002)."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

from abm import SockeyeModel
from environment.hatchery.fitness import HatcheryFitness
from experiments.output.figures.style import new_figure, styled
from experiments.running.workers import map_in_parallel
from experiments.validation.checks import THEORY, Check, Effort, Section
from experiments.validation.estimate import Estimate
from experiments.validation.laboratory import FIRST_YEAR, Weir, laboratory

CASES = ((0.1, 0.5), (0.3, 0.5), (0.5, 0.5), (0.5, 0.1), (0.05, 0))
"""pHOS and pNOB."""
PARENTS, GENERATIONS, SETTLED = 1000, 160, 120
TRAIT_WITHIN, FITNESS_WITHIN = 0.3, 0.015
MODEL = HatcheryFitness()


def recursion(phos: float, pnob: float, generations: int) -> NDArray:
    """The natural line's mean after 1, 2, ... generations."""
    pull = MODEL.heritability * MODEL.variance / (MODEL.selection_variance + MODEL.variance)
    optima, lines = np.array([MODEL.natural_optimum, MODEL.hatchery_optimum]), np.full(2, MODEL.starting_mean)
    mixing, means = np.array([[1 - phos, phos], [pnob, 1 - pnob]]), []
    for _ in range(generations):
        lines = (1 - pull) * mixing @ lines + pull * optima
        means.append(lines[0])
    return np.array(means)


def fitness(mean: Any) -> Any:
    return np.exp(-((mean - MODEL.natural_optimum) ** 2) / (2 * (MODEL.selection_variance + MODEL.variance)))


def simulated(generations: int, case_and_trial: tuple[tuple[float, float], int]) -> pd.DataFrame:
    """One trial's results by generation, as means over its four lines."""
    (phos, pnob), trial = case_and_trial
    programme = {
        "enabled": True,
        "last_year": 9999,
        "max_take": PARENTS,
        "take_share": 1,
        "take_clipped": True,
        "unclipped_share": pnob,
        "fecundity": 10,
        "mates_per_female": 1,
        "captive.eggs": 0,
        "egg_survival": 1,
        "feeding_survival": 1,
        "marine_survival": 1,
    }
    start: dict = {
        name: {}
        for name in ("hatchery_spawners", "hatchery_smolts", "hatchery_fry", "captive_eggs", "captive_broods")
    }
    start["hatchery_eggs"] = dict.fromkeys(range(FIRST_YEAR - 4, FIRST_YEAR), 5 * PARENTS)
    weir = Weir(spawners=PARENTS, hatchery_share=phos)
    values = {
        "hatchery": programme,
        "start": start,
        "hatchery_fitness.enabled": True,
        "mechanisms.weir": weir,
    }
    model = SockeyeModel(laboratory(PARENTS, generations, values), trial=trial)
    # No row reads the exact pedigree, which would take most of the time.
    model.population.pedigree = None
    years = model.run().years
    years = years.rename(columns=lambda name: name.removeprefix("hatchery_fitness."))
    return years.groupby(1 + (years["year"] - FIRST_YEAR) // 4)[["natural_mean", "natural_variance"]].mean()


def section(effort: Effort) -> Section:
    trials, generations = effort.trials(4, 2), 10 if effort.quick else GENERATIONS
    cases = CASES[1:4:2] if effort.quick else CASES
    jobs = [(case, trial) for case in cases for trial in range(trials)]
    tables = map_in_parallel(
        partial(simulated, generations), jobs, effort.workers, "Breeding" if effort.progress else ""
    )
    by_case = {
        case: pd.concat(
            [table for (own, _), table in zip(jobs, tables, strict=True) if own == case], keys=range(trials)
        )
        for case in cases
    }
    found = Section(
        "Hatchery fitness, against Ford (2002)",
        f"The laboratory stock, with {PARENTS:,} parents in the lake and as many in the hatchery. The published "
        f"column is Ford's recursion. The fish's equilibrium is their mean over generations {SETTLED} to "
        f"{GENERATIONS}, and fitness is Ford's function of that mean. The fifth case should differ: strays from a "
        "distant line raise the genetic variance, which Ford holds fixed, and selection then pulls back harder.",
        figures={"ford": _figure(by_case)},
        kind=THEORY,
    )
    for (phos, pnob), table in by_case.items():
        label, means = f"pHOS {phos:g}, pNOB {pnob:g}", table["natural_mean"].unstack()
        tenth, settled = recursion(phos, pnob, 2000)[[9, -1]]
        found.checks.append(_near(f"{label}: natural mean in generation 10", tenth, TRAIT_WITHIN, means[10]))
        if effort.quick:
            continue
        late = means.loc[:, SETTLED:].mean(axis=1)
        if pnob:
            found.checks.append(_near(f"{label}: at equilibrium", settled, TRAIT_WITHIN, late))
            found.checks.append(
                _near(f"{label}: fitness there", fitness(settled), FITNESS_WITHIN, fitness(late))
            )
        else:
            found.checks.append(
                Check(
                    f"{label}: at equilibrium, above Ford's",
                    f"{settled:.3f}",
                    settled + TRAIT_WITHIN,
                    np.inf,
                    "independent",
                    individual=Estimate.mean_of(late),
                    style=".3f",
                )
            )
            variance = Estimate.mean_of(table["natural_variance"].unstack().loc[:, SETTLED:].mean(axis=1))
            fixed = MODEL.heritability * MODEL.variance
            found.checks.append(
                Check(
                    f"{label}: genetic variance of the natural-born, above Ford's",
                    f"{fixed:.1f}",
                    1.1 * fixed,
                    np.inf,
                    "independent",
                    individual=variance,
                    style=".1f",
                )
            )
    return found


def _near(title: str, expected: float, within: float, trials: pd.Series) -> Check:
    return Check.near(
        title, expected, within, "independent", individual=Estimate.mean_of(trials), style=".3f"
    )


@styled
def _figure(by_case: dict[tuple[float, float], pd.DataFrame]) -> Figure:
    figure, axes = new_figure("Do the fish follow Ford's model? Dashed lines are the model.", height=4)
    for (phos, pnob), table in by_case.items():
        means = table["natural_mean"].unstack().mean()
        (line,) = axes.plot(means, label=f"pHOS {phos:g}, pNOB {pnob:g}")
        axes.plot(means.index, recursion(phos, pnob, len(means)), "--", color=line.get_color(), linewidth=1)
    axes.set(xlabel="Generation", ylabel="Mean breeding value of natural-born adults")
    figure.legend(loc="outside right upper")
    return figure
