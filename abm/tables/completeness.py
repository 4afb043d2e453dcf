"""Which broods of a table by age are whole."""

import numpy as np
from numpy.typing import NDArray

MAIN_SHARE = 0.05
"""An age class with this share of the recruits is one that a brood cannot do without."""
_DEPENDABLE_SHARE = 0.25
_TOO_MANY_TO_MISS = 20


def mean_shares(by_age: NDArray) -> NDArray:
    """Each age's share of the recruits, from the broods in which it was counted."""
    means = np.nansum(by_age, axis=0) / np.maximum(np.isfinite(by_age).sum(axis=0), 1)
    return means / max(means.sum(), 1e-300)


def why_not_whole(
    years: NDArray, by_age: NDArray, ages: NDArray, names: list[str], totals: NDArray
) -> list[str]:
    """For each brood, the reason that it is not whole, or "".

    A brood is unfinished if an age would come back after the last return in the table, or if an age that was always
    counted is a year overdue. Some tables fill those cells with 0, which is believed only of a minor age.
    A minor age that is two years overdue is no longer recorded. It counts as 0, as does any other minor blank.
    A total is believed where it has no ages, or where it holds the fish of those that are missing.
    """
    shares, missing, return_year = mean_shares(by_age), np.isnan(by_age), years[:, None] + ages
    is_main, aged = shares >= MAIN_SHARE, np.nansum(by_age, axis=1)
    last_aged = return_year[by_age > 0].max()
    half_back = (aged > 0) & ((return_year > last_aged) & is_main).any(axis=1)
    # After a brood that is only partly back, or where the ages fall short of the totals, a total with no ages may be
    # that of the first age to return, which has no column.
    is_accounted_for = np.median((aged / np.maximum(totals, 1))[aged > 0]) > 0.9
    doubted_from = (
        years[half_back].min(initial=years.max() + 1) if is_accounted_for else years[aged > 0].max()
    )
    total_alone = (aged == 0) & (totals > 0) & (years < doubted_from)
    last_return = max(last_aged, return_year[total_alone][:, is_main].max(initial=0))
    to_come = return_year > last_return
    after_last_count = years[:, None] > np.where(missing, 0, years[:, None]).max(axis=0)
    still_recorded = (after_last_count & ~to_come).sum(axis=0) < 2
    awaited = to_come | (missing == after_last_count).all(axis=0)
    unfinished = (to_come & is_main) | (awaited & missing & still_recorded & (shares > 0))
    absent = missing & is_main
    false_zero = _false_zeros(by_age, ~(unfinished | absent).any(axis=1) & (aged > 0))
    in_total = totals - aged > 0.5 * aged * ((absent | false_zero) @ shares)
    faults = (
        ("unfinished: {} had yet to return", unfinished & ~total_alone[:, None]),
        ("a main age class is missing: {}", absent & ~in_total[:, None]),
        ("a main age class is 0, unlike in the other broods: {}", false_zero & ~in_total[:, None]),
    )
    return [
        next(
            (text.format(", ".join(np.array(names)[at[row]][:3])) for text, at in faults if at[row].any()), ""
        )
        for row in range(len(years))
    ]


def _false_zeros(by_age: NDArray, finished: NDArray) -> NDArray:
    """Zeros in an age on which nearly every other brood depends, in a brood too large for that to be chance."""
    found, aged = np.zeros(by_age.shape, bool), np.nansum(by_age, axis=1)
    for age, counts in enumerate(by_age.T):
        present, zero = finished & (counts > 0), finished & (counts == 0)
        if zero.any() and present.sum() >= max(2 * zero.sum(), 4):
            least = np.quantile(counts[present] / aged[present], 0.1)
            found[:, age] = zero & (least >= _DEPENDABLE_SHARE) & (least * aged >= _TOO_MANY_TO_MISS)
    return found
