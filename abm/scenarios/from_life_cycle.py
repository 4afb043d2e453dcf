"""Writing a scenario in which each trial takes one joint draw of a life-cycle fit."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from abm.assessment.life_cycle import drift
from abm.assessment.life_cycle.fit import LifeCycleFit
from abm.assessment.life_cycle.mechanisms import MILFOIL_SPREAD, MODELS
from abm.assessment.life_cycle.projection import Programme, best_anomaly, mean_harvest_rate, recent_releases
from abm.scenarios.draws import FITTED_DRAWS, as_toml, median_of
from abm.scenarios.format_version import FORMAT_VERSION
from abm.scenarios.from_fit import (
    CULTUS_CAPACITY,
    CULTUS_DELTA,
    CULTUS_FOOD_KG,
    CULTUS_REDD_SITES,
    MOST_CAPACITY,
    MOST_SPAWNERS_UNCAPPED,
    STARTING_FOULING,
    assumed_marine_survival,
    guilds_like_cultus,
    quoted,
)
from abm.scenarios.objectives import HISTORY_YEARS
from abm.tables.life_cycle import SMOLT_LAG
from agents.emergence import FryTraits
from agents.errors import InputError, option
from environment.spawning.ground import SpawningGround

_USUAL_FRY_SURVIVAL = 0.12
_WINTER_GUILDS_HAZARD = 1.07
"""What the winter guild of `cultus` puts on a fry of the usual size, over the whole winter."""
Values = dict[str, dict[str, Any]]
"""By a heading that says where they come from, values by dotted key. An array has a value for each draw."""


def check_jacks(jacks: float) -> None:
    if not 0 <= jacks < 0.5:
        raise InputError(f"{option('jacks')} must be a share from 0 to under 0.5, not {jacks}.")


def scenario_text(fit: LifeCycleFit, stock: str, jacks: float = 0) -> str:
    """A TOML file that needs no NumPyro to run. `jacks` is their share of a run, on top of the fitted adults."""
    check_jacks(jacks)
    years = fit.counts.table.index
    description = (
        f"{MODELS[fit.model]}, as a life-cycle fit to {years[0]}-{years[-1]} in "
        f"{Path(fit.counts.source).name}"
    )
    lines = [
        "# Written by `sockeye infer`. Each trial takes one row of the draws at the end, and its lake is "
        "calibrated to it.",
        "# A value marked `drawn` is the median of its draws. Edit one, and every trial has your value instead.",
        "# Keys that are not here, such as run timing, are assumed to be those of Cultus Lake. To "
        "experiment, add [changes].",
        f"format_version = {FORMAT_VERSION}\nstock = {quoted(stock[:200])}\ndescription = {quoted(description)}",
        f"first_year = {years[-1] + 1}\nyears = 32",
    ]
    chosen, columns = np.linspace(0, len(fit.draws["alpha"]) - 1, FITTED_DRAWS).astype(int), {}
    for heading, values in (_rates(fit, jacks) | _lake(fit) | _present_state(fit) | _hatchery(fit)).items():
        lines.append(f"\n# {heading}")
        for key, value in values.items():
            if isinstance(value, np.ndarray):
                columns[key] = np.array([float(f"{each:.4g}") for each in value[chosen]])
                lines.append(f"{key} = {median_of(columns[key]):.10g}  # drawn")
            else:
                lines.append(
                    f"{key} = {value:.4g}" if isinstance(value, float) else f"{key} = {json.dumps(value)}"
                )
    return "\n".join([*lines, *as_toml(columns), ""])


def _survival_per_smolt(fit: LifeCycleFit) -> float:
    return assumed_marine_survival(np.exp(np.median(fit.draws["alpha"])))


def _rates(fit: LifeCycleFit, jacks: float) -> Values:
    at, today, ages = fit.draws, fit.today, np.array(fit.structure.ages)
    fitted: dict[str, Any] = {"curve.alpha": today["alpha"], "curve.beta": at["beta"], "curve.delta": 0}
    by_model: Values = {
        "depensatory": {"curve.delta": at.get("delta")},
        "refuge": {"curve.delta": at.get("delta"), "curve.refuge": at.get("refuge")},
        "mate-finding": {"spawning.mate_search.half_saturation_males": at.get("delta", 0) / 2},
        "milfoil": {
            "spawning.milfoil.spread": MILFOIL_SPREAD,
            "spawning.milfoil.clearing_redds": at.get("delta", 0) / 2,
        },
        "fishing": {"fishery.depensation": at.get("delta")},
    }
    fitted |= by_model.get(fit.model, {})
    at_sea = np.minimum(
        at["marine_sd" if fit.has_smolts else "sigma"] / np.sqrt(1 - at.get("phi", 0) ** 2), 3
    )
    if fit.has_smolts:
        median: Any = today["marine_survival"]
        fitted["curve.sigma"] = np.minimum(at["sigma"], 3)
        fitted["curve.max_anomaly"] = best_anomaly(fit, "lake")
        for section, name in (("curve", "lake"), ("ocean", "marine")):
            if f"{name}_drift" in at:
                fitted[f"{section}.drift_sd"] = at[f"{name}_drift"]
                fall, rise = drift.limits(at[f"{name}_level"])
                fitted |= {f"{section}.drift_max_rise": rise, f"{section}.drift_max_fall": fall}
        assumed: dict[str, Any] = {}
    else:
        median = _survival_per_smolt(fit)
        assumed = {"curve.recruits": "adults", "curve.recruits_per_smolt": float(median), "curve.sigma": 0}
    fitted |= {
        "ocean.survival": np.minimum(median, 1),
        "ocean.survival_is": "median",
        "ocean.survival_sd": at_sea,
    }
    fitted["ocean.max_anomaly"] = best_anomaly(fit, "marine" if fit.has_smolts else "lake")
    fitted["ocean.autocorrelation"] = at.get("phi", 0)
    if "phi" in at:
        residuals = at["marine_residuals" if fit.has_smolts else "lake_residuals"]
        fitted["ocean.starting_anomaly"] = np.clip(residuals[:, -1], -5, 5)
        fitted["ocean.anomaly_year"] = int(fit.counts.table.index[-1] - ages[0] + SMOLT_LAG)
    logits = np.median(at["age_logits"], axis=0) if "age_logits" in at else fit.data["age_logits"]
    shares = softmax(np.insert(logits, fit.structure.main_age, 0))
    adults = np.bincount(np.clip(ages - SMOLT_LAG, 2, 4) - 2, shares, 3)
    fitted["ocean.age_shares"] = np.round([jacks, *(1 - jacks) * adults], 4).tolist()
    fitted["ocean.main_age_sd"] = at.get("age_sd", 0)
    fitted["fishery.harvest_rate"] = 0 if fit.is_unfished else mean_harvest_rate(fit)
    fitted["spawning.prespawn_mortality"] = 1 - today["spawning_success"] if "success_sd" in at else 0
    if "success_sd" in at:
        fitted |= {
            "spawning.prespawn_sd": np.minimum(at["success_sd"], 3),
            "spawning.prespawn_over_one": "logit",
        }
    years = "" if fit.has_smolts else " With no smolt counts, good and bad years all fall at sea."
    return {
        (
            "Fitted, at the levels of the record's last years. Ages under 4 or over 6 are counted as those. "
            "The first age share is the jacks', and was not fitted."
        ): fitted,
        f"Assumed: every smolt leaves at age 1.{years}": assumed | {"lake.holdover_share": 0},
    }


def _lake(fit: LifeCycleFit) -> Values:
    """The lake of `cultus`, scaled to each draw. Half of the hazard that does not depend on density is its
    predators'."""
    at, most = fit.draws, float(np.median(fit.draws["spawners"], axis=0).max())
    scale = min(1 / np.median(at["beta"]), MOST_CAPACITY * most) / CULTUS_CAPACITY
    has_predators = fit.model in ("depensatory", "refuge")
    guilds = guilds_like_cultus(scale, at["delta"] / CULTUS_DELTA if has_predators else None)
    if fit.model == "refuge":
        for name, guild in guilds_like_cultus(scale, at["refuge"] / CULTUS_DELTA).items():
            guilds[name] |= (
                {} if name == "winter" else {"response": 3, "half_saturation": guild["half_saturation"]}
            )

    ground = SpawningGround()
    eggs_per_spawner = ground.fecundity * FryTraits().female_share
    smolts_per_spawner = np.exp(fit.today["alpha"]) / (1 if fit.has_smolts else _survival_per_smolt(fit))
    # A wild fry survives as a released one does, if the fit knows how that is.
    fry_survival = np.maximum(
        fit.today.get("fry_survival", _USUAL_FRY_SURVIVAL), smolts_per_spawner / eggs_per_spawner / 0.9
    )
    hazard = -np.log(np.minimum(fry_survival, 0.8))
    guilds["winter"]["ration"] *= hazard / 2 / _WINTER_GUILDS_HAZARD
    solved = ["spawning.redd_sites", "spawning.fouling", "lake.winter_hazard"]
    solved += [
        f"lake.guilds.{name}.{key}" for name in list(guilds)[1:] for key in ("ration", "half_saturation")
    ]
    fewest = max(min(np.median(at["spawners"], axis=0).min(), most / 100), 10)
    return {
        (
            "Assumed: the lake of `cultus`, scaled to this stock. The keys in calibration.fit only start "
            "from these values."
        ): {
            "spawning.egg_survival": np.minimum(smolts_per_spawner * np.exp(hazard) / eggs_per_spawner, 1),
            "spawning.redd_sites": np.clip(CULTUS_REDD_SITES / CULTUS_CAPACITY / at["beta"], 2, 10 * most),
            "spawning.fouling": STARTING_FOULING,
            "lake.winter_hazard": hazard / 2,
            "lake.food_capacity_kg": round(max(CULTUS_FOOD_KG * scale, 1)),
            **{
                f"lake.guilds.{name}.{key}": value
                for name, guild in guilds.items()
                for key, value in guild.items()
            },
            "calibration.fit": solved,
            "calibration.fewest_spawners": round(fewest),
            "calibration.most_spawners": np.maximum(1 / at["beta"], most).round()
            if fit.assumed_capacity
            else round(max(most, 2 * fewest)),
            **({"run.max_agents": 10_000} if most > MOST_SPAWNERS_UNCAPPED else {}),
        }
    }


