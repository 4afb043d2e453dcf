"""`make bench`: speed and memory, as ratios within one run. `make bench ARGS="peers floor"` runs only some."""

import sys

from tests.benchmarks import cap_error, classroom, lake_year, release, sweeps, whole_runs

BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        release.answer,
        release.first_run,
        release.capped,
        release.adult_rule,
        release.uncapped,
        release.fry_rule,
        release.lake,
        lake_year.peers,
        lake_year.living,
        lake_year.floor,
        lake_year.compiling,
        whole_runs.threads,
        whole_runs.inheritance,
        whole_runs.memory,
        whole_runs.scaling,
        whole_runs.start_up,
        whole_runs.ensembles,
        sweeps.sweeps,
        classroom.classroom,
        cap_error.cap_error,
        cap_error.cap_error_with_processes,
    )
}

ONLY_BY_NAME = {"fraser": whole_runs.fraser}

if unknown := set(sys.argv[1:]) - {*BENCHMARKS, *ONLY_BY_NAME}:
    sys.exit(f"There is no benchmark {unknown.pop()}. They are {', '.join(BENCHMARKS | ONLY_BY_NAME)}.")
for name in sys.argv[1:] or BENCHMARKS:
    (BENCHMARKS | ONLY_BY_NAME)[name]()
