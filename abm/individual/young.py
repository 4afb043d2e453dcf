"""What happens to a stock's young, from the gravel to the sea."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.individual.population import BroodInLake, Population
from agents.dates import SPRING_DAY
from agents.families import Families
from agents.fates import Origin
from agents.fry import Fry
from agents.smolt import Smolt
from agents.storage.chance import any_above, clamping
from agents.storage.compiled import compiled
from environment.hazards.party import SMOLT_LEGS
from environment.lake.lake_year import LARGE_BROOD
from environment.lake.leaving import able_to_leave_early, chance_of_smolting, end_year, take_subyearlings
from environment.lake.rules import SUBYEARLING_DAY, Lake
from environment.maturity import Maturing, settle_ages
from environment.ocean import NOTABLY_SMALLER
from environment.processes.hooks import Acting
from environment.processes.together import Question, decide, tell
from environment.spawning.ground import egg_losses

_CLIPPED = int(Origin.HATCHERY)
"""NumPy compares an array with a plain number several times as fast as with a member of an enumeration."""


def fry_emerge(stocks: Sequence[Population]) -> None:
    """The eggs that lived through the winter become fry, each with its own date of emergence."""
    losses = egg_losses({stock.processes: stock.redds for stock in stocks})
    broods = {stock.processes: _hatch(stock, losses[stock.processes]) for stock in stocks}
    tell("at_emergence", SPRING_DAY, broods)
    for stock in stocks:
        stock.processes.forget_askings(["lake_for_brood"])
        stock.lake.begin(broods[stock.processes], *lake_for_brood(stock, SPRING_DAY))


def _hatch(stock: Population, losses: Mapping[Acting, NDArray]) -> Fry:
    scenario, year = stock.scenario, stock.year
    lake, ground, effect = scenario.lake, scenario.spawning, stock.this_year["lake_effect"]
    on_eggs = 0.0
    if lake.year_effect == "eggs" and ground.egg_survival:
        # Egg survival is clamped at 1, and the rest of a very good year's effect goes to winter survival.
        on_eggs = min(effect, -np.log(ground.egg_survival))
    survivors = ground.incubate(stock.redds, on_eggs, stock.books, stock.streams["gravel"], losses)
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
    stocks, leaving = list(filter(has_subyearlings, stocks)), {}
    asked: list[Any] = [
        Question(
            each.processes, each.lake.fry, each.lake.lake.subyearling_share, able_to_leave_early(each.lake)
        )
        for each in stocks
    ]
    chances = decide("chance_of_early_smolting", SUBYEARLING_DAY, asked)
    for stock, question, chance in zip(stocks, asked, chances, strict=True):
        fry = take_subyearlings(stock.lake, question.rows, chance, stock.max_agents)
        leaving[stock] = _smolt(stock, [fry], 0, SUBYEARLING_DAY)
    _prepare(leaving, SUBYEARLING_DAY)
    _send_to_sea(leaving, SUBYEARLING_DAY)


def smolts_leave(stocks: Sequence[Population]) -> None:
    """Last year's brood leaves the lake, with the yearlings of the brood before, or stays on."""
    wild, clipped, leaving = {}, {}, _chances_of_smolting(stocks)
    for stock in stocks:
        wild[stock], clipped[stock] = _spring_smolts(stock, leaving.pop(stock, None))
    written = [stock for stock in stocks if stock.processes["at_smolting"]]
    weights = {stock: mean_weight_at_age_1(wild[stock]) for stock in written}
    _prepare(wild, SPRING_DAY)
    _prepare(clipped, SPRING_DAY)
    for stock, smolts in wild.items():
        stock.smolt_weight_g = mean_weight_at_age_1(smolts)
        if stock in weights:
            _note_shrinking(stock, weights[stock], stock.smolt_weight_g)
        stock.reference_odds = stock.scenario.ocean.reference_odds(smolts, stock.this_year["marine_survival"])
    # Apart, so that the size of clipped smolts takes nothing from the year's survival of wild ones.
    _send_to_sea(wild, SPRING_DAY)
    _send_to_sea(clipped, SPRING_DAY, are_clipped=True)