def _present_state(fit: LifeCycleFit) -> Values:
    """The spawners of the last years, and the fish of each brood that has gone to sea."""
    at, ages, years = fit.draws, fit.structure.ages, fit.counts.table.index
    recruits, state = np.exp(at["log_recruits"][:, ages[-1] :]), dict[str, Any]()
    wild = at["wild_smolts"] if fit.has_smolts else recruits / _survival_per_smolt(fit)
    clipped = at.get("hatchery_smolts", 0 * wild)
    clipped_as_wild = clipped * np.reshape(at.get("hatchery_marine_survival", 1), (-1, 1))
    for year in years[-HISTORY_YEARS:]:
        brood, smolt_year = year - years[0], year + SMOLT_LAG
        parents = brood - ages[fit.structure.main_age]
        clipped_share = clipped_as_wild[:, parents] / (wild + clipped_as_wild)[:, parents]
        counts = {
            f"start.spawners.{year}": at["spawners"][:, brood] * (1 - clipped_share),
            f"start.hatchery_spawners.{year}": at["spawners"][:, brood] * clipped_share,
        }
        # A brood that has yet to go to sea is simulated from its spawners.
        counts = {key: _whole(fish, is_drawn=brood >= wild.shape[1]) for key, fish in counts.items()}
        if brood < wild.shape[1] and smolt_year <= years[-1]:
            is_at_sea = year + ages[-1] > years[-1]
            counts[f"start.smolts.{smolt_year}"] = _whole(wild[:, brood], is_drawn=is_at_sea)
            counts[f"start.hatchery_smolts.{smolt_year}"] = _whole(clipped[:, brood], is_drawn=is_at_sea)
            if is_at_sea and brood < recruits.shape[1]:
                survival = np.minimum(recruits[:, brood] / (wild + clipped_as_wild)[:, brood], 1)
                state[f"drivers.marine_survival.{smolt_year}"] = survival
        state |= {key: fish for key, fish in counts.items() if np.any(fish) or "hatchery" not in key}
    if fit.model == "milfoil":
        state["spawning.milfoil.starting_cover"] = np.minimum(at["cover"][:, wild.shape[1] - 1], 1)
        state["spawning.milfoil.first_year"] = int(years[0] + wild.shape[1] + 1)
    return {"Fitted: the fish that are alive as the record ends.": dict(sorted(state.items()))}


