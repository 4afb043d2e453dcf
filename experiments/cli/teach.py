"""`sockeye teach` and `sockeye animate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from experiments.cli.destination import Destination
from experiments.cli.options import Changes, Overwrite, Seed, Settings, parsed, tell

_ANIMATION_CAP = 200_000


def teach(
    folder: Annotated[Path | None, Argument(help="Serve your own copy of the lessons.")] = None,
    copy: Annotated[
        Path | None, Option(metavar="DIR", help="Copy the lessons there to edit, and stop.")
    ] = None,
    port: Annotated[int | None, Option(metavar="N", help="[default: the first free one from 2718]")] = None,
    host: Annotated[str, Option(metavar="ADDRESS", help="Address to listen on.")] = "127.0.0.1",
    browser: Annotated[bool, Option(help="Open the lessons in a browser.")] = True,
    overwrite: Overwrite = False,
) -> None:
    """Open the lessons in a browser. They need no internet."""
    from experiments.output.folders import write_folder
    from experiments.teaching.server import LESSONS, lesson_files, serve

    if copy is None:
        serve(folder or LESSONS, host, port, browser=browser, tell=tell)
        return
    write_folder(
        copy, {path.name: path.read_bytes() for path in lesson_files(folder or LESSONS)}, overwrite=overwrite
    )
    tell(f"Edit them with `marimo edit {copy}`, and serve them with `sockeye teach {copy}`.")


def animate(
    scenario: Annotated[str, Argument(help="A built-in name or a TOML file.")] = "cultus",
    out: Annotated[Path, Option(metavar="FILE.gif", help="The file to write.")] = Path("sockeye.gif"),
    brood_year: Annotated[
        int | None, Option(metavar="YEAR", help="[default: the one before the first]")
    ] = None,
    stock: Annotated[
        str | None, Option(metavar="NAME", help="The stock to follow, if there are several.")
    ] = None,
    settings: Settings = None,
    changes: Changes = None,
    seed: Seed = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw the life of one brood as a GIF, for slides."""
    from experiments.running.trials import configured
    from experiments.teaching.animation import Animation

    chosen = configured(scenario, parsed(settings, changes), seed=seed)
    if chosen.run.max_agents is None:
        chosen = configured(chosen, None, max_agents=_ANIMATION_CAP)
    with Destination(out, "animation", None, overwrite) as destination:
        tell(f"Wrote {destination.save(Animation(chosen, brood_year=brood_year, stock=stock).save_gif)}.")
