"""The fisheries: a rule sets the year's harvest, and each fish is exposed to them on its own dates."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from agents.dates import DAYS, SPRING_DAY, Day
from agents.parameters import SETTING, Need, Parameters, parameter
from agents.spawner import APPROACH_DAYS, Spawner
from agents.storage.compiled import compiled
from environment.books import CAUGHT, Books
from environment.fishery.counts import CountErrors
from environment.hazards.scheduled import Risk, face_risks, hazard_per_exposure

KORMAN = "Korman & Grout 2008, Table 6"
FISHED = Need(
    "fishery.harvest_rate or fishery.min_rate or fishery.escapement_floor < 0 or drivers.harvest_rate "
    "or manager.rule is not none or mechanisms",
    "nobody fishes",
)
OPEN = Need(
    "fishery.is_open or run.engine is aggregate",
    "no fishery is open",
    remedy="Give one of fishery.openings a share.",
)
_ITS_OWN_RULE = Need("manager.rule is none", "the manager's rule takes its place")
_READS_THE_FORECAST = Need(
    "reading is quota or escapement_floor or manager.reads_forecast or mechanisms",
    "a fixed harvest rate does not depend on the forecast",
    remedy="Give fishery.escapement_floor, or a manager.rule.",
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
    windows: tuple[tuple[Day, Day], ...] = parameter(
        (),
        'If given, it fishes only in these, such as `[["Jul 20", "Jul 23"], ["Aug 3", "Aug 6"]]`.',
        source=SETTING,
        max_length=100,
    )

    @model_validator(mode="after")
    def _opens_first(self) -> "Opening":
        if self.opens > self.closes:
            raise ValueError("opens must not be later than closes (to shut a fishery, set its share to 0)")
        ends = [day for first, last in sorted(self.windows) for day in (first, last + 0.5)]
        if ends != sorted(ends):
            raise ValueError("each of the windows must be a first day and then a last, and none may overlap")
        if not self.spans:
            raise ValueError("none of the windows lies between opens and closes")
        return self

    @property
    def spans(self) -> list[tuple[int, int]]:
        """The first and last days of each stretch of fishing, in order."""
        return self._within(sorted(self.windows) or [(1, DAYS)], self.opens, self.closes)

    def days_among(self, days: range) -> int:
        return sum(last + 1 - first for first, last in self._within(self.spans, days.start, days.stop - 1))

    def first_days_among(self, days: range, number: int) -> list[tuple[int, int]]:
        """The stretches that hold so many of those."""
        spans = []
        for first, last in self._within(self.spans, days.start, days.stop - 1):
            spans += self._within([(first, last)], first, first + number - 1)
            number -= last + 1 - first
        return spans

    @staticmethod
    def _within(spans: Sequence[tuple[int, int]], first: int, last: int) -> list[tuple[int, int]]:
        cut = ((max(opens, first), min(closes, last)) for opens, closes in spans)
        return [(opens, closes) for opens, closes in cut if opens <= closes]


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
            Need(
                "min_rate <= harvest_rate or escapement_floor < 0",
                "fishery.min_rate holds the harvest above it",
                is_partial=True,
            ),
            _ITS_OWN_RULE,
            OPEN,
        ),
    )
    escapement_floor: float = parameter(
        0,
        "Taken off the wanted catch. With `harvest_rate` 0, a negative value is a constant catch.",
        unit="fish",
        symbol="Emin",
        source=KORMAN,
        requires=(Need("harvest_rate or escapement_floor <= 0", "nobody fishes"), _ITS_OWN_RULE, OPEN),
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
                "max_rate < harvest_rate or max_rate is 1 or escapement_floor < 0 or manager.rule is not none",
                "fishery.harvest_rate never asks for that much",
                remedy="Give a max_rate below it.",
            ),
            OPEN,
        ),
    )
    min_rate: float = parameter(
        0,
        "The harvest rate that is allowed however small the run.",
        source=SETTING,
        ge=0,
        le=1,
        requires=(
            Need(
                "harvest_rate < min_rate or min_rate is 0 or escapement_floor > 0 or manager.has_rules",
                "fishery.harvest_rate always asks for more",
                remedy="Give a min_rate above it, an escapement_floor or a manager.rule.",
            ),
            OPEN,
        ),
    )
    depensation: float = parameter(
        0,
        "The run in which a fish's odds of being caught are twice those in a very large one.",
        unit="fish",
        ge=0,
        requires=(FISHED, _ITS_OWN_RULE, OPEN),
    )
    forecast_sd: float = parameter(
        1,
        "SD of the log error in the forecast of the run.",
        symbol="sigma_for",
        source="Korman & Grout 2008, Table 4",
        ge=0,
        le=3,
        requires=(FISHED, _READS_THE_FORECAST, OPEN),
    )
    stock_forecast_sd: float = parameter(
        0,
        "SD of a further log error in each stock's own forecast. That of `forecast_sd` is the same for all.",
        ge=0,
        le=3,
        requires=(FISHED, _READS_THE_FORECAST, OPEN),
    )
    implementation_sd: float = parameter(
        0,
        "SD among years of the log of the fishing hazard, around that which was planned.",
        ge=0,
        le=3,
        requires=(FISHED, OPEN),
    )
    reading: Literal["rate", "quota"] = parameter(
        "rate",
        "Whether the wanted catch is applied to the true run as a rate on the forecast, or as a number.",
        source=SETTING,
        requires=("forecast_sd or stock_forecast_sd", FISHED, _ITS_OWN_RULE, OPEN),
    )
    openings: dict[str, Opening] = parameter(
        {"marine": Opening(where="marine")},
        "The fisheries, by name.",
        source=SETTING,
        engines="individual",
        requires=FISHED,
    )
    counts: CountErrors = CountErrors()

    @model_validator(mode="after")
    def _has_room_between_its_rates(self) -> "Fishery":
        if self.min_rate > self.max_rate:
            raise ValueError("min_rate must not be above max_rate")
        return self

    @property
    def open_fisheries(self) -> dict[str, Opening]:
        return {name: opening for name, opening in self.openings.items() if opening.share}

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
        if self.min_rate:
            wanted = np.maximum(wanted, self.min_rate * forecast)
        rate = wanted / np.maximum(forecast if self.reading == "rate" else run, 1e-300)
        if not np.any(self.depensation):
            return rate
        extra = np.minimum(rate, 1) * self.depensation / np.maximum(run, 1e-9)
        return (rate + extra) / (1 + extra)

    def forecast_of(self, run: Any, shared_error: Any, deviate: Any) -> Any:
        """Of one stock."""
        sd = self.stock_forecast_sd
        return run * shared_error * (np.exp(sd * deviate - sd**2 / 2) if sd else 1)

    def carried_out(self, rate: Any, deviate: Any) -> Any:
        """The rate that the fleet takes, in a year with this error in its effort."""
        if not self.implementation_sd:
            return rate
        return np.where(
            rate < 1, 1 - np.maximum(1 - rate, 0) ** np.exp(self.implementation_sd * deviate), rate
        )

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
        `ease` is each fish's relative vulnerability.
        """
        if rate and len(run) and self.is_open:
            first, end, hazards = self.efforts(run, rate, books, ease)
            spans = {name: opening.spans for name, opening in self.open_fisheries.items()}
            face_risks(run, _risks(spans, first, end, hazards, ease), books.fates, rng, from_day)

    def efforts(self, run: Spawner, rate: float, books: Books, ease: NDArray | float) -> tuple[NDArray, ...]:
        """By fishery: each fish's first day, the day after its last, and the daily hazard at vulnerability 1."""
        first, end, daily_effort, exposure = self.passages(run)
        exposure *= ease
        books.note_limit("harvest_rate", rate * run.total / max(run.fish_in(exposure > 0), 1))
        return first, end, daily_effort * hazard_per_exposure(float(rate), exposure, run.count)

    def fish_some_days(
        self,
        run: Spawner,
        hazards: NDArray,
        ease: NDArray | float,
        week: range,
        days: Mapping[str, int],
        books: Books,
        rng: np.random.Generator,
    ) -> None:
        """Fish the run for one week, in which each fishery is open on its first so many `days`."""
        spans = {name: each.first_days_among(week, days[name]) for name, each in self.open_fisheries.items()}
        if any(spans.values()):
            first, end, *_ = self.passages(run)
            face_risks(run, _risks(spans, first, end, hazards, ease), books.fates, rng, week.start, week.stop)

    def passages(self, run: Spawner) -> tuple[NDArray, NDArray, NDArray, NDArray]:
        table = np.array(
            [(_WATERS.index(each.where), each.share) for each in self.open_fisheries.values()], float
        )
        return _exposure(table, (run.arrival_day, run.entry_day, run.fence_day, run.northern), run.count)


