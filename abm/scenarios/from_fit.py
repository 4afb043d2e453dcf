"""Writing a scenario for a user's own stock, from a fit to its brood table."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.assessment.fits import Fit
from abm.assessment.models import FIXED
from abm.scenarios.draws import FITTED_DRAWS, as_toml, median_of
from abm.scenarios.format_version import FORMAT_VERSION
from abm.scenarios.schema import LEAD_YEARS
from abm.tables.broods import BroodTable
from agents.errors import InputError, option
from environment.lake.rules import Lake

_SHAPE = ("alpha", "beta", "delta", "gamma")
_USUAL_SURVIVAL = 0.1
_MOST_SMOLTS_PER_SPAWNER = 100
_USUAL_WINTER_SURVIVAL = 0.17
CULTUS_CAPACITY, CULTUS_DELTA = 81_300, 2960
CULTUS_REDD_SITES, CULTUS_FOOD_KG = 16_000, 11_000
STARTING_FOULING = 0.2
MOST_SPAWNERS_UNCAPPED = 100_000
MOST_CAPACITY = 20
"""The largest lake that is supposed, as a multiple of the most spawners that were seen."""
_ABOUT_DRAWS = (
    "# Each trial takes one row of the posterior's draws at the end, and its lake is calibrated to that row.",
    "# A drawn value is the median of its draws. Edit one, and every trial has your value instead.",
    f"# No draw has a 1 / beta of more than {MOST_CAPACITY} times the most spawners in the table.",
)


def scenario_text(
    table: BroodTable, fit: Fit, estimates: Mapping[str, float], draws: pd.DataFrame | None = None
) -> str:
    """A TOML file in which each value is marked as fitted, from the table, or assumed.

    With a posterior's `draws`, each trial takes one of them, and the values in the text are their medians.
    """
    if fit.model == "larkin":
        raise InputError(
            "The lake's mechanisms cannot be calibrated to a Larkin curve, in which earlier broods matter. "
            f"Choose another {option('model')} for the scenario."
        )
    if not fit.has_density_dependence(estimates):
        raise InputError(
            "This fit has no density dependence, and the lake's mechanisms cannot produce unlimited growth. "
            f"Give the lake a capacity with {option('capacity')}, in spawners."
        )
    at = FIXED.get(fit.model, {}) | dict(estimates)
    adults = table.adults_per_spawner
    fewest, most = (adults * extreme for extreme in (fit.problem.spawners.min(), fit.problem.spawners.max()))
    # The lake is Cultus Lake scaled to this stock's capacity, as a starting point for calibration.
    scale = min(adults / at["beta"], MOST_CAPACITY * most) / CULTUS_CAPACITY
    per_smolt = assumed_marine_survival(np.exp(at["alpha"]) / adults)
    numbers, columns = _numbers(table, at, at, per_smolt, most), {}
    if draws is not None:
        chosen = {name: own.to_numpy()[:FITTED_DRAWS] for name, own in draws.items()}
        chosen["beta"] = np.maximum(chosen["beta"], adults / (MOST_CAPACITY * most))
        drawn = _numbers(table, at | chosen, at, per_smolt, most)
        columns = {key: values for key, values in drawn.items() if np.ptp(values)}
        numbers |= {key: median_of(values) for key, values in columns.items()}

    def line(key: str, basis: str) -> str:
        return f"{key.rpartition('.')[2]} = {numbers[key]:.10g}  # {basis}{', and drawn' if key in columns else ''}"

    years = fit.problem.broods["brood_year"]
    lines = [
        "# Written by `sockeye fit`. Each value is marked as fitted, from the table, or assumed.",
        "# Keys that are not here, such as run timing and fecundity, are assumed to be those of Cultus Lake.",
        "# `sockeye scenarios THIS-FILE` prints them all.",
        "# The lake is calibrated to the curve, which makes up for edits to it here. To experiment, add [changes].",
        *(_ABOUT_DRAWS if columns else ()),
        f"format_version = {FORMAT_VERSION}",
        f"stock = {quoted(table.stock[:200])}",
        "description = "
        + quoted(
            f"{fit.problem.model.title} fit to {fit.n} broods of {years.min()}-{years.max()} in "
            f"{Path(table.source).name}"
        ),
        *_start(table, adults),
        *_curve_and_ocean(table, at, per_smolt, line),
        "\n[calibration]  # These are solved before each run, over the spawners in the table.",
        "fit = "
        + json.dumps(
            [
                "spawning.redd_sites",
                "spawning.fouling",
                "spawning.egg_survival",
                "lake.winter_hazard",
                *_depensation_keys(at),
            ]
        ),
        f"fewest_spawners = {max(fewest, 1):.0f}",
        f"most_spawners = {max(most, 2):.0f}",
        "\n[spawning]",
        "prespawn_mortality = 0  # assumed: the curve already allows for any",
        line("spawning.redd_sites", "calibrated, from this start"),
        f"fouling = {STARTING_FOULING}  # calibrated, from this start",
        *_lake(table, scale, adults * at.get("delta", 0) / CULTUS_DELTA, numbers),
        "\n[fishery]",
        "harvest_rate = 0.3  # assumed",
    ]
    if most > MOST_SPAWNERS_UNCAPPED:
        lines += [
            "\n[run]",
            "max_agents = 10_000  # This stock has very many fry. 0 gives each its own agent, memory permitting.",
        ]
    return "\n".join(lines + (as_toml(columns) if columns else [])) + "\n"


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "")


def _start(table: BroodTable, adults: int) -> list[str]:
    last, usual = table.spawners.index[-1], np.exp(np.log(table.broods["spawners"][-8:]).mean())
    lines = [f"first_year = {last + 1}", "years = 32", "\n[start.spawners]  # Adults of both sexes."]
    for year in range(last - LEAD_YEARS + 2, last + 1):
        basis = "from the table" if year in table.spawners else "assumed: no count, so a recent average"
        lines.append(f"{year} = {adults * table.spawners.get(year, usual):.0f}  # {basis}")
    return lines


def _ocean_age_shares(table: BroodTable) -> NDArray:
    shares = np.zeros(4)
    for age, share in table.age_shares.items():
        shares[min(max(age.ocean, 1), 4) - 1] += share
    if shares[0] >= 0.5:
        raise InputError(
            "Half or more of the recruits spend one winter at sea, and the model takes those for jacks. Is "
            f"{option('ages')} right?"
        )
    return shares


def _numbers(
    table: BroodTable, at: Mapping[str, Any], centre: Mapping[str, float], per_smolt: float, most: float
) -> dict[str, Any]:
    """By key, the values that follow from the curve's parameters, which may be draws around the `centre`."""
    is_smolts, adults, phi = table.recruits_are == "smolts", table.adults_per_spawner, at.get("phi", 0)
    sigma = at["sigma"] / np.sqrt(1 - phi**2)
    # Only the ocean's years are autocorrelated, so an AR(1) fit puts all of its variance there.
    share_at_sea = 0 if is_smolts else 1 if centre.get("phi") else 0.5
    at_sea, in_lake = (np.minimum(sigma * np.sqrt(share), 3) for share in (share_at_sea, 1 - share_at_sea))
    capacity = np.minimum(adults / at["beta"], MOST_CAPACITY * most)
    numbers = {f"curve.{name}": _rounded(at[name], 6) for name in _SHAPE if name in at} | {
        "curve.sigma": _rounded(in_lake, 4),
        "spawning.redd_sites": np.round(np.maximum(CULTUS_REDD_SITES * capacity / CULTUS_CAPACITY, 2)),
    }
    if not is_smolts:
        adult_share = 1 - _ocean_age_shares(table)[0] * (table.recruits_are != "adults")
        numbers |= {
            "ocean.survival": _rounded(np.minimum(per_smolt * adult_share * np.exp(at_sea**2 / 2), 1), 4),
            "ocean.survival_sd": _rounded(at_sea, 4),
            "ocean.autocorrelation": _rounded(np.clip(phi, -0.999, 0.999), 3),
        }
    if adults * centre.get("delta", 0) >= 1:
        _, *summer = guilds_like_cultus(1, adults * at["delta"] / CULTUS_DELTA).items()
        numbers |= {
            f"lake.guilds.{name}.{key}": _rounded(guild[key], 3)
            for name, guild in summer
            for key in ("predators", "half_saturation")
        }
    return numbers


