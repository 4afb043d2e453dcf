"""What a year's run and parents say about each trait."""

import numpy as np
from numpy.typing import NDArray

from abm.individual.population import Population
from agents.families import UNKNOWN, Families, Registry

STATISTICS = ("mean", "genetic_variance", "selection_differential")


def trait_results(stock: Population) -> dict[str, float]:
    """The columns `traits.NAME.STATISTIC`, once the year's adults have spawned. With too few fish, one is NaN."""
    registry, results = stock.registry, dict[str, float]()
    if not registry.genetics.traits:
        return {}
    run, families = stock.processes.view(stock.spawners, 0), registry.families
    new = families.take((families.brood_year == stock.year) & (families.mother != UNKNOWN))
    for name in registry.genetics.traits:
        own = dict.fromkeys(STATISTICS, np.nan)
        if len(run):
            own["mean"] = run.mean(run.trait(name))
        if run.total > 1:
            genes = run.breeding_value(name)
            own["genetic_variance"] = run.mean((genes - run.mean(genes)) ** 2) * run.total / (run.total - 1)
        if new.eggs.any():
            own["selection_differential"] = _selection_differential(name, new, registry)
        results |= {f"traits.{name}.{statistic}": value for statistic, value in own.items()}
    return results


def _selection_differential(name: str, new: Families, registry: Registry) -> float:
    ids, rows = registry.parents_of(new)
    parents = registry.genetics.normal_values(name, ids.ravel(), rows.ravel()).reshape(2, -1)
    return float(np.average((parents - _brood_means(name, registry)[rows]).mean(axis=0), weights=new.eggs))


def _brood_means(name: str, registry: Registry) -> NDArray:
    """For each family, the mean among all the eggs of its brood year. Starting fish are a family of unknown eggs."""
    families = registry.families
    brood, eggs = families.brood_year - families.brood_year.min(), np.maximum(families.eggs, 1)
    return (
        np.bincount(brood, eggs * registry.genetics.family_means(name))[brood]
        / np.bincount(brood, eggs)[brood]
    )
