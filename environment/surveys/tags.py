"""Tags that are detected, or missed, as their fish pass named places. A tag is the id of one fish."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.smolt import DOWNSTREAM_DAYS, Migrant, Smolt
from agents.spawner import Spawner
from agents.storage.cohort import Cohort
from environment.surveys.survey import SMOLT_PLACES, Survey

Release = dict[str, Any]
"""The tags of one survey: their sorted `ids`, and by place those that are `heard` if they pass, and that `passed`."""
_YEARS_TO_SEA, _YEARS_AT_SEA = 2, 4


def release(
    survey: Survey, fish: Cohort, among: NDArray, rng: np.random.Generator
) -> tuple[Release, NDArray]:
    """Tag a simple random sample of the fish of some rows. Also gives the row of each."""
    rows = np.flatnonzero(among)
    ends = fish.count[rows].cumsum()
    total = int(ends[-1]) if len(rows) else 0
    chosen = rng.choice(total, min(survey.sample, total), replace=False)
    at = np.searchsorted(ends, chosen, side="right")
    ids = fish.id[rows[at]] + ends[at] - 1 - chosen
    order, shape = np.argsort(ids), (len(survey.places), len(ids))
    works = np.logical_and.accumulate(rng.random(shape) >= survey.tag_loss)
    heard = works & (rng.random(shape) < [[survey.detection[place]] for place in survey.places])
    tags = {"ids": ids[order], "places": survey.places, "heard": heard, "passed": np.zeros(shape, bool)}
    return tags, rows[at][order]


def years_to_finish(survey: Survey) -> int:
    """How long after its release the last tag could be detected."""
    goes_to_sea = survey.stage != "adults" and survey.places[-1] not in SMOLT_PLACES
    return _YEARS_TO_SEA * (survey.stage == "fry") + _YEARS_AT_SEA * goes_to_sea


def lives_to(fish: Migrant, day: NDArray) -> NDArray:
    return fish.spared | (fish.death_day >= day)


def places_passed(fish: Smolt | Spawner) -> dict[str, NDArray]:
    """For each place, the rows that passed it this year."""
    if isinstance(fish, Smolt):
        days = {"smolt_fence": fish.smolt_day, "estuary": fish.smolt_day + DOWNSTREAM_DAYS}
        return {place: lives_to(fish, day) for place, day in days.items()}
    days = {
        "approach": fish.arrival_day,
        "strait": fish.strait_day,
        "river_mouth": fish.entry_day,
        "adult_fence": fish.fence_day,
    }
    return {place: lives_to(fish, day) for place, day in days.items()} | {"spawning_ground": fish.spared}


def note_passages(releases: Iterable[Release], fish: Smolt | Spawner) -> None:
    """Find the tagged fish among a year's smolts, or its run, once their fates are known."""
    rows = np.flatnonzero(fish.count)
    rows, passed = rows[np.argsort(fish.id[rows], kind="stable")], places_passed(fish)
    for tags in releases if len(rows) else ():
        own = rows[np.searchsorted(fish.id[rows], tags["ids"], side="right") - 1]
        is_here = (fish.id[own] <= tags["ids"]) & (tags["ids"] < fish.id[own] + fish.count[own])
        for place, so_far in zip(tags["places"], tags["passed"], strict=True):
            if place in passed:
                so_far |= is_here & passed[place][own]


def histories(tags: Mapping[str, Any], *, as_seen: bool) -> list[str]:
    """For each tag: a 1 for its release, and a 1 or a 0 for each place."""
    marks = tags["passed"] & tags["heard"] if as_seen else tags["passed"]
    return ["1" + "".join(own) for own in np.where(marks.T, "1", "0").tolist()]
