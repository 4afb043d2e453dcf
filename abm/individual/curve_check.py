"""How closely simulated fish reproduce a scenario's own curve."""

from itertools import groupby

import numpy as np
import pandas as pd

from abm.individual.broods import simulate_broods
from abm.scenarios.scenario import Scenario

FOLLOWS = 0.1
"""Fish that are within this share of a curve are said to follow it."""
_POINTS = 7
_FEWEST_SPAWNERS = 10
_CAP = 200


def curve_check(scenario: Scenario, replicates: int = 6) -> pd.DataFrame:
    """For `spawners` across the calibrated range, in median years: the `curve`, the `fish`, and their `error`.

    All are in the curve's own terms. Adult recruits are followed through the ocean and counted as they return,
    so any effect of smolt size on marine survival is in the `fish`, as it is in the curve.
    """
    curve, ocean = scenario.curve, scenario.ocean
    median_year = {
        "curve": {"posterior": "none", "drift_sd": 0},
        "draws": {"columns": [], "rows": []},
        "lake.year_effect": "off",
        "ocean": {
            "survival": float(ocean._survival_at(0)),
            "survival_sd": 0,
            "drift_sd": 0,
            "starting_anomaly": 0,
        },
    }
    # Among fewer spawners, whether both sexes are present matters more than any curve.
    fewest = max(scenario.calibration.fewest_spawners, _FEWEST_SPAWNERS)
    spawners = np.geomspace(fewest, max(scenario.calibration.most_spawners, fewest), _POINTS)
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
    """The widest range of spawners over which the fish follow the curve, and how far they are from it outside."""
    gaps, spawners = (check["fish"] / check["curve"] - 1).abs(), check["spawners"]
    stretches = [list(rows) for is_near, rows in groupby(check.index, (gaps <= FOLLOWS).get) if is_near]
    near = max(stretches, key=len, default=[])
    if len(near) < 2:
        near = list(check.index)
    gap = gaps[near].max()
    verdict = f"are within {gap:.1%} of" if gap <= FOLLOWS else f"are up to {gap:.0%} from"
    sentence = (
        f"In median years, simulated {scenario.curve.recruits} {verdict} the scenario's "
        f"curve, from {spawners[near].min():,.0f} to {spawners[near].max():,.0f} spawners."
    )
    if len(near) == len(check):
        return sentence
    worst = gaps.drop(near).idxmax()
    return f"{sentence} Outside that range they miss it, by {gaps[worst]:.0%} at {spawners[worst]:,.0f} spawners."
