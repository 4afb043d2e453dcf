"""The flags that several commands share."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Change a key, such as fishery.harvest_rate=0.1. May be repeated."
    ),
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Folder to write to. [default: a new one in results/]")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results in that folder.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Trials = Annotated[int | None, Option(metavar="N", help="Independent futures to simulate.")]
Seed = Annotated[int | None, Option(metavar="N", help="Seed of the random streams.")]
Engine = Annotated[
    str | None, Option(metavar="NAME", help="individual, or aggregate for the reports' equations.")
]
Workers = Annotated[
    int | None, Option(metavar="N", help="Cores to use. They change no result. [default: all]")
]


def flag(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help)


def parsed(settings: list[str] | None) -> dict[str, Any]:
    """The values that `--set` flags give."""
    from abm.scenario_files import parse_setting

    return dict(map(parse_setting, settings or []))


def claim(out: Path | None, name: str, files: Iterable[str], overwrite: bool) -> Path:
    """The folder that a command will write to, checked before the work begins."""
    from experiments.folders import check_writable, fresh_folder

    folder = out or fresh_folder(name)
    check_writable(folder, files, overwrite=overwrite)
    return folder


def tell(message: str) -> None:
    """Say something that is not the command's result."""
    print(message, file=sys.stderr)
