"""Scenarios as TOML files: the built-in ones, the user's, and the copy that is kept with results."""

import os
import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import tomli_w

from abm.scenarios.earlier import ARE_EARLIER, EARLIER_VALUES
from abm.scenarios.keys import replaced
from abm.scenarios.overrides import overridden
from abm.scenarios.plugins.keeping import kept_code
from abm.scenarios.plugins.loading import (
    UnloadedMechanism,
    describe_mechanism,
    load_mechanism,
    running_no_code,
    split_source,
)
from abm.scenarios.scenario import Scenario
from abm.scenarios.settings import Provenance
from abm.tables.text_files import decode, read_bytes
from agents.errors import InputError, nearest

STOCKS = Path(__file__).parent / "stocks"
LIMIT_MB = 20
ScenarioLike = Scenario | str | os.PathLike[str]


def built_in_names() -> list[str]:
    return sorted(path.stem for path in STOCKS.glob("*.toml"))


def built_in_variants() -> list[str]:
    """The further built-in scenarios, such as `cultus-today/refuge`, that are left out of the lists."""
    return sorted(f"{path.parent.name}/{path.stem}" for path in STOCKS.glob("*/*.toml"))


def is_built_in(name: str) -> bool:
    return name.lower() in (built_in_variants() if "/" in name else built_in_names())


def load_scenario(scenario: ScenarioLike = "cultus", values: Mapping[str, Any] | None = None) -> Scenario:
    """A built-in scenario by name, or one from a TOML file, with any `values` laid over it."""
    if not isinstance(scenario, Scenario):
        scenario = _load(os.fspath(scenario), Path(), ())
    unloaded = {
        key: own for key, own in scenario.all_mechanisms.items() if isinstance(own, UnloadedMechanism)
    }
    if unloaded:
        scenario = _with_code_run(scenario, unloaded)
    return scenario.with_values(values) if values else scenario


def read_scenario(scenario: str | os.PathLike[str]) -> Scenario:
    """Read a scenario. None of the Python that it names is run until the scenario is."""
    with running_no_code():
        return _load(os.fspath(scenario), Path(), ())


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file's table, or an error that shows the line at fault."""
    text, guessed = decode(read_bytes(path, LIMIT_MB), path)
    if guessed not in ("", "cp1252"):
        raise InputError(f"{path} is in an old encoding, perhaps {guessed}. Save it as UTF-8.")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is not valid TOML: it is nested too deeply.") from None
    except ValueError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip()[:120] if number else ""
        hint = ""
        if re.search("[\u201c\u201d\u2018\u2019]", line):
            hint = ' Use straight quotes ("), not curly ones.'
        elif "\u00a0" in line:
            hint = " The line has a no-break space; type a plain one."
        elif "\\" in line:
            hint = " Write paths with forward slashes, or in single quotes."
        elif re.search(r"=\s*-?\d+,\d+\s*(#|$)", line):
            hint = " Write numbers with a decimal point and no thousands separator."
        shown = f"\n    {line}" if line else ""
        raise InputError(f"{path} is not valid TOML: {error}.{hint}{shown}") from None


def parse_setting(setting: str, flag: str = "--set") -> tuple[str, Any]:
    """Read `KEY=VALUE`. The value is TOML if it can be, and otherwise text."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not (key and equals):
        raise InputError(f'{flag} needs KEY=VALUE, such as fishery.harvest_rate=0.2, not "{setting}".')
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        return key, {"true": True, "false": False}.get(text.lower(), text)


def scenario_as_toml(scenario: Scenario, *, ascii_only: bool = False) -> str:
    """Every key of a scenario, as a file to edit. With `ascii_only`, other letters are written as TOML's escapes."""
    text = tomli_w.dumps(scenario.model_dump(mode="json", exclude_none=True))
    return re.sub(r"[^\0-\x7f]", lambda letter: f"\\U{ord(letter[0]):08X}", text) if ascii_only else text