def _hatchery(fit: LifeCycleFit) -> Values:
    at, last, programme = fit.draws, int(fit.counts.table.index[-1]), Programme.of(fit.counts)
    if "fry_survival" not in at:
        return {}
    traits = FryTraits()
    values = {
        "Fitted. A released fry fares as a wild one does, so it joins the lake at the date and size of emergence.": {
            "hatchery.enabled": True,
            "hatchery.marine_survival": at["hatchery_marine_survival"],
            "hatchery.fed_fry_survival": np.minimum(fit.today["fry_survival"], 1),
            "hatchery.share_lake": True,
            "hatchery.fed_fry_day": traits.model_dump()["day"],
            "hatchery.fed_fry_mm": traits.length_mm,
            f"drivers.fed_fry_releases.{last}": _whole(at["fry_releases"][:, -1], is_drawn=True),
        }
    }
    if not programme:
        fry, smolts = recent_releases(fit.counts)
        return values | {
            (
                "The releases go on at their means in the last five years that give them. The table shows no "
                "broodstock lately, so none are taken. hatchery.release_factor scales them."
            ): {
                "hatchery.last_year": 9999,
                "hatchery.max_take": 0,
                "hatchery.captive.eggs": 0,
                "hatchery.fed_fry_releases": fry,
                "hatchery.smolt_releases": smolts,
            }
        }
    return values | {
        "The hatchery as it has lately been run: means of the last five years whose releases the table gives.": {
            "hatchery.last_year": 9999,
            "hatchery.max_take": programme.max_take,
            "hatchery.max_share": float(programme.max_share),
            "hatchery.take_share": float(programme.max_share),
            "hatchery.take_clipped": True,
            "hatchery.fecundity": round(programme.young_per_adult / traits.female_share),
            "hatchery.egg_survival": 1,
            "hatchery.feeding_survival": 1,
            "hatchery.fry_capacity": 10**9,
            "hatchery.smolt_capacity": programme.smolts,
            "hatchery.captive.eggs": 0,
            f"start.hatchery_eggs.{last}": round(programme.last_take * programme.young_per_adult),
            f"drivers.smolt_releases.{last + 1}": programme.smolts,
        }
    }


def _whole(fish: NDArray, *, is_drawn: bool) -> Any:
    return fish.round() if is_drawn else round(np.median(fish))
