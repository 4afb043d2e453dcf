"""`sockeye validate` and `sockeye experiment`."""

from importlib import import_module
from inspect import signature
from typing import Annotated

from typer import Argument, Exit, Option

from experiments.cli.destination import Destination
from experiments.cli.options import (
    Changes,
    Engine,
    Out,
    Overwrite,
    Seed,
    Settings,
    Trials,
    Workers,
    parsed,
    tell,
)
from experiments.studies import STUDIES

Quick = Annotated[bool, Option("--quick", help="Use fewer trials.")]


def validate(
    scenario: Annotated[str | None, Argument(help="Check only this scenario, against its own curve.")] = None,
    quick: Quick = False,
    settings: Settings = None,
    changes: Changes = None,
    out: Out = None,
    workers: Workers = None,
    overwrite: Overwrite = False,
) -> None:
    """Check both engines against the published results. Exits 1 if a check fails."""
    from experiments.validation import validate

    values = parsed(settings, changes)
    with Destination(out, "validation", ["validation.csv", "report.html"], overwrite) as destination:
        validation = validate(values, scenario=scenario, quick=quick, workers=workers, progress=True)
        print(validation)
        tell(f"Open {destination.save(validation.save) / 'report.html'} for the figures.")
    raise Exit(0 if validation.passed else 1)


def experiment(
    name: Annotated[str | None, Argument(help="The study to run. Without one, list them.")] = None,
    quick: Quick = False,
    out: Out = None,
    engine: Engine = None,
    trials: Trials = None,
    seed: Seed = None,
    workers: Workers = None,
    overwrite: Overwrite = False,
) -> None:
    """Run a named study, and write its tables, figures and findings."""
    if name is None:
        for known, question in STUDIES.items():
            print(f"{known:{max(map(len, STUDIES))}}  {question}")
        return
    from abm.scenario_errors import nearest
    from agents.errors import InputError
    from experiments.trials import configured
    from experiments.workers import usable_cores

    if name not in STUDIES:
        raise InputError(
            f'There is no study "{name}".{nearest(name, STUDIES)} The studies are {", ".join(STUDIES)}.'
        )
    study = import_module(f"experiments.studies.{name.replace('-', '_')}").study
    how = {
        key: value
        for key, value in {"engine": engine, "trials": trials, "seed": seed}.items()
        if value is not None
    }
    configured("cultus", None, **how)
    if "engine" not in signature(study).parameters and how.pop("engine", "individual") != "individual":
        raise InputError(f"{name} is about individual fish, so it cannot run on the aggregate engine.")
    with Destination(out, name, [f"{name}.csv", "report.html"], overwrite) as destination:
        findings = study(quick, workers=usable_cores(workers), progress=True, **how)
        print(findings.title, *(f"- {sentence}" for sentence in findings.conclusions), sep="\n")
        tell(f"\nOpen {destination.save(findings.save) / 'report.html'} for the figures.")
