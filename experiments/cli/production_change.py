"""`sockeye production-change`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from experiments.cli.options import Json, tell
from experiments.cli.table_options import span_of

if TYPE_CHECKING:
    import pandas as pd

    from abm.aggregate.production import ProductionChange

_LEVEL = 0.05


def production_change(
    file: Annotated[
        Path | None, Argument(help="Spawners and juveniles by brood year. [default: those of Owikeno Lake]")
    ] = None,
    breaks: Annotated[
        str | None,
        Option(metavar="YEARS", help="The first brood year of each later period, such as 1970,1990."),
    ] = None,
    log: Annotated[
        bool, Option("--log", help="Take logs of both counts, and give changes as ratios.")
    ] = False,
    stock: Annotated[
        str | None, Option(metavar="NAME", help="The stock or sheet, if there are several.")
    ] = None,
    years: Annotated[
        str | None, Option(metavar="FIRST:LAST", help="The brood years to use. Either may be left out.")
    ] = None,
    spawners: Annotated[
        str | None, Option(metavar="COLUMN", help="The column of spawners, by name or number.")
    ] = None,
    juveniles: Annotated[
        str | None,
        Option(
            "--juveniles", "--recruits", metavar="COLUMN", help="That of juveniles, or several joined with +."
        ),
    ] = None,
    units: Annotated[str | None, Option(metavar="UNIT", help="fish, thousands or millions.")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="point or comma.")] = None,
    json: Json = False,
) -> None:
    """Test whether the juveniles that so many spawners give have changed between periods."""
    from abm import InputError
    from abm.aggregate import production as methods
    from abm.result_files import as_json

    first, last = span_of(years)
    reading = {"stock": stock, "spawners": spawners, "units": units and units.lower(), "decimal": decimal}
    if file is None:
        if given := [name for name, value in (reading | {"juveniles": juveniles}).items() if value]:
            raise InputError(f"--{given[0]} says how to read a file, and no file was given.")
        source, dropped = "Owikeno Lake (Rutherford et al. 1998, Table 4)", list[dict]()
        broods = methods.owikeno_broods().set_index("brood_year").loc[first:last].reset_index()
        tell(f"Using {source}. Its juveniles are trawl catches.")
    elif breaks is None:
        raise InputError("Say where the periods begin, such as --breaks 1990 or --breaks 1970,1990.")
    else:
        source, broods, dropped = _read(file, juveniles, years=(first, last), **reading)
    starts = methods.OWIKENO_BREAKS if breaks is None else _years_in(breaks)
    try:
        found = methods.production_change(broods, starts, log_scale=log)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    record = {"source": source, "breaks": list(starts), **found.as_dict(), "dropped": dropped}
    print(as_json(record).decode().rstrip() if json else _as_text(found))


def _years_in(breaks: str) -> list[int]:
    from abm import InputError

    if not re.fullmatch(r"\d{4}([,\s]+\d{4})*", breaks.strip()):
        raise InputError(f'--breaks must be years parted by commas, such as 1970,1990, not "{breaks}".')
    return sorted({int(year) for year in re.findall(r"\d{4}", breaks)})


def _read(file: Path, juveniles: str | None, **reading: Any) -> tuple[str, "pd.DataFrame", list[dict]]:
    """The table's name, its usable broods, and those that were left out."""
    from abm import InputError, read_broods
    from abm.tables.headers import kind_of
    from abm.tables.layout import listed
    from abm.tables.selection import choose_stock
    from abm.tables.sheets import read_sheets

    if not juveniles:
        # Left to itself the reader prefers adult recruits, which would test the ocean along with the lake.
        found = choose_stock(read_sheets(file), reading["stock"], columns_given=False).table
        young = [name for name in found.names if kind_of(name) == "smolts"]
        if len(young) != 1:
            raise InputError(
                f"{found.sheet.where}: {'several columns hold' if young else 'no column is named for'} fry, "
                "smolts or juveniles. Give --juveniles one, or several joined with +, of "
                f"{listed(young or filter(None, found.names))}."
            )
        juveniles = young[0]
    table = read_broods(file, recruits=juveniles, recruits_are="smolts", spawners_are="adults", **reading)
    # The test is the same for females as for all adults, and for fry as for smolts.
    notes = [
        re.sub(r", taken to be .*", ".", note).replace("Recruits are", "Juveniles are")
        for note in table.notes
    ]
    left_out = [f"Left out {brood['year']}: {brood['reason']}." for brood in table.dropped]
    tell("\n".join([f"Read {table.source}.", *notes, *left_out, ""]))
    return table.source, table.broods.rename(columns={"recruits": "juveniles"}), table.dropped


def _as_text(found: "ProductionChange") -> str:
    def number(value: float) -> str:
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"

    lines = [f"{'Effect':<12}{'F':>9}{'df':>9}{'p':>10}"]
    for name, test in found.tests.items():
        lines.append(f"{name:<12}{test.f:>9.2f}{f'{test.df}, {test.residual_df}':>9}{test.p:>10.2g}")
    kind = "Ratio to" if found.log_scale else "Change from"
    lines += [
        f"\nJuveniles from {number(found.typical_spawners)} spawners:",
        f"{'Period':<12}{'Broods':>6}{'Juveniles':>14}  {kind} the first (95% limits)",
    ]
    for row in found.periods.itertuples():
        change = f"  {number(row.change)} ({number(row.low)} to {number(row.high)})" if row.Index else ""
        lines.append(
            f"{f'{row.first_year}-{row.last_year}':<12}{row.broods:>6}{number(row.juveniles):>14}{change}"
        )
    if found.interaction.p < _LEVEL:
        verdict = "The periods differ in slope, so the size of the change depends on the spawners."
    elif found.period.p < _LEVEL:
        verdict = "The periods differ in the juveniles that so many spawners give."
    else:
        verdict = "No change is detected. The limits show how large a one could have been missed."
    return "\n".join([*lines, "", f"At the {_LEVEL:.0%} level: {verdict[0].lower()}{verdict[1:]}"])
