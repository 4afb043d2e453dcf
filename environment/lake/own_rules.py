"""A week of the lake in which processes have their say. All are asked about the same living fish."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS
from agents.fry import Fry, Yearlings, lake_day
from agents.storage.chance import are_within
from environment.hazards.takes import kill_taken
from environment.lake.kernels import exposed_rows
from environment.lake.lake_year import LakeYear, OwnHazard
from environment.processes.asking import Processes
from environment.processes.fish import Fish, SomeFish, split
from environment.processes.hooks import Hook
from environment.processes.process import MOST_MM_A_WEEK, Take
from environment.processes.together import Answer, as_take, ask_together, hazard_of, hooks_among, unread

LAKE_HOOKS = ("each_week", "growth_in_lake", "hazard_in_lake", "hazard_for_yearlings")
_SPOT_CHECKED = 64


class _Week:
    """The fish of some lakes as processes see them in the week that ends on a day."""

    def __init__(self, lakes: Mapping[Processes, LakeYear], day: int) -> None:
        self.lakes, self.day = lakes, day
        self._seen: dict[tuple[Processes, str], Fish] = {}

    def parts(self, hook: Hook, *cohorts: str) -> list[Fish]:
        return [
            part for stock in hook.acting.stocks for name in cohorts if (part := self.of(stock, name))._size
        ]

    def of(self, stock: Processes, cohort: str) -> Fish:
        if (stock, cohort) not in self._seen:
            fry = getattr(self.lakes[stock], cohort)
            self._seen[stock, cohort] = stock.view(fry, self.day, _exposed(fry, self.day))
        return self._seen[stock, cohort]

    def kill(self, takes: Sequence[Answer]) -> None:
        if takes:
            kill_taken(takes, self.day)
            self._seen = {}


def live_week(
    lakes: Mapping[Processes, LakeYear], day: int, count_neighbours: Callable[[], Mapping[Processes, NDArray]]
) -> None:
    """Let the young of some stocks live the week that ends on a day. No scope may reach beyond those stocks."""
    for lake in lakes.values():
        lake.clear_the_dead()
    week = _Week(lakes, day)
    if takes := _begin(week):
        week.kill(takes)
        for lake in lakes.values():
            lake.disturb()
    neighbours = count_neighbours()
    gains = _gains(week, {stock: lake.usual_growth_mm(neighbours[stock]) for stock, lake in lakes.items()})
    (of_fry, takes), (of_yearlings, more) = (
        _hazards(week, "hazard_in_lake"),
        _hazards(week, "hazard_for_yearlings"),
    )
    week.kill(takes + more)
    for stock, lake in lakes.items():
        lake.live_week(
            neighbours[stock], of_fry[stock.stock], of_yearlings[stock.stock], gains.get(stock.stock)
        )
        if more:
            lake.disturb()


def _begin(week: _Week) -> list[Answer]:
    takes = []
    for hook in hooks_among(week.lakes, "each_week"):
        parts = week.parts(hook, "fry", "yearlings") or [week.of(hook.acting.stocks[0], "fry")]
        if isinstance(answer := ask_together(hook, parts, week.day), Take):
            takes.append(as_take(hook, parts, answer))
        elif answer is not None:
            raise unread(hook, answer)
    return takes


def _gains(week: _Week, usual_mm: Mapping[Processes, float]) -> dict[str, tuple[NDArray, NDArray]]:
    """For each stock whose growth is decided by a process: the rows that swim, and the gain of each."""
    gains: dict[str, tuple[NDArray, NDArray]] = {}
    for hook in hooks_among(week.lakes, "growth_in_lake"):
        for stock in hook.acting.stocks:
            if stock.stock not in gains:
                rows, vigour = week.of(stock, "fry")._rows, week.lakes[stock].fry.vigour_pct
                gains[stock.stock] = rows, np.float32(usual_mm[stock] / 100) * vigour[rows]
        if parts := week.parts(hook, "fry"):
            usual = np.concatenate([gains[part._stock][1] for part in parts])
            answer = hook.for_each(ask_together(hook, parts, week.day, usual), len(usual))
            for part, gain in zip(parts, split(hook.check(answer, MOST_MM_A_WEEK), parts), strict=True):
                gains[part._stock] = part._rows, gain
    return gains


def _hazards(week: _Week, name: str) -> tuple[dict[str, list[OwnHazard]], list[Answer]]:
    """Each stock's hazards of one hook, and any fixed takes."""
    hazards: dict[str, list[OwnHazard]] = {stock.stock: [] for stock in week.lakes}
    takes, cohort = [], "fry" if name == "hazard_in_lake" else "yearlings"
    for hook in sorted(hooks_among(week.lakes, name), key=lambda hook: hook.acting.name):
        stocks = hook.acting.stocks
        broods = [getattr(week.lakes[stock], cohort) for stock in stocks]
        if hook.is_per_fish and not any(fry.grouped for fry in broods):
            for stock, fry in zip(stocks, broods, strict=True):
                hazards[stock.stock].append(OwnHazard(hook, partial(_of_block, hook, stock, fry, week.day)))
        elif parts := week.parts(hook, cohort):
            if (answer := hazard_of(hook, parts, week.day)).take is not None:
                takes.append(answer)
                continue
            for part, values in zip(parts, answer.values, strict=True):
                hazards[part._stock].append(OwnHazard(hook, part.for_all_rows(values).__getitem__))
    return hazards, takes


def _of_block(hook: Hook, stock: Processes, fry: Fry, day: int, some: slice) -> NDArray:
    """Ask about some rows. They hold dead fry too, whose answers are not used and may be anything."""
    block, now = fry.piece(some), hook.acting.stocks[0].now(hook, day)
    with np.errstate(all="ignore"):
        hazard = hook.for_each(hook(stock.view(block, day, kind=SomeFish), now), len(block))
    if not are_within(hazard, np.inf):
        hook.check(hazard[_exposed(block, day)])
    if not some.start and len(rows := _exposed(block, day)):
        few = rows[:: len(rows) // _SPOT_CHECKED + 2]
        hook.check_short_cut(hazard[few], hook.numbers(stock.view(block, day, few), now, size=len(few)))
    return hazard


def _exposed(fry: Fry, day: int) -> NDArray:
    today = lake_day(day) + DAYS if isinstance(fry, Yearlings) else lake_day(day)
    return exposed_rows(fry.emergence_day, fry.hazard_budget, today)
