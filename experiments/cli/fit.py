"""`sockeye fit`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from experiments.cli.destination import Destination, write_scenario
from experiments.cli.options import Overwrite, flag, print_json, tell
from experiments.cli.table_options import reads_a_table


@reads_a_table(without=("column",))
def fit(
    file: Annotated[Path, Argument(help="A brood table: CSV, TSV, xlsx, xls or ods, up to 20 MB.")],
    model: Annotated[
        str, flag("NAME", "ricker, ricker-ar1, depensatory, beverton-holt, larkin or deriso-schnute.")
    ] = "ricker",
    *,
    reading: dict[str, Any],
    bayesian: Annotated[bool, Option("--bayesian", help="Give posterior medians as the estimates.")] = False,
    capacity: Annotated[float | None, flag("SPAWNERS", "A prior: the likeliest 1 / beta.")] = None,
    bias_corrected: Annotated[
        bool, Option("--bias-corrected", help="Give reference points for the mean year.")
    ] = False,
    json: Annotated[
        bool, Option("--json", help="Print one JSON object. Writes a page only with --out.")
    ] = False,
    scenario: Annotated[
        Path | None, flag("OUT.toml", "Write a scenario of this stock, for `sockeye run`.")
    ] = None,
    out: Annotated[Path | None, flag("DIR", "Folder for the page. [default: a new one in results/]")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit a stock-recruitment curve to a brood table, and perhaps make a scenario of it."""
    from abm import read_broods
    from experiments.output.reports.fit_text import FIT_FILES, fit_text, what_was_read
    from experiments.running.assessment import Assessment

    table = read_broods(file, **reading)
    with (
        Destination(out, f"fit-{table.stock}", FIT_FILES, overwrite)
        if out or not json
        else nullcontext() as page,
        Destination(scenario, "scenario", None, overwrite) if scenario else nullcontext() as stock_file,
    ):
        assessment = Assessment(
            table, model.lower(), bayesian=bayesian, capacity=capacity, bias_corrected=bias_corrected
        )
        tell("\n".join([f"Read {table.source}.", *what_was_read(assessment), ""]))
        text = assessment.scenario() if scenario else ""
        if json:
            print_json(assessment.as_dict())
        else:
            print(fit_text(assessment))
        for warning in assessment.warnings:
            tell(f"Warning: {warning}")
        if page:
            tell(f"\nOpen {page.save(assessment.report().save) / 'report.html'} for the figures.")
        if stock_file:
            write_scenario(stock_file, text)
