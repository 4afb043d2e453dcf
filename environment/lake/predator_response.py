"""Predators whose numbers follow what they eat."""

from typing import ClassVar, Literal

import numpy as np

from agents.dates import WEEKS
from agents.parameters import SETTING, parameter
from environment.lake.rules import HUNTED
from environment.lake.surroundings import has_begun, record_mean
from environment.processes.fish import Fish
from environment.processes.process import Now, Process, Result


class PredatorResponse(Process):
    """A guild has its stated number in the first spring. It then dies at a steady rate, and breeds by what it eats.

    A change to that number, or to `lake.predation`, changes the predators at once, and also those that other food
    supports. All of these values are assumed, and are for exploring.
    """

    _requires = "enabled", HUNTED
    _forages: ClassVar[bool] = True
    scope: ClassVar[Literal["stock", "lake", "all"]] = "lake"

    enabled: bool = parameter(False, "Let the guilds respond.", source=SETTING)
    guilds: tuple[str, ...] = parameter((), "Those that do. If it is empty, all do.", source=SETTING)
    mortality: float = parameter(0.3, "A predator's hazard.", unit="a year", gt=0, le=20)
    other_food: float = parameter(
        0.5, "Share of a guild's stated number that would live on with no sockeye to eat.", ge=0, le=100
    )
    kg_per_predator: float = parameter(2, "Sockeye that are eaten for each new predator.", unit="kg", gt=0)

    predators = Result("The predators in the guilds that respond, over the year.")

    def at_start(self, now: Now) -> None:
        now.state.factors = {}

    def predators_in_guild(self, guild: str, usual: float, now: Now) -> float:
        return usual * now.state.factors.get(guild, 1.0)

    def each_week(self, fish: Fish, now: Now) -> None:
        left, factors, predators = np.exp(-self.mortality / WEEKS), {}, 0.0
        for guild, stated in now.habitats._usual_predators().items():
            if stated and (guild in self.guilds or not self.guilds):
                born = now.habitats._eaten_g(guild) / 1000 / self.kg_per_predator
                old = left * now.state.factors.get(guild, 1.0) + (1 - left) * self.other_food
                factors[guild] = float(old + born / stated) if has_begun(now) else 1.0
                predators += stated * factors[guild]
        now.state.factors = factors
        record_mean(now, "predators", predators)
