"""Reading what a key declares that it needs: an engine, and the values of other keys."""

import operator
import re
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple, get_args

from abm.scenarios.idle.setting import Reason, Setting, plain_reason
from abm.scenarios.keys import MISSING, look_up
from abm.scenarios.scenario import Scenario
from agents.parameters import Need, Needs, Parameters, Period

_COMPARISONS = {
    "is not": operator.ne,
    "is": operator.eq,
    "<=": operator.le,
    "<": operator.lt,
    ">": operator.gt,
}
_TERM = re.compile(rf"(not )?(\S+)(?: ({'|'.join(_COMPARISONS)}) (\S+))?")


class Term(NamedTuple):
    """One way to meet a need."""

    key: str
    is_negated: bool
    comparison: str | None
    other: str

    def holds(self, scenario: Scenario, period: Period) -> bool:
        holder = period._asdict() if self.key.startswith("is_") else scenario
        value, other = look_up(holder, self.key), self.other
        if value is MISSING:
            section, _, name = self.key.rpartition(".")
            value = getattr(look_up(scenario, section), name)
        if callable(value):
            value = value(period) if "period" in value.__annotations__ else any(map(value, period.years))
        if not self.comparison:
            return bool(value) != self.is_negated
        known = int(other) if other.isdecimal() else look_up(scenario, other) if "." in other else other
        return _COMPARISONS[self.comparison](value, known)

    def wanted(self, scenario: Scenario) -> str:
        """In the words of a warning."""
        value = look_up(scenario, self.key)
        if self.comparison:
            sign = {"is": "=", "is not": "other than"}.get(self.comparison, self.comparison)
            return (
                f'{self.key} {sign} "{self.other}"'
                if isinstance(value, str)
                else f"{self.key} {sign} {self.other}"
            )
        if self.key == "mechanisms":
            return "a process of your own"
        if isinstance(value, bool):
            return f"{self.key} = {'false' if self.is_negated else 'true'}"
        if isinstance(value, int | float):
            return f"{self.key} {'= 0' if self.is_negated else 'other than 0'}"
        return f"{'no' if self.is_negated else 'some'} {self.key}"


@cache
def _parsed(needs: Needs, section: str, kind: type[Parameters]) -> list[tuple[Need, list[Term]]]:
    def in_full(name: str) -> str:
        return f"{section}.{name}".lstrip(".") if name in kind.model_fields or name in vars(kind) else name

    def other_of(key: str, name: str) -> str:
        """One of a key's choices stays a word, even if another key has the same name."""
        is_choice = key in kind.model_fields and name in get_args(kind.model_fields[key].annotation)
        return name if is_choice else in_full(name)

    def terms(condition: str) -> list[Term]:
        parts: Any = (_TERM.fullmatch(term) for term in condition.split(" or "))
        return [
            Term(in_full(term[2]), bool(term[1]), term[3], other_of(term[2], term[4] or "")) for term in parts
        ]

    each = [needs] if isinstance(needs, str | Need) else needs
    return [
        (need, terms(need.condition)) for need in (Need(one) if isinstance(one, str) else one for one in each)
    ]


def declared(scenario: Scenario, key: str) -> tuple[str, list[tuple[Need, list[Term]]]]:
    """The engines that read a key, and what it needs, as it and the sections around it say."""
    engines, needs, path = "both", [], key.split(".")
    holder: Any = scenario
    for depth, name in enumerate(path[:1] if path[0] == "mechanisms" else path):
        if isinstance(holder, Parameters) and name in (kind := type(holder)).model_fields:
            section = ".".join(path[:depth])
            notes: Any = kind.model_fields[name].json_schema_extra or {}
            engines = notes.get("engines") or kind._engines or engines
            of_all = _parsed(kind._requires, section, kind)
            needs += [(need, terms) for need, terms in of_all if all(term.key != key for term in terms)]
            needs += _parsed(notes.get("requires", ()), section, kind)
        holder = look_up(holder, name)
    return engines, needs


def unmet(setting: Setting) -> Iterator[Reason]:
    """Each need of a key that is not met."""
    scenario = setting.scenario
    is_aggregate = scenario.run.engine == "aggregate"
    for need, terms in declared(scenario, setting.key)[1]:
        # What only fish read can neither meet a need on the other engine, nor stand in its way.
        read = [
            term for term in terms if not (is_aggregate and declared(scenario, term.key)[0] == "individual")
        ]
        if read and not any(term.holds(scenario, setting.period) for term in read):
            remedy = need.remedy or f"That takes {' or '.join(term.wanted(scenario) for term in read)}."
            why = f"{need.otherwise}. {remedy}" if need.otherwise else remedy[0].lower() + remedy[1:]
            yield plain_reason(why, is_partial=need.is_partial, verdict=need.verdict)
