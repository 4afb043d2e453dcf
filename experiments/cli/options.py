"""The flags that several commands share."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Option


def flag(metavar: str, help: str, *spellings: str) -> Any:
    return Option(*spellings, metavar=metavar, help=help)


_SET = "Set a key before the lake is calibrated, such as years=12. May be repeated."
_CHANGE = "Change a key after calibration, such as lake.predation=0.5. Add from_year=YEAR to begin later."
_CAP = (
    "Groups that a large brood is cut into, or 0 for an agent per fish. [default: 0 for one trial, else 500]"
)
_OVERWRITE = "Replace what an earlier run wrote there, unless it has been edited."

Settings = Annotated[list[str] | None, flag("KEY=VALUE", _SET, "--set")]
Changes = Annotated[list[str] | None, flag("KEY=VALUE", f"{_CHANGE} May be repeated.", "--change")]
MaxAgents = Annotated[int | None, flag("N", _CAP)]
Out = Annotated[Path | None, flag("DIR", "Folder to write to. [default: a new one in results/]")]
Overwrite = Annotated[bool, Option("--overwrite", help=_OVERWRITE)]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Quick = Annotated[
    bool, Option("--quick", help="Use fewer trials, and leave out the slowest cases and checks.")
]
Trials = Annotated[int | None, flag("N", "Independent futures to simulate.")]
Seed = Annotated[int | None, flag("N", "Seed of the random streams.")]
Engine = Annotated[str | None, flag("NAME", "individual, or aggregate for the reports' equations.")]
Scheduler = Annotated[str | None, flag("ADDRESS", "Run on this Dask scheduler. It changes no result.")]
Workers = Annotated[int | None, flag("N", "Cores to use. They change no result. [default: all]")]

Precision = Annotated[
    float | None,
    flag(
        "SHARE", "Run until each headline chance is known this well, such as 0.01. Any --trials are the most."
    ),
]
TradeOff = Annotated[
    tuple[str, str] | None, flag("MEASURE MEASURE", "The two measures whose trade-off the page draws.")
]

_warned: set[str] = set()


def parsed(settings: list[str] | None, changes: list[str] | None = None) -> dict[str, Any]:
    """The values that `--set` and `--change` flags give."""
    from abm.scenarios.files import parse_setting

    later = (parse_setting(change, "--change") for change in changes or [])
    return dict(map(parse_setting, settings or [])) | {
        f"changes.{key.removeprefix('changes.')}": v for key, v in later
    }


def ranges_in(given: list[str], name: str) -> dict[str, str]:
    """By key, the `LOW:HIGH` that the flag of this name gave."""
    from agents.errors import InputError

    ranges: dict[str, str] = {}
    for each in given:
        key, equals, ends = (part.strip() for part in each.partition("="))
        if not (key and equals):
            raise InputError(f'{name} needs KEY=LOW:HIGH, such as lake.winter_hazard=0:2, not "{each}".')
        if ranges.setdefault(key, ends) != ends:
            raise InputError(f"{name} gives {key} two ranges.")
    return ranges


def tell(message: str) -> None:
    """Say something that is not the command's result."""
    print(message, file=sys.stderr)


def print_json(values: object) -> None:
    from abm.results.json_text import as_json

    print(as_json(values).decode(), end="")


def define(*terms: str) -> None:
    """Give the meanings of the glossary's terms that a command's tables use."""
    from experiments.output.wording import glossary

    tell("\n".join(["\nTerms:", *(f"  {term}: {glossary()[term]['meaning']}" for term in terms)]))


def warn(*sentences: str) -> None:
    """Give the warnings that this command has not given already."""
    for sentence in sentences:
        if sentence not in _warned:
            _warned.add(sentence)
            tell(f"Warning: {sentence}")


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show the library's warnings about settings as the command's own, without a file and line."""

    def show(message: Warning | str, category: type[Warning], *where: Any) -> None:
        # By name, because importing the class would make `--help` wait for NumPy.
        if category.__name__ == "SettingWarning":
            warn(str(message))
        else:
            usual(message, category, *where)

    _warned.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        usual, warnings.showwarning = warnings.showwarning, show  # type: ignore[assignment]
        yield


def tell_of_series(*scenarios: Any) -> None:
    """Say once how each series was read from its table."""
    from abm.scenarios.inputs import account_of_series, series_in

    every = {series: key for scenario in scenarios for key, series in series_in(scenario).items()}
    for series, key in every.items():
        if series.source:
            tell(account_of_series(key, series))