def _risks(
    spans: Mapping[str, Sequence[tuple[int, int]]],
    first: NDArray,
    end: NDArray,
    hazards: NDArray,
    ease: NDArray | float,
) -> list[Risk]:
    return [
        Risk(
            CAUGHT + name,
            first[row] if opens == 1 else np.maximum(first[row], opens),
            end[row] if closes == DAYS else np.minimum(end[row], closes + 1),
            hazards[row] * ease,
        )
        for row, (name, own) in enumerate(spans.items())
        for opens, closes in own
    ]


def rates_by_ease(rate: float, runs: Sequence[tuple[Spawner, NDArray]]) -> list[float]:
    """Each run's part of a harvest rate that they have together, given the vulnerability of each of its fish."""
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
def _exposure(table: NDArray, dates: tuple, count: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """Each fish's days in each fishery, each fishery's effort for a day, and each fish's sum of efforts.

    The efforts leave out closures, and give an average fish each fishery's share.
    """
    arrival, entry, fence, northern = dates
    first, end = np.empty((len(table), len(count)), np.int16), np.empty((len(table), len(count)), np.int16)
    daily_effort, exposure, fish = np.empty(len(table)), np.zeros(len(count)), count.sum()
    for fishery in range(len(table)):
        waters = int(table[fishery, 0])
        own_first, own_end, fish_days = first[fishery], end[fishery], 0
        for row in range(len(count)):
            own_first[row], own_end[row] = _passage(
                waters, arrival[row], entry[row], fence[row], northern[row]
            )
            fish_days += count[row] * (own_end[row] - own_first[row])
        daily_effort[fishery] = effort = table[fishery, 1] / max(fish_days / fish, 1e-9)
        for row in range(len(count)):
            exposure[row] += effort * (own_end[row] - own_first[row])
    return first, end, daily_effort, exposure
