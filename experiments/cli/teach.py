"""`sockeye teach` and `sockeye animate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from experiments.cli.destination import Destination
from experiments.cli.options import Changes, Overwrite, Seed, Settings, parsed, tell

_ANIMATION_CAP = 200_000


def teach(
    folder: Annotated[Path | None, Argument(help="Use your own copy of the lessons.")] = None,
    copy: Annotated[
        Path | None, Option(metavar="DIR", help="Copy the lessons there to edit, and stop.")
    ] = None,
    export: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write the lessons there as pages that need no server, and stop."),
    ] = None,
    port: Annotated[
        int | None, Option(metavar="N", help="Port to listen on. [default: the first free one from 2718]")
    ] = None,
    host: Annotated[str, Option(metavar="ADDRESS", help="Address to listen on.")] = "127.0.0.1",
    browser: Annotated[bool, Option(help="Open the lessons in a browser.")] = True,
    overwrite: Overwrite = False,
) -> None:
    """Open the lessons in a browser, or export them as pages. They need no internet."""
    from agents.errors import InputError
    from experiments.output.folders import write_folder
    from experiments.running.workers import LocalWorkers, usable_cores
    from experiments.teaching.answers import LESSONS
    from experiments.teaching.pages import lesson_files, pages
    from experiments.teaching.server import serve

    folder = folder or LESSONS
    if copy and export:
        raise InputError(
            "Give --copy or --export, not both. To export a copy: sockeye teach COPY --export DIR"
        )
    if export and (port is not None or host != "127.0.0.1"):
        raise InputError("--host and --port are for serving the lessons, and --export serves nothing.")
    if copy:
        write_folder(
            copy, {path.name: path.read_bytes() for path in lesson_files(folder)}, overwrite=overwrite
        )
        tell(f"Edit them, and then: sockeye teach {copy}")
    elif export:
        names = [*(f"{path.stem}.html" for path in lesson_files(folder)), "index.html"]
        with Destination(export, "lessons", names, overwrite) as destination:
            made = pages(folder, LocalWorkers(usable_cores(None)), is_served=False)

            def write(path: Path, *, overwrite: bool) -> Path:
                write_folder(path, made, overwrite=overwrite)
                return path

            tell(f"Open {destination.save(write) / 'index.html'}, or put that folder on any web host.")
    else:
        serve(folder, host, port, browser=browser, tell=tell)


def animate(
    scenario: Annotated[str, Argument(help="A built-in name or a TOML file.")] = "cultus",
    out: Annotated[Path, Option(metavar="FILE.gif", help="The file to write.")] = Path("sockeye.gif"),
    brood_year: Annotated[
        int | None,
        Option(metavar="YEAR", help="The year of spawning. [default: the one before the scenario's first]"),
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
