"""A stock with the fish's own life cycle but no good or bad years, in which breeding can be tried against theory."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abm import Scenario, load_scenario
from agents.fates import Origin
from environment import Fish, Now, Process
from environment.hatchery.breeding import sample_fish

FIRST_YEAR = 2006
SEA_SURVIVAL = 0.5
TRAITS = ("arrival_day", "strait_delay", "spawn_day", "vigour", "maturity", "length")
_NOTHING_BY_CHANCE = {
    "curve.posterior": "none",
    "calibration.fit": [],
    "tags": {"fry": 0, "smolts": 0, "spawners": 0},
    "hatchery.enabled": False,
    "spawning": {"prespawn_mortality": 0, "redd_sites": 1e12, "egg_survival": 1, "fecundity_exponent": 0},
    "lake": {
        "year_effect": "off",
        "holdover_share": 0,
        "predation": 0,
        "winter_hazard": 0,
        "summer_hazard": 0,
    },
    "ocean": {"survival": SEA_SURVIVAL, "survival_sd": 0, "starting_anomaly": 0, "size_exponent": 0},
    "ocean.age_shares": [0, 1, 0, 0],
    "fishery.harvest_rate": 0,
}


def laboratory(spawners: int, generations: int, values: dict[str, Any]) -> Scenario:
    """Four separate lines of four-year-olds, with five adults for each spawner. Nothing selects among them."""
    start = {"spawners": dict.fromkeys(range(FIRST_YEAR - 4, FIRST_YEAR), spawners), "smolts": {}}
    own = {"years": 4 * generations, "start": start, "spawning.fecundity": 20, "run.max_agents": 0}
    return load_scenario("cultus", _NOTHING_BY_CHANCE | own).with_values(values).as_description()


def heritable(heritability: float, names: tuple[str, ...] = TRAITS) -> dict[str, float]:
    return {f"traits.{name}.heritability": heritability for name in names}


class Weir(Process):
    """Lets so many adults spawn, chosen at random."""

    spawners: int
    hatchery_share: float = 0
    from_arrival_day: float = 0

    def chance_of_prespawn_death(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        able, is_clipped = (
            fish.count * (fish.arrival_day >= self.from_arrival_day),
            fish.origin == Origin.HATCHERY,
        )
        clipped = round(self.hatchery_share * self.spawners)
        passed = sample_fish(able * is_clipped, clipped, now.rng)
        passed += sample_fish(able * ~is_clipped, self.spawners - clipped, now.rng)
        return 1 - passed / fish.count


class SibMating(Process):
    """Each female mates with a full brother, or not at all."""

    def chance_of_mating(self, females: Fish, males: Fish, usual: NDArray, now: Now) -> ArrayLike:
        return np.isin(females.family, males.family)

    def choose_mates(self, females: Fish, males: Fish, usual: NDArray, now: Now) -> ArrayLike:
        families, first_male = np.unique(males.family, return_index=True)
        return first_male[np.searchsorted(families, females.family)]
