"""Everything that a program may rely on, as lines of text.

`python -m tests.compatibility.surface` adds what is new to `public_surface.txt`. Lines are never taken out of it.
"""

import inspect
from importlib import import_module
from pathlib import Path

import typer

from abm import Scenario
from abm.scenarios.errors import _keys
from abm.scenarios.files import built_in_names
from agents.storage.cohort import Cohort
from experiments.cli import app
from experiments.output.reports.manual import PACKAGES
from experiments.running.sweeps.plan import SweepFile
from experiments.studies import STUDIES

PROMISED = Path(__file__).with_name("public_surface.txt")
OURS = ("agents", "environment", "abm", "experiments")
ADDED_BY_BASES = {"model_config", "model_post_init", "declared", "observables"}


def surface():
    lines = {f"scenario {name}" for name in built_in_names()} | {f"study {name}" for name in STUDIES}
    lines |= {f"key {key}" for key in _keys(Scenario)} | {
        f"sweep key {key}" for key in SweepFile.model_fields
    }
    sockeye = typer.main.get_command(app)
    lines |= {f"sockeye {flag}" for option in sockeye.params for flag in option.opts}
    for name, command in sockeye.commands.items():
        lines |= {f"sockeye {name} {flag}" for option in command.params for flag in option.opts}
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            lines |= set(described(f"{package.__name__}.{name}", getattr(package, name)))
    return lines


def described(name, thing):
    yield name
    if inspect.isclass(thing):
        own = [base for base in thing.__mro__ if base.__module__.split(".")[0] in OURS]
        members = {member for base in own for member in (*vars(base), *inspect.get_annotations(base))}
        for member in members - ADDED_BY_BASES:
            if not member.startswith("_") or member == "__init__":
                found = inspect.getattr_static(thing, member, None)
                if issubclass(thing, Cohort) and callable(getattr(thing, member, None)) and member != "alive":
                    continue  # A cohort's columns are public. The methods that move fish about are the model's own.
                yield from described(f"{name}.{member}", found if inspect.isfunction(found) else None)
    elif inspect.isfunction(thing):
        for place, argument in enumerate(inspect.signature(thing).parameters.values()):
            if argument.name.startswith("_") and argument.kind is argument.KEYWORD_ONLY:
                continue
            yield f"{name}({argument.name})"
            if argument.kind is argument.POSITIONAL_OR_KEYWORD:
                yield f"{name}({argument.name}) is argument {place}"
            if argument.default is not argument.empty:
                yield f"{name}({argument.name}) is optional"


if __name__ == "__main__":
    old = PROMISED.read_text(encoding="utf-8").splitlines() if PROMISED.exists() else []
    PROMISED.write_text("\n".join(sorted(surface() | set(old))) + "\n", encoding="utf-8")
