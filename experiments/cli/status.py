"""`sockeye status`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from experiments.cli.options import (
    Changes,
    Engine,
    Json,
    Seed,
    Settings,
    Trials,
    Workers,
    define,
    parsed,
    print_json,
    tell,
    warn,
)
from experiments.cli.table_options import reads_a_table, refuse_without_a_table

if TYPE_CHECKING:
    from abm import Scenario
    from abm.assessment.iucn import Status

_TRIALS = {"individual": 100, "aggregate": 5000}


@reads_a_table(without=("keep", "recruits", "ages", "recruits_are"))
def status(
    source: Annotated[
        str | None,
        Argument(
            help="A table of yearly counts, a results folder or a scenario. [default: the Cultus counts to 2001]"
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
    *,
    reading: dict[str, Any],
    json: Json = False,
) -> None:
    """Give a stock's three-generation decline and the IUCN criteria that it meets. It is no official listing."""
    import sys

    from abm import InputError, load_results
    from abm.assessment import iucn
    from abm.assessment.spawner_series import CULTUS_USUAL_MORTALITY, cultus_counts, read_counts
    from experiments.running.trials import configured, run

    kind = _kind_of(source)
    if kind != "scenario" and (settings or changes or (trials, seed, engine) != (None, None, None)):
        raise InputError("--set, --change, --trials, --seed and --engine apply only to a scenario.")
    if kind == "table" and source and counts:
        raise InputError(f"--counts goes with a scenario or a results folder, and {source} is a table.")
    seen = projection = None
    if table := source if kind == "table" and source else counts:
        seen = read_counts(table, usual_mortality=usual_mortality, **reading)
    else:
        refuse_without_a_table(reading, but=("stock",) if source else ())
    if not (table or source):
        tell("Using the Cultus Lake counts of Schubert et al. (2002).")
        seen = cultus_counts(CULTUS_USUAL_MORTALITY if usual_mortality is None else usual_mortality)
    elif not table and usual_mortality is not None:
        raise InputError("--usual-mortality applies only to counts. For a scenario, use --change.")
    stocks: list[str] = []
    if source and kind == "results":
        projection = load_results(source)
        stocks = _stocks_to_judge(projection.scenario, reading.get("stock"), has_counts=bool(table))
    elif source and kind == "scenario":
        scenario = configured(source, parsed(settings, changes), trials=trials, seed=seed, engine=engine)
        stocks = _stocks_to_judge(scenario, reading.get("stock"), has_counts=bool(table))
        if trials is None and scenario.run.trials == 1:
            trials = _TRIALS[scenario.run.engine]
        projection = run(scenario, trials=trials, workers=workers, progress=sys.stderr.isatty())
    # One stock's evidence ends with the warnings, among its notes.
    if projection and (json or len(stocks) > 1):
        warn(*projection.warnings)
    futures = {name: projection.of(name) if projection and name else projection for name in stocks or [""]}
    rules: dict[str, Any] = {"year": year, "generation": generation, "causes_ceased": causes_ceased}
    _print({name: iucn.status(seen, future, **rules) for name, future in futures.items()}, json)
    if not json:
        define("IUCN criteria")


def _stocks_to_judge(scenario: "Scenario", wanted: str | None, *, has_counts: bool) -> list[str]:
    """Those of a scenario's several stocks. With only one, --stock can still choose among the counts."""
    from abm import InputError

    if wanted and (scenario.stocks or not has_counts):
        return [scenario.member(wanted).stock]
    if scenario.stocks and has_counts:
        raise InputError(f"Say whose the counts are, with --stock: {', '.join(scenario.stocks)}.")
    return list(scenario.stocks)


def _print(by_stock: dict[str, "Status"], json: bool) -> None:
    import math

    from abm.assessment.iucn import CAVEAT

    def summary(found: "Status") -> dict[str, Any]:
        return {
            "year": found.year,
            "category": found.category,
            **{name: None if math.isnan(value) else value for name, value in found.measures.items()},
            "criteria": [criterion._asdict() for criterion in found.criteria],
            "notes": [*found.notes, CAVEAT],
        }

    if len(by_stock) == 1:
        (found,) = by_stock.values()
        if json:
            print_json(summary(found))
        else:
            print(found)
    elif json:
        print_json({"stocks": {name: summary(found) for name, found in by_stock.items()}})
    else:
        width = max(map(len, by_stock))
        lines = [f"{name:{width}}  {str(found).splitlines()[0]}" for name, found in by_stock.items()]
        print("\n".join([*lines, "", "For one stock's evidence, add --stock NAME.", CAVEAT]))


def _kind_of(source: str | None) -> str:
    """A bare name that is no file is taken for a built-in scenario, whose error lists the others."""
    from abm.scenarios.files import built_in_names

    if not source:
        return "table"
    path = Path(source)
    if source.lower() in built_in_names():
        return "scenario"
    if path.is_dir():
        return "results"
    return "scenario" if path.suffix.lower() == ".toml" or not (path.suffix or path.exists()) else "table"
