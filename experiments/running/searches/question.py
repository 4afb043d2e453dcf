"""What a search is asked."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from abm.results.measures import check_name, is_percent, names_of
from abm.scenarios.measures import COST
from abm.scenarios.scenario import Scenario
from agents.errors import InputError, option

_LEVEL = re.compile(r"\s*(.+?)\s*(<=|>=|=)\s*([^<>=%]+?)\s*(%?)\s*")


class Level(NamedTuple):
    """A measure, and a value that it is to equal, or to stay above or below."""

    measure: str
    relation: str
    value: float

    def slack(self, mean: float) -> float:
        """How far a mean is on the allowed side."""
        return self.value - mean if self.relation == "<=" else mean - self.value


@dataclass(frozen=True)
class Question:
    """Either `find`, or an `objective` with any requirements."""

    find: Level | None = None
    objective: str = ""
    is_maximised: bool = False
    cost: Callable[[dict[str, float]], float] | None = None
    requirements: tuple[Level, ...] = ()

    @classmethod
    def of(
        cls, find: Any, maximise: Any, minimise: Any, require: Any, scenarios: Sequence[Scenario]
    ) -> "Question":
        if sum(each is not None for each in (find, maximise, minimise)) != 1:
            raise InputError(
                f"A search needs one of {option('find')}, {option('maximise')} and {option('minimise')}."
            )
        require = [require] if isinstance(require, str) else list(require or ())
        if find is not None and require:
            raise InputError(f"{option('require')} goes with {option('maximise')} or {option('minimise')}.")
        if find is not None:
            question = cls(find=_level(find, "find", ("=",)))
        else:
            levels = tuple(_level(each, "require", ("<=", ">=")) for each in require)
            goal = minimise if maximise is None else maximise
            cost = goal if callable(goal) and maximise is None else None
            if not (cost or isinstance(goal, str)):
                raise InputError(f"{goal!r} is not the name of a measure. A function is a cost, to minimise.")
            if cost and not levels:
                raise InputError(
                    f"A cost needs a target to meet, such as {option('require', 'extinction<=0.05')}."
                )
            question = cls(None, COST if cost else goal, maximise is not None, cost, levels)
        for measure in question.measures[bool(question.cost) :]:
            check_name(measure, names_of(scenarios))
        for level in filter(None, [question.find, *question.requirements]):
            if is_percent(level.measure, scenarios[0]) and not 0 <= level.value <= 1:
                raise InputError(f"{level.measure} is a share, from 0 to 1. Did you mean {level.value:g}%?")
        return question

    @property
    def measures(self) -> list[str]:
        levels: Sequence[Level] = [self.find] if self.find else self.requirements
        return list(dict.fromkeys(filter(None, [self.objective, *(level.measure for level in levels)])))

    def cost_of(self, values: Mapping[str, float]) -> float:
        try:
            cost = self.cost and self.cost(dict(values))
        except Exception as error:
            raise InputError(f"The cost failed at {values}: {type(error).__name__}: {error}") from error
        if not isinstance(cost, Real) or not np.isfinite(float(cost)):
            raise InputError(f"The cost must be one finite number, and at {values} it is {cost!r}.")
        return float(cost)


def _level(given: Any, name: str, relations: tuple[str, ...]) -> Level:
    """From text such as `extinction<=0.05` or `extinction<=5%`. To `find`, a measure and its value also serve."""
    pairs = list(given.items()) if isinstance(given, Mapping) else [given]
    is_pair = name == "find" and len(pairs) == 1 and isinstance(pairs[0], list | tuple)
    found = _LEVEL.fullmatch("=".join(map(str, pairs[0])) if is_pair else str(given))
    try:
        if found and found[2] in relations and np.isfinite(value := float(found[3])):
            return Level(found[1], found[2], value / 100 if found[4] else value)
    except ValueError:
        pass
    forms = " or ".join(f"MEASURE{each}VALUE" for each in relations)
    raise InputError(f'{option(name)} needs {forms}, such as "extinction{relations[0]}0.5", not "{given}".')
