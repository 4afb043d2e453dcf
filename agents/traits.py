"""Inherited traits, by the infinitesimal model: the mean of the parents' breeding values, and a deviation."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from agents.kinship import Kinship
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
        "fry",
        "The first stage at which a process may read it. A fish is a spawner from when it settles its age at return.",
        source=SETTING,
    )

    @property
    def additive_sd(self) -> float:
        """The SD of breeding values among the starting fish."""
        return self.sd * self.heritability**0.5

    def _expressed(self, values: NDArray) -> NDArray:
        return values


class Genetics:
    """The traits and the inbreeding of one stock's fish, which take no room in their rows.

    A family keeps its parents' mean breeding value, in units of the starting additive SD. A fish's own deviation
    follows from its id. The fish that were one group when a trait appeared are alike in it, however they part later.
    """

    def __init__(self) -> None:
        self.traits: dict[str, Trait] = {}
        self.kinship: Kinship | None = None
        """None until inbreeding is tracked."""
        self._keys: dict[str, np.uint64] = {}
        self._families: dict[str, NDArray] = {}
        """By trait, a row for each family: the mid-parent value, and the SD of its young around that."""
        self._groups = {stage: np.zeros((0, 3), np.int64) for stage in STAGES}
        """By stage, a row for each group: its first id, the id after its last, and the year."""
        self._strays: dict[str, dict[int, float]] = {}
        """By trait and the row of its family, the phenotype of each stray that is spawning here."""

    def declare(
        self, traits: Mapping[str, Trait], families: int, streams: Mapping[str, np.random.Generator]
    ) -> None:
        """Have these traits from now on. In a new one, the fish alive so far are all unrelated."""
        self.traits = dict(traits)
        self._families = {name: self._families.get(name, np.tile(_FOUNDER, (families, 1))) for name in traits}
        for name in traits.keys() - self._keys.keys():
            self._keys[name] = new_key(streams[f"trait {name}"])
        if any(trait.heritability for trait in traits.values()):
            self.track_inbreeding(families, streams)

    def track_inbreeding(self, families: int, streams: Mapping[str, np.random.Generator]) -> None:
        self.kinship = self.kinship or Kinship(families, new_key(streams["kinship"]))

    def visible_at(self, stage: str) -> list[str]:
        reached = STAGES[: STAGES.index(stage) + 1] if stage in STAGES else STAGES
        return [name for name, trait in self.traits.items() if trait.appears in reached]

    def values(self, name: str, ids: NDArray, family_rows: NDArray) -> NDArray:
        """The phenotype of some fish."""
        return self.traits[name]._expressed(self.normal_values(name, ids, family_rows))

    def normal_values(self, name: str, ids: NDArray, family_rows: NDArray) -> NDArray:
        """The phenotype on the scale on which it is inherited, which differs only for a skewed trait."""
        trait = self.traits[name]
        other_sd = trait.sd * np.sqrt(1 - trait.heritability)
        values = self._sum(name, ids, family_rows, trait.mean, trait.additive_sd, other_sd)
        if strays := self._strays.get(name):
            rows = np.flatnonzero(np.isin(family_rows, list(strays)))
            values[rows] = [strays[family] for family in family_rows[rows].tolist()]
        return values

    def breeding_values(self, name: str, ids: NDArray, family_rows: NDArray) -> NDArray:
        """The part of it that is inherited, as a difference from the starting mean."""
        return self._sum(name, ids, family_rows, 0, self.traits[name].additive_sd, 0)

    def family_means(self, name: str) -> NDArray:
        """For each family, the mean of `normal_values` among its eggs."""
        return self.traits[name].mean + self.traits[name].additive_sd * self._families[name][:, 0]

    def add_families(self, is_known: NDArray, ids: NDArray, family_rows: NDArray) -> None:
        """`ids` and `family_rows` have a row of the mothers and one of the fathers, where those are known."""
        inbreeding = self.kinship.inbreeding[family_rows].mean(axis=0) if self.kinship else 0
        for name, old in self._families.items():
            new = np.tile(_FOUNDER, (len(is_known), 1))
            parents = self._sum(name, ids.ravel(), family_rows.ravel(), 0, 1, 0).reshape(2, -1)
            new[is_known, 0], new[is_known, 1] = parents.mean(axis=0), np.sqrt((1 - inbreeding) / 2)
            self._families[name] = np.concatenate([old, new])
        if self.kinship:
            self.kinship.add_families(is_known, ids, family_rows)

    def add_strays(self, home: "Genetics", ids: NDArray, family_rows: NDArray) -> None:
        """A family for each stray, with its breeding values and no spread. In a trait that it lacks it is a founder."""
        for name, old in self._families.items():
            new, trait = np.tile(_FOUNDER, (len(ids), 1)), self.traits[name]
            if name in home.traits:
                genes = home.traits[name].mean + home.breeding_values(name, ids, family_rows) - trait.mean
                new[:, 0], new[:, 1] = genes / trait.additive_sd if trait.additive_sd else 0, 0
                values = home.normal_values(name, ids, family_rows)
                self._strays.setdefault(name, {}).update(enumerate(values.tolist(), len(old)))
            self._families[name] = np.concatenate([old, new])
        if self.kinship and home.kinship:
            self.kinship.add_strays(home.kinship, ids, family_rows)

    def forget_strays(self) -> None:
        self._strays = {}

    def note_groups(self, fish: Cohort, year: int, reached: str = "") -> None:
        """Remember which fish are one group as they reach a stage, or as they are made at a later one."""
        if not (self.traits and fish.grouped):
            return
        for stage in {self.traits[name].appears for name in self.visible_at(reached or fish.stage)}:
            is_new = (fish.count > 1) & ~_within(self._groups[stage], fish.id)[0]
            first = fish.id[is_new]
            new = np.column_stack([first, first + fish.count[is_new], np.full(len(first), year)])
            groups = np.concatenate([self._groups[stage], new])
            self._groups[stage] = groups[np.argsort(groups[:, 0], kind="stable")]

    def forget(self, kept_families: NDArray, before_year: int) -> None:
        self._families = {name: rows[kept_families] for name, rows in self._families.items()}
        self._groups = {stage: rows[rows[:, 2] >= before_year] for stage, rows in self._groups.items()}
        if self.kinship:
            self.kinship.keep(kept_families)

    def _sum(
        self, name: str, ids: NDArray, family_rows: NDArray, mean: float, additive_sd: float, other_sd: float
    ) -> NDArray:
        if len(groups := self._groups[self.traits[name].appears]):
            is_grouped, first = _within(groups, ids)
            ids = np.where(is_grouped, first, ids)
        mid_parent, within_sd = self._families[name].T
        centres, sds = np.array([mean + additive_sd * mid_parent, additive_sd * within_sd], np.float32)
        return _draw(ids, family_rows, centres, sds, np.float32(other_sd), self._keys[name], _QUANTILES)


def _within(groups: NDArray, ids: NDArray) -> tuple[NDArray, NDArray]:
    """Whether each id lies in one of the groups, and if so, that group's first id."""
    if not len(groups):
        return np.zeros(len(ids), bool), ids
    first, end, _ = groups[np.searchsorted(groups[:, 0], ids, side="right") - 1].T
    return (first <= ids) & (ids < end), first


@compiled
def _draw(
    ids: NDArray,
    families: NDArray,
    centres: NDArray,
    sds: NDArray,
    other_sd: np.float32,
    key: np.uint64,
    normal: NDArray,
) -> NDArray:
    """Each fish's family's centre, plus a genetic and another deviation that depend on the key and its id alone."""
    values = np.empty(len(ids), np.float32)
    for row in range(len(ids)):
        bits, family = random_bits(key + np.uint64(ids[row]) * STRIDE), np.uintp(families[row])
        genes, other = normal[bits >> np.uint64(48)], normal[bits & np.uint64(0xFFFF)]
        values[row] = centres[family] + sds[family] * genes + other_sd * other
    return values
