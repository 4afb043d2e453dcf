"""A week of the lake in which processes act. All are called on the same living fish."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from agents.fry import Fry
from agents.states import give_states
from agents.storage.chance import are_within
from environment.lake import among_habitats
from environment.lake.lake_year import LakeYear, OwnHazard, neighbours
from environment.lake.seen import SeenWeek, exposed
from environment.lake.surroundings import Habitats
from environment.processes.asking import OUTSIDE_THE_LAKE, Processes
from environment.processes.fish import SomeFish
from environment.processes.hooks import HABITAT_HOOKS, Hook
from environment.processes.process import Take
from environment.processes.states import keep_late_writings
from environment.processes.together import Answer, as_take, ask_together, hazard_of, hooks_among, unread

LAKE_HOOKS = ("each_week", "hazard_in_lake", "hazard_for_yearlings", *HABITAT_HOOKS)
_SPOT_CHECKED = 64


def live_week(by_lake: Sequence[Mapping[Processes, LakeYear]], day: int) -> None:
    """Let the young of some lakes live the week that ends on a day. No scope may reach beyond their stocks."""
    week = SeenWeek({stock: lake for sharing in by_lake for stock, lake in sharing.items()}, day)
    has_habitats = any(lake.has_habitats or _forages(stock) for stock, lake in week.lakes.items())
    for stock, lake in week.lakes.items():
        lake.clear_the_dead()
        for young in (lake.fry, lake.yearlings):
            give_states(young, stock.registry.states)
        if has_habitats:
            lake.enter_habitats()
    for sharing in by_lake:
        for stock, habitats in Habitats._of_one_lake(sharing, day).items():
            stock.habitats = habitats
    try:
        _live(week, by_lake, has_habitats=has_habitats)
    finally:
        for stock in week.lakes:
            stock.habitats = OUTSIDE_THE_LAKE


def _forages(stock: Processes) -> bool:
    return stock.have(HABITAT_HOOKS) or any(hook.acting.process._forages for hook in stock["each_week"])


def _live(week: SeenWeek, by_lake: Sequence[Mapping[Processes, LakeYear]], *, has_habitats: bool) -> None:
    if has_habitats:
        among_habitats.set_food_and_predators(week)
        among_habitats.choose(week)
    _each_week(week)
    if has_habitats:
        offers = among_habitats.offers(week, by_lake)
    else:
        others = {
            stock: census
            for sharing in by_lake
            for stock, census in zip(sharing, neighbours(list(sharing.values())), strict=True)
        }
    of_fry, takes = _hazards(week, "hazard_in_lake")
    of_yearlings, more = _hazards(week, "hazard_for_yearlings")
    week.kill(takes + more)
    for stock, lake in week.lakes.items():
        if has_habitats:
            among_habitats.live(lake, stock.habitats, offers[stock], of_fry[stock.stock])
        else:
            lake.live_week(others[stock], of_fry[stock.stock])
        lake.live_yearlings(of_yearlings[stock.stock])
        if more:
            lake.disturb()
    keep_late_writings(week.lakes)


def _each_week(week: SeenWeek) -> None:
    takes = []
    for hook in hooks_among(week.lakes, "each_week"):
        first = hook.acting.stocks[0]
        if hook.acting.process._forages:
            hook(week.every_row(first), first.now(hook, week.day))
            continue
        parts = week.parts(hook, "fry", "yearlings") or [week.of(first, "fry")]
        if isinstance(answer := ask_together(hook, parts, week.day), Take):
            takes.append(as_take(hook, parts, answer))
        elif answer is not None:
            raise unread(hook, answer)
    week.kill(takes)
    for stock, lake in week.lakes.items() if takes else ():
        lake.disturb()
        stock.habitats._recount()
        vars(stock.habitats).pop("_week", None)


def _hazards(week: SeenWeek, name: str) -> tuple[dict[str, list[OwnHazard]], list[Answer]]:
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
        hook.check(hazard[exposed(block, day)])
    if not some.start and len(rows := exposed(block, day)):
        few = rows[:: len(rows) // _SPOT_CHECKED + 2]
        hook.check_short_cut(hazard[few], hook.numbers(stock.view(block, day, few), now, size=len(few)))
    return hazard
