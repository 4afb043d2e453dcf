"""A stock's counts as the arrays that the life-cycle model reads, and a rough start for its unknowns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import logit, ndtri

from abm.tables.life_cycle import RATES, SMOLT_LAG, YearlyCounts

RELEASES = ("fry_releases", "smolt_releases")
RECENT_YEARS = 5
GIVEN_CAPACITY_SD = 0.25
_NEAREST_TO_0_OR_1 = 0.02
_VAGUE = 4
"""The mean precision of a spawning success that is measured every year, with an SD of 0.5 in its logit."""


@dataclass(frozen=True)
class Beliefs:
    """What is known besides the counts. Numbers are in spawners."""

    capacity: float | None = None
    """The prior median of 1 / beta, with an SD of 0.25 in its log. Without it beta's prior is flat, unless the record
    has no large broods."""
    delta_limit: float | None = None
    """The top of delta's flat prior. By default, half of the largest escapement."""
    delta: float | None = None
    """The prior median of delta, with an SD of 0.5 in its log, in place of the flat prior."""
    milfoil_since: int | None = None
    hatchery_survival: float | None = None
    """The marine survival of hatchery smolts relative to wild, if it is not to be fitted."""
    carcass_bias: float | None = None
    """The prior median of the factor by which carcass surveys overstate the odds of dying unspawned. Its log is
    half-normal. Without it they are taken to be unbiased."""


class Structure(NamedTuple):
    """What decides the model's form. Records that agree in this and in their length share compiled code."""

    model: str
    ages: tuple[int, ...]
    main_age: int
    """The place of the commonest in `ages`."""
    measured: tuple[str, ...]
    has: frozenset[str]
    """Those of ages, releases, treated, capacity, delta_prior, hatchery_survival and carcass_bias that are given, and
    vague_success if spawning success is measured seldom or roughly."""


def prepared(counts: YearlyCounts, model: str, beliefs: Beliefs) -> tuple[Structure, dict[str, Any]]:
    table, shares = counts.table, np.array(list(counts.age_shares.values()))
    seen = {
        name: _on_its_scale(table, name) for name in table if f"{name}_cv" in table or f"{name}_sd" in table
    }
    if "catch" in seen and (is_zero := (table["catch"] == 0).to_numpy()).any():
        # No catch says that the fishery was at a low ebb, whatever the run.
        seen["catch"][2] *= ~is_zero
        rate = seen.setdefault("harvest_rate", np.array([0.0, 1.0, 0.0])[:, None] * np.ones(len(table)))
        rate[:, is_zero] = np.array([[logit(0.005)], [0.3], [1]])
    if "smolts" in seen:
        seen["smolts"] = seen["smolts"][:, SMOLT_LAG:]
    seen = {name: values for name, values in seen.items() if values[2].any()}
    everything = table.reindex(columns=[*RELEASES, "broodstock", "treated", "escapement"])
    releases = {
        name: everything[name] if counts.has(name) else pd.Series(0.0, table.index) for name in RELEASES
    }
    most = rough_escapement(counts).max()
    given = {
        "ages": counts.ages.any(axis=None),
        "releases": "smolts" in seen and any(each.any() for each in releases.values()),
        "treated": everything["treated"].any(),
        "capacity": beliefs.capacity,
        "delta_prior": beliefs.delta,
        "hatchery_survival": beliefs.hatchery_survival,
        "carcass_bias": beliefs.carcass_bias not in (None, 1),
        "vague_success": "spawning_success" in seen
        and _mean_precision(*seen["spawning_success"][1:]) < _VAGUE,
    }
    structure = Structure(
        model,
        tuple(counts.age_shares),
        int(shares.argmax()),
        tuple(seen),
        frozenset(name for name in given if given[name]),
    )
    sampled = counts.ages.sum(axis=1) > 0
    brood_years = np.arange(table.index[0] - structure.ages[-1], table.index[-1] - structure.ages[0] + 1)
    return structure, {
        "seen": seen,
        "ages": counts.ages.to_numpy(float),
        "age_logits": np.delete(np.log(np.maximum(shares, 1e-4) / shares.max()), structure.main_age),
        "is_aged": sampled.reindex(
            brood_years + structure.ages[structure.main_age], fill_value=False
        ).to_numpy(float),
        "left_in_lake": 1 - broodstock_share(counts).clip(upper=0.99).to_numpy(),
        "releases": {name: with_gaps_described(values) for name, values in releases.items()},
        "treated": everything["treated"].fillna(0).to_numpy(),
        "is_weedy": np.asarray(table.index >= (beliefs.milfoil_since or 0), float),
        "is_fished": 1 - (known_harvest(counts).reindex(table.index) == 0).to_numpy(float),
        "most": most,
        "usual_log_run": float(np.log(_rough_runs(counts)).mean()),
        "capacity": beliefs.capacity or 1.0,
        "capacity_sd": GIVEN_CAPACITY_SD,
        "carcass_bias_sd": np.log(beliefs.carcass_bias or 1) / ndtri(0.75),
        "hatchery_survival": beliefs.hatchery_survival or 1.0,
        "delta_prior": beliefs.delta or beliefs.delta_limit or most / 2,
    }


