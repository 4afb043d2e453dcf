"""`sockeye search`."""

from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from experiments.cli.destination import Destination
from experiments.cli.options import (
    Changes,
    Engine,
    Json,
    MaxAgents,
    Out,
    Overwrite,
    Precision,
    Scheduler,
    Seed,
    Settings,
    TradeOff,
    Workers,
    flag,
    parsed,
    print_json,
    ranges_in,
    tell,
    warn,
)

_JOURNAL = ".unfinished-search"
_VARY = "A key to vary as a change, and its range, such as lake.predation=0:3 or ocean.survival=x1:x3. May be repeated."
_REQUIRE = 'What a policy must meet, such as "extinction<=0.05". May be repeated.'


def search(
    given: Annotated[
        list[str] | None,
        Argument(metavar="[SCENARIO]", help="A built-in name or a TOML file. [default: cultus]"),
    ] = None,
    *,
    vary: Annotated[list[str], flag("KEY=LOW:HIGH", _VARY)],
    find: Annotated[str | None, flag("MEASURE=VALUE", "Find where a measure crosses this level.")] = None,
    maximise: Annotated[
        str | None, flag("MEASURE", "Find the values that give the most.", "--maximise", "--maximize")
    ] = None,
    minimise: Annotated[
        str | None, flag("MEASURE", "Find the values that give the least.", "--minimise", "--minimize")
    ] = None,
    require: Annotated[list[str] | None, flag("MEASURE<=VALUE", _REQUIRE)] = None,
    trade_off: TradeOff = None,
    candidates: Annotated[
        int | None, flag("N", "The most to try. [default: 30 for each key, or a grid of 9 with --find]")
    ] = None,
    settings: Settings = None,
    changes: Changes = None,
    trials: Annotated[
        int | None, flag("N", "Futures for each candidate. [default: 100, or 1,000 on the aggregate engine]")
    ] = None,
    seed: Seed = None,
    json: Json = False,
    out: Out = None,
    engine: Engine = None,
    max_agents: MaxAgents = None,
    workers: Workers = None,
    overwrite: Overwrite = False,
    scheduler: Scheduler = None,
    precision: Precision = None,
) -> None:
    """Find a tipping point, or the best policy. The same command resumes a search that stopped."""
    from abm import InputError, load_scenario
    from experiments.running.searches.result import SEARCH_FILES
    from experiments.running.searches.run import search

    # Several ranges may follow one --vary.
    more = [each for each in given or [] if "=" in each and not Path(each).exists()]
    if len(names := [each for each in given or [] if each not in more]) > 1:
        raise InputError(f'A search takes one scenario, not "{names[0]}" and "{names[1]}".')
    scenario = load_scenario(names[0] if names else "cultus", parsed(settings, changes))
    journal = (out or Path("results")) / _JOURNAL
    is_new, is_saved = not journal.parent.exists(), out or not json
    with (
        Destination(out, f"{scenario.stock}-search", SEARCH_FILES, overwrite)
        if is_saved
        else nullcontext() as page
    ):
        try:
            found = search(
                scenario,
                ranges_in([*vary, *more], "--vary"),
                find=find,
                maximise=maximise,
                minimise=minimise,
                require=require or (),
                trade_off=trade_off,
                candidates=candidates,
                trials=trials,
                seed=seed,
                engine=engine,
                max_agents=max_agents,
                workers=workers,
                scheduler=scheduler,
                journal=journal,
                progress=True,
                precision=precision,
            )
        except KeyboardInterrupt:
            kept = f" The finished trials are in {journal}, and the same command resumes the search."
            tell(f"\nStopped.{kept if journal.exists() else ''}")
            raise Exit(130) from None
        folder = page and page.save(found.save)
        if json:
            print_json(found.as_dict())
        else:
            print(found._text())
        warn(*found.warnings)
        found._journal.clear()
        if folder:
            tell(f"\nOpen {folder / 'report.html'} for the figures. candidates.csv has every candidate.")
        elif is_new:
            with suppress(OSError):
                journal.parent.rmdir()
