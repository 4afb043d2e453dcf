"""`sockeye validate`."""

from typing import Annotated

from typer import Argument, Exit

from experiments.cli.destination import Destination
from experiments.cli.options import (
    Changes,
    Out,
    Overwrite,
    Quick,
    Settings,
    Workers,
    parsed,
    tell,
)


def validate(
    scenario: Annotated[str | None, Argument(help="Check only this scenario, against its own curve.")] = None,
    quick: Quick = False,
    settings: Settings = None,
    changes: Changes = None,
    out: Out = None,
    workers: Workers = None,
    overwrite: Overwrite = False,
) -> None:
    """Check both engines against observations, theory and published models. Exits 1 if a check fails."""
    from experiments.validation import validate

    values = parsed(settings, changes)
    with Destination(out, "validation", ["validation.csv", "report.html"], overwrite) as destination:
        validation = validate(values, scenario=scenario, quick=quick, workers=workers, progress=True)
        print(validation)
        tell(f"Open {destination.save(validation.save) / 'report.html'} for the figures.")
    raise Exit(0 if validation.passed else 1)
