"""`sockeye cycles`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from experiments.cli.fit import span_of
from experiments.cli.options import tell


def _text(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help)


def cycles(
    file: Annotated[
        Path | None,
        Argument(
            help="A brood table, as for `fit`. Without one, --stock picks a Fraser stock of Cass (1989)."
        ),
    ] = None,
    stock: Annotated[str | None, _text("NAME", "The stock or sheet, if there are several.")] = None,
    years: Annotated[
        str | None, _text("FIRST:LAST", "The brood years to fit. Either may be left out.")
    ] = None,
    spawners: Annotated[str | None, _text("COLUMN", "The column of spawners, by name or number.")] = None,
    recruits: Annotated[
        str | None, _text("COLUMN", 'That of recruits, several joined with +, or "ages".')
    ] = None,
    units: Annotated[str | None, _text("UNIT", "fish, thousands or millions.")] = None,
    ages: Annotated[str | None, _text("NOTATION", "european or gilbert-rich.")] = None,
    decimal: Annotated[str | None, _text("MARK", "point or comma.")] = None,
    spawners_are: Annotated[str | None, _text("KIND", "adults or females.")] = None,
    recruits_are: Annotated[str | None, _text("KIND", "adults or smolts.")] = None,
    generation: Annotated[int, _text("YEARS", "The usual age at spawning, and so the number of lines.")] = 4,
    records: Annotated[int, _text("N", "Replays from which the bias is measured.")] = 1000,
    seed: Annotated[int, _text("N", "Seed of the replays.")] = 1,
    json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Fit each cycle line of a brood table, correct for time-series bias, and find the best escapement."""
    from abm import InputError, published_table, read_broods
    from abm.result_files import as_json
    from abm.stocks import DATA
    from experiments.cycle_analysis import CycleAnalysis
    from experiments.reports.cycle_report import cycle_text

    if not (file or stock):
        names = ", ".join(published_table("cass_broods")["stock"].unique())
        raise InputError(f"Give a brood table, or choose a stock of Cass (1989) with --stock: {names}.")
    table = read_broods(
        file or DATA / "cass_broods.csv",
        stock=stock,
        years=span_of(years),
        spawners=spawners,
        recruits=recruits,
        units=units.lower() if units else None if file else "fish",
        ages=ages and ages.lower(),
        decimal=decimal,
        spawners_are=spawners_are,
        recruits_are=recruits_are,
    )
    read = [f"Read {table.source}.", *table.notes] if file else ["Read Cass (1989), Appendix A."]
    dropped: dict[str, list[str]] = {}
    for brood in table.dropped:
        dropped.setdefault(brood["reason"], []).append(str(brood["year"]))
    tell("\n".join([*read, *(f"Dropped {', '.join(lost)}: {why}." for why, lost in dropped.items()), ""]))
    analysis = CycleAnalysis(table, generation=generation, records=records, seed=seed)
    print(as_json(analysis.as_dict()).decode().rstrip() if json else cycle_text(analysis))
    for warning in analysis.warnings:
        tell(f"Warning: {warning}")
