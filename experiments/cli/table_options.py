"""The flags that say how to read a table, declared once for every command that reads one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

_FLAGS = {
    "stock": ("NAME", "The stock or sheet, if there are several."),
    "stock_column": ("COLUMN", "The column that names or numbers the stocks."),
    "year_column": ("COLUMN", "The column of years, by name or number."),
    "header_row": ("ROW", "The row that names the columns, or several such as 2:4."),
    "years": ("FIRST:LAST", "The years to use. Either may be left out."),
    "keep": ("YEARS", "Broods to use though they seem unfinished or are flagged out. May be repeated."),
    "drop": ("YEARS", "Years to leave out, such as 1988,1999:2001. May be repeated."),
    "spawners": ("COLUMN", "The column of spawners, by name or number."),
    "recruits": (
        "COLUMN",
        'The column of recruits or returns. In a brood table, also several joined with +, or "ages".',
    ),
    "column": ("NAME=COLUMN", "The column of any other quantity. May be repeated."),
    "where": ("COLUMN=VALUE", "Read only the rows that have this value. May be repeated."),
    "ignore": ("COLUMN", "Read the table as if it lacked this column. May be repeated."),
    "missing": ("CODES", "The numbers that mean no value, such as 9999, or none."),
    "units": ("UNIT", "fish, thousands or millions."),
    "ages": ("NOTATION", "european or gilbert-rich."),
    "decimal": ("MARK", "point or comma."),
    "spawners_are": ("KIND", "adults or females."),
    "recruits_are": ("KIND", "adults or smolts."),
}
_REPEATABLE = ("keep", "drop", "column", "where", "ignore")
Command = Callable[..., None]


def reads_a_table(
    *, without: tuple[str, ...], aliases: dict[str, str] | None = None
) -> Callable[[Command], Command]:
    """Put the flags in the place of a command's argument `reading`, which then receives those that were given."""
    names = [name for name in _FLAGS if name not in without]

    def decorate(command: Command) -> Command:
        declared = inspect.signature(command).parameters
        arguments_of = {name: f"table_{name}" if name in declared else name for name in names}

        def parameter(name: str) -> inspect.Parameter:
            spellings = filter(None, [f"--{name.replace('_', '-')}", (aliases or {}).get(name)])
            option = Option(*spellings, metavar=_FLAGS[name][0], help=_FLAGS[name][1])
            kind: Any = Annotated[list[str] | None if name in _REPEATABLE else str | None, option]
            return inspect.Parameter(
                arguments_of[name], inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind
            )

        @functools.wraps(command)
        def with_flags(*arguments: Any, **options: Any) -> None:
            reading = {name: value for name in names if (value := options.pop(arguments_of[name], None))}
            if "years" in reading:
                from abm.tables.reading import span_of

                reading["years"] = span_of(reading["years"])
            command(*arguments, **options, reading=reading)

        parameters: list[inspect.Parameter] = []
        for own in declared.values():
            parameters += map(parameter, names) if own.name == "reading" else [own]
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_flags

    return decorate


def refuse_without_a_table(reading: dict[str, Any], *, but: tuple[str, ...] = ()) -> None:
    from agents.errors import InputError

    if given := [name for name in reading if name not in but]:
        raise InputError(f"--{given[0].replace('_', '-')} says how to read a file, and no file was given.")
