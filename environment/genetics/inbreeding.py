"""Inbreeding depression."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agents.parameters import SETTING, Need, parameter
from environment.processes.fish import Fish
from environment.processes.process import Now, Process, Result


class Inbreeding(Process):
    """A fish's survival is multiplied once by exp(-B F), where F is its own inbreeding: at sea, or in captivity."""

    lethal_equivalents: float = parameter(
        0,
        "The load in a gamete. Steelhead from full-sib matings gave 6.2. We know of no figure for sockeye.",
        symbol="B",
        ge=0,
        le=100,
    )
    tracked: bool = parameter(
        False,
        "Give `inbreeding.mean` and `fish.inbreeding` even with no load.",
        source=SETTING,
        requires=Need("not lethal_equivalents", "with a load, inbreeding is always tracked"),
    )

    mean = Result("The mean inbreeding coefficient of the year's run.", np.nan)

    def chance_of_returning(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        return usual * np.exp(-self.lethal_equivalents * fish.inbreeding)

    chance_of_surviving_captivity = chance_of_returning

    def at_return(self, fish: Fish, now: Now) -> None:
        now.results["mean"] = fish.mean(fish.inbreeding)

    def _is_on(self) -> bool:
        return self.tracked or self.lethal_equivalents > 0
