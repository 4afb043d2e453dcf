"""A survey's design: what is sampled, when, and with what error."""

from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from agents.dates import DAYS, Day, day_of, week_nearest
from agents.errors import nearest
from agents.parameters import SETTING, Need, Parameters, Period, Share, parameter

SMOLT_PLACES = ("smolt_fence", "estuary")
ADULT_PLACES = ("approach", "strait", "river_mouth", "adult_fence", "spawning_ground")
_PLACES_AFTER = {
    "fry": (*SMOLT_PLACES, *ADULT_PLACES),
    "smolts": (*SMOLT_PLACES[1:], *ADULT_PLACES),
    "adults": ADULT_PLACES[1:],
}
_IS_A_GATE = "kind is fry_trap or kind is smolt_fence or kind is adult_fence"
_IS_TRAWL, _IS_TAGS, _IS_NOT_TAGS = "kind is trawl", "kind is tags", "kind is not tags"


class Survey(Parameters):
    """One way of sampling the fish, year after year. [Surveys](surveys.md) describes each kind."""

    _engines = "individual"
    _requires = Need(
        "_is_ever_made",
        "that survey is made in no year of the run",
        is_partial=True,
        remedy="Give it other years.",
        verdict="will give no rows",
    )

    kind: Literal[
        "fry_trap", "acoustic", "trawl", "smolt_fence", "adult_fence", "carcasses", "spawners", "tags"
    ] = parameter(..., "What is counted or sampled.", source=SETTING)
    first_year: int = parameter(
        0, "First year in which it is made. With 0, that of the run.", source=SETTING, ge=0, le=11_000
    )
    last_year: int = parameter(11_000, "Last year.", source=SETTING, ge=0, le=11_000)
    every: int = parameter(1, "Years from one survey to the next.", source=SETTING, ge=1, le=2000)
    repeats: int = parameter(
        1, "Times that it is made of the same fish, each with its own errors.", source=SETTING, ge=1, le=1000
    )
    date: Day = parameter(
        day_of("Nov 15"),
        "When the fry in the lake are sampled. The nearest end of a week is used.",
        source=SETTING,
        requires=("kind is acoustic or kind is trawl or kind is tags", "kind is not tags or stage is fry"),
    )
    opens: Day = parameter(
        1,
        "First day of a trap or fence. It misses fish that pass before.",
        source=SETTING,
        requires=_IS_A_GATE,
    )
    closes: Day = parameter(DAYS, "Its last day.", source=SETTING, requires=_IS_A_GATE)
    bias: float = parameter(
        1,
        "Median factor on a count, on a trawl's weights, or on the odds that a carcass which is found is unspawned.",
        gt=0,
        le=1000,
        requires=_IS_NOT_TAGS,
    )
    cv: float = parameter(
        0.1, "CV of that factor among surveys. It is lognormal.", ge=0, le=5, requires=_IS_NOT_TAGS
    )
    sample: int = parameter(
        100,
        "Fish that are measured, examined or tagged, or all if there are fewer.",
        source=SETTING,
        unit="fish",
        ge=0,
        le=1_000_000,
        requires="kind is trawl or kind is smolt_fence or kind is carcasses or kind is tags",
    )
    mesh_mm: float = parameter(
        0,
        "Length at which half the fry slip through a trawl, or 0 if none do.",
        unit="mm",
        ge=0,
        requires=_IS_TRAWL,
    )
    dodging_mm: float = parameter(
        0, "Length at which half the fry dodge it, or 0 if none do.", unit="mm", ge=0, requires=_IS_TRAWL
    )
    selection_power: float = parameter(
        6,
        "The odds of either go as this power of length.",
        gt=0,
        le=100,
        requires=(_IS_TRAWL, "mesh_mm or dodging_mm"),
    )
    stage: Literal["fry", "smolts", "adults"] = parameter(
        "smolts",
        "Which fish are tagged: fry on `date`, smolts at the fence, or adults as they reach the coast.",
        source=SETTING,
        requires=_IS_TAGS,
    )
    detection: dict[str, Share] = parameter(
        {},
        f"By place, the chance that a passing tag is detected. The places are {', '.join(_PLACES_AFTER['fry'])}.",
        requires=_IS_TAGS,
    )
    tag_loss: float = parameter(
        0, "Chance that a tag fails between one of those places and the next.", ge=0, le=1, requires=_IS_TAGS
    )

    @model_validator(mode="after")
    def _can_be_made(self) -> Self:
        if self.first_year > self.last_year:
            raise ValueError("first_year must not be after last_year")
        if self.opens > self.closes:
            raise ValueError("opens must not be after closes")
        if not self.sample and self.kind in ("trawl", "carcasses", "tags"):
            raise ValueError("sample must be at least 1")
        if self.kind != "tags":
            return self
        places = _PLACES_AFTER[self.stage]
        if wrong := [place for place in self.detection if place not in places]:
            raise ValueError(
                f"detection has {wrong[0]}, and tagged {self.stage} can be detected at {', '.join(places)}."
                + nearest(wrong[0], places)
            )
        if not self.detection:
            raise ValueError(
                f"tags need the chance of detection at some place, as in detection.{places[0]} = 0.8"
            )
        return self

    @property
    def places(self) -> list[str]:
        """Those at which tags are detected, in the order in which a fish passes them."""
        return [place for place in _PLACES_AFTER[self.stage] if place in self.detection]

    @property
    def week(self) -> int | None:
        """The week at whose end it samples the lake, if it does."""
        is_in_lake = self.kind in ("acoustic", "trawl") or (self.kind, self.stage) == ("tags", "fry")
        return week_nearest(self.date) if is_in_lake else None

    def is_made_in(self, year: int, start: int) -> bool:
        """In a run whose first year is `start`."""
        first = self.first_year or start
        return max(first, start) <= year <= self.last_year and (year - first) % self.every == 0

    def _is_ever_made(self, period: Period) -> bool:
        return any(self.is_made_in(year, period.run.start) for year in period.years)

    def error(self, rng: np.random.Generator) -> float:
        """The factor by which one survey errs."""
        return self.bias * float(np.exp(log_sd(self.cv) * rng.standard_normal()))

    def is_open_on(self, days: NDArray) -> NDArray:
        return (self.opens <= days) & (days <= self.closes)

    def selectivity(self, length_mm: NDArray) -> NDArray:
        """The chance that a trawl holds a fry that is in its path."""
        held, log_length = np.ones(len(length_mm)), np.log(length_mm, dtype=float)
        for half_mm, power in (
            (self.mesh_mm, -self.selection_power),
            (self.dodging_mm, self.selection_power),
        ):
            if half_mm:
                held /= 1 + np.exp(np.minimum(power * (log_length - np.log(half_mm)), 600))
        return held


def log_sd(cv: NDArray | float) -> NDArray:
    """The SD of the log of a lognormal value that has this CV."""
    return np.sqrt(np.log1p(np.square(cv)))
