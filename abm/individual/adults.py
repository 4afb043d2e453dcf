"""What happens to the adults. Deaths from the scenario's own risks are scheduled in spring, leg by leg."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from abm.individual.fishing import pass_the_fisheries
from abm.individual.population import Population
from agents.dates import DAYS, SPRING_DAY
from agents.fates import Origin
from agents.spawner import Spawner
from agents.storage.cohort import Cohort
from agents.storage.dice import new_key
from environment.hatchery.fence import Fence, choose_broodstock
from environment.hazards.takes import victims_of
from environment.processes.asking import ASKED_OF_A_RUN
from environment.processes.together import Answer, Question, decide, tell
from environment.spawning.ground import rows_holding
from environment.spawning.straying import part_ways


def turn_for_home(stocks: Sequence[Population]) -> None:
    """Maturing fish take their routes and dates."""
    for stock in stocks:
        scenario, at_sea, stock.budgets, stock.parties = stock.scenario, stock.at_sea, {}, {}
        stock.processes.forget_askings(ASKED_OF_A_RUN)
        mature = (at_sea.smolt_year + at_sea.ocean_age == stock.year) & at_sea.spared
        fish, stock.at_sea = at_sea.take(mature).resolved(stock.max_agents), at_sea.take(~mature)
        if stock.year >= scenario.first_year and len(fish):
            route, rng = stock.this_year["northern_share"], stock.streams["return"]
            stock.spawners = run = scenario.migration.in_year(stock.deviate("run_timing")).turn_for_home(
                fish, route, scenario.ocean, scenario.spawning, rng
            )
            stock.registry.genetics.note_groups(run, stock.year)
            jacks = run.fish_in(run.jack)
            stock.books.counts.update(returns=run.total - jacks, jacks=jacks)
    tell("at_return", SPRING_DAY, {stock.processes: stock.spawners for stock in stocks})


def come_home(stocks: Sequence[Population], day: int = SPRING_DAY) -> None:
    """Schedule the runs' catch, en-route deaths, broodstock and pre-spawn deaths afresh, from a day on."""
    for stock in stocks:
        stock.fence, stock.fleet = None, {}
    stocks = [stock for stock in stocks if len(stock.spawners)]
    for stock in stocks if day > SPRING_DAY else ():
        stock.spawners.reprieve(day)
        stock.budgets.pop("spawners", None)
        _undo_scheduled_results(stock, day)
    pass_the_fisheries([each for each in stocks if each.harvest_rate and each.scenario.fishery.is_open], day)
    _schedule_en_route_deaths(stocks, day)
    collecting = [stock for stock in stocks if stock.scenario.hatchery.is_collecting(stock.year)]
    for stock in collecting:
        rng = stock.streams["broodstock"]
        choose_broodstock(stock.scenario.hatchery, stock.spawners, stock.year, stock.fates, rng, day)
    _schedule_prespawn_deaths(stocks, day)
    for stock in collecting:
        stock.fence = Fence(stock.spawners, stock.fates, new_key(stock.streams["fence"]))


def _schedule_en_route_deaths(stocks: Sequence[Population], day: int) -> None:
    asked = [
        Question(each.processes, each.spawners, each.scenario.migration.en_route_mortality) for each in stocks
    ]
    for stock, chance in zip(stocks, decide("chance_of_en_route_death", day, asked), strict=True):
        stock.scenario.migration.ascend(stock.spawners, chance, stock.books, stock.streams["river"], day)


def _schedule_prespawn_deaths(stocks: Sequence[Population], day: int) -> None:
    asked: list[Any] = []
    for stock in stocks:
        # After a change, the rate is shared out among the same fish as in spring, when no process had killed any.
        killers = (
            [own.cause for own in stock.processes.acting.values() if own.kills] if day > SPRING_DAY else []
        )
        rows = rows_holding(stock.spawners, stock.books, killers)
        asked.append(Question(stock.processes, stock.spawners, stock.this_year["prespawn_mortality"], rows))
    chances = decide("chance_of_prespawn_death", day, asked, most=np.inf)
    for stock, question, chance in zip(stocks, asked, chances, strict=True):
        rng = stock.streams["holding"]
        stock.scenario.spawning.hold(stock.spawners, question.rows, chance, stock.books, rng, day)


def _undo_scheduled_results(stock: Population, from_day: int) -> None:
    for stream, by_day in (stock.settled_ahead or {}).items():
        days, acting = sorted(day for day in by_day if day >= from_day), stock.processes.acting.get(stream)
        for name in by_day[days[0]].keys() & acting.results.keys() if days and acting else ():
            acting.results[name] -= by_day[days[-1]][name] - by_day[days[0]][name]  # type: ignore[union-attr]
    stock.settled_ahead = None


