"""The age at which each fish at sea will return."""

from collections.abc import Sequence
from copy import copy

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS
from agents.smolt import Smolt
from agents.states import give_states
from agents.storage.chance import chance_at, share_out
from agents.storage.compiled import compiled
from agents.storage.dice import binomials, new_key
from environment.ocean import Ocean
from environment.processes.asking import NO_PROCESSES, Processes
from environment.processes.together import Question, decide


class Maturing:
    """One stock's fish that have lived through their first months at sea, as their age at return is drawn."""

    def __init__(
        self,
        fish: Smolt,
        ocean: Ocean,
        main_age_share: float,
        female_share: float,
        rng: np.random.Generator,
        processes: Processes = NO_PROCESSES,
    ) -> None:
        self.fish, self.ocean, self.rng, self.processes = fish, ocean, rng, processes
        jack_odds, shares = (
            ocean.jacks_per_adult_male(female_share),
            ocean.adult_ages(main_age_share).tolist(),
        )
        self.rates = [jack_odds / (1 + jack_odds)]
        """The share that mature after each number of winters, of those that have not sooner."""
        self.rates += [shares[age] / sum(shares[age:]) if any(shares[age + 1 :]) else 1.0 for age in (0, 1)]
        self.size = ocean.relative_size(fish, ocean.maturity_exponent)
        self.by_age = np.zeros((4, len(fish)), np.int64 if fish.grouped else bool)
        self.immature = fish.count.copy()

    def usual(self, winters: int) -> tuple[NDArray, NDArray]:
        """How many of each row's fish could mature at an age, and their chance. Only males can after one winter."""
        able, rate = (
            self.immature * ~self.fish.female if winters == 1 else self.immature,
            self.rates[winters - 1],
        )
        if self.ocean.size_drives_maturity and rate < 1:
            return able, chance_at(rate / (1 - rate), self.size)
        return able, share_out(rate, self.size, able)

    def question(self, able: NDArray, chance: NDArray) -> Question:
        give_states(self.fish, self.processes.registry.states)
        rows, undecided = able.nonzero()[0], copy(self.fish)
        undecided.count = self.immature if self.fish.grouped else self.fish.count
        return Question(self.processes, undecided, chance[rows], rows, "spawner")

    def settle(self, winters: int, able: NDArray, chance: NDArray) -> None:
        self.by_age[winters - 1] = maturing = binomials(able, chance, new_key(self.rng))
        self.immature = self.immature - maturing

    def give_ages(self) -> None:
        fish, by_age = self.fish, self.by_age
        by_age[3] = self.immature
        if fish.grouped:
            *groups, ages = _groups_by_age(by_age, fish.id)
            fish.add_groups(*groups)
        else:
            ages = 1 + by_age[1].view(np.int8) + 2 * by_age[2].view(np.int8) + 3 * by_age[3].view(np.int8)
        fish.ocean_age = ages


def settle_ages(stocks: Sequence[Maturing]) -> None:
    """Give each fish its `ocean_age`, trying the youngest age first."""
    are_asked = any(each.processes["chance_of_maturing"] for each in stocks)
    for winters in (1, 2, 3):
        usual = [each.usual(winters) for each in stocks]
        if are_asked:
            questions = [each.question(*own) for each, own in zip(stocks, usual, strict=True)]
            answers = decide("chance_of_maturing", DAYS, questions, winters)
            for (_, chance), question, answer in zip(usual, questions, answers, strict=True):
                chance[question.rows] = answer
        for each, own in zip(stocks, usual, strict=True):
            each.settle(winters, *own)
    for each in stocks:
        each.give_ages()


@compiled
def _groups_by_age(by_age: NDArray, ids: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """Divide groups by age. The oldest of each keep its row and id, and the others get rows at the end.

    Returns the rows that were divided, and every row's count, id and ocean age.
    """
    size, room = len(ids), 4 * len(ids) + 1
    old, count, new_ids = np.empty(room, np.intp), np.empty(room, np.int64), np.empty(room, np.int64)
    ages, end = np.empty(room, np.int8), size
    for row in range(size):
        older = 0
        for age in range(4, 0, -1):
            number, place = by_age[age - 1, row], end if older else row
            old[place], count[place], new_ids[place], ages[place] = row, number, ids[row] + older, age
            end, older = end + ((older > 0) & (number > 0)), older + number
    return old[size:end], count[:end], new_ids[:end], ages[:end]
