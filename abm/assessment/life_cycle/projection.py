"""Carrying each draw of a life-cycle fit on into the years after its record, by the model's own equations."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, logit, ndtri, softmax

from abm.assessment.life_cycle import drift
from abm.assessment.life_cycle.data import RECENT_YEARS, RELEASES
from abm.assessment.life_cycle.fit import LifeCycleFit
from abm.assessment.life_cycle.mechanisms import MILFOIL_SPREAD, expected_young, fishing_log_odds
from abm.tables.life_cycle import SMOLT_LAG, YearlyCounts

_DEVIATES = ndtri((np.arange(50) + 0.5) / 50)
_FEWEST = 1e-6


class Programme(NamedTuple):
    """A hatchery as it has lately been run."""

    max_take: float
    max_share: float
    """Of the escapement."""
    young_per_adult: float
    smolts: float
    """The young that are reared to smolts. The rest are released as fry."""
    last_take: float
    """The broodstock of the record's last year."""

    @classmethod
    def of(cls, counts: YearlyCounts) -> "Programme | None":
        """From the last five years whose releases are known. None unless they have both broodstock and releases."""
        table = counts.table.reindex(columns=["escapement", "broodstock", *RELEASES])
        recent = table.assign(parents=table["broodstock"].shift(1)).dropna(subset=list(RELEASES), how="all")
        fry, smolts, parents = recent[[*RELEASES, "parents"]][-RECENT_YEARS:].mean().fillna(0)
        taken = table.dropna(subset=["escapement", "broodstock"]).loc[table.index[-1] - 2 * RECENT_YEARS :]
        if not (parents and fry + smolts and taken["broodstock"].any()):
            return None
        share, last = (
            (taken["broodstock"] / taken["escapement"]).max(),
            table["broodstock"].fillna(parents).iloc[-1],
        )
        return cls(round(parents), share, (fry + smolts) / parents, round(smolts), last)


def recent_releases(counts: YearlyCounts) -> tuple[int, int]:
    """The mean fry and smolts released in the last five years that give each."""
    table = counts.table.reindex(columns=list(RELEASES))
    fry, smolts = (table[name].dropna().iloc[-RECENT_YEARS:] for name in RELEASES)
    return round(fry.mean()) if fry.any() else 0, round(smolts.mean()) if smolts.any() else 0


def mean_harvest_rate(fit: LifeCycleFit) -> NDArray:
    """Today's, in each draw, before any depensatory fishing."""
    if fit.is_unfished:
        return np.zeros(len(fit.draws["alpha"]))
    return expit(fit.today["harvest_logit"][:, None] + fit.draws["harvest_sd"][:, None] * _DEVIATES).mean(
        axis=1
    )


def best_anomaly(fit: LifeCycleFit, stage: str) -> NDArray:
    """How far the record's best year in the "lake" or the "marine" stage stands above today's level, in each draw."""
    return np.maximum(fit.draws[f"{stage}_residuals"].max(axis=1) - fit.draws[f"{stage}_level"][:, -1], 0)


def project(
    fit: LifeCycleFit, years: int, *, releases: pd.DataFrame | None = None, seed: int = 1
) -> dict[str, pd.DataFrame]:
    """`returns` and `spawners`, each as draws by years.

    The lake's and the ocean's levels go on drifting, within `drift.limits`, and no year is better than the record's
    best. The mean harvest rate and the level of spawning success stay as they are today. Unless `releases` gives its
    numbers by year, the hatchery follows its `Programme`, or with no broodstock repeats its `recent_releases`.
    """
    future, last = _Future(fit, releases, seed), fit.counts.table.index[-1]
    rows = {year: future.live(year) for year in range(last + 1, last + years + 1)}
    return {
        name: pd.DataFrame({year: row[place] for year, row in rows.items()})
        for place, name in enumerate(("returns", "spawners"))
    }


