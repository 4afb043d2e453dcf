"""The `sockeye` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import sys
from collections.abc import Callable
from contextvars import copy_context
from functools import wraps
from typing import Any

import typer

from experiments.cli import (
    capacity,
    compare,
    cycles,
    experiment,
    fit,
    forecast,
    infer,
    production_change,
    simulate,
    status,
    sweep,
    teach,
    validate,
)
from experiments.cli.options import plain_warnings

app = typer.Typer(
    help="Simulate sockeye salmon fish by fish.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def keeping_its_inputs(**options: Any) -> None:
        from abm.tables.text_files import guarding_inputs
        from agents.errors import ON_COMMAND_LINE

        context = copy_context()
        context.run(ON_COMMAND_LINE.set, True)
        with guarding_inputs():
            context.run(command, **options)

    return keeping_its_inputs


for command in (
    simulate.run,
    compare.compare,
    simulate.scenarios,
    sweep.sweep,
    fit.fit,
    infer.infer,
    validate.validate,
    experiment.experiment,
    forecast.forecast,
    status.status,
    capacity.capacity,
    cycles.cycles,
    production_change.production_change,
    teach.teach,
    teach.animate,
):
    app.command()(_guarded(command))


def main() -> None:
    """Run a command. Bad input ends in a message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with plain_warnings():
            app(prog_name="sockeye")
    except ValueError as error:
        from agents.errors import InputError

        if not isinstance(error, InputError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("Error: the machine ran out of memory. Try a smaller --max-agents.", file=sys.stderr)
        sys.exit(2)
