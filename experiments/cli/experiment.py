"""`sockeye experiment`."""

from importlib import import_module
from inspect import signature
from typing import Annotated

from typer import Argument

from experiments.cli.destination import Destination
from experiments.cli.options import (
    Engine,
    Out,
    Overwrite,
    Quick,
    Seed,
    Trials,
    Workers,
    tell,
)
from experiments.studies import STUDIES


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
    from agents.errors import InputError, nearest
    from experiments.running.trials import configured
    from experiments.running.workers import usable_cores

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