def _rounded(values: Any, digits: int) -> Any:
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values)[()]


def _curve_and_ocean(
    table: BroodTable, at: Mapping[str, float], per_smolt: float, line: Callable[[str, str], str]
) -> list[str]:
    is_smolts, adults, shares = (
        table.recruits_are == "smolts",
        table.adults_per_spawner,
        _ocean_age_shares(table),
    )
    sigma = at["sigma"] / np.sqrt(1 - at.get("phi", 0) ** 2)
    lines = [
        f"\n[curve]  # In the table's terms: {table.recruits_are} against spawning {table.spawners_are}.",
        *(line(f"curve.{name}", "fitted") for name in _SHAPE if name in at),
        *(["delta = 0  # no depensation in this model"] if "delta" not in at else []),
        line("curve.sigma", "fitted" if is_smolts else f"assumed: the lake's part of the fitted {sigma:.4g}"),
        f'recruits = "{table.recruits_are}"',
        *(
            [f"adults_per_spawner = {adults}  # assumed: one male for each effective female"]
            if adults > 1
            else []
        ),
    ]
    ocean = ["\n[ocean]", "survival = 0.064  # assumed"]
    if not is_smolts:
        lines.append(f"recruits_per_smolt = {per_smolt:.4g}  # assumed, for a median year")
        ocean[1:] = [
            line("ocean.survival", "assumed: the same as a mean, in adults"),
            line("ocean.survival_sd", "assumed: the ocean's part of the fitted SD"),
            line("ocean.autocorrelation", "fitted" if at.get("phi") else "assumed"),
            "size_exponent = 0  # assumed: the curve already allows for smolt size",
        ]
    ages = (
        f"{np.round(shares, 4).tolist()}  # from the table" if shares.any() else "[0, 0.5, 0.5, 0]  # assumed"
    )
    return [*lines, *ocean, f"age_shares = {ages}: 1 to 4 winters at sea", "main_age_sd = 0.7  # assumed"]


