"""Inherited traits, by the infinitesimal model: the mean of the parents' breeding values, and a deviation."""

from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from agents.parameters import SETTING, Parameters, parameter
from agents.storage.cohort import Cohort
from agents.storage.compiled import compiled
from agents.storage.dice import STRIDE, new_key, random_bits

STAGES = ("fry", "smolt", "spawner")
_QUANTILES = ndtri((np.arange(2**16) + 0.5) / 2**16).astype(np.float32)
_FOUNDER = (0.0, 1.0)
"""The mid-parent value and the SD within a family whose parents are unknown."""


class Trait(Parameters):
    """A value that each fish has for life. It is normal among the starting fish, and then evolves."""

    mean: float = parameter(0, "Mean among the starting fish.")
    sd: float = parameter(1, "Phenotypic SD among them.", ge=0)
    heritability: float = parameter(0, "Share of that variance that is additive and genetic.", ge=0, le=1)
    appears: Literal["fry", "smolt", "spawner"] = parameter(
        "fry", "The first stage at which a rule may read it.", source=SETTING
    )


class Genetics:
    """The traits of one stock's fish, which take no room in their rows.

    A family keeps its parents' mean breeding value, in units of the starting additive SD. A fish's own deviation
    follows from its id. The fish that were one group when a trait appeared are alike in it, however they part later.
    """

    def __init__(self) -> None:
        self.traits: dict[str, Trait] = {}
        self._keys: dict[str, tuple[np.uint64, np.uint64]] = {}
        self._families: dict[str, NDArray] = {}
        """By trait, a row for each family: the mid-parent value, and the SD of its young around that."""
        self._groups = {stage: np.zeros((0, 3), np.int64) for stage in STAGES}
        """By stage, a row for each group: its first id, the id after its last, and the year."""

    def declare(
        self, traits: Mapping[str, Trait], families: int, streams: Mapping[str, np.random.Generator]
    ) -> None:
        """Have these traits from now on. In a new one, the fish alive so far are all unrelated."""
        self.traits = dict(traits)
        self._families = {name: self._families.get(name, np.tile(_FOUNDER, (families, 1))) for name in traits}
        for name in traits.keys() - self._keys.keys():
            self._keys[name] = new_key(streams[f"trait {name}"]), new_key(streams[f"trait {name}"])

    def visible_at(self, stage: str) -> list[str]:
        reached = STAGES[: STAGES.index(stage) + 1] if stage in STAGES else STAGES
        return [name for name, trait in self.traits.items() if trait.appears in reached]

    def values(self, name: str, ids: NDArray, family_rows: NDArray) -> NDArray:
        """The phenotype of some fish."""
        trait, alike = self.traits[name], self._first_of_group(name, ids)
        genes = np.sqrt(trait.heritability) * self._breeding_values(name, alike, family_rows)
        chance = np.sqrt(1 - trait.heritability) * _deviates(alike, self._keys[name][1], _QUANTILES)
        return trait.mean + trait.sd * (genes + chance)

    def breeding_values(self, name: str, ids: NDArray, family_rows: NDArray) -> NDArray:
        """The part of it that is inherited, as a difference from the starting mean."""
        trait = self.traits[name]
        standard = self._breeding_values(name, self._first_of_group(name, ids), family_rows)
        return trait.sd * np.sqrt(trait.heritability) * standard

    def add_families(self, is_known: NDArray, parents: Iterable[tuple[NDArray, NDArray]]) -> None:
        """`parents` has the ids and the family rows of the mothers, and then of the fathers, that are known."""
        parents = list(parents)
        for name, old in self._families.items():
            new = np.tile(_FOUNDER, (len(is_known), 1))
            each = [
                self._breeding_values(name, self._first_of_group(name, ids), rows) for ids, rows in parents
            ]
            new[is_known, 0], new[is_known, 1] = np.mean(each, axis=0), np.sqrt(0.5)
            self._families[name] = np.concatenate([old, new])

    def note_groups(self, fish: Cohort, year: int) -> None:
        """Remember which fish are one group as they reach a stage, or as they are made at a later one."""
        if not (self.traits and fish.grouped):
            return
        for stage in {self.traits[name].appears for name in self.visible_at(fish.stage)}:
            is_new = (fish.count > 1) & ~_within(self._groups[stage], fish.id)[0]
            first = fish.id[is_new]
            new = np.column_stack([first, first + fish.count[is_new], np.full(len(first), year)])
            groups = np.concatenate([self._groups[stage], new])
            self._groups[stage] = groups[np.argsort(groups[:, 0], kind="stable")]

    def forget(self, kept_families: NDArray, before_year: int) -> None:
        self._families = {name: rows[kept_families] for name, rows in self._families.items()}
        self._groups = {stage: rows[rows[:, 2] >= before_year] for stage, rows in self._groups.items()}

    def _breeding_values(self, name: str, alike: NDArray, family_rows: NDArray) -> NDArray:
        mid_parent, within_sd = self._families[name][family_rows].T
        return mid_parent + within_sd * _deviates(alike, self._keys[name][0], _QUANTILES)

    def _first_of_group(self, name: str, ids: NDArray) -> NDArray:
        is_grouped, first = _within(self._groups[self.traits[name].appears], ids)
        return np.where(is_grouped, first, ids)


def _within(groups: NDArray, ids: NDArray) -> tuple[NDArray, NDArray]:
    """Whether each id lies in one of the groups, and if so, that group's first id."""
    if not len(groups):
        return np.zeros(len(ids), bool), ids
    first, end, _ = groups[np.searchsorted(groups[:, 0], ids, side="right") - 1].T
    return (first <= ids) & (ids < end), first


@compiled
def _deviates(ids: NDArray, key: np.uint64, quantiles: NDArray) -> NDArray:
    """A standard normal number that depends on the key and the id alone."""
    deviates = np.empty(len(ids), np.float32)
    for row in range(len(ids)):
        deviates[row] = quantiles[random_bits(key + np.uint64(ids[row]) * STRIDE) >> np.uint64(48)]
    return deviates
