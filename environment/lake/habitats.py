"""The parts of a lake in which a fry can be."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.parameters import SETTING, Parameters, parameter
from environment.processes.series import DailySeries

NO_NAME_FOR_A_HABITAT = (
    *("names", "fry", "biomass_kg", "food", "temperature_c", "gain_mm", "hazard"),
    *("gravel", "downstream", "ocean", "approach", "strait", "river", "lake", "hatchery"),
)
"""The members of `now.habitats`, and the other places of a life."""


class LakeHabitat(Parameters):
    """A part of the lake with its own food, temperature and predators.

    Unless a process chooses for it, a fry spends `inshore_days` in the first habitat that is inshore, and the rest of
    its time in the first that is offshore.
    """

    place: Literal["inshore", "offshore"] = parameter("offshore", "Where in the lake it is.", source=SETTING)
    food: float = parameter(1, "Factor on what a fry gets to eat there.", ge=0, le=100)
    food_capacity_kg: float = parameter(
        0,
        "Biomass of young sockeye in it at which each gets half as much. With 0 it has no food of its own, and shares "
        "`lake.food_capacity_kg` with the other such habitats.",
        unit="kg",
        ge=0,
    )
    temperature_c: DailySeries = parameter(
        DailySeries.of(8),
        "One number, or values by date.",
        unit="C",
        requires="lake.energy_budget.enabled or mechanisms",
    )


USUAL_HABITATS = {"inshore": LakeHabitat(place="inshore"), "offshore": LakeHabitat()}


class Layout(NamedTuple):
    """A lake's habitats as arrays."""

    names: tuple[str, ...]
    is_inshore: NDArray
    nursery: int
    """The habitat of a fry's first days."""
    home: int
    """That of its later ones, and of the yearlings."""
    pool: NDArray
    """Habitats that share their food have the same number."""
    capacity_mg: NDArray
    hunts: NDArray
    """By guild and habitat, whether it hunts there."""
    starving_condition: float

    @classmethod
    def of(cls, lake: Any) -> "Layout":
        names, habitats = tuple(lake.habitats), lake.habitats.values()
        is_inshore = np.array([habitat.place == "inshore" for habitat in habitats])
        own_kg = np.array([habitat.food_capacity_kg for habitat in habitats], float)
        hunts = [
            [name in hunted(guild.zone, lake.habitats) for name in names] for guild in lake.guilds.values()
        ]
        return cls(
            names,
            is_inshore,
            nursery=int(is_inshore.argmax()),
            home=int(is_inshore.argmin()),
            pool=np.where(own_kg > 0, np.arange(len(names)), -1),
            capacity_mg=1e6 * np.where(own_kg > 0, own_kg, lake.food_capacity_kg),
            hunts=np.array(hunts, bool).reshape(-1, len(names)),
            starving_condition=lake.starving_condition,
        )


def hunted(zone: str, habitats: Mapping[str, LakeHabitat]) -> list[str]:
    """The habitat of this name or, if there is none, all those of this place."""
    return [zone] if zone in habitats else [name for name, own in habitats.items() if own.place == zone]


def are_usual(habitats: Mapping[str, LakeHabitat]) -> bool:
    """Whether there is nothing to tell them from `USUAL_HABITATS` but their temperatures."""
    return list(habitats) == list(USUAL_HABITATS) and all(
        (own.place, own.food, own.food_capacity_kg) == (name, 1, 0) for name, own in habitats.items()
    )
