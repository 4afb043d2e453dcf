"""`make bench`: speed and memory, as ratios within one run."""

import time

from agents import Fry
from tests.benchmarks.lakes import lake_for, our_lake_year
from tests.benchmarks.plain_mesa import plain_lake_year


def per_fry(lake_year, fry, repeats):
    """The best nanoseconds for each fry, and the share that survived."""
    lake, times = lake_for(fry), []
    for seed in range(repeats):
        start = time.perf_counter()
        survivors = lake_year(lake, fry, seed)
        times.append(time.perf_counter() - start)
    return 1e9 * min(times) / fry, len(survivors) / fry


per_fry(our_lake_year, 200_000, 1)
ours, our_survival = per_fry(our_lake_year, 2_000_000, 5)
plain, plain_survival = per_fry(plain_lake_year, 50_000, 2)
print(
    f"Lake year, per fry: ours {ours:.0f} ns, plain Mesa {plain:,.0f} ns: {plain / ours:,.0f} times as fast"
)
print(f"Survival: ours {our_survival:.4f}, plain Mesa {plain_survival:.4f}")
print(f"Bytes in a fry's row: {Fry(1000).nbytes / 1000:.0f}")
