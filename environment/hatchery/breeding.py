"""The hatchery's adults: taken at the fence or reared in tanks, and mated by hand."""

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS
from agents.families import Families, Registry
from agents.fates import Origin
from agents.storage.chance import thinned
from agents.storage.cohort import Cohort
from agents.storage.columns import column
from agents.storage.dice import new_key, poissons, shuffle
from environment.hatchery.programme import CAPTIVE_AGES, Hatchery
from environment.processes.asking import NO_PROCESSES, Processes

_MATING_DAY = 334


class Captives(Cohort):
    """Fish that will live to mature in the hatchery."""

    stage = "captive"

    age_at_maturity: NDArray[np.int8] = column(np.int8)
    matures_in: NDArray[np.int16] = column(np.int16)


def sample_fish(count: NDArray, wanted: float, rng: np.random.Generator) -> NDArray[np.int64]:
    """How many from each row are in a random sample of `wanted` fish, rounded down."""
    fish, wanted = int(count.sum()), int(wanted)
    if wanted <= 0 or wanted >= fish:
        return count * (wanted > 0)
    if wanted > 5 * len(count) and fish < 10**9:
        return rng.multivariate_hypergeometric(count, wanted)
    chosen = rng.choice(fish, wanted, replace=False, shuffle=False)
    return np.bincount(np.searchsorted(np.cumsum(count), chosen, side="right"), minlength=len(count))


def mate(
    programme: Hatchery, adults: Cohort, fecundity: NDArray | float, year: int, rng: np.random.Generator
) -> Families:
    """Divide each female's eggs among several males, using every male about equally."""
    females, males = adults.female.nonzero()[0], (~adults.female).nonzero()[0]
    shuffle(females, new_key(rng))
    shuffle(males, new_key(rng))
    mates = min(programme.mates_per_female, len(males))
    mothers = np.repeat(females, mates)
    if not len(mothers):
        return Families()
    return Families.of_pairs(
        adults,
        mothers,
        males[np.arange(len(mothers)) % len(males)],
        brood_year=year,
        eggs=poissons((np.zeros(len(adults)) + fecundity)[mothers] / mates, new_key(rng)),
        spawn_day=_MATING_DAY,
        origin=Origin.HATCHERY,
    )


def rear_captives(
    programme: Hatchery,
    families: Families,
    eggs: NDArray,
    female_share: float,
    registry: Registry,
    rng: np.random.Generator,
    processes: Processes = NO_PROCESSES,
) -> Captives:
    """The fish that will mature from so many eggs of each family."""
    hook, survival = "chance_of_surviving_captivity", programme.captive.survival
    rows = np.repeat(np.arange(len(families)), eggs if processes[hook] else thinned(eggs, survival, rng))
    shares = np.cumsum(programme.captive.age_shares)
    age = CAPTIVE_AGES[0] + np.searchsorted(shares[:-1], shares[-1] * rng.random(len(rows)), side="right")
    captives = Captives(
        len(rows),
        id=registry.new_ids(len(rows)) + np.arange(len(rows)),
        family=families.number[rows],
        female=rng.random(len(rows)) < female_share,
        age_at_maturity=age,
        matures_in=families.brood_year[rows] + age,
    )
    if not processes[hook]:
        return captives
    chance = processes.decide(hook, DAYS, processes.view(captives, DAYS), usual=survival, most=np.inf)
    return captives.take(captives.draw(chance, rng))
