"""The IUCN criteria that a series of spawners meets, as Schubert et al. (2002), section 3.5, state them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.assessment.extinction import quasi_extinct
from abm.assessment.spawner_series import (
    Counts,
    Projection,
    generation_mean,
    read_counts,
    simulated_spawners,
    three_generation_decline,
)
from abm.tables.sheets import TableLike
from abm.tables.text import number_of, text_table
from agents.dates import GENERATION
from agents.errors import InputError, option

CATEGORIES = ("Critically Endangered", "Endangered", "Vulnerable")
NOT_MET, NOT_JUDGED = "not met", "cannot be judged"
CAVEAT = "This applies the IUCN's numerical thresholds to one series. It is no official listing."
FEWEST_TRIALS = 100
"""With fewer, the standard error of a chance of extinction can pass 5 points."""

# Each has a threshold for each of `CATEGORIES`.
_DECLINE, _ENDED_DECLINE = (0.8, 0.5, 0.3), (0.9, 0.7, 0.5)
_SMALL, _SMALL_DECLINE = (250, 2500, 10_000), (0.25, 0.2, 0.1)
_VERY_SMALL = (50, 250, 1000)
_RISK = (0.5, 0.2, 0.1)
_CENTURY = 100


class Criterion(NamedTuple):
    name: str
    verdict: str
    """The highest of `CATEGORIES` that is known to be met, `NOT_MET` or `NOT_JUDGED`."""
    evidence: str


@dataclass(frozen=True)
class Status:
    """Where a stock stands at the end of `year`. A measure that the input cannot give is NaN."""

    year: int
    measures: dict[str, float]
    criteria: list[Criterion]
    notes: list[str]

    @property
    def category(self) -> str | None:
        """The highest category that any criterion meets."""
        return next((name for name in CATEGORIES if any(c.verdict == name for c in self.criteria)), None)

    def __repr__(self) -> str:
        return f"<Status in {self.year}: {self._headline()}. Print it for the evidence.>"

    def __str__(self) -> str:
        rows = text_table(pd.DataFrame(self.criteria), header=False)
        return "\n".join(
            [f"In {self.year} the series {self._headline()}.", "", rows, "", *self.notes, CAVEAT]
        )

    def _headline(self) -> str:
        met = ", ".join(c.name for c in self.criteria if c.verdict == self.category)
        return f"meets {self.category} ({met})" if self.category else "meets no criterion that can be judged"


def status(
    counts: Counts | TableLike | None = None,
    projection: Projection | None = None,
    *,
    year: int | None = None,
    generation: int = GENERATION,
    causes_ceased: bool = False,
) -> Status:
    """Judge observed `counts`, a simulated `projection`, or the one followed by the other.

    Args:
        counts: A file or DataFrame that `read_counts` can read, or what it returned.
        projection: The results of a run. Its mean over the trials is the projected series.
        year: The last year of the past. By default, the year before the projection, or else the last count.
        generation: Years in a generation.
        causes_ceased: The causes of the past decline are understood, reversible and over, so A1 applies, not A2.
    """
    if not 1 <= generation <= 20:
        raise InputError(f"{option('generation')} must be from 1 to 20 years, not {generation}.")
    seen = counts if counts is None or isinstance(counts, Counts) else read_counts(counts)
    if projection is not None and projection.scenario.stocks:
        raise InputError(
            "A status is of one stock, and these results have several. Choose one with `results.of(NAME)`."
        )
    if projection is not None:
        trials = simulated_spawners(projection, seen.spawners if seen else None)
        spawners, usual_year = trials.mean(), projection.scenario.first_year - 1
    elif seen:
        spawners, usual_year = seen.spawners, int(seen.spawners.index[-1])
    else:
        raise InputError("A status needs counts, a projection or both.")
    now = usual_year if year is None else year
    first, last = min(spawners.index[0], usual_year), spawners.index[-1]
    if not first <= now <= last:
        raise InputError(f"{option('year')} must be from {first} to {last}, not {now}.")

    def fall_from(end: int, generations: int) -> float:
        before, after = (
            generation_mean(spawners, end + n * generation, generation) for n in (0, generations)
        )
        return 1 - after / before if before else np.nan

    size, past = (
        generation_mean(spawners, now, generation),
        three_generation_decline(spawners, now, generation),
    )
    as_counted = three_generation_decline(seen.adults, now, generation) if seen else np.nan
    ahead = [fall_from(now, generations) for generations in (1, 2, 3)]
    astride = float(pd.Series([fall_from(end, 3) for end in range(now - 3 * generation + 1, now)]).max())
    measures = {
        "spawners": size,
        "decline": past,
        "decline_as_counted": as_counted,
        "projected_decline": ahead[2],
        "past_and_future_decline": astride,
    }
    risk = Criterion("E", NOT_JUDGED, "Needs a simulation.")
    notes = [*(seen.notes if seen else []), "The stock is taken to be one subpopulation."]
    if projection is not None:
        limit = projection.scenario.objectives.extinction_limit
        risk, chances = _extinction(trials, now, generation, limit)
        measures |= chances
        begun = generation_mean(simulated_spawners(projection).mean(), usual_year, generation)
        if abs(begun - generation_mean(spawners, usual_year, generation)) > 0.05 * begun:
            notes.append(
                f"The simulation starts from {begun:,.0f} spawners a year, which is not what was counted. "
                "That gap is part of any decline that is measured from the counts."
            )
        notes += [f"Simulated years are the mean of {number_of(len(trials), 'trial')}.", *projection.warnings]
    criteria = [
        *_past_decline(past, as_counted, generation, causes_ceased),
        _decline(
            "A3", ahead[2], _DECLINE, "over the next three generations", "the last generation and three more"
        ),
        _decline(
            "A4",
            astride,
            _DECLINE,
            "in the worst three generations that span the present",
            "earlier counts and later years",
        ),
        Criterion("B", NOT_JUDGED, "Needs the geographic range."),
        *_small_population(size, past, ahead),
        Criterion("D2", NOT_JUDGED, "Needs the area occupied and the number of locations."),
        risk,
    ]
    return Status(int(now), measures, criteria, notes)


def _judged(name: str, met: Sequence[bool | None], evidence: str) -> Criterion:
    """`met` has an answer for each category, or None where the input has none."""
    highest = next((rank for rank, is_met in enumerate(met) if is_met), len(met))
    unknown = [
        category for category, is_met in zip(CATEGORIES[:highest], met, strict=False) if is_met is None
    ]
    if highest == len(met) == len(unknown):
        return Criterion(name, NOT_JUDGED, evidence)
    if unknown:
        evidence += f" {' and '.join(unknown)} {NOT_JUDGED}."
    return Criterion(name, (*CATEGORIES, NOT_JUDGED if unknown else NOT_MET)[highest], evidence)


def _reaches(value: float, threshold: float) -> bool | None:
    return None if np.isnan(value) else bool(value >= threshold - 1e-12)


def _change(decline: float) -> str:
    return f"{'down' if decline > 0 else 'up'} {abs(decline):.0%}"


def _decline(name: str, decline: float, limits: Sequence[float], when: str, needs: str) -> Criterion:
    evidence = f"Needs {needs}." if np.isnan(decline) else f"Spawners {_change(decline)} {when}."
    return _judged(name, [_reaches(decline, limit) for limit in limits], evidence)


def _past_decline(decline: float, as_counted: float, generation: int, ceased: bool) -> list[Criterion]:
    name, limits = ("A1", _ENDED_DECLINE) if ceased else ("A2", _DECLINE)
    when = "over the last three generations"
    if np.isfinite(as_counted) and as_counted != decline:
        when += f"; before pre-spawn deaths, {_change(as_counted)}"
    judged = _decline(name, decline, limits, when, f"the last {4 * generation - 1} years, with few gaps")
    if ceased:
        return [judged]
    return [Criterion("A1", NOT_JUDGED, "Needs to know that the causes have ceased, so A2 is used."), judged]


def _small_population(size: float, past: float, ahead: list[float]) -> list[Criterion]:
    """Criteria C and D. A stock that is one subpopulation meets C2 whenever it is small and has declined or will."""
    if np.isnan(size):
        return [
            Criterion(name, NOT_JUDGED, "Needs every year of the last generation.")
            for name in ("C1", "C2", "D1")
        ]
    number = f"{size:,.0f} spawners a year in the last generation"
    will_fall = [
        size < small and _reaches(fall, limit)
        for small, fall, limit in zip(_SMALL, ahead, _SMALL_DECLINE, strict=True)
    ]
    falls = [
        f"{_change(fall)} in {number_of(n, 'generation')}"
        for n, fall in enumerate(ahead, 1)
        if np.isfinite(fall)
    ]
    future = f"then {', '.join(falls)}" if falls else "and no projected decline to go by"
    trends = [trend for trend in (past, ahead[2]) if np.isfinite(trend)]
    is_falling = max(trends) > 0 if trends else None
    direction = {None: "with no known trend", True: "and declining", False: "and not declining"}[is_falling]
    return [
        _judged("C1", will_fall, f"{number}, {future}."),
        _judged("C2", [size < small and is_falling for small in _SMALL], f"{number}, {direction}."),
        _judged("D1", [size < limit for limit in _VERY_SMALL], f"{number}."),
    ]


def _extinction(
    trials: pd.DataFrame, now: int, generation: int, limit: float
) -> tuple[Criterion, dict[str, float]]:
    """Criterion E. A run that stops short of a horizon still settles it if the risk has been reached by then."""
    years_left = int(trials.columns[-1]) - now
    if len(trials) < FEWEST_TRIALS or not years_left:
        return Criterion("E", NOT_JUDGED, f"Needs later years in at least {FEWEST_TRIALS} trials."), {}
    met: list[bool | None] = []
    chances = {}
    for horizon, risk in zip((3 * generation, 5 * generation, _CENTURY), _RISK, strict=True):
        years = min(horizon, years_left)
        spawners = trials.reindex(columns=range(now - generation + 2, now + years + 1)).to_numpy()
        chances[years] = float(quasi_extinct(spawners, limit, generation).mean())
        met.append(True if chances[years] >= risk else False if years == horizon else None)
    shown = ", ".join(
        f"{chance:.0%} within {years} years (SE {np.sqrt(chance * (1 - chance) / len(trials)):.1%})"
        for years, chance in chances.items()
    )
    return (
        _judged("E", met, f"Chance of {generation} years running under {limit:g} spawners: {shown}."),
        {f"extinction_in_{years}_years": chance for years, chance in chances.items()},
    )
