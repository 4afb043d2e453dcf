"""Actions of equal strength at Cultus Lake: each removes a share of one hazard."""

from typing import Any

from numpy.typing import NDArray

from abm import Scenario, load_scenario
from environment import Fish, Now, Process

__all__ = [
    "EGGS",
    "FISHERY",
    "HAZARDS",
    "LAKE",
    "OCEAN",
    "OTHER_LOSSES",
    "PREDATORS",
    "PRESPAWN",
    "YEARS",
    "today",
    "without",
]

YEARS, CAP = 20, 100
HAZARDS = OCEAN, LAKE, EGGS, PREDATORS, OTHER_LOSSES, PRESPAWN, FISHERY = (
    "The ocean",
    "The whole lake",
    "The eggs",
    "Predators in the lake",
    "The lake's other losses",
    "Deaths before spawning",
    "The fishery",
)


class Relief(Process):
    """Removes a share of some hazards. A hazard is minus the log of survival, so survival is raised to a power."""

    in_gravel: float = 0
    at_sea: float = 0
    in_fishery: float = 0
    before_spawning: float = 0

    def eggs_laid(self, females: Fish, usual: NDArray, now: Now) -> NDArray:
        """More eggs stand in for their better survival, and give as many fry."""
        return usual * now.scenario.spawning.egg_survival**-self.in_gravel

    def chance_of_returning(self, fish: Fish, usual: NDArray, now: Now) -> NDArray:
        return usual ** (1 - self.at_sea)

    def rate_of_harvest(self, forecast: float, usual: float, now: Now) -> float:
        return 1 - (1 - usual) ** (1 - self.in_fishery)

    def chance_of_prespawn_death(self, fish: Fish, usual: NDArray, now: Now) -> NDArray:
        return 1 - (1 - usual) ** (1 - self.before_spawning)


def without(hazard: str, share: float) -> dict[str, Any]:
    """The changes that remove a share of one hazard."""
    changes: dict[str, dict[str, Any]] = {
        OCEAN: {"mechanisms.relief.at_sea": share},
        LAKE: {"lake.predation": f"x{1 - share}", "lake.winter_hazard": f"x{1 - share}"},
        EGGS: {"mechanisms.relief.in_gravel": share},
        PREDATORS: {"lake.predation": f"x{1 - share}"},
        OTHER_LOSSES: {"lake.winter_hazard": f"x{1 - share}"},
        PRESPAWN: {"mechanisms.relief.before_spawning": share},
        FISHERY: {"mechanisms.relief.in_fishery": share},
    }
    return changes[hazard]


def today(fit: str) -> Scenario:
    values = {"years": YEARS, "objectives.target": 7000, "mechanisms.relief": Relief(), "run.max_agents": CAP}
    return load_scenario(f"cultus-today/{fit}", values).as_description()
