"""Three ready-made kinds of process, each with one method to define."""

from typing import ClassVar, Literal

from numpy.typing import ArrayLike, NDArray

from environment.processes.fish import Fish
from environment.processes.process import Now, Process

_HOOKS_BY_STAGE = {
    "fry": ("hazard_in_lake", "hazard_for_yearlings"),
    "smolt": ("hazard_for_smolts",),
    "spawner": ("hazard_for_adults",),
}


class Mortality(Process):
    """A cause of death for a whole stage. It goes into the books under the name that the scenario gives it."""

    stage: ClassVar[Literal["fry", "smolt", "spawner"]] = "fry"

    def hazard(self, fish: Fish, now: Now) -> ArrayLike:
        """The hazard per week for each fish, or one for all. Over a week, the chance of dying is 1 - exp(-hazard).

        It is asked weekly for fry. For smolts and spawners each day has a seventh of it.
        """
        raise NotImplementedError

    @classmethod
    def _other_hooks(cls) -> dict[str, tuple[str, float]]:
        return super()._other_hooks() | dict.fromkeys(_HOOKS_BY_STAGE[cls.stage], ("hazard", 7))


class Growth(Process):
    """A process that sets the growth of fry in their first year."""

    def gain_mm(self, fish: Fish, usual_mm: NDArray, now: Now) -> ArrayLike:
        """This week's gain in length for each fry, given the gain that it would otherwise have."""
        raise NotImplementedError

    @classmethod
    def _other_hooks(cls) -> dict[str, tuple[str, float]]:
        return super()._other_hooks() | {"growth_in_lake": ("gain_mm", 1)}


class Harvest(Process):
    """A process that sets the year's harvest rate."""

    def rate(self, forecast: float, usual: float, now: Now) -> float:
        """The share of the run to catch, given the forecast in adults and the rate otherwise planned."""
        raise NotImplementedError

    @classmethod
    def _other_hooks(cls) -> dict[str, tuple[str, float]]:
        return super()._other_hooks() | {"rate_of_harvest": ("rate", 1)}