def spawn(stocks: Sequence[Population]) -> None:
    """Call `at_spawning` on the adults that lived to spawn, and then pair those that are left."""
    founders = {
        stock: _founding_spawners(stock) for stock in stocks if stock.year in stock.founders.unseen_broods
    }
    for stock in stocks:
        stock.deaths_last_week()  # The migrants' rows are about to go.
    if any(stock.processes["at_spawning"] for stock in stocks):
        ripe = {stock: founders[stock] if stock in founders else _ripe(stock) for stock in stocks}
        takes = tell("at_spawning", DAYS, {stock.processes: adults for stock, adults in ripe.items()})
        # The starting counts are of fish that did spawn.
        returned = {stock: adults for stock, adults in ripe.items() if stock not in founders}
        for stock, adults in returned.items():
            _keep_states(stock.spawners, adults)
        _kill_unspawned(takes, {id(adults): stock for stock, adults in returned.items()})
    runs = {stock: stock.books.enter_run(stock.spawners) for stock in stocks}
    spawning = {stock: adults for stock, (adults, _) in runs.items()}
    if stocks[0].has_strays:
        spawning = _after_straying(spawning)
    for stock, (_, broodstock) in runs.items():
        adults = founders[stock] if stock in founders else spawning[stock].resolved(stock.max_agents)
        _pair(stock, adults, broodstock.resolved(0))


def _after_straying(adults: Mapping[Population, Spawner]) -> dict[Population, Spawner]:
    """A stray has met the risks of its own stock's run, and brings its genes to another's spawning ground."""
    by_name = dict(sorted((stock.scenario.stock, stock) for stock in adults))
    arriving: dict[Population, list[Spawner]] = {stock: [] for stock in adults}
    for name, home in by_name.items():
        shares = home.scenario.straying.get(name, {})
        staying, strays = part_ways(adults[home].resolved(home.max_agents), shares, home.streams["straying"])
        arriving[home].insert(0, staying)
        for goal, fish in ((by_name[goal], fish.resolved(home.max_agents)) for goal, fish in strays.items()):
            home.books.enter_strays(fish, are_leaving=True)
            goal.books.enter_strays(fish, are_leaving=False)
            goal.registry.take_in(fish, home.registry)
            arriving[goal].append(fish)
    return {stock: Spawner.join(parts) for stock, parts in arriving.items()}


def _founding_spawners(stock: Population) -> Spawner:
    year, start = stock.year, stock.start
    counts = (start.spawners[year], Origin.WILD), (start.hatchery_spawners.get(year, 0), Origin.HATCHERY)
    adults = Spawner.join([stock.founders.spawners(fish, year, origin) for fish, origin in counts])
    stock.registry.genetics.note_groups(adults, year)
    return adults


def _ripe(stock: Population) -> Spawner:
    """A copy of the adults that lived to spawn, with an agent for each if they are few enough."""
    run = stock.spawners
    spawns = run.spared & ~run.jack
    ripe = run.take(spawns).resolved(stock.max_agents)
    if stock.registry.states and len(ripe) > np.count_nonzero(spawns):
        # Each needs a row of its own in the run too, to keep what is written to it.
        stock.spawners = Spawner.join([run.take(~spawns), ripe.take(np.arange(len(ripe)))])
    return ripe


def _keep_states(run: Spawner, ripe: Spawner) -> None:
    for name, start in ripe._added.items():
        if len(ripe) == np.count_nonzero(spawns := run.spared & ~run.jack):
            run.add_column(name, np.float32, start)
            getattr(run, name)[spawns] = getattr(ripe, name)


def _kill_unspawned(takes: Sequence[Answer], homes: dict[int, Population]) -> None:
    """The takes were of copies of the runs, whose groups may have been given an agent for each fish."""
    victims = victims_of(takes)
    for key, stock in homes.items() if victims else ():
        run = stock.spawners
        sources = np.flatnonzero(run.spared & ~run.jack)
        counts = run.count[sources]
        for take, index, rows, numbers in victims:
            if id(ripe := take.parts[index]._cohort) == key:
                rows = (sources if len(ripe) == len(sources) else np.repeat(sources, counts))[rows]
                dying = np.bincount(rows, numbers, len(run)).astype(np.int64)
                run.kill(dying, stock.fates.code(take.hook.acting.cause), run.spawn_day - 1)
                stock.last_week[0][take.hook.acting.cause] += int(dying.sum())


def _pair(stock: Population, adults: Spawner, broodstock: Spawner) -> None:
    year = stock.year
    if len(adults):
        redds = stock.scenario.spawning.spawn(
            adults, year, stock.books, stock.streams["spawning"], stock.processes
        )
        stock.redds = stock.registry.register(redds)
    captives = stock.hatchery.spawn(broodstock, year)
    stock.founders.fill_trays(stock.hatchery, year)
    if stock.pedigree and any(cohort.grouped for cohort in (adults, *stock.cohorts)):
        stock.pedigree = None
    if stock.pedigree:
        stock.inbreeding = stock.pedigree.add(year, adults, [broodstock, captives])
        if stock.has_strays:
            stock.inbreeding = _inbreeding_by_markers(stock, [adults, broodstock, captives])


def _inbreeding_by_markers(stock: Population, breeders: Sequence[Cohort]) -> float:
    """A stock's own pedigree does not know the ancestors of strays, but the markers come with them."""
    kinship, families = stock.registry.genetics.kinship, np.concatenate([each.family for each in breeders])
    return (
        float(kinship.inbreeding[stock.registry.rows(families)].mean())
        if kinship and len(families)
        else np.nan
    )
