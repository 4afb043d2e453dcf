"""`sockeye status`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from experiments.cli.options import Changes, Engine, Json, Seed, Settings, Trials, Workers, parsed, tell, warn

_TRIALS = {"individual": 100, "aggregate": 5000}


def status(
    source: Annotated[
        str | None,
        Argument(
            help="A table of yearly counts, a results folder or a scenario. [default: the Cultus counts]"
        ),
    ] = None,
    counts: Annotated[
        Path | None, Option(metavar="FILE", help="Yearly counts to put before a simulation.")
    ] = None,
    year: Annotated[int | None, Option(metavar="N", help="The last year of the past.")] = None,
    generation: Annotated[int, Option(metavar="YEARS", help="Length of a generation.")] = 4,
    usual_mortality: Annotated[
        float | None, Option(metavar="SHARE", help="Pre-spawn mortality of counted years that have none.")
    ] = None,
    causes_ceased: Annotated[
        bool, Option("--causes-ceased", help="The past decline is understood, reversible and over: use A1.")
    ] = False,
    settings: Settings = None,
    changes: Changes = None,
    trials: Trials = None,
    seed: Seed = None,
    engine: Engine = None,
    workers: Workers = None,
    json: Json = False,
) -> None:
    """Give a stock's three-generation decline and the IUCN criteria that it meets. It is no official listing."""
    import math
    import sys

    from abm import InputError, load_results
    from abm.aggregate import iucn as judging
    from abm.aggregate.spawner_series import CULTUS_USUAL_MORTALITY, cultus_counts, read_counts
    from abm.result_files import as_json
    from experiments.trials import configured, run

    kind = _kind_of(source)
    if kind != "scenario" and (settings or changes or (trials, seed, engine) != (None, None, None)):
        raise InputError("--set, --change, --trials, --seed and --engine apply only to a scenario.")
    if kind == "table" and source and counts:
        raise InputError(f"--counts goes with a scenario or a results folder, and {source} is a table.")
    table = source if kind == "table" and source else counts
    seen = projection = None
    if table:
        seen = read_counts(table, usual_mortality=usual_mortality)
    elif not source:
        tell("Using the Cultus Lake counts of Schubert et al. (2002).")
        seen = cultus_counts(CULTUS_USUAL_MORTALITY if usual_mortality is None else usual_mortality)
    elif usual_mortality is not None:
        raise InputError("--usual-mortality applies only to counts. For a scenario, use --change.")
    if source and kind == "results":
        projection = load_results(source)
    elif source and kind == "scenario":
        scenario = configured(source, parsed(settings, changes), trials=trials, seed=seed, engine=engine)
        if trials is None and scenario.run.trials == 1:
            trials = _TRIALS[scenario.run.engine]
        projection = run(scenario, trials=trials, workers=workers, progress=sys.stderr.isatty())
    warn(*projection.warnings if projection else ())
    found = judging.status(seen, projection, year=year, generation=generation, causes_ceased=causes_ceased)
    summary = {
        "year": found.year,
        "category": found.category,
        **{name: None if math.isnan(value) else value for name, value in found.measures.items()},
        "criteria": [criterion._asdict() for criterion in found.criteria],
        "notes": [*found.notes, judging.CAVEAT],
    }
    print(as_json(summary).decode().rstrip() if json else found)


def _kind_of(source: str | None) -> str:
    """A bare name that is no file is taken for a built-in scenario, whose error lists the others."""
    from abm.scenario_files import built_in_names

    if not source:
        return "table"
    path = Path(source)
    if source.lower() in built_in_names():
        return "scenario"
    if path.is_dir():
        return "results"
    return "scenario" if path.suffix.lower() == ".toml" or not (path.suffix or path.exists()) else "table"
