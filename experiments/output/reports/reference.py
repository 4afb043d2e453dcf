"""The reference of a scenario's keys, made from the code."""

import inspect
import json
from collections.abc import Iterator
from typing import Any, get_origin

from pydantic import BaseModel

from abm.scenarios.errors import allowed, section_of
from abm.scenarios.files import load_scenario
from abm.scenarios.scenario import Scenario
from agents.parameters import ASSUMED, CALIBRATED, SETTING, Need, Needs
from environment.processes.process import Process

_INTRODUCTION = """\
# Parameters

Every key of a scenario, with its value in `cultus`. `make docs` generates this page from the code.

The last column says where the default comes from:

| Basis | Meaning |
|---|---|
| published | Taken from the report that is cited. [Stocks](stocks.md#references) has the full references. |
| calibrated | Solved for at the start of a run. The value shown is where the search starts. |
| assumed | Our choice, where the reports give no figure. |
| setting | A choice about the run, not a claim about the fish. |
"""


def parameter_reference() -> str:
    cultus = load_scenario("cultus")
    sections = _sections(Scenario, "", {"cultus": cultus.model_dump(mode="json")}, cultus.calibration.fit)
    return "\n".join([_INTRODUCTION, *sections])


def _sections(
    section: type[BaseModel], path: str, values: dict[str, dict], fit: tuple[str, ...]
) -> Iterator[str]:
    """A table for a section, then those of its sub-sections. Named entries get a column each."""
    yield f"## `{path}`\n" if path else "## Top level\n"
    yield f"{inspect.getdoc(section)}\n" if path else ""
    if needs := _needs(getattr(section, "_engines", None), getattr(section, "_requires", ())):
        yield f"Unless a key says otherwise: {needs}\n"
    yield f"| Key | {' | '.join(values)} | Allowed | Meaning | Basis |\n|{'---|' * (len(values) + 4)}"
    inner = []
    for name, field in section.model_fields.items():
        key, kind = f"{path}.{name}".lstrip("."), section_of(field)
        if kind is not None and kind is not Process:
            (own,) = (table[name] for table in values.values())
            is_named = get_origin(field.annotation) is dict
            if is_named and not own:
                own = {"default": _defaults(kind)}
            inner.append((kind, f"{key}.NAME", own) if is_named else (kind, key, {"cultus": own}))
            continue
        notes: Any = field.json_schema_extra
        cells = [_cell(table[name], notes["unit"]) for table in values.values()]
        symbol = f" ({notes['symbol']})" if notes["symbol"] else ""
        source = notes["source"]
        basis = source if source in (ASSUMED, CALIBRATED, SETTING) else f"published: {source}"
        if source == CALIBRATED and (
            fixed := [entry for entry in values if key.replace("NAME", entry) not in fit]
        ):
            basis += f"; assumed for {', '.join(fixed)}"
        meaning = f"{field.description} {_needs(notes['engines'], notes['requires'])}".strip()
        yield f"| `{name}`{symbol} | {' | '.join(cells)} | {allowed(field)} | {meaning} | {basis} |"
    yield ""
    for kind, key, own in inner:
        yield from _sections(kind, key, own, fit)


def _defaults(section: type[BaseModel]) -> dict[str, Any]:
    """For a kind of entry of which `cultus` has none."""
    return dict.fromkeys(section.model_fields) | section.model_construct().model_dump(mode="json")


def _needs(engines: str | None, requires: Needs) -> str:
    needs = [requires] if isinstance(requires, str | Need) else requires
    plain = [Need(need) if isinstance(need, str) else need for need in needs]
    # A need with a remedy has a condition that does not speak for itself.
    conditions = " and ".join(f"`{need.condition}`" for need in plain if not need.remedy)
    read_by = {None: "", "both": "Both engines."}.get(engines, f"Only the {engines} engine.")
    return f"{read_by} Needs {conditions}.".strip() if conditions else read_by


def _cell(value: Any, unit: str) -> str:
    text = f"{value:,.10g}" if isinstance(value, float) else json.dumps(value).replace('"', "")
    return (
        "see `sockeye scenarios cultus`"
        if len(text) > 50
        else f"{text} {unit}".replace("null", "unset").strip()
    )
