"""The days of the migrants' journeys, in which the hazards of processes compete with scheduled deaths."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from agents.spawner import APPROACH_DAYS, Spawner
from agents.storage.compiled import compiled
from environment.hazards.party import ADULT_LEGS, ARRIVAL, Leg, Party
from environment.hazards.takes import kill_taken
from environment.processes.hooks import Hook
from environment.processes.states import keep_late_writings
from environment.processes.together import hazard_of, hooks_among

_NOTABLE_BIAS = 0.02


def live_days(kinds: Sequence[Sequence[Party]], days: range) -> None:
    """Apply some days' hazards to each kind: this year's smolts, older fish at sea, or the run. Each is by stock."""
    daily = []
    for parties in kinds:
        if any(party.steady is None for party in parties):
            daily.append(_DayByDay(parties))
            continue
        for party in parties:
            party.live_at_once(days)
    for day in days if daily else ():
        for kind in daily:
            if day in kind.active:
                kind.live(day)
    for parties in kinds:
        for party in parties:
            party.give_the_dead_rows()


class _DayByDay:
    """One kind of migrant in some stocks. Each hazard is evaluated daily, for the fish then alive on its leg."""

    def __init__(self, parties: Sequence[Party]) -> None:
        self.parties, legs = parties, parties[0].legs
        self.fenced = [party for party in parties if party.fence]
        homes = {party.stock: party for party in parties}
        hooks = sorted(
            (hook for leg in legs for hook in hooks_among(homes, leg)), key=lambda hook: hook.acting.name
        )
        self.askings = [
            (hook, legs[hook.name], [homes[each] for each in hook.acting.stocks if each in homes])
            for hook in hooks
        ]
        spans = [party.days_on(leg) for _, leg, own in self.askings for party in own]
        spans += [party.days_on(ADULT_LEGS["hazard_holding"]) for party in self.fenced]
        self.active = range(min(span.start for span in spans), max(span.stop for span in spans))
        self.is_steady, self.was_harmless = all(hook.is_steady for hook in hooks), False
        self.noted: set[Hook] = set()

    def live(self, day: int) -> None:
        if (
            self.is_steady
            and self.was_harmless
            and not any(each.days_of_change[day] for each in self.parties)
        ):
            return
        today, takes, at_risk = range(day, day + 1), [], {}
        for party in self.fenced:
            party.pass_the_fence(today)
        for hook, leg, parties in self.askings:
            found = [(party, here) for party in parties if len(here := party.on_leg(leg, day))]
            if not found:
                continue
            parts = [party.stock.view(party.fish, day, party.rows[here]) for party, here in found]
            answer = hazard_of(hook, parts, day)
            is_take = answer.take is not None
            takes += [answer] if is_take else []
            for (party, here), values in zip(found, answer.values, strict=True):
                hazards = party.daily.hazards[party.hooks.index(hook)]
                if _set_hazards(hazards, here, values, 0.0 if is_take else 1 / hook.days) or is_take:
                    at_risk[party] = True
                    if answer.is_by_numbers and hook not in self.noted:
                        _note_coarse_dates(party, leg)
            if at_risk and answer.is_by_numbers:
                self.noted.add(hook)
        keep_late_writings(hook.acting.stocks[0] for hook, *_ in self.askings)
        if takes:
            kill_taken(takes, day)
        self.was_harmless = not at_risk
        for party in at_risk:
            party.face(party.daily, today)


@compiled
def _set_hazards(hazards: NDArray, places: NDArray, answers: NDArray, factor: float) -> bool:
    """Returns whether any hazard is above 0."""
    harmful = 0
    for at in range(len(places)):
        hazards[np.uintp(places[at])] = answers[at] * factor
        harmful += answers[at] > 0
    return harmful > 0


def _note_coarse_dates(party: Party, leg: Leg) -> None:
    """A density-dependent process is biased if they pass in a few large groups.

    Groups are split by day of departure and river entry, unless a process has written those. With k groups on a leg
    at a time, satiating predators were measured to take up to 1 / 2k too few.
    """
    is_adult, were_written = isinstance(party.fish, Spawner), party.fish.stage in party.stock.written_dates
    if party.fish.grouped and (were_written or (is_adult and leg.first <= ARRIVAL)):
        days_of_passage = max(2 * np.sqrt(np.pi) * party.dates[ARRIVAL if is_adult else 0].std(), 1)
        groups = party.stock.scenario.run.cap * (1 if were_written else APPROACH_DAYS) / days_of_passage
        if (bias := 1 / (2 * groups)) > _NOTABLE_BIAS:
            party.stock.books.note_limit("capped_dates", 1 + min(bias, 1))
