"""Three estimates of the spawners that fill a lake (Schubert et al. 2002, section 3.7)."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtrit

from abm.assessment.cycles import regression_sigma
from abm.assessment.fits import fit, ricker_regression
from abm.assessment.yields import yield_posterior
from abm.tables.broods import BroodTable
from agents.errors import InputError

SMOLT_KG_PER_TONNE, SPAWNERS_PER_TONNE = 45.5, 187
"""For each tonne of carbon that a lake fixes from May to October (section 3.7.2)."""
BEST_SMOLT_G = 4.5
_MOST_TONNES = 1e9
_FLAT = "The broods do not rule out a curve that never turns down"


@dataclass(frozen=True)
class Capacity:
    """One estimate of Smax, the adults of both sexes whose spawning gives the most young."""

    method: str
    smax: float
    """Infinite if the curve never turns down."""
    interval: tuple[float, float] | None = None
    """Its 95% interval, if the method gives one."""
    details: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def capacity_from_smolts(table: BroodTable | pd.DataFrame) -> Capacity:
    """The peak of a Ricker curve of smolts, by least squares on log smolts per adult (section 3.7.1).

    A DataFrame needs `spawners`, as adults of both sexes, and `smolts` or `recruits`.
    """
    ricker = fit(_in_adults(table, "smolts"))
    spawners, smolts, n = ricker.problem.spawners, ricker.problem.recruits, ricker.n
    margin = stdtrit(n - 2, 0.975) * regression_sigma(ricker) / np.sqrt(n * spawners.var())
    smax, low, high = (
        float(1 / beta) if beta * spawners.max() > 1e-9 else np.inf
        for beta in ricker_regression(spawners, ricker.problem.log_ratio)[1] + np.array([0, margin, -margin])
    )
    unexplained = 1 - np.corrcoef(spawners, smolts)[0, 1] ** 2 if np.ptp(smolts) else 1
    details = {
        "broods": n,
        "smolts_per_spawner": float((smolts / spawners).mean()),
        "linear_adjusted_r2": float(1 - unexplained * (n - 1) / (n - 2)),
    }
    warnings = (*_beyond_the_counts(smax, spawners), *([f"{_FLAT}."] if np.isinf(high) else []))
    return Capacity("spawners to smolts", smax, (low, high), details, warnings)


def capacity_from_adults(table: BroodTable | pd.DataFrame) -> Capacity:
    """The peak of a Ricker curve of adults, at the posterior means of h* and S* (sections 3.4 and 3.7.3).

    A DataFrame needs `spawners`, as adults of both sexes, and `recruits`.
    """
    broods = _in_adults(table, "adults")
    draws, plain = yield_posterior(broods), fit(broods)
    mean, most = draws.mean(), broods["spawners"].max()
    smax, (low, high) = float(mean["smsy"] / mean["umsy"]), (1 / draws["beta"]).quantile([0.025, 0.975])
    details = {
        "broods": len(broods),
        "recruits_per_spawner": float((broods["recruits"] / broods["spawners"]).mean()),
        **{name: float(mean[name]) for name in ("umsy", "smsy", "sigma")},
    }
    warnings = _beyond_the_counts(smax, broods["spawners"])
    if draws["smsy"].quantile(0.975) > 0.9 * most:
        warnings += (
            f"The prior, which keeps Smsy under the {most:,.0f} spawners seen, sets the upper limit.",
        )
    if plain.estimates["alpha"] <= 0:
        warnings += (
            "These broods do not replace themselves even when sparse, though the prior says they do.",
        )
    return Capacity("spawners to adults", smax, (low, high), details, warnings)


def capacity_from_photosynthesis(carbon_tonnes: float, smolt_weight_g: float = BEST_SMOLT_G) -> Capacity:
    """What a lake can rear, from the carbon that the whole of it fixes from May to October (section 3.7.2)."""
    if not 0 < carbon_tonnes <= _MOST_TONNES:
        raise InputError(
            f"The photosynthesis must be the lake's tonnes of carbon, above 0 and up to {_MOST_TONNES:,.0f}, "
            f"not {carbon_tonnes:g}."
        )
    if not 0.1 <= smolt_weight_g <= 1000:
        raise InputError(f"The smolt weight must be from 0.1 to 1,000 grams, not {smolt_weight_g:g}.")
    smolt_kg = SMOLT_KG_PER_TONNE * carbon_tonnes
    details = {
        "smolt_tonnes": smolt_kg / 1000,
        "smolts": 1000 * smolt_kg / smolt_weight_g,
        "smolt_weight_g": smolt_weight_g,
    }
    return Capacity("photosynthetic rate", SPAWNERS_PER_TONNE * carbon_tonnes, details=details)


def _in_adults(table: BroodTable | pd.DataFrame, young: str) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        is_named = young == "smolts" and "smolts" in table
        return table.assign(recruits=table["smolts"]) if is_named else table
    if not table.recruits_are.startswith(young):
        raise InputError(
            f"{table.source}: this method needs {young}, and the recruits are {table.recruits_are}."
        )
    adults = table.adults_per_spawner
    return table.broods.assign(spawners=adults * table.broods["spawners"])


def _beyond_the_counts(smax: float, spawners: NDArray | pd.Series) -> tuple[str, ...]:
    if not spawners.max() < smax < np.inf:
        return ()
    return (f"Smax lies beyond the most spawners in these broods, {spawners.max():,.0f}.",)
