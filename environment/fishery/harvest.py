"""The fisheries: a rule sets the year's harvest, and each fish meets the boats on its own dates."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from agents.dates import DAYS, SPRING_DAY, Day
from agents.parameters import SETTING, Need, Parameters, parameter
from agents.spawner import APPROACH_DAYS, Spawner
from agents.storage.compiled import compiled
from environment.books import CAUGHT, Books
from environment.hazards.scheduled import Risk, face_risks, hazard_per_exposure

KORMAN = "Korman & Grout 2008, Table 6"
FISHED = Need(
    "fishery.harvest_rate or fishery.escapement_floor < 0 or drivers.harvest_rate or mechanisms",
    "nobody fishes",
)
OPEN = Need(
    "fishery.is_open or run.engine is aggregate",
    "no fishery is open",
    remedy="Give one of fishery.openings a share.",
)
_WATERS = ("northern", "southern", "marine", "boundary", "strait", "river")
_NORTHERN, _SOUTHERN, _MARINE, _BOUNDARY, _STRAIT, _RIVER = range(len(_WATERS))


class Opening(Parameters):
    """One fishery: where it is, when it is open, and how much of the fishing it does."""

    _requires = "share"

    where: Literal["northern", "southern", "marine", "boundary", "strait", "river"] = parameter(
        ...,
        "The leg of the return that is fished. `marine` is both approaches, and `boundary` is a line at their "
        "seaward end, which each fish crosses on one day.",
        source=SETTING,
    )
    share: float = parameter(
        1,
        "Its part of an average fish's fishing hazard, relative to the other fisheries.",
        ge=0,
        requires=Need(
            "fishery.has_several_openings or not share",
            "shares are relative, and this is the only fishery",
            remedy="Give fishery.harvest_rate.",
        ),
    )
    opens: Day = parameter(1, "First day of fishing.", source=SETTING)
    closes: Day = parameter(DAYS, "Last day of fishing.", source=SETTING)

    @model_validator(mode="after")
    def _opens_first(self) -> "Opening":
        if self.opens > self.closes:
            raise ValueError("opens must not be later than closes (to shut a fishery, set its share to 0)")
        return self


class Fishery(Parameters):
    """The harvest rule of Korman & Grout (2008), eqs 5-7, and the fisheries that carry it out."""

    harvest_rate: float = parameter(
        0.3,
        "Share of the forecast run that is wanted as catch.",
        symbol="h",
        source=KORMAN,
        ge=0,
        le=1,
        requires=(
            Need(
                "harvest_rate <= max_rate or escapement_floor > 0",
                "fishery.max_rate holds the harvest below it",
                is_partial=True,
            ),
            OPEN,
        ),
    )
    escapement_floor: float = parameter(
        0,
        "Taken off the wanted catch. With `harvest_rate` 0, a negative value is a constant catch.",
        unit="fish",
        symbol="Emin",
        source=KORMAN,
        requires=(Need("harvest_rate or escapement_floor <= 0", "nobody fishes"), OPEN),
    )
    max_rate: float = parameter(
        1,
        "Most of the forecast run that may be caught.",
        symbol="ERcap",
        source=KORMAN,
        ge=0,
        le=1,
        requires=(
            Need(
                "max_rate < harvest_rate or max_rate is 1 or escapement_floor < 0",
                "fishery.harvest_rate never asks for that much",
                remedy="Give a max_rate below it.",
            ),
            OPEN,
        ),
    )
    depensation: float = parameter(
        0,
        "The run in which a fish's odds of being caught are twice those in a very large one.",
        unit="fish",
        ge=0,
        requires=(FISHED, OPEN),
    )
    forecast_sd: float = parameter(
        1,
        "SD of the log error in the forecast of the run.",
        symbol="sigma_for",
        source="Korman & Grout 2008, Table 4",
        ge=0,
        le=3,
        requires=(
            FISHED,
            Need(
                "reading is quota or escapement_floor or mechanisms",
                "a fixed harvest rate does not depend on the forecast",
            ),
            OPEN,
        ),
    )
    reading: Literal["rate", "quota"] = parameter(
        "rate",
        "Whether the wanted catch is applied to the true run as a rate on the forecast, or as a number.",
        source=SETTING,
        requires=("forecast_sd", FISHED, OPEN),
    )
    openings: dict[str, Opening] = parameter(
        {"marine": Opening(where="marine")},
        "The fisheries, by name.",
        source=SETTING,
        engines="individual",
        requires=FISHED,
    )

    @property
    def is_open(self) -> bool:
        return any(opening.share for opening in self.openings.values())

    @property
    def has_several_openings(self) -> bool:
        return len(self.openings) > 1

    @property
    def tells_approaches_apart(self) -> bool:
        return any(opening.where in ("northern", "southern") for opening in self.openings.values())

    def wanted_rate(self, run: Any, forecast: Any) -> Any:
        """The catch that the rule asks for, as a share of the true run. Takes numbers or arrays."""
        wanted = np.minimum(
            np.maximum(self.harvest_rate * forecast - self.escapement_floor, 0), self.max_rate * forecast
        )
        rate = wanted / np.maximum(forecast if self.reading == "rate" else run, 1e-300)
        if not self.depensation:
            return rate
        extra = np.minimum(rate, 1) * self.depensation / np.maximum(run, 1e-9)
        return (rate + extra) / (1 + extra)

    def fish(
        self,
        run: Spawner,
        rate: float,
        books: Books,
        rng: np.random.Generator,
        ease: NDArray | float = 1.0,
        from_day: int = SPRING_DAY,
    ) -> None:
        """Decide who is caught, where and when. A fish's hazard is the sum over its open days in each fishery.

        Effort is set to take `rate` of the run if every fishery is open throughout and nothing else kills. Nobody
        fishes harder to make up for a closure, so each closed day spares some of the fish that pass on it.
        `ease` is how easily each fish is caught, relative to the others.
        """
        openings = {name: opening for name, opening in self.openings.items() if opening.share}
        if not (rate and len(run) and openings):
            return
        table = np.array(
            [(_WATERS.index(each.where), each.opens, each.closes, each.share) for each in openings.values()],
            float,
        )
        dates = run.arrival_day, run.entry_day, run.fence_day, run.northern
        first, end, daily_effort, exposure = _meet_the_boats(table, dates, run.count)
        exposure *= ease
        books.note_clipped("harvest_rate", rate * run.total / max(run.fish_in(exposure > 0), 1))
        daily_hazard = daily_effort * hazard_per_exposure(float(rate), exposure, run.count)
        risks = [
            Risk(CAUGHT + name, first[row], end[row], daily_hazard[row] * ease)
            for row, name in enumerate(openings)
        ]
        face_risks(run, risks, books.fates, rng, from_day)


def rates_by_ease(rate: float, runs: Sequence[tuple[Spawner, NDArray]]) -> list[float]:
    """Each run's part of a harvest rate that they have together, given how easily each of its fish is caught."""
    means = np.array([np.average(ease, weights=run.count) for run, ease in runs])
    if (means == means[0]).all():
        return [rate] * len(runs)
    hazard = hazard_per_exposure(float(rate), means, np.array([run.total for run, _ in runs]))
    return (-np.expm1(-hazard * means)).tolist()


