"""Predators that wait for the smolts at the lake's outlet."""

from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from agents.parameters import SETTING, parameter
from environment.books import EATEN
from environment.processes.fish import Fish
from environment.processes.process import Now, Process


class Outlet(Process):
    """They fill up on each night's smolts, so a smolt is safer on a crowded night, as at Chilko (Furey et al. 2021).

    They take smolts that have passed the fence, on top of `ocean.survival`. All of these values are assumed, and are
    for exploring.
    """

    _requires = "enabled"
    _cause: ClassVar[str] = EATEN + "at the outlet"
    scope: ClassVar[Literal["stock", "lake", "all"]] = "lake"

    enabled: bool = parameter(False, "Whether they are there.", source=SETTING)
    predators: float = parameter(100, "How many there are.", unit="fish", ge=0, le=1e12)
    ration: float = parameter(5, "Smolts that fill one up for a night.", unit="smolts", gt=0, le=1e6)
    lone_risk: float = parameter(0.5, "The chance that a smolt which leaves alone is eaten.", gt=0, lt=1)

    def hazard_downstream(self, fish: Fish, now: Now) -> ArrayLike:
        tonight = fish.smolt_day == now.day
        return tonight * -np.log1p(-self.share_eaten(fish.count @ tonight))

    def share_eaten(self, smolts: float) -> float:
        """Of those that leave on one night, by Holling's type II."""
        room = self.predators * self.ration
        return self.lone_risk * room / (room + self.lone_risk * smolts) if room else 0.0
