"""Sweeps: a second worker's gain, and memory as the runs grow."""

import tempfile

from experiments import sweep
from tests.benchmarks.measuring import apart, report, timed


def definition(trials, **more):
    return {"trials": trials, "grid": {"fishery.harvest_rate": [0, 0.1, 0.2, 0.3]}} | more


def sweeps():
    with tempfile.TemporaryDirectory() as folder:
        sweep(definition(1), f"{folder}/warm", workers=1)
        # Each starts its own workers, as the command would.
        two, one = (timed(sweep, definition(100), f"{folder}/{n}", workers=n)[0] for n in (2, 1))
        report("Two workers against one, in a sweep of 400 runs", one / two, at_least=1.7)
        sizes = [definition(trials, engine="aggregate", keep_years=True) for trials in (2000, 20_000)]
        small, large = (
            apart(f"experiments.sweep({size}, {folder!r} + '/{size['trials']}')") for size in sizes
        )
        report(
            "Peak memory of a sweep of 80,000 runs against one of 8,000",
            large["peak"] / small["peak"],
            at_most=1.2,
        )
