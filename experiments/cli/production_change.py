"""`sockeye production-change`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from experiments.cli.options import Json, define, print_json, tell, warn
from experiments.cli.table_options import reads_a_table, refuse_without_a_table

if TYPE_CHECKING:
    import pandas as pd

    from abm import BroodTable
    from abm.assessment.production import ProductionChange


@reads_a_table(
    without=("column", "ages", "spawners_are", "recruits_are"), aliases={"recruits": "--juveniles"}
)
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
    *,
    reading: dict[str, Any],
    json: Json = False,
) -> None:
    """Test whether juvenile production, allowing for the spawners, differs between periods."""
    from abm import InputError
    from abm.assessment import production as methods
    from abm.assessment.influence import influence_warning, moved_by_dropped
    from abm.tables.reading import Reading
    from experiments.output.reports.production_report import production_text

    starts = methods.OWIKENO_BREAKS if breaks is None else _years_in(breaks)

    def tested(broods: "pd.DataFrame") -> "ProductionChange":
        return methods.production_change(
            broods.rename(columns={"recruits": "juveniles"}), starts, log_scale=log
        )

    def changes(table: "BroodTable") -> dict[str, float]:
        later = tested(table.broods).periods.iloc[1:]
        return {f"the change in period {row.Index + 1}": row.change for row in later.itertuples()}

    if file is None:
        refuse_without_a_table(reading, but=("years", "drop"))
        source, dropped, warnings = "Owikeno Lake (Rutherford et al. 1998, Table 4)", list[dict](), []
        broods = methods.owikeno_broods()
        broods = broods[broods["brood_year"].map(Reading.of(reading).wants)]
        tell(f"Using {source}. Its juveniles are trawl catches.")
    elif breaks is None:
        raise InputError("Say where the periods begin, such as --breaks 1990 or --breaks 1970,1990.")
    else:
        table = _read(file, reading)
        source, broods, dropped = table.source, table.broods, table.dropped
        warnings = influence_warning(table, moved_by_dropped(table, changes))
    try:
        found = tested(broods)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    record = {
        "source": source,
        "breaks": list(starts),
        **found.as_dict(),
        "dropped": dropped,
        "warnings": warnings,
    }
    if json:
        print_json(record)
    else:
        print(production_text(found))
        define("F test", "p value")
    warn(*warnings)


def _years_in(breaks: str) -> list[int]:
    from abm import InputError

    if not re.fullmatch(r"\d{4}([,\s]+\d{4})*", breaks.strip()):
        raise InputError(f'--breaks must be years parted by commas, such as 1970,1990, not "{breaks}".')
    return sorted({int(year) for year in re.findall(r"\d{4}", breaks)})


def _read(file: Path, reading: dict[str, Any]) -> "BroodTable":
    from abm import InputError, read_broods
    from abm.tables.broods import account_of, brood_stock
    from abm.tables.labels import listed
    from abm.tables.reading import Reading

    if "recruits" not in reading:
        # Left to itself the reader prefers adult recruits, which would test the ocean along with the lake.
        found = brood_stock(file, Reading.of(reading)).table
        young = [found.names[column] for column in found.of_kind("smolts")]
        if len(young) != 1:
            raise InputError(
                f"{found.sheet.where}: {'several columns hold' if young else 'no column is named for'} fry, "
                "smolts or juveniles. Give --juveniles one, or several joined with +, of "
                f"{listed(young or filter(None, found.names))}."
            )
        reading = reading | {"recruits": young[0]}
    table = read_broods(file, recruits_are="smolts", spawners_are="adults", **reading)
    # The test is the same for females as for all adults, and for fry as for smolts.
    notes = [
        re.sub(r", taken to be .*", ".", note).replace("Recruits are", "Juveniles are")
        for note in table.notes
    ]
    tell("\n".join([f"Read {table.source}.", *account_of(notes, table.dropped), ""]))
    return table
