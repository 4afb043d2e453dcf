"""`sockeye calibrate`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from experiments.cli.destination import Destination, write_scenario
from experiments.cli.options import (
    Changes,
    Json,
    Out,
    Overwrite,
    Scheduler,
    Seed,
    Settings,
    Workers,
    flag,
    parsed,
    print_json,
    ranges_in,
    tell,
    warn,
)
from experiments.cli.table_options import reads_a_table

_FIT = "A key to fit, and its range. End it with :log for a prior that is flat in the log. May be repeated."


@reads_a_table(without=("keep", "recruits", "recruits_are", "spawners_are", "units", "ages"))
def calibrate(
    name: Annotated[str, Argument(metavar="SCENARIO", help="A built-in scenario or a TOML file.")],
    more: Annotated[
        list[str] | None, Argument(metavar="[KEY=LOW:HIGH]...", help="More keys, after a --fit.")
    ] = None,
    *,
    to: Annotated[
        Path, flag("FILE", "A table of brood_year, spawners, quantity, value, cv and perhaps date.")
    ],
    fit: Annotated[list[str], flag("KEY=LOW:HIGH", _FIT)],
    reading: dict[str, Any],
    settings: Settings = None,
    changes: Changes = None,
    fish: Annotated[
        bool, Option("--fish", help="Simulate the fish, even if expected numbers would do.")
    ] = False,
    steps: Annotated[int, flag("N", "The most that each walker of the sampler may take.")] = 20_000,
    seed: Seed = None,
    max_agents: Annotated[int | None, flag("N", "The agent cap, for any fish. [default: 500]")] = None,
    json: Json = False,
    scenario: Annotated[
        Path | None, flag("OUT.toml", "Write a scenario whose trials each take one draw.")
    ] = None,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit a lake's mechanisms to observations of its fry and smolts. Exits 1 if it does not converge."""
    from abm import load_scenario
    from abm.scenarios.files import scenario_as_toml
    from experiments.output.reports.pattern_report import SCENARIO_HEADING, pattern_text
    from experiments.running.calibrating import calibrate
    from experiments.running.pattern_fit import FIT_FILES

    ranges, stock = ranges_in([*fit, *(more or [])], "--fit"), load_scenario(name, parsed(settings, changes))
    with (
        Destination(out, f"calibrate-{to.stem}", FIT_FILES, overwrite)
        if out or not json
        else nullcontext() as page,
        Destination(scenario, "scenario", None, overwrite) if scenario else nullcontext() as stock_file,
    ):
        how: dict[str, Any] = {
            "seed": seed,
            "max_agents": max_agents,
            "workers": workers,
            "scheduler": scheduler,
        }
        found = calibrate(stock, to, ranges, fish=fish, steps=steps, progress=True, **how, **reading)
        summary = found.as_dict()
        for note in summary["notes"]:
            tell(note)
        if json:
            print_json(summary)
        else:
            print(pattern_text(found))
        warn(*found.warnings)
        if not found.converged:
            tell("Nothing was written.")
            raise Exit(1)
        if page:
            tell(f"\nOpen {page.save(found.save) / 'report.html'} for the figures.")
        if stock_file:
            write_scenario(stock_file, SCENARIO_HEADING + scenario_as_toml(found.scenario()))
