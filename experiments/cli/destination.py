"""Where a command's work goes. The place is checked before the work, and another is found if it fails after."""

import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import Protocol

from typer import Exit

from experiments.cli.options import tell


class Saver(Protocol):
    def __call__(self, path: Path, /, *, overwrite: bool) -> Path: ...


class Destination:
    """`out`, or else a new folder `results/NAME`. With no `files`, `out` is itself one file.

    As a context, it ends the command with status 1 if the work could not go to `out`.
    """

    def __init__(self, out: Path | None, name: str, files: Iterable[str] | None, overwrite: bool) -> None:
        from experiments.output.folders import check_writable

        name = "".join(letter if letter.isalnum() else "-" for letter in name)[:60].strip("-") or "run"
        self._out, self._overwrite, self._was_diverted = out, overwrite, False
        self._is_file = files is None
        self._default = Path("results", out.name if out and self._is_file else name)
        path = out or next(self._unused(self._default))
        if files is None:
            check_writable(path.parent, [path.name], overwrite=overwrite)
        else:
            check_writable(path, files if out else (), overwrite=overwrite)

    def __enter__(self) -> "Destination":
        return self

    def __exit__(self, fault: object, *_: object) -> None:
        if self._was_diverted and fault is None:
            raise Exit(1)

    def save(self, write: Saver) -> Path:
        """Have `write` save the work whole, and say where it went."""
        from experiments.output.folders import WriteError

        faults = []
        if self._out:
            try:
                return write(self._out, overwrite=self._overwrite)
            except WriteError as fault:
                faults.append(fault)
        beside = [self._out.absolute()] if self._out and self._out.name not in ("", "..") else []
        for place in (*beside, self._default, Path(tempfile.gettempdir(), f"sockeye-{self._default.name}")):
            for path in self._unused(place):
                try:
                    write(path, overwrite=False)
                except WriteError as fault:
                    if path.exists() and (path.is_file() or any(path.iterdir())):
                        continue  # Another run has just taken this name.
                    faults.append(fault)
                    break
                if faults:
                    self._was_diverted = True
                    tell(f"Error: {faults[0]}\nThe work was saved as {path} instead.")
                return path
        raise faults[0]

    def _unused(self, path: Path) -> Iterator[Path]:
        stem, suffix = (path.stem, path.suffix) if self._is_file else (path.name, "")
        paths = (path.with_name(f"{stem}-{number}{suffix}") if number > 1 else path for number in count(1))
        return (each for each in paths if not each.exists())


def write_scenario(destination: Destination, text: str) -> None:
    """Save the scenario of a fit, once it is known to load."""
    import tomllib

    from abm import InputError, Scenario
    from abm.scenarios.calibration import calibrate_quietly
    from abm.scenarios.overrides import overridden
    from experiments.output.folders import write_file

    try:
        doubts = calibrate_quietly(overridden(Scenario, tomllib.loads(text))).warnings
    except InputError as error:
        raise InputError(f"This fit is beyond what a scenario can hold: {error}") from None
    path = destination.save(partial(write_file, contents=text.encode(), kind=".toml"))
    for doubt in doubts:
        tell(f"Warning: {doubt}")
    tell(f"Wrote {path}. Check its assumed values, then: sockeye run {path}")
