"""How far capped runs stray from uncapped ones."""

import numpy as np

from abm import load_scenario
from experiments import run
from tests.benchmarks.measuring import timed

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