@compiled
def _passage(waters: int, arrival: int, entry: int, fence: int, is_northern: bool) -> tuple[int, int]:
    """A fish's first day in some waters, and the day after its last."""
    strait = arrival + APPROACH_DAYS
    if waters == _STRAIT:
        return strait, entry
    if waters == _RIVER:
        return entry, fence
    if waters == _BOUNDARY:
        return arrival, arrival + 1
    passes = (waters == _MARINE) | (is_northern == (waters == _NORTHERN))
    return arrival, strait if passes else arrival


@compiled
def _meet_the_boats(
    table: NDArray, dates: tuple, count: NDArray
) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """Each fish's open days in each fishery, each fishery's effort for a day, and each fish's sum of efforts.

    The efforts leave out closures, and give an average fish each fishery's share.
    """
    arrival, entry, fence, northern = dates
    first, end = np.empty((len(table), len(count)), np.int16), np.empty((len(table), len(count)), np.int16)
    daily_effort, exposure, fish = np.empty(len(table)), np.zeros(len(count)), count.sum()
    for fishery in range(len(table)):
        waters, opens, closes = int(table[fishery, 0]), int(table[fishery, 1]), int(table[fishery, 2])
        own_first, own_end, fish_days = first[fishery], end[fishery], 0
        for row in range(len(count)):
            own_first[row], own_end[row] = _passage(
                waters, arrival[row], entry[row], fence[row], northern[row]
            )
            fish_days += count[row] * (own_end[row] - own_first[row])
        daily_effort[fishery] = effort = table[fishery, 3] / max(fish_days / fish, 1e-9)
        for row in range(len(count)):
            exposure[row] += effort * (own_end[row] - own_first[row])
            own_first[row], own_end[row] = max(own_first[row], opens), min(own_end[row], closes + 1)
    return first, end, daily_effort, exposure