class _Future:
    """Every draw's fish that have yet to return, each in a table by brood year."""

    def __init__(self, fit: LifeCycleFit, releases: pd.DataFrame | None, seed: int) -> None:
        self.fit, self.at, self.rng = fit, fit.draws, np.random.default_rng(seed)
        at, first, last = self.at, fit.counts.table.index[0], fit.counts.table.index[-1]
        self.spawners, self.cover = (
            dict(enumerate(at["spawners"].T, first)),
            dict(enumerate(at["cover"].T, first)),
        )
        by_age = np.exp(at["log_recruits"])[..., None] * at["age_shares"]
        self.by_age = dict(enumerate(by_age.swapaxes(0, 1), first - fit.structure.ages[-1]))
        stages = ("lake", "marine") if fit.has_smolts else ("lake",)
        self.walks: dict[str, Any] = dict.fromkeys(stages, 0)
        self.limits = {name: drift.limits(at[f"{name}_level"]) for name in stages}
        self.best = {name: best_anomaly(fit, name) for name in stages}
        self.last_residual = at["marine_residuals" if fit.has_smolts else "lake_residuals"][:, -1]
        self.harvest_rate, self.programme = mean_harvest_rate(fit), Programme.of(fit.counts)
        standing = recent_releases(fit.counts) if releases is None and not self.programme else (0, 0)
        self.fry: dict[int, Any] = defaultdict(lambda: standing[0])
        self.reared: dict[int, Any] = defaultdict(lambda: standing[1])
        self.smolts: dict[int, NDArray] = {}
        """In wild smolts that would give as many adults."""
        self.is_told = releases is not None
        if fit.has_smolts:
            self.smolts = dict(enumerate(self._as_wild(at["wild_smolts"].T, at["hatchery_smolts"].T), first))
            self.fry[last - 1] = at["fry_releases"][:, -1]
        if releases is not None:
            for year, (fry, smolts) in (
                releases.reindex(columns=list(RELEASES)).fillna(0).loc[last + 1 :].iterrows()
            ):
                self.fry[year - 1], self.reared[year - SMOLT_LAG] = fry, smolts
        elif self.programme:
            self.reared[last - 1] = self.programme.smolts
            self._breed(last, self.programme.last_take)

    def live(self, year: int) -> tuple[NDArray, NDArray]:
        fit, at, ages = self.fit, self.at, self.fit.structure.ages
        self._recruit(year - ages[0])
        run = np.maximum(sum(self.by_age[year - age][:, place] for place, age in enumerate(ages)), _FEWEST)
        extra = fishing_log_odds(np, at["delta"], run) if fit.model == "fishing" else 0
        escapement = run * expit(-logit(self.harvest_rate) - extra)
        if self.programme:
            taken = np.minimum(self.programme.max_take, self.programme.max_share * escapement)
            escapement = escapement - taken
            self._breed(year, taken)
        success = expit(logit(fit.today["spawning_success"]) + at.get("success_sd", 0) * self._deviates())
        self.spawners[year] = spawners = np.maximum(escapement * success, _FEWEST)
        grown = self.cover[year - 1] + MILFOIL_SPREAD * (1 - self.cover[year - 1])
        self.cover[year] = grown * np.exp(-spawners / at["delta"]) if fit.model == "milfoil" else 0 * grown
        return run, spawners

    def _breed(self, year: int, broodstock: Any) -> None:
        if self.programme and not self.is_told:
            young = broodstock * self.programme.young_per_adult
            self.reared[year] = np.minimum(young, self.programme.smolts)
            self.fry[year] = young - self.reared[year]

    def _recruit(self, brood: int) -> None:
        at, fit = self.at, self.fit
        if brood not in self.smolts:
            wild, stocked = expected_young(
                np, fit.model, at, self.spawners[brood], self.fry[brood], self.cover[brood]
            )
            year_effect = np.exp(self._residual("lake", at["sigma"], is_last_stage=not fit.has_smolts))
            stocked = np.minimum(stocked * year_effect, self.fry[brood])
            self.smolts[brood] = self._as_wild(wild * year_effect, stocked + self.reared[brood])
        recruits = self.smolts[brood]
        if fit.has_smolts:
            survival = at["marine_survival"] * np.exp(
                self._residual("marine", at["marine_sd"], is_last_stage=True)
            )
            recruits = recruits * np.minimum(survival, 1)
        usual = np.broadcast_to(
            at.get("age_logits", fit.data["age_logits"]), (len(recruits), len(fit.structure.ages) - 1)
        )
        logits = usual + np.reshape(at.get("age_sd", 0), (-1, 1)) * self.rng.standard_normal(usual.shape)
        self.by_age[brood] = recruits[:, None] * softmax(
            np.insert(logits, fit.structure.main_age, 0, axis=1), axis=1
        )

    def _residual(self, name: str, sd: NDArray, *, is_last_stage: bool) -> NDArray:
        if is_last_stage and "phi" in self.at:
            self.last_residual = self.at["phi"] * self.last_residual + sd * self._deviates()
            return np.minimum(self.last_residual, self.best[name])
        self.walks[name] = self.walks[name] + self.at.get(f"{name}_drift", 0) * self._deviates()
        fall, rise = self.limits[name]
        anomaly = np.clip(self.walks[name], -fall, rise) + sd * self._deviates()
        return self.at[f"{name}_level"][:, -1] + np.minimum(anomaly, self.best[name])

    def _as_wild(self, wild: NDArray, clipped: NDArray) -> NDArray:
        return wild + clipped * self.at.get("hatchery_marine_survival", 1)

    def _deviates(self) -> NDArray:
        return self.rng.standard_normal(len(self.at["alpha"]))
