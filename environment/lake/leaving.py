"""Who leaves the lake: subyearlings in their first summer, and smolts and yearlings in spring."""

import numpy as np
from numpy.typing import NDArray

from agents.fry import Fry, Yearlings
from agents.storage.chance import chance_at, odds_factor, share_out
from environment.hazards.spending import first_budgets
from environment.lake.lake_year import LakeYear
from environment.lake.rules import SUBYEARLING_DAY, fry_odds_of_staying


def able_to_leave_early(year: LakeYear) -> NDArray:
    """The rows of the fry that swim on 30 July."""
    return np.flatnonzero(year.fry.alive() & (year.fry.emergence_day < SUBYEARLING_DAY))


def take_subyearlings(year: LakeYear, able: NDArray, chance: NDArray | float, max_agents: int) -> Fry:
    """Take out the fry that go to sea in their first summer, given the chance of those that are able."""
    fry = year.fry
    number = np.zeros(len(fry), fry.count.dtype if fry.grouped else bool)
    if np.any(chance):
        number[able] = fry.take(able).draw(chance, year._rng)
    rows, _ = fry.set_apart(number)
    leavers, stays = fry.take(rows), np.ones(len(fry), bool)
    stays[rows] = False
    fry.keep(stays)
    year.disturb()
    return leavers.resolved(max_agents)


def chance_of_smolting(year: LakeYear, max_agents: int) -> tuple[Fry, NDArray]:
    """A copy of the fry that have lived to spring, and the usual chance that each leaves."""
    fry = year.fry.take(year.living()).resolved(max_agents)
    return fry, 1 - share_out(year.lake.holdover_share, fry_odds_of_staying(fry.weight_g), fry.count)


def end_year(
    year: LakeYear, max_agents: int, asked: tuple[Fry, NDArray] | None = None
) -> tuple[Fry, Fry, Yearlings]:
    """Sort the survivors into smolts of age 1, smolts of age 2, and fry that stay for another year.

    Yearlings have outgrown the predators' reach. Their year's deaths and growth are applied here, all at once.
    `asked` is what `chance_of_smolting` gave, as changed by any processes.
    """
    yearlings = year.yearlings
    if not (len(yearlings) or len(year.fry)):
        return year.fry, year.fry, yearlings
    if len(yearlings):
        dying = yearlings.draw(1 - year.lake.yearling_survival, year._rng)
        yearlings.kill(dying, year._fates.code("second year in the lake"))
        per_pct = np.float32(year.lake.yearling_growth * max(year.growth_mm.sum(), 0) / 100)
        gain_mm = per_pct * yearlings.vigour_pct
        if "_girth" in vars(yearlings):
            body_mm = yearlings.length_mm * yearlings._girth + gain_mm
            yearlings.length_mm = np.maximum(yearlings.length_mm, body_mm)
            yearlings._girth = (body_mm / yearlings.length_mm).astype(np.float32)
        else:
            yearlings.length_mm += gain_mm
    older = yearlings.take(yearlings.alive()).resolved(max_agents)

    were_grouped = year.fry.grouped
    fry, leaving = asked or (year.only(year.fry, year.living()).resolved(max_agents), None)
    staying = np.zeros(len(fry), np.int64 if fry.grouped else bool)
    if leaving is None:
        odds = fry_odds_of_staying(fry.weight_g)
        factor = odds_factor(year.lake.holdover_share, odds, fry.count)
    else:
        factor, odds = 1.0, (1 - leaving) / np.maximum(leaving, 1e-300)

    def choose(some: slice, rng: np.random.Generator) -> None:
        staying[some] = fry.piece(some).draw(chance_at(factor, odds[some]), rng)

    fry.in_pieces(choose, year._rng, year._pool)
    rows = staying.nonzero()[0]
    stayers = fry.take(rows)
    if fry.grouped:
        fry.count = fry.count - staying
        stayers.count, stayers.id = staying[rows], stayers.id + fry.count[rows]
    stayers = stayers.resolved(max_agents)
    leavers = year.only(fry, fry.count > 0 if fry.grouped else ~staying)
    if were_grouped:
        # The fish of a group have had no budgets of their own, which the hazards of processes need.
        stayers.hazard_budget[:] = first_budgets(stayers.id, year._processes.registry.first_id, year._key)
    yearlings = Yearlings(len(stayers), **stayers.inherited_by(Yearlings))
    return leavers, older, yearlings.take_added(stayers, with_private=True)
