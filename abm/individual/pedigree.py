"""What only individuals can tell: family sizes, effective population size and inbreeding."""

import numpy as np
from numpy.typing import NDArray

from agents.dates import GENERATION
from agents.families import UNKNOWN, Registry
from agents.storage.cohort import Cohort
from agents.storage.columns import Columns, column
from agents.storage.compiled import compiled

MEMORY_YEARS = 48
"""Ancestors older than this are forgotten, and so count as unrelated, to keep memory flat in years."""
SAMPLE = 200
"""Breeders of each year whose inbreeding is worked out."""
_BLOCK = 16


class Breeders(Columns):
    """Fish that lived to breed, by year and then by id. A parent is given as its row here."""

    id: NDArray[np.int64] = column(np.int64)
    year: NDArray[np.int16] = column(np.int16)
    female: NDArray[np.bool_] = column(np.bool_)
    in_hatchery: NDArray[np.bool_] = column(np.bool_)
    mother: NDArray[np.int32] = column(np.int32, UNKNOWN)
    father: NDArray[np.int32] = column(np.int32, UNKNOWN)
    inbreeding: NDArray[np.float32] = column(np.float32, np.nan)


class Pedigree:
    """Who bred, and who their parents were. Fish alive at the start are taken to be unrelated."""

    def __init__(self, registry: Registry) -> None:
        self._registry, self._breeders = registry, Breeders()

    def add(self, year: int, in_lake: Cohort, in_hatchery: list[Cohort]) -> float:
        """Enter a year's breeders, and return their mean inbreeding coefficient."""
        self._forget(year - MEMORY_YEARS)
        families, groups = self._registry.families, [in_lake, *in_hatchery]
        ids, family, female = (
            np.concatenate([getattr(g, name) for g in groups]) for name in ("id", "family", "female")
        )
        order = np.argsort(ids)
        kin = self._registry.rows(family[order])
        new = Breeders(
            len(ids), id=ids[order], year=year, female=female[order], in_hatchery=order >= len(in_lake)
        )
        for brood_year in np.unique(families.brood_year[kin]):
            born, bred = families.brood_year[kin] == brood_year, self._of(brood_year, brood_year)
            for parent in ("mother", "father"):
                wanted = getattr(families, parent)[kin[born]]
                rows = bred.start + np.searchsorted(self._breeders.id[bred], wanted)
                getattr(new, parent)[born] = np.where(
                    (wanted == UNKNOWN) | (bred.start == bred.stop), UNKNOWN, rows
                )
        self._breeders.extend(new)
        if not len(ids):
            return np.nan
        breeders = self._breeders
        sample = (
            len(breeders) - len(ids) + np.arange(min(len(ids), SAMPLE)) * len(ids) // min(len(ids), SAMPLE)
        )
        _work_out_inbreeding(breeders.mother, breeders.father, breeders.inbreeding, sample)
        return float(breeders.inbreeding[sample].mean())

    def brood(self, year: int) -> tuple[dict[str, float], list[tuple[str, NDArray, NDArray]]]:
        """The measures of a brood whose young have all come back, and its mothers by place and family size."""
        breeders, own, generation = (
            self._breeders,
            self._of(year, year),
            self._of(year - GENERATION + 1, year),
        )
        young = np.zeros(generation.stop - generation.start, np.int64)
        for parents in (breeders.mother, breeders.father):
            _count_young(young, parents[generation.start :], generation.start)
        own_young, female = young[own.start - generation.start :], breeders.female[own]
        of_mothers, reared = own_young[female], breeders.in_hatchery[own][female]
        measures = {
            "parents": own.stop - own.start,
            "family_size_mean": of_mothers.mean() if len(of_mothers) else np.nan,
            "family_size_variance": of_mothers.var() if len(of_mothers) else np.nan,
            "effective_breeders": effective_number(own_young, female),
            "effective_size": effective_number(young, breeders.female[generation]),
        }
        sizes = [
            (place, *np.unique(of_mothers[chosen], return_counts=True))
            for place, chosen in (("lake", ~reared), ("hatchery", reared))
        ]
        return measures, sizes

    def _of(self, first_year: int, last_year: int) -> slice:
        return slice(
            *np.searchsorted(self._breeders.year, np.array([first_year, last_year + 1], np.int16)).tolist()
        )

    def _forget(self, before_year: int) -> None:
        if gone := self._of(0, before_year - 1).stop:
            self._breeders = self._breeders.take(np.arange(gone, len(self._breeders)))
            for parents in (self._breeders.mother, self._breeders.father):
                np.maximum(parents - gone, UNKNOWN, out=parents)


def effective_number(young: NDArray, female: NDArray) -> float:
    """The inbreeding effective number of parents who had so many young each.

    It is the size of an ideal population in which two young would be as likely to share a parent. NaN if no
    two of them do.
    """
    total, pairs_of_sibs = young[female].sum(), float(young @ (young - 1))
    return 4.0 * total * (total - 1) / pairs_of_sibs if pairs_of_sibs else np.nan


@compiled
def _count_young(young: NDArray, parents: NDArray, first_row: int) -> None:
    for parent in parents:
        if first_row <= parent < first_row + len(young):
            young[parent - first_row] += 1


@compiled
def _work_out_inbreeding(mother: NDArray, father: NDArray, inbreeding: NDArray, rows: NDArray) -> None:
    """Wright's coefficient for `rows` and the ancestors that it depends on, where it is still NaN.

    A fish's variance of breeding value, 1 + F, is the sum over its ancestors of their share in it squared
    times the variance that arose with them (Meuwissen & Luo 1992).
    """
    waiting, needed = [np.int64(row) for row in rows], []
    while waiting:
        row = waiting.pop()
        if row != UNKNOWN and np.isnan(inbreeding[row]):
            inbreeding[row] = 0
            needed.append(row)
            waiting.extend([np.int64(mother[row]), np.int64(father[row])])
    # Parents have lower rows than their young, so one pass downwards finds every ancestor. It skips empty blocks.
    blocks = len(mother) // _BLOCK + 1
    share, has_ancestors = np.zeros(blocks * _BLOCK), np.zeros(blocks, np.bool_)
    for row in sorted(needed):
        share[row], has_ancestors[row // _BLOCK], total = 1, True, 0.0
        for block in range(row // _BLOCK, -1, -1):
            if not has_ancestors[block]:
                continue
            for ancestor in range((block + 1) * _BLOCK - 1, block * _BLOCK - 1, -1):
                if share[ancestor] > 0:
                    own, arose = share[ancestor], 1.0
                    for parent in (mother[ancestor], father[ancestor]):
                        if parent != UNKNOWN:
                            share[parent] += own / 2
                            has_ancestors[parent // _BLOCK] = True
                            arose -= (1 + inbreeding[parent]) / 4
                    total += own**2 * arose
                    share[ancestor] = 0
            has_ancestors[block] = False
        inbreeding[row] = max(total - 1, 0)
