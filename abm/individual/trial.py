"""The models that an ensemble is made of."""

from collections.abc import Iterable

from abm.individual.calendar import in_turns
from abm.individual.model import SockeyeModel
from abm.results.outcome import Outcome
from abm.scenarios.scenario import Scenario


class Trial(SockeyeModel):
    """One of many trials of a scenario that has been checked, and whose warnings have been given."""

    _waits_its_turn = False

    def _check(self, scenario: Scenario) -> None:
        pass

    def _begin(self) -> None:
        for stock in self.stocks.values():
            stock.is_watched = self._is_shown
        if not self._waits_its_turn:
            super()._begin()


class _TrialInTurn(Trial):
    _waits_its_turn = True


def run_together(scenario: Scenario, numbers: Iterable[int]) -> list[Outcome]:
    """Take some small trials through each event in turn, which keeps its code in the processor's cache."""
    trials = [_TrialInTurn(scenario, trial=number) for number in numbers]
    in_turns(*(trial._lead_in() for trial in trials))
    for _ in range(scenario.years):
        in_turns(*(trial._finish_year() for trial in trials))
    return [trial.outcome() for trial in trials]
