"""`sockeye run` and `sockeye scenarios`."""

import sys
from functools import partial
from typing import Annotated

from typer import Argument, Option

from experiments.cli.destination import Destination
from experiments.cli.options import (
    Changes,
    Engine,
    MaxAgents,
    Out,
    Overwrite,
    Precision,
    Scheduler,
    Seed,
    Settings,
    Trials,
    Workers,
    parsed,
    tell,
    tell_of_series,
    warn,
)


def run(
    scenario: Annotated[str, Argument(help="A built-in name or a TOML file.")] = "cultus",
    settings: Settings = None,
    changes: Changes = None,
    trials: Trials = None,
    typical: Annotated[
        bool,
        Option(
            "--typical", help="Show the trial whose aggregate twin lies nearest the median, not the first."
        ),
    ] = False,
    seed: Seed = None,
    out: Out = None,
    engine: Engine = None,
    max_agents: MaxAgents = None,
    workers: Workers = None,
    overwrite: Overwrite = False,
    scheduler: Scheduler = None,
    precision: Precision = None,
) -> None:
    """Simulate a scenario, and write its tables and a report."""
    from experiments.output.reports.summary import summary_text
    from experiments.output.saving import run_files, save
    from experiments.running.trials import configured, run

    chosen = configured(
        scenario, parsed(settings, changes), trials=trials, seed=seed, engine=engine, max_agents=max_agents
    )
    tell_of_series(chosen)
    with Destination(out, chosen.stock, run_files(chosen), overwrite) as destination:
        results = run(
            chosen,
            trials=trials,
            workers=workers,
            progress=True,
            typical=typical,
            scheduler=scheduler,
            precision=precision,
        )
        folder = destination.save(partial(save, results))
        print(summary_text(results))
        warn(*results.warnings)
        tell(f"\nOpen {folder / 'report.html'} for the figures. The tables are beside it.")


def scenarios(
    name: Annotated[
        str | None, Argument(help="Print this scenario in full, as TOML to copy and edit.")
    ] = None,
) -> None:
    """List the built-in scenarios."""
    from abm.scenarios.files import built_in_names, load_scenario, read_scenario, scenario_as_toml

    if name:
        # TOML is UTF-8, so in any other encoding only its escapes survive being saved.
        is_unicode = (sys.stdout.encoding or "").lower().replace("-", "") == "utf8"
        print(scenario_as_toml(read_scenario(name), ascii_only=not is_unicode), end="")
        return
    width = max(map(len, built_in_names()))
    for built_in in built_in_names():
        print(f"{built_in:{width}}  {load_scenario(built_in).description}")
