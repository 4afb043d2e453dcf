"""Each family's inbreeding, from neutral markers that are passed down the pedigree.

Every starting fish has alleles of its own. A family's inbreeding coefficient F is the chance that an allele from its
mother is the same as one from its father, so it is the F of the pedigree on average. With 128 markers its SD is 0.016
for the young of full sibs, whose F is 0.25. The cost is the same in any size of population, and nothing is forgotten.
"""

import numpy as np
from numpy.typing import NDArray

from agents.storage.compiled import compiled
from agents.storage.dice import STRIDE, random_bits

MARKERS = 128
_OF_A_FAMILY = (2, 2, MARKERS)
"""Both copies of every marker, in the mother and in the father."""


class Kinship:
    """The markers of each family's parents. A fish's own follow from those and its id."""

    def __init__(self, families: int, key: np.uint64) -> None:
        """The `families` that there are so far count as unrelated."""
        self.inbreeding, self._has_parents = np.zeros(families, np.float32), np.zeros(families, bool)
        self._alleles, self._key = np.zeros((families, *_OF_A_FAMILY), np.uint16), key

    def add_families(self, is_known: NDArray, ids: NDArray, family_rows: NDArray) -> None:
        """`ids` and `family_rows` have a row of the mothers and one of the fathers, where those are known."""
        old = self._make_room(len(is_known))
        new = np.zeros(len(is_known), np.float32)
        rows = old + np.flatnonzero(is_known)
        new[is_known] = _pair(self._alleles, self._has_parents, rows, ids, family_rows, self._key)
        self.inbreeding = np.concatenate([self.inbreeding, new])
        self._has_parents = np.concatenate([self._has_parents, is_known])

    def add_strays(self, home: "Kinship", ids: NDArray, family_rows: NDArray) -> None:
        """A family for each stray, whose parents can pass on only the alleles that it has."""
        old = self._make_room(len(ids))
        _copy_alleles(self._alleles[old:], home._alleles, home._has_parents, ids, family_rows, home._key)
        self.inbreeding = np.concatenate([self.inbreeding, home.inbreeding[family_rows]])
        self._has_parents = np.concatenate([self._has_parents, np.ones(len(ids), bool)])

    def _make_room(self, families: int) -> int:
        """Returns the row of the first."""
        old = len(self.inbreeding)
        if old + families > len(self._alleles):
            # Room is made for later years too, since to move the alleles costs more than to work them out.
            larger = np.zeros((2 * (old + families), *_OF_A_FAMILY), np.uint16)
            larger[:old] = self._alleles[:old]
            self._alleles = larger
        return old

    def keep(self, families: NDArray) -> None:
        kept = np.flatnonzero(families)
        self._alleles[: len(kept)] = self._alleles[kept]
        self.inbreeding, self._has_parents = self.inbreeding[kept], self._has_parents[kept]


@compiled
def _pair(
    alleles: NDArray, has_parents: NDArray, rows: NDArray, ids: NDArray, family_rows: NDArray, key: np.uint64
) -> NDArray:
    """Fill the `rows` of new families with their parents' alleles, and return the inbreeding of their young."""
    inbreeding = np.empty(len(rows), np.float32)
    for pair in range(len(rows)):
        own = alleles[rows[pair]]
        for parent in range(2):
            family = family_rows[parent, pair]
            position = random_bits(key + np.uint64(ids[parent, pair]) * STRIDE)
            _inherit(own[parent], alleles[family], has_parents[family], position)
        same = 0
        for of_mother in own[0]:
            for of_father in own[1]:
                for marker in range(MARKERS):
                    same += of_mother[marker] == of_father[marker]
        inbreeding[pair] = same / (4 * MARKERS)
    return inbreeding


@compiled
def _copy_alleles(
    new: NDArray, alleles: NDArray, has_parents: NDArray, ids: NDArray, family_rows: NDArray, key: np.uint64
) -> None:
    own = np.empty((2, MARKERS), np.uint16)
    for fish, family in enumerate(family_rows):
        _inherit(own, alleles[family], has_parents[family], random_bits(key + np.uint64(ids[fish]) * STRIDE))
        for side in range(2):
            for marker in range(MARKERS):
                new[fish, side, 0, marker] = new[fish, side, 1, marker] = own[side, marker]


@compiled
def _inherit(fish: NDArray, parents: NDArray, has_parents: bool, position: np.uint64) -> None:
    """Give a fish one of the two copies of each marker from each parent, or else new alleles."""
    for side in range(2):
        own, first, second = fish[side], parents[side, 0], parents[side, 1]
        for marker in range(MARKERS):
            position += STRIDE
            bits = random_bits(position)
            passed_on = first[marker] if bits & np.uint64(1) else second[marker]
            own[marker] = passed_on if has_parents else np.uint16(bits >> np.uint64(48))
