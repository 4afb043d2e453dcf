"""Fry that trade growth against risk."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import field_validator

from agents.fry import group_sizes
from agents.parameters import SETTING, Need, parameter
from agents.states import State
from agents.storage.compiled import compiled, inlined
from agents.traits import Trait
from environment.lake.foraging import Week, intakes, prey_of_guilds, quartic, risks_in, root_of, terms_of
from environment.lake.habitat_kernels import Rows, add_to_census, part_of
from environment.lake.kernels import BLOCK
from environment.lake.rules import hazard_at
from environment.processes.fish import Fish
from environment.processes.process import Now, Process

_FOR_STAYING = np.float32(1e-6)
"""A fry does not move between habitats that are as good as each other."""


class HabitatChoice(Process):
    """Each week a fry takes the habitat in which the value of its growth most exceeds its hazard from the guilds.

    It chooses once its `lake.inshore_days` are over. Fry choose in turns, and each turn finds the food and the risks
    as the earlier ones left them. All of these values are assumed, and are for exploring.
    """

    _requires = (
        "enabled",
        Need("lake.has_several_habitats", "there is one habitat", remedy="Add to lake.habitats."),
    )
    _forages: ClassVar[bool] = True

    enabled: bool = parameter(False, "Let the fry choose.", source=SETTING)
    growth_worth: float = parameter(
        1,
        "A fed fry takes this much more hazard, in percent, to grow 1% heavier. It would be right if later survival "
        "rose as this power of weight.",
        ge=0,
        le=1000,
    )
    hunger: float = parameter(
        10, "How many times more that is, beyond 1, for a fry with no reserves.", ge=0, le=1000
    )
    boldness: Trait = Trait(mean=0, sd=0.4)
    turns: int = parameter(
        32, "The turns of a week. With few, fry swing between habitats.", source=SETTING, ge=1, le=1000
    )

    @field_validator("boldness")
    @classmethod
    def _is_a_frys(cls, trait: Trait) -> Trait:
        if trait.appears != "fry":
            raise ValueError('appears must be "fry", since fry act on it')
        return trait

    def at_emergence(self, fish: Fish, now: Now) -> None:
        fish.daring = np.exp(np.clip(fish.boldness, -20, 20))

    def choose_habitat(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        habitats, fry = now.habitats, fish._cohort
        rules = np.array([self.growth_worth, self.hunger, fry._layout.starving_condition], np.float32)
        brood = habitats._own.habitat_rows(), group_sizes(fry), fry.daring
        habitats._recount(
            _choose_in_turns(*brood, rules, self.turns, habitats._others, habitats._week, usual)
        )
        return usual

    def _states(self) -> dict[str, State]:
        return {"daring": State(start=1)}


@inlined
def worth_of_a_mm(length_mm: Any, girth: Any, daring: Any, rules: tuple) -> Any:
    """In hazard. A millimetre is a larger share of a small fry's weight, and weight is worth more to a hungry one."""
    growth_worth, hunger, starving_condition = rules
    reserves = (girth * girth * girth - starving_condition) * (
        np.float32(1) / (np.float32(1) - starving_condition)
    )
    share_of_weight = np.float32(3) / (length_mm * girth)
    return growth_worth * daring * share_of_weight * (np.float32(1) + hunger * (np.float32(1) - reserves))


@compiled
def _choose_in_turns(
    rows: Rows,
    count: NDArray,
    daring: NDArray,
    rules: NDArray,
    turns: int,
    others: NDArray,
    week: Week,
    chosen: NDArray,
) -> NDArray:
    """Write over the usual habitats in `chosen`, and return this stock's census."""
    size, before = len(chosen), np.zeros((turns, *others.shape))
    for turn in range(turns):
        first, end = size * turn // turns, size * (turn + 1) // turns
        add_to_census(part_of(rows, first, end), count[first:end], week.day, before[turn])
    census = before.sum(axis=0)
    work = np.empty((5 + len(week.guilds), min(size, BLOCK)), np.float32)
    for turn in range(turns):
        first, end = size * turn // turns, size * (turn + 1) // turns
        if first == end:
            continue
        census -= before[turn]
        # On average a fry finds half of its own turn already there. Without that, poor habitats would get too many.
        whole = np.maximum(census, 0) + others + before[turn].sum(axis=1).reshape(2, 1) / 2
        intake, risks = intakes(whole, week), risks_in(whole, prey_of_guilds(whole, week.hunts), week)
        for start in range(first, end, BLOCK):
            stop = min(start + BLOCK, end)
            some, new = part_of(rows, start, stop), chosen[start:stop]
            _choose_best(some, daring[start:stop], rules, intake, risks, week, work, new)
            add_to_census(
                (some[0], some[1], some[2], some[3], some[4], new), count[start:stop], week.day, census
            )
    return np.maximum(census, 0)


@compiled
def _choose_best(
    rows: Rows,
    daring: NDArray,
    rules: NDArray,
    intake: NDArray,
    risks: NDArray,
    week: Week,
    work: NDArray,
    chosen: NDArray,
) -> None:
    emerged, length, girth, vigour, _, habitat = rows
    root, eaten, worth, score, best = work[0], work[1], work[2], work[3], work[4]
    size, appetite, values = len(length), terms_of(week.appetite), (rules[0], rules[1], rules[2])
    last_free, free, bound = (
        np.int32(week.day - week.lake.inshore_days),
        np.float32(-np.inf),
        np.float32(np.inf),
    )
    for row in range(size):
        root[row] = root_of(length[row] * girth[row])
        eaten[row] = np.float32(np.int32(vigour[row])) * quartic(appetite, root[row])
    for row in range(size):
        worth[row] = worth_of_a_mm(length[row], girth[row], daring[row], values)
    for row in range(size):
        best[row] = free if np.int32(emerged[row]) <= last_free else bound
    for guild in range(len(week.guilds)):
        hazard, rate, per_square_mm = work[5 + guild], risks[guild, 0], risks[guild, 1]
        for row in range(size if rate > 0 else 0):
            hazard[row] = hazard_at(length[row], rate, per_square_mm)
    for place in range(len(intake)):
        per_pct, upkeep, number = (
            np.float32(intake[place] / 100),
            terms_of(week.upkeep[place]),
            np.int32(place),
        )
        for row in range(size):
            growth = worth[row] * (per_pct * eaten[row] - quartic(upkeep, root[row]))
            score[row] = growth + _FOR_STAYING * np.float32(np.int32(np.int32(habitat[row]) == number))
        for guild in range(len(week.guilds)):
            hazard = work[5 + guild]
            for row in range(size if week.hunts[guild, place] and risks[guild, 0] > 0 else 0):
                score[row] -= hazard[row]
        # A write that depends on a condition would not vectorise.
        for row in range(size):
            is_better, old = np.int32(score[row] > best[row]), np.int32(chosen[row])
            chosen[row] = np.int8(old + is_better * np.int32(number - old))
        for row in range(size):
            best[row] = max(score[row], best[row])
