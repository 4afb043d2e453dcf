"""What happens to a stock's young, from the gravel to the sea."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from abm.individual.population import BroodInLake, Population
from agents.dates import SPRING_DAY
from agents.families import Families
from agents.fates import Origin
from agents.fry import Fry
from agents.smolt import Smolt
from agents.storage.compiled import compiled
from environment.hazards.party import SMOLT_LEGS
from environment.lake.lake_year import LARGE_BROOD, SUBYEARLING_DAY
from environment.lake.rules import Lake
from environment.processes.together import tell

_CLIPPED = int(Origin.HATCHERY)
"""NumPy compares an array with a plain number several times as fast as with a member of an enumeration."""


def fry_emerge(stocks: Sequence[Population]) -> None:
    """The eggs that lived through the winter become fry, each with its own date of emergence."""
    broods = {stock.processes: _hatch(stock) for stock in stocks}
    tell("at_emergence", SPRING_DAY, broods)
    for stock in stocks:
        stock.processes.forget_askings(["lake_for_brood"])
        stock.lake.begin(broods[stock.processes], *lake_for_brood(stock, SPRING_DAY))


def _hatch(stock: Population) -> Fry:
    scenario, year, processes = stock.scenario, stock.year, stock.processes
    lake, ground, effect = scenario.lake, scenario.spawning, stock.this_year["lake_effect"]
    on_eggs = 0.0
    if lake.year_effect == "eggs" and ground.egg_survival:
        # No more than every egg can live, so the rest of a very good year falls on the winter.
        on_eggs = min(effect, -np.log(ground.egg_survival))
    survivors = ground.incubate(stock.redds, on_eggs, stock.books, stock.streams["gravel"], processes)
    total = int(survivors.sum())
    first_id, pool = stock.registry.new_ids(total), stock.pool if total > LARGE_BROOD else None
    fry = lake.emergence.emerge(
        stock.redds, survivors, first_id, stock.streams["emergence"], max_agents=stock.max_agents, pool=pool
    )
    stock.books.counts["fry"] += total
    stock.redds = Families()
    released = stock.hatchery.hatch(year, scenario.releases(year), stock.start.hatchery_fry.get(year))
    for cohort in (fry, *released, *stock.hatchery.young.values()):
        stock.registry.genetics.note_groups(cohort, year)
    for cohort in released:
        fry.extend(cohort)
    stock.brood = BroodInLake(year, effect - on_eggs, scenario)
    return fry


def lake_for_brood(stock: Population, day: int) -> tuple[Lake, float]:
    """The lake as the present brood meets it, and the log of the factor on its winter survival."""
    year, year_effect, rules = stock.brood
    lake, habitat = stock.scenario.lake, rules.habitat.for_brood(year - 1)
    if year in rules.drivers.predation:
        lake = lake.model_copy(update={"predation": lake.predation * rules.drivers.predation[year]})
    for hook in stock.processes["lake_for_brood"]:
        if not isinstance(lake := stock.processes.ask(hook, day, partial(hook, lake)), Lake):
            raise hook.fault("must return a lake, such as usual.model_copy(update=...).")
    return habitat.improved(lake), year_effect + np.log(habitat.productivity)


def has_subyearlings(stock: Population) -> bool:
    return bool(stock.scenario.lake.subyearling_share or stock.processes["chance_of_early_smolting"])


def subyearlings_leave(stocks: Sequence[Population]) -> None:
    """In some stocks, part of the brood goes to sea in its first summer, where size counts as it did in spring."""
    leaving = {
        stock: _smolt(stock, [stock.lake.subyearlings_leave(stock.max_agents)], 0, SUBYEARLING_DAY)
        for stock in filter(has_subyearlings, stocks)
    }
    _prepare(leaving, SUBYEARLING_DAY)
    for stock, smolts in leaving.items():
        _send_to_sea(stock, smolts, SUBYEARLING_DAY, stock.reference_odds)


def smolts_leave(stocks: Sequence[Population]) -> None:
    """Last year's brood leaves the lake, with the yearlings of the brood before, or stays on."""
    wild, clipped = {}, {}
    for stock in stocks:
        wild[stock], clipped[stock] = _spring_smolts(stock)
    _prepare(wild, SPRING_DAY)
    _prepare(clipped, SPRING_DAY)
    for stock in stocks:
        stock.smolt_weight_g = mean_weight_at_age_1(wild[stock])
        # Apart, so that the size of clipped smolts takes nothing from the year's survival of wild ones.
        stock.reference_odds = stock.scenario.ocean.reference_odds(
            wild[stock], stock.this_year["marine_survival"]
        )
        _send_to_sea(stock, wild.pop(stock), SPRING_DAY, stock.reference_odds)
        _send_to_sea(stock, clipped.pop(stock), SPRING_DAY)


def mean_weight_at_age_1(smolts: Smolt) -> float:
    """Of those that are not clipped, or NaN if there are none."""
    return _mean(
        smolts.smolt_weight_g, smolts.count, (smolts.freshwater_age == 1) & (smolts.origin != _CLIPPED)
    )