def scenario_as_files(
    scenario: Scenario, name: str = "", *, keeps_cap_unset: bool = False
) -> dict[str, bytes]:
    """`scenario.toml` with everything resolved, and a copy of each process's code, by file name.

    Give each its own `name` if several scenarios are to share a folder.
    """
    table = scenario.model_dump(mode="json", exclude_none=True)
    if not keeps_cap_unset:
        table["run"]["max_agents"] = scenario.run.cap
    files = {}
    for number, (key, mechanism) in enumerate(scenario.all_mechanisms.items(), 1):
        file, (section, _, entry) = f"{name}_mechanism_{number}.py".lstrip("_"), key.partition(".")
        files[file], neighbours = kept_code(mechanism)
        files |= {f"{module}.py": code for module, code in neighbours.items()}
        described = table[section][entry]
        described["source"] = f"{file}:{split_source(described['source'])[1]}"
    return files | {f"{name or 'scenario'}.toml": tomli_w.dumps(table).encode()}


def beside(folder: Path, table: dict[str, Any]) -> dict[str, Any]:
    """The same table, with the files that it names looked for in `folder`."""

    def anchored(value: Any, key: str) -> Any:
        if isinstance(value, dict):
            return {name: anchored(part, f"{key}.{name}") for name, part in value.items()}
        if isinstance(value, list):
            return [anchored(part, key) for part in value]
        names_a_file = re.fullmatch(
            r"(\.changes)?((\.stocks\..+)?(\.drivers\.table(\.file)?|\.temperature\.river_c\.table"
            r"|\.lake\.habitats\.[^.]+\.temperature_c\.table)"
            r"|\.mechanisms\.[^.]+\.(source|[^.]+\.table))",
            key,
        )
        if (
            re.fullmatch(r"(\.changes)?\.stocks\..+\.base", key)
            and isinstance(value, str)
            and not is_built_in(value)
        ):
            return str(folder / value)
        return str(folder / value) if names_a_file and isinstance(value, str) else value

    return anchored(table, "")


def _with_code_run(scenario: Scenario, unloaded: Mapping[str, UnloadedMechanism]) -> Scenario:
    sections = {"mechanisms": dict(scenario.mechanisms), "changes": dict(scenario.changes)}
    for key, process in unloaded.items():
        section, _, entry = key.partition(".")
        try:
            sections[section][entry] = load_mechanism(describe_mechanism(process))
        except ValueError as error:
            raise InputError(f"{key}: {error}.") from None
    return scenario.model_copy(update=sections)


def _load(name: str, folder: Path, descendants: tuple[Path, ...]) -> Scenario:
    if is_built_in(name):
        return _built_in(name.lower(), ARE_EARLIER.get())
    path = folder / name
    if not path.exists():
        hint = nearest(
            path.name if Path(name).is_absolute() else name,
            built_in_names() + (built_in_variants() if "/" in name else []),
        )
        raise InputError(
            (f"{descendants[-1]}: base " if descendants else "")
            + f'"{name}" is neither a file nor a built-in scenario.{hint} '
            f"The built-in ones are {', '.join(built_in_names())}."
        )
    return _from_file(path / "scenario.toml" if (path / "scenario.toml").is_file() else path, descendants)


@cache
def _built_in(name: str, is_earlier: bool) -> Scenario:
    scenario = _from_file(STOCKS / f"{name}.toml", ())
    for key, value in EARLIER_VALUES.get(name, {}).items() if is_earlier else ():
        scenario = replaced(scenario, key.split("."), value)
    return scenario.model_copy(update={"provenance": Provenance(built_in=name)})


def _from_file(path: Path, descendants: tuple[Path, ...]) -> Scenario:
    if any(path.samefile(other) for other in descendants):
        raise InputError(f"{path}: base leads back to this same file.")
    table = beside(path.parent, read_toml(path))
    base = table.pop("base", None)
    if base is not None and not isinstance(base, str):
        raise InputError(f'{path}: base must be the name of a scenario or a file, such as "cultus".')
    return overridden(
        Scenario if base is None else _load(base, path.parent, (*descendants, path)), table, str(path)
    )
