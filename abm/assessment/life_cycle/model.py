"""The life-cycle model, in NumPyro. Recruits, smolts, ages and rates are unknown, and the counts are
observations of them, with error."""

from typing import Any

import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax.nn import sigmoid, softmax

from abm.assessment.life_cycle import drift
from abm.assessment.life_cycle.data import RELEASES, Structure
from abm.assessment.life_cycle.mechanisms import (
    WITHOUT_DELTA,
    expected_young,
    fishing_log_odds,
    milfoil_cover,
)
from abm.tables.life_cycle import SMOLT_LAG

_EARLY_BROODS_SD = 1.5


def priors(structure: Structure, data: dict[str, Any]) -> dict[str, Any]:
    """Every parameter of this model. All are assumed, and weak unless the user gave them."""
    model, has, has_smolts = structure.model, structure.has, "smolts" in structure.measured
    noise, step = dist.LogNormal(jnp.log(0.5), 0.7), dist.HalfNormal(0.3)
    chosen = {
        "alpha": dist.Normal(4 if has_smolts else 1.5, 2.5),
        "beta": dist.LogNormal(-jnp.log(data["capacity"]), data["capacity_sd"])
        if "capacity" in has
        else dist.Uniform(0, 10 / data["most"]),
        "sigma": noise,
    }
    if model not in WITHOUT_DELTA:
        centre = data["delta_prior"]
        chosen["delta"] = (
            dist.LogNormal(jnp.log(centre), 0.5) if "delta_prior" in has else dist.Uniform(0, centre)
        )
    if model == "refuge":
        chosen["refuge"] = dist.LogNormal(jnp.log(data["most"] / 400), 1)
    if model == "ricker-ar1":
        chosen["phi"] = dist.Uniform(-0.98, 0.98)
    if has_smolts:
        chosen |= {
            "lake_drift": step,
            "marine_survival": dist.LogNormal(jnp.log(0.06), 1),
            "marine_sd": noise,
        }
        chosen |= {} if model == "ricker-ar1" else {"marine_drift": step}
    if "releases" in has:
        chosen |= {"fry_survival": dist.Beta(1, 4), "hatchery_marine_survival": dist.Beta(2, 2)}
    if "hatchery_survival" in has:
        chosen["hatchery_marine_survival"] = dist.Uniform(
            0.999 * data["hatchery_survival"], data["hatchery_survival"]
        )
    if "treated" in has:
        chosen["treatment"] = dist.Normal(0, 1)
    chosen |= {"harvest_logit": dist.Normal(0, 2), "harvest_sd": noise, "harvest_drift": step}
    if "spawning_success" in structure.measured:
        chosen |= {"success_logit": dist.Normal(1, 2), "success_sd": noise, "success_drift": step}
    if "carcass_bias" in has:
        chosen["log_carcass_bias"] = dist.HalfNormal(data["carcass_bias_sd"])
    if len(structure.ages) > 1:
        chosen["age_sd"] = dist.LogNormal(jnp.log(0.7), 1 if "ages" in has else 0.3)
    return chosen | {
        f"catchability_{name}": dist.LogNormal(0, 10)
        for name in structure.measured
        if name.startswith("index")
    }


def life_cycle(structure: Structure, data: dict[str, Any]) -> None:
    at = {name: numpyro.sample(name, prior) for name, prior in priors(structure, data).items()}
    years, oldest = len(data["treated"]), structure.ages[-1]
    log_recruits = _unknown("log_recruits", years + oldest - structure.ages[0])
    numpyro.factor("early_broods", _normal(log_recruits[:oldest], data["usual_log_run"], _EARLY_BROODS_SD))

    # Each year's run is made of several broods.
    by_age = jnp.exp(log_recruits)[:, None] * _age_shares(structure, data, at, len(log_recruits))
    run_by_age = jnp.stack(
        [by_age[oldest - age :, n][:years] for n, age in enumerate(structure.ages)], axis=1
    )
    run = numpyro.deterministic("returns", run_by_age.sum(axis=1))
    numpyro.factor("ages", (data["ages"] * jnp.log(run_by_age / run[:, None])).sum())

    harvest = _unknown("logit_harvest", years)
    usual = at["harvest_logit"] + (
        fishing_log_odds(jnp, at["delta"], run) if structure.model == "fishing" else 0
    )
    _drifts("harvest", harvest - usual, at["harvest_sd"], at["harvest_drift"])
    escapement = run * jnp.where(data["is_fished"], sigmoid(-harvest), 1)
    fitted = {
        "escapement": jnp.log(escapement),
        "catch": jnp.log(run * sigmoid(harvest)),
        "harvest_rate": harvest,
    }
    spawners = escapement * data["left_in_lake"]
    if "spawning_success" in structure.measured:
        success = numpyro.deterministic("logit_success", _logit_success(structure, at, years))
        fitted["spawning_success"] = success - at.get("log_carcass_bias", 0)
        spawners = spawners * sigmoid(success)
    numpyro.deterministic("spawners", spawners)

    cover = (
        milfoil_cover(jnp, at["delta"], spawners, data["is_weedy"])
        if structure.model == "milfoil"
        else 0 * run
    )
    numpyro.deterministic("cover", cover)
    if "smolts" in structure.measured:
        fitted["smolts"] = _through_lake_and_ocean(
            structure, data, at, spawners, cover, log_recruits[oldest:]
        )
    else:
        broods = slice(len(log_recruits) - oldest)
        wild, _ = expected_young(jnp, structure.model, at, spawners[broods], 0, cover[broods])
        residuals = log_recruits[oldest:] - jnp.log(wild) - at.get("treatment", 0) * data["treated"][broods]
        _autocorrelated("lake", residuals, at["sigma"], at.get("phi", 0))

    for name in structure.measured:
        if name.startswith("index"):
            fitted[name] = fitted["escapement"] + jnp.log(at[f"catchability_{name}"])
        value, sd, is_known = data["seen"][name]
        numpyro.factor(
            f"{name}_counts",
            _normal(value, numpyro.deterministic(f"fitted_{name}", fitted[name]), sd, is_known),
        )