def assumed_marine_survival(recruits_per_adult: float) -> float:
    """For a stock with no smolt counts: a usual one, or more if the lake could not otherwise give enough smolts."""
    return float(np.clip(recruits_per_adult / _MOST_SMOLTS_PER_SPAWNER, _USUAL_SURVIVAL, 0.3))


def _depensation_keys(at: Mapping[str, float]) -> list[str]:
    guilds = ("shore", "open_water") if at.get("delta", 0) >= 1 else ()
    return [f"lake.guilds.{guild}.{key}" for guild in guilds for key in ("ration", "half_saturation")]


def _lake(table: BroodTable, scale: float, depensation: float, numbers: Mapping[str, float]) -> list[str]:
    shares = np.zeros(3)
    for age, share in table.age_shares.items():
        shares[min(age.freshwater, 2)] += share
    basis = "set to give the table's freshwater ages" if shares.any() else "assumed"
    stay = shares[2] / Lake().yearling_survival
    leave_early = shares[0] * _USUAL_WINTER_SURVIVAL
    guilds = guilds_like_cultus(scale, depensation if depensation * CULTUS_DELTA >= 1 else None)
    for name, guild in guilds.items():
        for key, value in guild.items():
            number = numbers.get(f"lake.guilds.{name}.{key}")
            guild[key] = written(value) if number is None else f"{number:.10g}"
    return [
        "\n[lake]",
        f"subyearling_share = {leave_early / (leave_early + shares[1] + stay or 1):.3g}  # {basis}",
        f"holdover_share = {stay / (shares[1] + stay or 1):.3g}  # {basis}",
        f"food_capacity_kg = {max(CULTUS_FOOD_KG * scale, 1):.0f}  # assumed: Cultus Lake's, scaled to this stock",
        "\n[lake.guilds]  # assumed, and scaled in the same way",
        *(
            f"{name} = {{ {', '.join(f'{key} = {value}' for key, value in guild.items())} }}"
            for name, guild in guilds.items()
        ),
    ]


def guilds_like_cultus(scale: float, depensation: Any) -> dict[str, dict[str, Any]]:
    """Those of `cultus`, for a lake `scale` times as large and any `depensation`, in multiples of its delta."""
    keys = ("zone", "season", "response", "predators", "ration", "half_saturation", "half_risk_length_mm")
    guilds = {"winter": ("offshore", "winter", 1, 40_000 * scale, 1.6, max(1e6 * scale, 1), 150)}
    for name, zone, predators, prey in (
        ("shore", "inshore", 5000, 28_000),
        ("open_water", "offshore", 10_000, 1.4e6),
    ):
        if depensation is not None:
            guilds[name] = (
                zone,
                "summer",
                2,
                predators * depensation,
                12,
                np.maximum(prey * depensation, 1),
                60,
            )
    return {name: dict(zip(keys, values, strict=True)) for name, values in guilds.items()}


def written(value: Any) -> str:
    return quoted(value) if isinstance(value, str) else f"{value:.3g}"
