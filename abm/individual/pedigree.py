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
_RECENT_YEARS = Registry.LONGEST_LIFE_YEARS + GENERATION
_BLOCK = 16


class Ancestors(Columns):
    """Fish that lived to breed, by year and then by id. A parent is given as its row here."""

    mother: NDArray[np.int32] = column(np.int32, UNKNOWN)
    father: NDArray[np.int32] = column(np.int32, UNKNOWN)
    inbreeding: NDArray[np.float32] = column(np.float32, np.nan)


class Breeders(Columns):
    """What else is known of one year's, for as long as their young may breed or be counted."""

    id: NDArray[np.int64] = column(np.int64)
    female: NDArray[np.bool_] = column(np.bool_)
    in_hatchery: NDArray[np.bool_] = column(np.bool_)


class Pedigree:
    """Who bred, and who their parents were. Fish alive at the start are taken to be unrelated."""

    def __init__(self, registry: Registry) -> None:
        self._registry, self._ancestors = registry, Ancestors()
        self._sizes: dict[int, int] = {}
        """By year, its rows among the ancestors."""
        self._recent: dict[int, Breeders] = {}

    def add(self, year: int, in_lake: Cohort, in_hatchery: list[Cohort]) -> float:
        """Enter a year's breeders, and return their mean inbreeding coefficient."""
        self._forget(year)
        families, groups = self._registry.families, [in_lake, *in_hatchery]
        ids, family, female = (
            np.concatenate([getattr(g, name) for g in groups]) for name in ("id", "family", "female")
        )
        order = np.argsort(ids)
        kin, new = self._registry.rows(family[order]), Ancestors(len(ids))
        brood_years = families.brood_year[kin]
        for brood_year, bred in self._recent.items():
            if len(bred) and (born := brood_years == brood_year).any():
                for parent in ("mother", "father"):
                    wanted = getattr(families, parent)[kin[born]]
                    rows = np.minimum(np.searchsorted(bred.id, wanted), len(bred) - 1)
                    # The parents of a stray bred elsewhere.
                    is_known = bred.id[rows] == wanted
                    getattr(new, parent)[born] = np.where(
                        is_known, self._first_row(brood_year) + rows, UNKNOWN
                    )
        self._ancestors.extend(new)
        self._sizes[year] = len(ids)
        self._recent[year] = Breeders(
            len(ids), id=ids[order], female=female[order], in_hatchery=order >= len(in_lake)
        )
        if not len(ids):
            return np.nan
        every, sampled = self._ancestors, min(len(ids), SAMPLE)
        sample = self._first_row(year) + np.arange(sampled) * len(ids) // sampled
        _work_out_inbreeding(every.mother, every.father, every.inbreeding, sample)
        return float(every.inbreeding[sample].mean())

    def brood(self, year: int) -> tuple[dict[str, float], list[tuple[str, NDArray, NDArray]]]:
        """The measures of a brood whose young have all come back, and its mothers by place and family size."""
        generation = [self._recent.get(each, Breeders()) for each in range(year - GENERATION + 1, year + 1)]
        own, first = generation[-1], self._first_row(year - GENERATION + 1)
        young = np.zeros(sum(map(len, generation)), np.int64)
        for parents in (self._ancestors.mother, self._ancestors.father):
            _count_young(young, parents[first:], first)
        own_young = young[len(young) - len(own) :]
        of_mothers, reared = own_young[own.female], own.in_hatchery[own.female]
        measures = {
            "parents": len(own),
            "family_size_mean": of_mothers.mean() if len(of_mothers) else np.nan,
            "family_size_variance": of_mothers.var() if len(of_mothers) else np.nan,
            "effective_breeders": effective_number(own_young, own.female),
            "effective_size": effective_number(young, np.concatenate([each.female for each in generation])),
        }
        sizes = [
            (place, *np.unique(of_mothers[chosen], return_counts=True))
            for place, chosen in (("lake", ~reared), ("hatchery", reared))
        ]
        return measures, sizes

    def _first_row(self, year: int) -> int:
        return sum(size for earlier, size in self._sizes.items() if earlier < year)

    def _forget(self, year: int) -> None:
        self._recent = {each: own for each, own in self._recent.items() if each >= year - _RECENT_YEARS}
        gone = self._first_row(year - MEMORY_YEARS)
        self._sizes = {each: size for each, size in self._sizes.items() if each >= year - MEMORY_YEARS}
        if gone:
            self._ancestors = self._ancestors.piece(slice(gone, None))
            for parents in (self._ancestors.mother, self._ancestors.father):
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
    times their Mendelian sampling variance (Meuwissen & Luo 1992).
    """
    needed = np.zeros(len(mother), np.bool_)
    for row in rows:
        if row != UNKNOWN:
            needed[row] = np.isnan(inbreeding[row])
    for row in range(len(mother) - 1, -1, -1):
        for parent in (mother[row], father[row]):
            if needed[row] and parent != UNKNOWN:
                needed[parent] = np.isnan(inbreeding[parent])
    # Parents have lower rows than their young, so one pass downwards finds every ancestor. It skips empty blocks.
    blocks = len(mother) // _BLOCK + 1
    share, has_ancestors = np.zeros(blocks * _BLOCK), np.zeros(blocks, np.bool_)
    for row in range(len(mother)):
        if not needed[row]:
            continue
        share[row], has_ancestors[row // _BLOCK], total = 1, True, 0.0
        for block in range(row // _BLOCK, -1, -1):
            if not has_ancestors[block]:
                continue
            for ancestor in range((block + 1) * _BLOCK - 1, block * _BLOCK - 1, -1):
                if share[ancestor] > 0:
                    own, mendelian_variance = share[ancestor], 1.0
                    for parent in (mother[ancestor], father[ancestor]):
                        if parent != UNKNOWN:
                            share[parent] += own / 2
                            has_ancestors[parent // _BLOCK] = True
                            mendelian_variance -= (1 + inbreeding[parent]) / 4
                    total += own**2 * mendelian_variance
                    share[ancestor] = 0
            has_ancestors[block] = False
        inbreeding[row] = max(total - 1, 0)