def _mean_precision(sd: NDArray, is_known: NDArray) -> float:
    return float(np.mean(is_known / sd**2))


def known_harvest(counts: YearlyCounts) -> pd.Series:
    """The catch, or else the harvest rate, of each year that gives one. It is 0 in a year that was not fished."""
    table = counts.table.reindex(columns=["catch", "harvest_rate"])
    return table["catch"].fillna(table["harvest_rate"]).dropna()


def broodstock_share(counts: YearlyCounts) -> pd.Series:
    """The share of the escapement that was taken. After the first such year, a gap has that of the years before."""
    table = counts.table
    share = table.get("broodstock", np.nan) / table["escapement"].where(table["escapement"] > 0)
    return share.fillna(
        share.dropna().rolling(RECENT_YEARS, min_periods=1).mean().reindex(share.index).ffill()
    ).fillna(0)


def rough_escapement(counts: YearlyCounts) -> NDArray:
    logs = np.log(counts.table[["escapement", *counts.indices]].clip(lower=0.5))
    for name in counts.indices:
        gap = (logs["escapement"] - logs[name]).mean()
        logs[name] += logs["escapement"].mean() - logs[name].mean() if np.isnan(gap) else gap
    return np.exp(_filled(logs["escapement"].fillna(logs.mean(axis=1))))


def rough_start(counts: YearlyCounts, structure: Structure, data: dict[str, Any]) -> dict[str, NDArray]:
    """The unknown states, as the counts suggest them. The parameters start near the middle of their priors."""
    table, runs, ages = counts.table, _rough_runs(counts), structure.ages
    main = ages[structure.main_age]
    log_recruits = np.pad(np.log(runs), (ages[-1] - main, main - ages[0]), mode="edge")
    start = {"log_recruits": log_recruits, "logit_harvest": logit(1 - rough_escapement(counts) / runs)}
    if len(ages) > 1:
        start["age_deviations"] = np.zeros((len(log_recruits), len(ages) - 1))
    if "vague_success" in structure.has:
        start["success_modes"] = np.zeros(len(table))
    elif "spawning_success" in structure.measured:
        start["logit_success_in_carcasses"] = _filled(logit(table["spawning_success"].clip(0.1, 0.9)))
    if "smolts" in structure.measured:
        guess = pd.Series(np.log(np.pad(runs, (0, main), mode="edge")[main:] / 0.06), table.index)[
            :-SMOLT_LAG
        ]
        start["log_smolts"] = (
            np.log(table["smolts"].clip(lower=1)).shift(-SMOLT_LAG)[:-SMOLT_LAG].fillna(guess).to_numpy()
        )
    return start


def _rough_runs(counts: YearlyCounts) -> NDArray:
    table, escapement = counts.table, rough_escapement(counts)
    catch = table.get("catch", pd.Series(np.nan, table.index))
    rate = (catch / (catch + escapement)).fillna(table.get("harvest_rate", np.nan))
    return escapement / (1 - _filled(rate.clip(0.02, 0.95)))


def _filled(values: pd.Series) -> NDArray:
    return values.interpolate(limit_direction="both").to_numpy()


def _on_its_scale(table: pd.DataFrame, name: str) -> NDArray:
    """Three rows: the log of a count or the logit of a rate, its SD, and 1 where it was measured.

    A count of a few fish is also uncertain by the square root of their number.
    """
    values = table[name]
    if name in RATES:
        scaled, sd = logit(values.clip(_NEAREST_TO_0_OR_1, 1 - _NEAREST_TO_0_OR_1)), table[f"{name}_sd"]
    else:
        is_index = name.startswith("index")
        values = values.where(values > 0, values[values > 0].min() / 2 if is_index else 0.5).where(
            values.notna()
        )
        scaled, sd = np.log(values), np.sqrt(np.log1p(table[f"{name}_cv"] ** 2) + (not is_index) / values)
    return np.array([scaled.fillna(0), sd.fillna(1), values.notna()], float)


def with_gaps_described(releases: pd.Series) -> NDArray:
    """Two rows: the number, and the SD of its log. In a gap they are the geometric mean of recent releases, and 1."""
    recent = np.log(releases[releases > 0]).rolling(RECENT_YEARS, min_periods=1).mean()
    guess = np.exp(recent.reindex(releases.index).ffill()).fillna(0)
    return np.array([releases.fillna(guess), releases.isna()], float)
