"""`sockeye compare`."""

from functools import partial
from typing import Annotated, Any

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
    TradeOff,
    Workers,
    parsed,
    tell,
    tell_of_series,
    warn,
)


def compare(
    scenario: Annotated[str, Argument(help="A built-in name or a TOML file.")] = "cultus",
    cases: Annotated[
        list[str] | None,
        Option(
            "--case",
            metavar="NAME:KEY=VALUE",
            help="A change to compare. Repeat a name to give it several keys.",
        ),
    ] = None,
    settings: Settings = None,
    changes: Changes = None,
    trials: Annotated[
        int | None, Option(metavar="N", help="Paired futures to simulate. [default: 100]")
    ] = None,
    typical: Annotated[
        bool, Option("--typical", help="Without --trials, use only the baseline's typical trial.")
    ] = False,
    seed: Seed = None,
    out: Out = None,
    engine: Engine = None,
    max_agents: MaxAgents = None,
    workers: Workers = None,
    overwrite: Overwrite = False,
    scheduler: Scheduler = None,
    trade_off: TradeOff = None,
    precision: Precision = None,
) -> None:
    """Compare named changes with the unchanged scenario, on paired trials."""
    from abm.results.decisions import check_trade_off
    from experiments.running.cases import case_of, compare_cases
    from experiments.running.comparison import COMPARISON_FILES
    from experiments.running.trials import configured

    named = _named(cases or [])
    chosen = configured(scenario, parsed(settings, changes), seed=seed, engine=engine, max_agents=max_agents)
    every = [chosen, *(case_of(chosen, name, own) for name, own in named.items())]
    tell_of_series(*every)
    if trade_off:
        check_trade_off(trade_off, every)
    files = [*(f"case_{number}.toml" for number in range(1, len(named) + 1)), *COMPARISON_FILES]
    with Destination(out, f"{chosen.stock}-comparison", files, overwrite) as destination:
        comparison = compare_cases(
            chosen,
            named,
            trials=trials,
            workers=workers,
            progress=True,
            typical=typical,
            scheduler=scheduler,
            precision=precision,
        )
        folder = destination.save(partial(comparison.save, trade_off=trade_off))
        print(comparison)
        if comparison.limit_warnings:
            warn(
                "Some trials had a rate clamped, met a gap in a series, or passed another limit. The report says which."
            )
        tell(f"\nOpen {folder / 'report.html'} for the figures. summary.csv has every measure.")


def _named(cases: list[str]) -> dict[str, dict[str, Any]]:
    from abm.scenarios.files import parse_setting
    from agents.errors import InputError

    example = 'such as --case "no fishing:fishery.harvest_rate=0"'
    if not cases:
        raise InputError(f"Name at least one case, {example}.")
    named: dict[str, dict[str, Any]] = {}
    for case in cases:
        name, _, setting = (part.strip() for part in case.partition(":"))
        if not name or "=" not in setting[1:]:
            raise InputError(f'--case needs NAME:KEY=VALUE, {example}, not "{case}".')
        key, value = parse_setting(setting)
        if key in named.setdefault(name, {}):
            raise InputError(f'Case "{name}" has {key} twice. Give each value a case of its own.')
        named[name][key] = value
    return named
