"""What a hatchery costs in fitness: the model of Ford (2002), fish by fish."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agents.fates import Origin
from agents.parameters import SETTING, Need, parameter
from agents.traits import Trait
from environment.processes.fish import Fish
from environment.processes.process import Now, Process, Result

TRAIT = "adaptation"


class HatcheryFitness(Process):
    """The trait `adaptation` has one optimum for fish that are born in the lake, and another for those of the hatchery.

    It acts on survival at sea and in captivity. Natural-born fish survive less well the further they are from their
    optimum. Among hatchery fish it decides who survives, and the programme how many. The defaults are the usual ones
    of Ford's (2002) model, and were not measured in sockeye.
    """

    _requires = "enabled"

    enabled: bool = parameter(
        False,
        "Whether the fish have the trait.",
        source=SETTING,
        requires=Need(
            "hatchery.enabled or not enabled",
            "no fish are bred in a hatchery",
            is_partial=True,
            remedy="Give hatchery.enabled = true.",
        ),
    )
    heritability: float = parameter(0.5, "Its heritability.", symbol="h2", ge=0, le=1)
    starting_mean: float = parameter(100, "Its mean among the starting fish.")
    variance: float = parameter(10, "Its phenotypic variance among them.", symbol="s2", ge=0, le=1e4)
    natural_optimum: float = parameter(100, "The best value for a fish that is born in the lake.")
    hatchery_optimum: float = parameter(
        80,
        "The best for one that is born in the hatchery.",
        requires=Need("hatchery.enabled", "no fish are bred in a hatchery", is_partial=True),
    )
    selection_variance: float = parameter(
        100, "Variance of the bell curve of survival around an optimum. Less is stronger.", symbol="w2", ge=1
    )

    phos = Result("pHOS: the hatchery-born share of the fish that spawn in the lake.", np.nan)
    pnob = Result("pNOB: the natural-born share of the hatchery's parents, with any captives.", np.nan)
    pni = Result("PNI, the proportionate natural influence: pNOB / (pNOB + pHOS).", np.nan)
    natural_mean = Result("The trait's mean breeding value among the natural-born fish of the run.", np.nan)
    natural_variance = Result(
        "The variance of breeding values among the natural-born fish of the run.", np.nan
    )
    hatchery_mean = Result("The trait's mean breeding value among the hatchery-born fish of the run.", np.nan)
    fitness = Result(
        "The survival of natural-born smolts, relative to a population at their optimum.", np.nan
    )

    def at_start(self, now: Now) -> None:
        now.state.natural_parents = now.state.parents = 0

    def chance_of_returning(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        if not self.enabled:
            return usual
        is_natural = fish.origin != Origin.HATCHERY
        optimum = np.where(is_natural, np.float32(self.natural_optimum), np.float32(self.hatchery_optimum))
        log_survival = -((fish.trait(TRAIT) - optimum) ** 2) / (2 * self.selection_variance)
        # The scenario's survival is that of a population at the optimum, whose fish vary around it.
        factor = np.exp(log_survival) * (1 + self.variance / self.selection_variance) ** 0.5
        if is_natural.any():
            now.results["fitness"] = _mean_among(fish, factor, is_natural)
        if not is_natural.all():
            reared = ~is_natural
            relative = np.exp(log_survival[reared] - log_survival[reared].max())
            factor[reared] = relative / np.average(relative, weights=fish.count[reared])
        return usual * factor

    chance_of_surviving_captivity = chance_of_returning

    def at_return(self, fish: Fish, now: Now) -> None:
        if self.enabled:
            values, is_natural = (
                self.starting_mean + fish.breeding_value(TRAIT),
                fish.origin != Origin.HATCHERY,
            )
            now.results["natural_mean"] = natural = _mean_among(fish, values, is_natural)
            now.results["natural_variance"] = _mean_among(fish, (values - natural) ** 2, is_natural)
            now.results["hatchery_mean"] = _mean_among(fish, values, ~is_natural)

    def at_spawning(self, fish: Fish, now: Now) -> None:
        now.results["phos"] = fish.mean(fish.origin == Origin.HATCHERY)

    def at_hatchery_spawning(self, fish: Fish, now: Now) -> None:
        now.state.parents += fish.total
        now.state.natural_parents += fish.count @ (fish.origin != Origin.HATCHERY)

    def at_year_end(self, now: Now) -> None:
        if now.state.parents:
            now.results["pnob"] = pnob = now.state.natural_parents / now.state.parents
            if influences := pnob + now.results["phos"]:
                now.results["pni"] = pnob / influences
        now.state.natural_parents = now.state.parents = 0

    def _traits(self, scenario: Any) -> dict[str, Trait]:
        if not self.enabled:
            return {}
        sd = self.variance**0.5
        return {TRAIT: Trait(mean=self.starting_mean, sd=sd, heritability=self.heritability, appears="smolt")}

    def _is_on(self) -> bool:
        return self.enabled


def _mean_among(fish: Fish, values: NDArray, chosen: NDArray) -> float:
    return float(np.average(values[chosen], weights=fish.count[chosen])) if chosen.any() else np.nan
