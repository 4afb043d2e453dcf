"""Timing, and the lines that the benchmarks print."""

import json
import subprocess
import sys
import time
from textwrap import dedent


def timed(function, *arguments, **options):
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def best_of(repeats, *functions):
    """Each function's shortest time. They take turns, so that a slow spell of the machine falls on all alike."""
    rounds = [[timed(function)[0] for function in functions] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def apart(code, warm_up="", **options):
    """Run code in a new process. Returns its `seconds`, its `peak` bytes, those `before` it began, and its `result`."""
    script = f"""
import json, re, time
import abm, experiments
# Linux's own high-water mark. getrusage would report that of the process that started this one.
peak = lambda: 1024 * int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1])
{dedent(warm_up)}
result, before, start = None, peak(), time.perf_counter()
{dedent(code)}
print(json.dumps(dict(seconds=time.perf_counter() - start, peak=peak(), before=before, result=result)))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, text=True, check=True, **options
    )
    return json.loads(done.stdout.splitlines()[-1])


def report(measure, value, *, at_least=None, at_most=None, note=""):
    target = f"at least {at_least:,}" if at_least else f"at most {at_most:,}" if at_most else ""
    verdict = (
        "" if not target else "met" if (value >= at_least if at_least else value <= at_most) else "MISSED"
    )
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"{measure:66}{shown:>8}  {target:15}{verdict:7}{note}".rstrip(), flush=True)