def _logit_success(structure: Structure, at: dict[str, Any], years: int) -> Any:
    """One model, sampled in either of two forms, since each form mixes well only where the other does not."""
    spread = at["success_sd"], at["success_drift"]
    if "vague_success" in structure.has:
        standard = numpyro.sample("success_modes", dist.Normal().expand([years]))
        residuals = numpyro.deterministic("success_residuals", drift.from_modes(jnp, standard, *spread))
        return at["success_logit"] + residuals
    # The unknown is what carcasses would show, which the counts fix whatever the bias is.
    success = _unknown("logit_success_in_carcasses", years) + at.get("log_carcass_bias", 0)
    _drifts("success", success - at["success_logit"], *spread)
    return success


def _through_lake_and_ocean(
    structure: Structure,
    data: dict[str, Any],
    at: dict[str, Any],
    spawners: Any,
    cover: Any,
    log_recruits: Any,
) -> Any:
    """Lead the broods from their spawners to their recruits. Returns the log of all the smolts of each."""
    broods, released = slice(-SMOLT_LAG), {}
    for name in RELEASES:
        number, sd = data["releases"][name]
        if "releases" in structure.has:
            number = number * jnp.exp(sd * numpyro.sample(f"{name}_gaps", dist.Normal().expand(sd.shape)))
        released[name] = numpyro.deterministic(name, number)
    fry, reared = released["fry_releases"][1:-1], released["smolt_releases"][SMOLT_LAG:]
    wild, stocked = expected_young(jnp, structure.model, at, spawners[broods], fry, cover[broods])
    log_from_lake = _unknown("log_smolts", len(wild))
    residuals = log_from_lake - jnp.log(wild + stocked) - at.get("treatment", 0) * data["treated"][broods]
    _drifts("lake", residuals, at["sigma"], at["lake_drift"])

    per_expected = jnp.exp(log_from_lake) / (wild + stocked)
    wild = numpyro.deterministic("wild_smolts", wild * per_expected)
    clipped = numpyro.deterministic("hatchery_smolts", stocked * per_expected + reared)
    as_wild = (wild + clipped * at.get("hatchery_marine_survival", 1))[: len(log_recruits)]
    residuals = log_recruits - jnp.log(as_wild * at["marine_survival"])
    if "phi" in at:
        _autocorrelated("marine", residuals, at["marine_sd"], at["phi"])
    else:
        _drifts("marine", residuals, at["marine_sd"], at["marine_drift"])
    return jnp.log(wild + clipped)


def _age_shares(structure: Structure, data: dict[str, Any], at: dict[str, Any], broods: int) -> Any:
    """Logistic-normal among the broods. Those with no samples are in units of the SD, so that the sampler mixes."""
    if len(structure.ages) == 1:
        return numpyro.deterministic("age_shares", jnp.ones((broods, 1)))
    usual = data["age_logits"]
    if "ages" in structure.has:
        usual = numpyro.sample("age_logits", dist.Normal(usual, 2))
    unit = jnp.where(data["is_aged"], 1, at["age_sd"])[:, None]
    deviations = _unknown("age_deviations", broods, len(structure.ages) - 1)
    numpyro.factor("age_variation", _normal(deviations, 0, at["age_sd"] / unit))
    logits = jnp.insert(usual + unit * deviations, structure.main_age, 0, axis=1)
    return numpyro.deterministic("age_shares", softmax(logits, axis=1))


def _unknown(name: str, *shape: int) -> Any:
    return numpyro.sample(name, dist.ImproperUniform(dist.constraints.real, (), shape))


def _normal(values: Any, mean: Any, sd: Any, weight: Any = 1) -> Any:
    return -(weight * (0.5 * ((values - mean) / sd) ** 2 + jnp.log(sd))).sum()


def _drifts(name: str, residuals: Any, noise_sd: Any, step_sd: Any) -> None:
    numpyro.deterministic(f"{name}_residuals", residuals)
    numpyro.factor(name, drift.log_density(jnp, residuals, noise_sd, step_sd))


def _autocorrelated(name: str, residuals: Any, innovation_sd: Any, phi: Any) -> None:
    numpyro.deterministic(f"{name}_residuals", residuals)
    first = _normal(residuals[0], 0, innovation_sd / jnp.sqrt(1 - phi**2))
    numpyro.factor(name, first + _normal(residuals[1:], phi * residuals[:-1], innovation_sd))
