"""Whether the intervals of `calibrate` hold the truth as often as they should."""

import warnings

import numpy as np
import pandas as pd
from scipy.stats import binom

from abm import load_scenario, simulate_broods
from experiments.running.calibrating import calibrate
from experiments.running.workers import map_in_parallel
from experiments.validation.checks import THEORY, Check, Effort, Section

_RANGES = {"lake.winter_hazard": (0.1, 2.0), "lake.growth_mm_per_week": (1.0, 2.5)}
_CVS = {"smolts": 0.3, "smolt_weight_g": 0.15}
_TABLES = {"expected numbers": 24, "fish": 20}
_SPAWNERS = np.geomspace(300, 60_000, 16)


def sections(effort: Effort) -> list[Section]:
    if effort.quick:
        return []
    checks: list[Check] = []
    for method, tables in _TABLES.items():
        tasks = [(seed, method == "fish") for seed in range(len(checks) * 100, len(checks) * 100 + tables)]
        ranks = pd.DataFrame(
            map_in_parallel(_rank_of_truth, tasks, effort.workers, "Fitting" if effort.progress else "")
        )
        for share in (0.95, 0.5):
            low, high = binom.interval(0.99, ranks.size, share)
            held = int(((ranks - 0.5).abs() <= share / 2).sum().sum())
            name = f"Of {ranks.size} {share:.0%} intervals from {method}, those that hold the truth"
            checks.append(
                Check(name, f"{share * ranks.size:.1f}", low, high, "independent", None, held, ".0f")
            )
    note = (
        f"Each table is of {len(_SPAWNERS)} broods of fish, whose two keys were drawn from the prior. Its smolts and "
        "their weights are given lognormal errors. A fit that does not converge counts as a miss. The tolerance is "
        "what chance would give 99 times in 100."
    )
    return [Section("Fitting mechanisms to simulated observations", note, checks, kind=THEORY)]


def _rank_of_truth(task: tuple[int, bool]) -> dict[str, float]:
    """For each key, the share of its draws that are below its true value."""
    seed, with_fish = task
    rng = np.random.default_rng(seed)
    truth = {key: rng.uniform(*ends) for key, ends in _RANGES.items()}
    lake = load_scenario("cultus", {"curve.posterior": "none", "lake.year_effect": "off"})
    with warnings.catch_warnings(action="ignore"):
        broods = simulate_broods(
            lake.with_changes(truth).with_values({"run.seed": 1000 + seed}), _SPAWNERS, max_agents=2000
        )
        table = broods.assign(brood_year=1980 + broods.index).melt(
            ["brood_year", "spawners"], list(_CVS), "quantity"
        )
        table["cv"] = table["quantity"].map(_CVS)
        table["value"] *= rng.lognormal(0, np.sqrt(np.log1p(table["cv"] ** 2)))
        fit = calibrate(lake, table, _RANGES, fish=with_fish, seed=seed, workers=1)
    return {key: (fit.draws[key] < value).mean() if fit.converged else np.nan for key, value in truth.items()}
