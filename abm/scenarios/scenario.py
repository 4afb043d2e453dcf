"""A scenario, and the ways to make another from it."""

from collections.abc import Mapping
from typing import Any

from abm.scenarios.draws import with_values_drawn
from abm.scenarios.keys import FROM_YEAR, MISSING, is_mechanism, look_up
from abm.scenarios.overrides import changed, members_of, overridden
from abm.scenarios.schema import Schema
from abm.scenarios.settings import Provenance
from abm.tables.text import number_of
from agents.errors import InputError
from environment.processes.process import Process


class Scenario(Schema):
    """A stock, its surroundings, and how to run it. Get one from `load_scenario`."""

    def __repr__(self) -> str:
        parts = [
            f"{self.first_year}-{self.calendar_years[-1]}",
            number_of(self.run.trials, "trial"),
            self.run.resolution,
        ]
        if self.stocks:
            parts.append(f"{len(self.stocks)} stocks")
        parts += [
            f"{kind} {', '.join(own)}"
            for kind, own in (("processes", self.mechanisms), ("changes", self.changes))
            if own
        ]
        return f"<Scenario {self.stock}: {'; '.join(parts)}>"

    __str__ = __repr__

    @property
    def members(self) -> tuple["Scenario", ...]:
        """Each stock as a scenario of its own. A scenario without `stocks` is its only member."""
        return members_of(self)

    def member(self, stock: str) -> "Scenario":
        """One stock by name, as a scenario of its own."""
        by_name = {member.stock: member for member in self.members}
        if stock not in by_name:
            raise InputError(f'There is no stock "{stock}". The stocks are {", ".join(by_name)}.')
        return by_name[stock]

    def check_is_one_stock(self, what: str) -> None:
        if self.stocks:
            raise InputError(
                f"{what} takes one stock, and {self.stock} has {len(self.stocks)}. "
                "Choose one with scenario.member(NAME) or results.of(NAME)."
            )

    @property
    def changed(self) -> "Scenario":
        """One stock with its `changes` in place of the values that they replace."""
        self.check_is_one_stock("changed")
        return changed(self) if self.changes else self

    @property
    def at_start(self) -> "Scenario":
        """One stock as its starting broods find it: changed, unless the changes wait for a year."""
        return self if FROM_YEAR in self.changes else self.changed

    @property
    def all_mechanisms(self) -> dict[str, Process]:
        """The user's processes by their dotted keys, with those that the changes bring in."""
        later = {f"changes.{key}": value for key, value in self.changes.items() if is_mechanism(key, value)}
        return {f"mechanisms.{name}": process for name, process in self.mechanisms.items()} | later

    def drawn(self, quantile: float) -> "tuple[Scenario, dict[str, Any]]":
        """One stock as a trial has it, whose `quantile` picks among any draws, and the values that it took."""
        if not self.draws.columns:
            return self.model_copy(update={"curve": self.curve.drawn(quantile)}), {}
        values = self.draws.values(self, self.draws.row_at(quantile))
        return with_values_drawn(self, values), values

    def with_changes(self, changes: Mapping[str, Any]) -> "Scenario":
        """A checked copy with more changes, which act after calibration, such as `{"lake.predation": 0.5}`."""
        return self.with_values(
            {f"changes.{key.removeprefix('changes.')}": value for key, value in changes.items()}
        )

    def as_description(self) -> "Scenario":
        """A copy whose values so far count as describing the stock, and so draw no warnings."""
        notes = Provenance(calibration_warnings=self.provenance.calibration_warnings)
        return self.model_copy(update={"provenance": notes})

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A checked copy with some keys set before calibration, such as `{"fishery.harvest_rate": 0.1}`."""
        return overridden(self, values)

    def value(self, key: str) -> Any:
        """The value of a dotted key."""
        if key.startswith("changes."):
            own = key.removeprefix("changes.")
            process, _, name = own.rpartition(".")
            if is_mechanism(process, self.changes.get(process)):
                return look_up(self.changes[process], name)
            return self.changes[own] if own in self.changes else self.value(own)
        if (found := look_up(self, key)) is MISSING:
            raise _NoSuchKeyError(key)
        return found


class _NoSuchKeyError(KeyError, AttributeError):
    """A key may run through both tables and sections, so a caller may expect either."""