def _spring_smolts(stock: Population) -> tuple[Smolt, Smolt]:
    scenario, year, books, lake = stock.scenario, stock.year, stock.books, stock.lake
    books.note_clipped("lake_survival", lake.unmet_gain())
    first, second, stayers = lake.end(stock.max_agents)
    books.enter_fry_deaths(lake.fry)
    books.enter_fry_deaths(lake.yearlings)
    lake.fry, lake.yearlings = Fry(), stayers
    habitat, releases = scenario.habitat.for_brood(year - 2), scenario.releases(year)
    clipped = _smolt(stock, [stock.hatchery.smolt(year, habitat, releases)], 1, SPRING_DAY)
    smolts = _smolt(stock, [first, second], 1, SPRING_DAY)
    del first, second
    if year in stock.start.smolts:
        smolts = stock.founders.smolts(stock.start.smolts[year], year, Origin.WILD)
    if year in stock.start.hatchery_smolts:
        clipped = stock.founders.smolts(stock.start.hatchery_smolts[year], year, Origin.HATCHERY)
    return smolts, clipped


def are_smolts_settled(stock: Population) -> bool:
    """Whether spring has left a great many smolts, which no more will join and no process will meet."""
    return len(stock.smolts) > LARGE_BROOD and not (
        has_subyearlings(stock) or stock.is_weekly or stock.processes.have(SMOLT_LEGS)
    )


def forget_doomed_smolts(stock: Population) -> None:
    """Book the deaths that are in store, and free their rows for the new brood. Nothing may be watching the weeks."""
    stock.books.enter_deaths("smolt", stock.smolts)
    stock.smolts.keep(stock.smolts.spared, stock.pool, shrink=True)


def smolts_mature(stock: Population) -> None:
    """This year's smolts that still live settle on an age to return at."""
    scenario, books = stock.scenario, stock.books
    books.enter_deaths("smolt", stock.smolts)
    if stock.at_sea.fate.any():
        books.enter_deaths("smolt", stock.at_sea)
        stock.at_sea = stock.at_sea.only(stock.at_sea.spared)
    young = stock.smolts.take(stock.smolts.spared).resolved(stock.max_agents)
    if len(young):
        stock.registry.genetics.note_groups(young, stock.year, "spawner")
        shares = stock.this_year["main_age_share"], scenario.lake.emergence.female_share
        scenario.ocean.mature(young, *shares, stock.streams["maturity"], stock.processes)
    stock.at_sea.extend(young)


def _smolt(stock: Population, by_age: list[Fry], youngest: int, today: int) -> Smolt:
    """Smolts from the fry of the `youngest` age, and from any that are a year older."""
    sizes = [len(fry) for fry in by_age]
    if not any(sizes):
        return Smolt()
    fry, registry = Fry.join(by_age), stock.registry
    smolts = stock.scenario.migration.leave_lake(fry, youngest, stock.year, today, stock.streams["departure"])
    smolts.origin = registry.families.origin[registry.rows(fry.family)]
    smolts.freshwater_age[sizes[0] :] += 1
    is_unclipped = smolts.origin != _CLIPPED
    unclipped = smolts.fish_in(is_unclipped)
    is_unclipped[: sizes[0]] = False
    older = smolts.fish_in(is_unclipped)
    stock.books.counts[f"smolts_age{youngest}"] += unclipped - older
    stock.books.counts[f"smolts_age{youngest + 1}"] += older
    return smolts


def _prepare(leaving: Mapping[Population, Smolt], today: int) -> None:
    for stock, smolts in leaving.items():
        if smolts.grouped:
            stock.scenario.migration.spread_departures(smolts, today, stock.streams["departure"])
            stock.registry.genetics.note_groups(smolts, stock.year)
    tell("at_smolting", today, {stock.processes: smolts for stock, smolts in leaving.items()})


def _send_to_sea(stock: Population, smolts: Smolt, today: int, reference_odds: float | None = None) -> None:
    if not len(smolts):
        return
    scenario = stock.scenario
    stock.books.counts["smolts"] += smolts.total
    stock.books.counts["hatchery_smolts"] += smolts.fish_in(smolts.origin == _CLIPPED)
    scenario.ocean.go_to_sea(
        smolts,
        stock.this_year["marine_survival"],
        scenario.lake.emergence.female_share,
        stock.books,
        stock.streams["ocean"],
        stock.processes,
        today=today,
        reference_odds=reference_odds,
        pool=stock.pool,
        is_watched=stock.is_watched or stock.is_weekly or stock.processes.have(SMOLT_LEGS),
    )
    stock.smolts.extend(smolts)
    stock.parties = {}


@compiled
def _mean(values: NDArray, count: NDArray, which: NDArray) -> float:
    """Over the fish of some of the rows, or NaN if there are none."""
    total, fish = 0.0, 0
    for row in range(len(values)):
        total, fish = (
            total + np.float64(values[row]) * (count[row] * which[row]),
            fish + count[row] * which[row],
        )
    return total / fish if fish else np.nan
