"""What one survey finds. Every fish has its own chance of being sampled, whatever the size of its group."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from environment.hazards.takes import pick
from environment.surveys.survey import Survey


class Finding(NamedTuple):
    """A survey's estimate of one quantity."""

    quantity: str
    value: float
    cv: float
    """The error that the crew would report: the survey's own, with that of its sample."""
    truth: float
    sampled: int = 0


def counts(survey: Survey, fish: Mapping[str, int], rng: np.random.Generator) -> Iterator[Finding]:
    """`fish` has each quantity that is there to be counted. One survey has the same error in all."""
    error = survey.error(rng)
    return (Finding(name, round(number * error), survey.cv, number) for name, number in fish.items())


def sample_of(count: NDArray, weights: NDArray, fish: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """The row of each fish in a sample without replacement, in which each has its row's weight."""
    picked = pick(count, weights, fish, rng)
    rows = np.flatnonzero(picked)
    return np.repeat(rows, picked[rows])


def mean_size(quantity: str, sample: NDArray, sizes: NDArray, count: NDArray, cv: float = 0) -> list[Finding]:
    """A sample's mean, as an estimate of that of all the fish, of which each row has `count`."""
    if not len(sample):
        return []
    error = (
        np.hypot(cv, sample.std(ddof=1) / sample.mean() / np.sqrt(len(sample))) if len(sample) > 1 else np.nan
    )
    return [
        Finding(quantity, sample.mean(), error, np.average(sizes.astype(float), weights=count), len(sample))
    ]


def spread_of_sizes(quantity: str, sample: NDArray, sizes: NDArray, count: NDArray) -> list[Finding]:
    """A sample's CV of size, as an estimate of that of all the fish."""
    if len(sample) < 2:
        return []
    mean = np.average(sizes.astype(float), weights=count)
    truth = np.sqrt(np.average((sizes - mean) ** 2, weights=count)) / mean
    found = sample.std(ddof=1) / sample.mean()
    return [Finding(quantity, found, np.sqrt((0.5 + found**2) / (len(sample) - 1)), truth, len(sample))]


def spawning_success(survey: Survey, spawned: int, unspawned: int, rng: np.random.Generator) -> list[Finding]:
    """The share of the female carcasses in a sample that had spawned. Nearly all of them show little bias."""
    females = np.array([spawned, unspawned])
    found = pick(females, np.array([1, survey.error(rng)]), survey.sample, rng)
    if not (sampled := int(found.sum())):
        return []
    share = found[0] / sampled
    # Half a fish of each kind is added, so that a sample all of one kind still has an error.
    failed = (found[1] + 0.5) / (sampled + 1)
    error = np.sqrt(failed / (1 - failed) / sampled + (failed * survey.cv) ** 2)
    return [Finding("spawning_success", share, error, spawned / females.sum(), sampled)]
