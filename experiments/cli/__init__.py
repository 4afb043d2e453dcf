"""The `sockeye` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import sys
import threading
from collections.abc import Callable
from contextvars import copy_context
from functools import wraps
from itertools import chain
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from experiments.cli import (
    calibrate,
    capacity,
    compare,
    cycles,
    experiment,
    fit,
    forecast,
    infer,
    production_change,
    search,
    simulate,
    status,
    sweep,
    teach,
    validate,
)
from experiments.cli.options import plain_warnings
from experiments.running.interruptions import heed_requests_to_stop, unwrapping_ctrl_c

COMMANDS: dict[str, tuple[Callable[..., None], ...]] = {
    "Simulate a stock": (simulate.run, simulate.scenarios),
    "Try changes": (compare.compare, search.search, sweep.sweep, experiment.experiment),
    "Learn from your counts": (
        fit.fit,
        infer.infer,
        calibrate.calibrate,
        capacity.capacity,
        cycles.cycles,
        production_change.production_change,
    ),
    "Forecast a run, or judge a stock": (forecast.forecast, status.status),
    "Teach": (teach.teach, teach.animate),
    "Check the model": (validate.validate,),
}


class _Grouped(TyperGroup):
    def format_commands(self, context: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for purpose, commands in COMMANDS.items():
            names = [command.__name__.replace("_", "-") for command in commands]
            with formatter.section(purpose):
                formatter.write_dl(
                    [(name.ljust(width), self.commands[name].get_short_help_str(200)) for name in names]
                )


app = typer.Typer(
    cls=_Grouped,
    help="Simulate sockeye salmon fish by fish.",
    epilog="To begin: sockeye run --trials 20. For a command's flags: sockeye COMMAND --help.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        from importlib.metadata import version

        print(f"sockeye-abm {version('sockeye-abm')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    pass


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def keeping_its_inputs(**options: Any) -> None:
        from abm.tables.text_files import guarding_inputs
        from agents.errors import ON_COMMAND_LINE

        context = copy_context()
        context.run(ON_COMMAND_LINE.set, True)
        with guarding_inputs(), unwrapping_ctrl_c():
            context.run(command, **options)

    return keeping_its_inputs


for command in chain.from_iterable(COMMANDS.values()):
    app.command()(_guarded(command))


def main() -> None:
    """Run a command. Bad input ends in a message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if threading.current_thread() is threading.main_thread():
        heed_requests_to_stop()
    try:
        with plain_warnings():
            app(prog_name="sockeye")
    except ValueError as error:
        from agents.errors import InputError

        if not isinstance(error, InputError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    except MemoryError:
        print("Error: the machine ran out of memory. Try a smaller --max-agents.", file=sys.stderr)
        sys.exit(2)