def _chances_of_smolting(stocks: Sequence[Population]) -> dict[Population, tuple[Fry, NDArray]]:
    """With the fry that they are of, for the stocks in which a process decides them."""
    stocks = [stock for stock in stocks if stock.processes["chance_of_smolting"]]
    asked = [Question(each.processes, *chance_of_smolting(each.lake, each.max_agents)) for each in stocks]
    chances = decide("chance_of_smolting", SPRING_DAY - 1, asked)
    return {stock: (own.cohort, chance) for stock, own, chance in zip(stocks, asked, chances, strict=True)}


def mean_weight_at_age_1(smolts: Smolt) -> float:
    """Of those that are not clipped, or NaN if there are none."""
    return _mean(
        smolts.smolt_weight_g, smolts.count, (smolts.freshwater_age == 1) & (smolts.origin != _CLIPPED)
    )


def _spring_smolts(stock: Population, asked: tuple[Fry, NDArray] | None) -> tuple[Smolt, Smolt]:
    scenario, year, books, lake = stock.scenario, stock.year, stock.books, stock.lake
    books.note_limit("lake_survival", lake.unmet_gain())
    _note_shrinking(stock, *lake.gains_mm)
    first, second, stayers = end_year(lake, stock.max_agents, asked)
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


def _note_shrinking(stock: Population, usual: float, given: float) -> None:
    """A user who stunts the smolts expects fewer adults, so warn if size has no effect on marine survival."""
    if given < NOTABLY_SMALLER * usual and usual > 0 and not stock.scenario.size_can_act_at_sea:
        stock.books.note_limit("smaller_smolts", usual / max(given, usual / 100))


def are_smolts_settled(stock: Population) -> bool:
    """Whether spring has left a great many smolts, which no more will join and no process will meet."""
    return len(stock.smolts) > LARGE_BROOD and not (
        has_subyearlings(stock) or stock.is_weekly or stock.processes.have(SMOLT_LEGS)
    )


def forget_doomed_smolts(stock: Population) -> None:
    """Book the scheduled deaths now, and free their rows for the new brood. Nothing may be watching the weeks."""
    stock.books.enter_deaths("smolt", stock.smolts)
    stock.smolts.keep(stock.smolts.spared, stock.pool, shrink=True)


def smolts_mature(stocks: Sequence[Population]) -> None:
    """Draw the age at return of this year's surviving smolts."""
    maturing = {}
    for stock in stocks:
        scenario, books = stock.scenario, stock.books
        books.enter_deaths("smolt", stock.smolts)
        if stock.at_sea.fate.any():
            books.enter_deaths("smolt", stock.at_sea)
            stock.at_sea = stock.at_sea.only(stock.at_sea.spared)
        if len(young := stock.smolts.take(stock.smolts.spared).resolved(stock.max_agents)):
            stock.registry.genetics.note_groups(young, stock.year, "spawner")
            shares = stock.this_year["main_age_share"], scenario.lake.emergence.female_share
            maturing[stock] = Maturing(
                young, scenario.ocean, *shares, stock.streams["maturity"], stock.processes
            )
    settle_ages(list(maturing.values()))
    for stock, own in maturing.items():
        stock.at_sea.extend(own.fish)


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


def _send_to_sea(leaving: Mapping[Population, Smolt], today: int, *, are_clipped: bool = False) -> None:
    leaving, asked, best = {stock: smolts for stock, smolts in leaving.items() if len(smolts)}, [], []
    for stock, smolts in leaving.items():
        scenario, survival, books = stock.scenario, stock.this_year["marine_survival"], stock.books
        books.counts["smolts"] += smolts.total
        books.counts["hatchery_smolts"] += smolts.fish_in(smolts.origin == _CLIPPED)
        odds, females = None if are_clipped else stock.reference_odds, scenario.lake.emergence.female_share
        usual = scenario.ocean.chance_of_returning(smolts, survival, females, books, odds)
        asked.append(Question(stock.processes, smolts, usual))
        best.append(usual.max() if any_above(usual, 1.0) else 1.0)
    chances = decide("chance_of_returning", today, asked, most=np.inf)
    for (stock, smolts), chance, usual_best in zip(leaving.items(), chances, best, strict=True):
        if any_above(chance, usual_best):
            stock.books.note_limit("marine_survival", clamping(chance, smolts.count))
        is_followed = bool(stock.scenario.surveys) or stock.processes.have(SMOLT_LEGS)
        is_watched = stock.is_watched or stock.is_weekly or is_followed
        stock.scenario.ocean.go_to_sea(
            smolts, chance, stock.books, stock.streams["ocean"], pool=stock.pool, is_watched=is_watched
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
