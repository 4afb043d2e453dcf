"""The flags of the commands that read a brood table."""

import re
from typing import Annotated

from experiments.cli.options import flag

Stock = Annotated[str | None, flag("NAME", "The stock or sheet, if there are several.")]
Years = Annotated[str | None, flag("FIRST:LAST", "The brood years to use. Either may be left out.")]
Spawners = Annotated[str | None, flag("COLUMN", "The column of spawners, by name or number.")]
Recruits = Annotated[str | None, flag("COLUMN", 'That of recruits, several joined with +, or "ages".')]
Units = Annotated[str | None, flag("UNIT", "fish, thousands or millions.")]
Ages = Annotated[str | None, flag("NOTATION", "european or gilbert-rich.")]
Decimal = Annotated[str | None, flag("MARK", "point or comma.")]
SpawnersAre = Annotated[str | None, flag("KIND", "adults or females.")]
RecruitsAre = Annotated[str | None, flag("KIND", "adults or smolts.")]


def span_of(years: str | None) -> tuple[int | None, int | None]:
    """Read `FIRST:LAST`."""
    from agents.errors import InputError

    match = re.fullmatch(r"(\d{4})?\s*[:-]\s*(\d{4})?", (years or ":").strip())
    if not match or (match[1] and match[2] and match[1] > match[2]):
        raise InputError(f'--years must be FIRST:LAST, such as 1962:2010, not "{years}".')
    return (int(match[1]) if match[1] else None, int(match[2]) if match[2] else None)
