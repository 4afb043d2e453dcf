"""Saying which values do not act, with the remedy."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from abm.scenarios.idle.findings import findings, rules_of_fish_in_use
from abm.scenarios.idle.reasons import BALANCED_AWAY, CALIBRATED_AWAY, NOT_IN_AGGREGATE
from abm.scenarios.idle.setting import Reason
from abm.scenarios.scenario import Scenario
from agents.errors import ON_COMMAND_LINE

_MOST_NAMES = 8


class IdleKeys:
    """The keys that do not act in a set of scenarios, such as a sweep's.

    A key that acts in any of those on the same engine is there for a purpose, and draws no warning.
    """

    def __init__(self) -> None:
        self._reasons: dict[tuple[str, str], Reason | None] = {}
        self._of_calibration: dict[str, None] = {}

    def add(self, scenario: Scenario, matters: Callable[[str], bool] = bool) -> None:
        """Take in those keys of a scenario that matter: by default, all."""
        found, engine = findings(scenario), scenario.run.engine
        if engine == "individual" and matters("calibration"):
            self._of_calibration |= dict.fromkeys(scenario.provenance.calibration_warnings)
        if engine == "aggregate":
            found = dict.fromkeys(rules_of_fish_in_use(scenario), NOT_IN_AGGREGATE) | found
        for key, reason in found.items():
            if matters(key):
                self._reasons[engine, key] = reason and self._reasons.get((engine, key), reason)

    def sentences(self) -> list[str]:
        by_reason: dict[Reason, list[str]] = defaultdict(list)
        for (_, key), reason in self._reasons.items():
            if reason and key not in by_reason[reason]:
                by_reason[reason].append(key)
        return [*self._of_calibration, *(_sentence(keys, reason) for reason, keys in by_reason.items())]


def setting_warnings(scenarios: Iterable[Scenario], matters: Callable[[str], bool] = bool) -> list[str]:
    """A sentence for each reason why values that the user gave do not act."""
    idle = IdleKeys()
    for scenario in scenarios:
        idle.add(scenario, matters)
    return idle.sentences()


def _sentence(keys: list[str], reason: Reason) -> str:
    names = ", ".join(keys[:_MOST_NAMES])
    if len(keys) > _MOST_NAMES:
        names += f" and {len(keys) - _MOST_NAMES} more"
    if reason is NOT_IN_AGGREGATE:
        return (
            f"The aggregate engine has no individuals, so it ignores {names}. Use the individual engine, or a "
            "key of the curve or of habitat."
        )
    if reason in (CALIBRATED_AWAY, BALANCED_AWAY):
        flag = f"--change {keys[0]}=VALUE, or " if ON_COMMAND_LINE.get() else ""
        return (
            f"Calibration makes up for {names}: {reason.why} To see what a value does, make it a change, as in "
            f'{flag}"changes.{keys[0]}" in a scenario, a sweep or Python.'
        )
    if reason.verdict:
        return f"{names} {reason.verdict}: {reason.why}"
    verb = "has" if len(keys) == 1 else "have"
    return f"{names} {verb} {'only a limited' if reason.is_partial else 'no'} effect: {reason.why}"
