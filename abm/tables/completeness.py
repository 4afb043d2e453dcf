"""Which broods of a table by age are whole."""

import numpy as np
from numpy.typing import NDArray

MAIN_SHARE = 0.05
"""An age class with this share of the recruits is one that a brood cannot do without."""


def mean_shares(by_age: NDArray) -> NDArray:
    """Each age's share of the recruits, from the broods in which it was counted."""
    means = np.nansum(by_age, axis=0) / np.maximum(np.isfinite(by_age).sum(axis=0), 1)
    return means / max(means.sum(), 1e-300)


def why_not_whole(years: NDArray, by_age: NDArray, ages: NDArray, names: list[str]) -> list[str]:
    """For each brood, the reason that it is not whole, or "".

    A brood is unfinished if an age would come back after the last return in the table, or if an age that was
    always counted stops before it. Some tables fill those cells with 0, which is believed only of a minor age.
    Any other blank in a minor age is taken as 0.
    """
    shares, missing, return_year = mean_shares(by_age), np.isnan(by_age), years[:, None] + ages
    is_main = shares >= MAIN_SHARE
    to_come = return_year > return_year[by_age > 0].max(initial=0)
    after_last_count = years[:, None] > np.where(missing, 0, years[:, None]).max(axis=0)
    always_counted_till_then = (missing == after_last_count).all(axis=0)
    unfinished = (to_come & is_main) | ((to_come | always_counted_till_then) & missing & (shares > 0))
    reasons = []
    for late, absent in zip(unfinished, missing & is_main, strict=True):
        which = ", ".join(np.array(names)[late if late.any() else absent][:3])
        reasons.append(
            f"unfinished: {which} had yet to return"
            if late.any()
            else f"a main age class is missing: {which}" * bool(absent.any())
        )
    return reasons
