"""Food that is grazed down, and takes years to recover."""

from typing import ClassVar, Literal

import numpy as np

from agents.dates import WEEKS
from agents.parameters import SETTING, parameter
from environment.lake.surroundings import has_begun, record_mean
from environment.processes.fish import Fish
from environment.processes.process import Now, Process, Result


class Zooplankton(Process):
    """One stock of food for the whole lake, whose level multiplies every habitat's `food`.

    It grows back towards 1 in proportion to what is missing. Fry graze it by their weight times the food that each
    gets, so those that hide eat little. All of these values are assumed, and are for exploring.
    """

    _requires = "enabled"
    _forages: ClassVar[bool] = True
    scope: ClassVar[Literal["stock", "lake", "all"]] = "lake"

    enabled: bool = parameter(False, "Let the food be grazed.", source=SETTING)
    half_level_kg: float = parameter(
        20_000, "Biomass of uncrowded fry that would hold the level at a half, if it stayed.", unit="kg", gt=0
    )
    recovery_years: float = parameter(
        2, "Time in which all but 1/e of a loss comes back, with no grazing.", unit="years", ge=0.01, le=1000
    )
    competitor_kg: float = parameter(
        0,
        "Kokanee, sticklebacks or other grazers, as the biomass of fry that would eat as much.",
        unit="kg",
        ge=0,
    )
    starting_level: float = parameter(1, "The level in the first year's spring.", gt=0, le=1)

    level = Result("The zooplankton over the year, against what an ungrazed lake has.")

    def at_start(self, now: Now) -> None:
        now.state.level = self.starting_level

    def food_in_habitat(self, habitat: str, usual: float, now: Now) -> float:
        return usual * now.state.level

    def each_week(self, fish: Fish, now: Now) -> None:
        grazers_kg = self.competitor_kg + float(now.habitats.biomass_kg @ now.habitats.food) / now.state.level
        pressure = 1 + grazers_kg / self.half_level_kg
        left = np.exp(-pressure / (WEEKS * self.recovery_years)) if has_begun(now) else 1.0
        now.state.level = float(left * now.state.level + (1 - left) / pressure)
        record_mean(now, "level", now.state.level)
