"""One lake year on our engine, against its peers and against the speed of memory."""

import os
import re
import tempfile

import numba
import numpy as np

from environment.hazards.week import spend_budgets
from environment.lake import kernels
from environment.lake.rules import RISK
from tests.benchmarks.lakes import lake_for, living_lake_for, new_brood, our_lake_year, our_living_year
from tests.benchmarks.measuring import apart, best_of, report, timed
from tests.benchmarks.plain_living_lake import plain_living_year
from tests.benchmarks.plain_mesa import plain_lake_year
from tests.benchmarks.plain_numpy import numpy_lake_year


def against(peer, lake_year, fry, our_fry, target):
    """The time of both includes making the fry."""
    lake, our_lake = lake_for(fry), lake_for(our_fry)
    lake_year(lake_for(1000), 1000, 0)
    before = best_of(3, lambda: our_lake_year(our_lake, our_fry, 0))
    theirs, survivors = min((timed(lake_year, lake, fry, seed) for seed in range(2)), key=lambda run: run[0])
    ours = min(before + best_of(3, lambda: our_lake_year(our_lake, our_fry, 0)))
    alike = np.array([len(our_lake_year(lake, fry, seed)) for seed in range(12)])
    if abs(len(survivors) - alike.mean()) > 5 * max(alike.std(), np.sqrt(alike.mean())):
        raise SystemExit(f"{peer} left {len(survivors):,} fry alive, and our engine {alike.mean():,.0f}.")
    note = f"{1e9 * theirs / fry:,.0f} and {1e9 * ours / our_fry:.0f} ns a fry, "
    note += f"survival {len(survivors) / fry:.4f} and {alike.mean() / fry:.4f}"
    report(f"Times as fast as {peer}", theirs / fry / (ours / our_fry), at_least=target, note=note)


@numba.njit
def stream(emergence_day, length_mm, vigour, budget):
    """Read the four columns that a week reads, and write the two that it writes."""
    for row in range(len(budget)):
        length_mm[row] += np.float32(vigour[row])
        budget[row] -= np.float32(emergence_day[row])


def peers():
    our_lake_year(lake_for(200_000), 200_000, 0)
    against("plain Mesa, per fry", plain_lake_year, 50_000, 2_000_000, 1000)
    against("NumPy, at 2 million fry", numpy_lake_year, 2_000_000, 2_000_000, 8)
    from tests.benchmarks.plain_starsim import starsim_lake_year

    against("Starsim, at 1 million fry", starsim_lake_year, 1_000_000, 1_000_000, 25)


def living():
    """A brood of `living-lake`, with its choices, its budget, its food and its predators all on."""
    fry, few = 2_000_000, 10_000
    scenario, lake = living_lake_for(fry), lake_for(fry)
    our_living_year(living_lake_for(200_000), 200_000, 0), our_lake_year(lake_for(200_000), 200_000, 0)
    ours, default = best_of(7, lambda: our_living_year(scenario, fry, 0), lambda: our_lake_year(lake, fry, 0))
    survival = len(our_living_year(scenario, fry, 0)) / fry, len(our_lake_year(lake, fry, 0)) / fry
    note = f"{1e9 * ours / fry:.0f} and {1e9 * default / fry:.0f} ns a fry, "
    note += f"survival {survival[0]:.3f} and {survival[1]:.3f}"
    report("A living lake's year against the default's, per fry", ours / default, at_most=8, note=note)
    theirs, left = min(
        (timed(plain_living_year, living_lake_for(few), few, seed) for seed in range(2)),
        key=lambda run: run[0],
    )
    note = f"{1e9 * theirs / few:,.0f} ns a fry, survival {len(left) / few:.3f}"
    report(
        "Times as fast as the same rules in plain Mesa", theirs / few / (ours / fry), at_least=400, note=note
    )


def floor():
    fry, lake = 20_000_000, lake_for(20_000_000)
    brood = new_brood(lake, fry, np.random.default_rng(0))
    columns = brood.emergence_day, brood.length_mm, brood.vigour_pct, brood.hazard_budget
    stream(*columns)
    streaming, one, two = best_of(
        4,
        lambda: [stream(*columns) for _ in range(52)],
        lambda: our_lake_year(lake, fry, 0),
        lambda: our_lake_year(lake, fry, 0, threads=2),
    )
    note = f"{1e9 * one / fry:.0f} and {1e9 * streaming / fry:.0f} ns a fry"
    report("Times the streaming floor, at 20 million fry", one / streaming, at_most=3, note=note)
    report("Two threads against one, in that lake year", one / two)
    report("Bytes in a fry's row", brood.nbytes / fry, at_most=32)


def compiling():
    """Cached machine code cannot be inspected, so the loops are compiled again here."""
    brood, day = new_brood(lake_for(1000), 1000, np.random.default_rng(0)), 150
    risks, tally = np.zeros(2, RISK), np.zeros(3, np.int64)
    rows = brood.emergence_day, brood.length_mm, brood.vigour_pct, brood.hazard_budget
    for loop, arguments in (
        (spend_budgets, (brood.hazard_budget, np.zeros((2, 1000), np.float32), tally, tally)),
        (kernels.live_week, (rows, day, risks, tally, 1.0, 14, tally, tally, kernels.NO_OWN)),
        (kernels._grow, (brood.emergence_day, brood.length_mm, brood.vigour_pct, day, 1.0)),
        (kernels._count, (brood.emergence_day, brood.length_mm, brood.hazard_budget, day, 14, tally)),
    ):
        fresh = numba.njit(loop.py_func, error_model="numpy")
        fresh(*arguments)
        widths = re.findall(r"f(?:mul|div|add|sub) <(\d+) x float>", fresh.inspect_llvm(fresh.signatures[0]))
        report(
            f"Fry in one vector instruction of {loop.__name__}", max(map(int, widths), default=1), at_least=4
        )
    with tempfile.TemporaryDirectory() as cache:
        code, options = "abm.SockeyeModel(years=2).run()", {"env": os.environ | {"NUMBA_CACHE_DIR": cache}}
        first, second = (apart(code, **options)["seconds"] for _ in range(2))
    report("Seconds of compiling, once after installing", first - second)
