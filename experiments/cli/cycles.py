"""`sockeye cycles`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from experiments.cli.options import Json, define, flag, print_json, tell
from experiments.cli.table_options import reads_a_table


@reads_a_table(without=("column",))
def cycles(
    file: Annotated[
        Path | None,
        Argument(
            help="A brood table, as for `fit`. Without one, --stock picks a Fraser stock of Cass (1989)."
        ),
    ] = None,
    *,
    reading: dict[str, Any],
    generation: Annotated[int, flag("YEARS", "The usual age at spawning, and so the number of lines.")] = 4,
    records: Annotated[int, flag("N", "Replays from which the bias is measured.")] = 1000,
    seed: Annotated[int, flag("N", "Seed of the replays.")] = 1,
    json: Json = False,
) -> None:
    """Fit each cycle line of a brood table, correct for time-series bias, and find the best escapement."""
    from abm import InputError, published_table, read_broods
    from abm.assessment.cycle_analysis import CycleAnalysis
    from abm.tables.broods import account_of
    from abm.tables.published import DATA
    from experiments.output.reports.cycle_report import TERMS, cycle_text

    if not (file or "stock" in reading):
        names = ", ".join(published_table("cass_broods")["stock"].unique())
        raise InputError(f"Give a brood table, or choose a stock of Cass (1989) with --stock: {names}.")
    table = read_broods(file or DATA / "cass_broods.csv", **reading if file else {"units": "fish"} | reading)
    read = [f"Read {table.source}.", *table.notes] if file else ["Read Cass (1989), Appendix A."]
    tell("\n".join([*account_of(read, table.dropped), ""]))
    analysis = CycleAnalysis(table, generation=generation, records=records, seed=seed)
    if json:
        print_json(analysis.as_dict())
    else:
        print(cycle_text(analysis))
        define(*TERMS)
    for warning in analysis.warnings:
        tell(f"Warning: {warning}")
