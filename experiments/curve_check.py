"""How closely simulated fish reproduce a scenario's own curve."""

import numpy as np
import pandas as pd

from abm import Scenario, simulate_broods

_POINTS = 7
_CAP = 200


def curve_check(scenario: Scenario, replicates: int = 6) -> pd.DataFrame:
    """For `spawners` across the calibrated range, in median years: the `curve`, the `fish`, and their `error`.

    All are in the curve's own terms. Adult recruits are followed through the ocean and counted as they return,
    so any effect of smolt size on marine survival is in the `fish`, as it is in the curve.
    """
    curve, ocean = scenario.curve, scenario.ocean
    median_year = {
        "curve.posterior": "none",
        "lake.year_effect": "off",
        "ocean": {
            "survival": ocean.survival * np.exp(-(ocean.survival_sd**2) / 2),
            "survival_sd": 0,
            "starting_anomaly": 0,
        },
    }
    spawners = np.geomspace(scenario.calibration.fewest_spawners, scenario.calibration.most_spawners, _POINTS)
    is_adults = curve.recruits != "smolts"
    broods = simulate_broods(
        scenario.with_values(median_year).as_description(),
        np.unique(spawners.round()),
        replicates=replicates,
        max_agents=_CAP,
        to_adults=is_adults,
    )
    recruits = (
        broods["returns"] + broods["jacks"] * (curve.recruits != "adults") if is_adults else broods["smolts"]
    )
    table = recruits.groupby(broods["spawners"]).agg(fish="mean", error="sem").reset_index()
    table["curve"] = curve.smolts(table["spawners"].to_numpy(float)) * curve.recruits_per_smolt
    return table.assign(spawners=table["spawners"] / curve.adults_per_spawner)


def in_a_sentence(scenario: Scenario, check: pd.DataFrame) -> str:
    gap = (check["fish"] / check["curve"] - 1).abs().max()
    return (
        f"In median years, simulated {scenario.curve.recruits} are within {gap:.1%} of the scenario's curve, "
        f"from {check['spawners'].min():,.0f} to {check['spawners'].max():,.0f} spawners."
    )
