"""How far capped runs stray from uncapped ones."""

import numpy as np

from abm import load_scenario
from agents import Place
from environment import Process, per_fish
from experiments import run
from tests.benchmarks.measuring import timed
from tests.benchmarks.whole_runs import ALONE

TRIALS = 40
YEARS = 12


def cap_error():
    scenario = load_scenario("cultus", {"years": YEARS, "curve.posterior": "none"})

    def spawners(cap):
        seconds, results = timed(run, scenario, trials=TRIALS, max_agents=cap)
        return results.years["spawners"].to_numpy(), results.measures["objective_1"].mean(), seconds

    for cap in (0, 50):
        run(scenario, {"years": 1}, trials=4, max_agents=cap)
    exact, met, slowest = spawners(0)
    print(
        f"Against one agent per fish, over {TRIALS} paired trials of {YEARS} years, in years of over 100 spawners:"
    )
    # A cap too large to bind much leaves only the chance that any two runs differ by.
    for cap in (20, 100, 500, 5000, 50_000):
        capped, capped_met, seconds = spawners(cap)
        gaps = np.log((capped + 0.5) / (exact + 0.5))[exact > 100]
        print(
            f"  cap {cap:6,}: spawners {gaps.mean():+.1%} on average and {gaps.std():.1%} in a single year, "
            f"objective I {100 * (capped_met - met):+.1f} points, {slowest / seconds:.0f} times as fast",
            flush=True,
        )


class SmallFry(Process):
    """A sharp threshold of size, in one place."""

    @per_fish
    def hazard_in_lake(self, fish, now):
        return 0.02 * (fish.place == Place.INSHORE) * (fish.length_mm < 28)


class EarlyFry(Process):
    """They fill up each week, on the few fry that are inshore."""

    def hazard_in_lake(self, fish, now):
        inshore = fish.place == Place.INSHORE
        return inshore * 1000 / (10_000 + fish.count @ inshore)


class LargeSmolts(Process):
    """A sharp threshold of size, on the way to sea."""

    @per_fish
    def hazard_downstream(self, fish, now):
        return 0.1 * (fish.smolt_weight_g > 1.4 * now.described.ocean.reference_weight_g)


class SmoltsEachNight(Process):
    def hazard_downstream(self, fish, now):
        return 100 / (300 + fish.total)


class AdultsEachNight(Process):
    def hazard_in_approach(self, fish, now):
        return 4 / (10 + fish.total)


def cap_error_with_processes():
    """One brood of 5,000 spawners, in ordinary years, meets all of these. A gap has its standard error beside it."""
    kinds = SmallFry, EarlyFry, LargeSmolts, SmoltsEachNight, AdultsEachNight
    brood = {"years": 4, "start": {"spawners": {2005: 5000}, "smolts": {}}, "ocean.survival_sd": 0}
    scenario = load_scenario("cultus", ALONE | brood | {"ocean.main_age_sd": 0, "spawning.prespawn_sd": 0})
    changes = {f"mechanisms.{kind.__name__}": kind() for kind in kinds}

    def totals(cap):
        years = run(scenario, changes=changes, trials=100, max_agents=cap).years
        return years.groupby("trial")[[*(f"{kind.__name__}.deaths" for kind in kinds), "spawners"]].sum()

    exact = totals(0)
    print("Against one agent per fish, the gap in the mean and the ratio of SDs among 100 trials:")
    for cap in (100, 200, 500):
        capped = totals(cap)
        gap, error = capped.mean() / exact.mean() - 1, np.hypot(capped.sem(), exact.sem()) / exact.mean()
        for name in exact:
            print(
                f"  cap {cap}: {name:24} {exact[name].mean():9,.0f} fish, {gap[name]:+.1%} ± {error[name]:.1%}, "
                f"SD {capped[name].std() / exact[name].std():.1f} times",
                flush=True,
            )
