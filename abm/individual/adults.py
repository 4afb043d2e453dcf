"""What happens to a stock's adults. Their journey home is settled ahead, in the order of its legs."""

from collections.abc import Sequence

from abm.individual.population import Population
from abm.years.harvest import wanted_rate
from agents.dates import DAYS, SPRING_DAY
from agents.fates import Origin
from agents.spawner import Spawner
from environment.hatchery.breeding import take_broodstock
from environment.journey import ADULT_LEGS, face_processes


def turn_for_home(stock: Population) -> None:
    """Maturing fish take their routes and dates."""
    scenario, at_sea = stock.scenario, stock.at_sea
    mature = (at_sea.smolt_year + at_sea.ocean_age == stock.year) & at_sea.spared
    fish, stock.at_sea = at_sea.take(mature).resolved(stock.max_agents), at_sea.take(~mature)
    if stock.year < scenario.first_year or not len(fish):
        return
    route, rng = stock.this_year["northern_share"], stock.streams["return"]
    stock.spawners = run = scenario.migration.turn_for_home(
        fish, route, scenario.ocean, scenario.spawning, rng
    )
    stock.registry.genetics.note_groups(run, stock.year)
    stock.processes.tell("at_return", SPRING_DAY, run)
    jacks = run.fish_in(run.jack)
    stock.books.counts.update(returns=run.total - jacks, jacks=jacks)


def plan_harvest(stocks: Sequence[Population]) -> None:
    """One rate for the stocks' total run: the scenario's own, as changed by any processes."""
    first, adults = stocks[0], sum(stock.books.counts["returns"] for stock in stocks)
    forecast = float(adults * first.this_year["forecast_error"])
    wanted = float(wanted_rate(first.scenario, first.year, adults, forecast))
    rate = min(wanted, 1.0)
    for hook in first.processes["rate_of_harvest"] if first.year >= first.scenario.first_year else ():
        rate = hook.numbers(forecast, rate, first.processes.now(hook, SPRING_DAY), size=1, most=1).item()
    for stock in stocks:
        stock.books.note_clipped("harvest_rate", wanted * bool(len(stock.spawners)))
        stock.harvest_rate = rate


def come_home(stock: Population, from_day: int = SPRING_DAY) -> None:
    """Settle the fate of every fish of the run from a day on, in place of any that was in store."""
    scenario, run, books, streams = stock.scenario, stock.spawners, stock.books, stock.streams
    if not len(run):
        return
    run.reprieve(from_day)
    processes = stock.processes
    for acting in processes.acting.values():
        acting.take_back_results(from_day)
    has_daily_hazards = processes.have(ADULT_LEGS)

    # Ocean, approach, strait and river.
    scenario.fishery.fish(run, stock.harvest_rate, books, streams["fishery"], processes, from_day)
    scenario.migration.ascend(run, books, streams["river"], from_day, processes)
    if not has_daily_hazards:
        meet_the_fence(stock, from_day)

    # Holding in the lake, until the day of spawning.
    mortality = stock.this_year["prespawn_mortality"]
    scenario.spawning.hold(run, mortality, books, streams["holding"], processes, from_day)

    # Daily hazards see the whole run on each day. Only then is it known who reaches the fence.
    if has_daily_hazards:
        face_processes(run, processes, range(from_day, DAYS + 1))
        meet_the_fence(stock, from_day)


def meet_the_fence(stock: Population, from_day: int) -> None:
    """Take the broodstock that are still wanted, from the fish that reach the fence from a day on."""
    rng = stock.streams["broodstock"]
    take_broodstock(stock.scenario.hatchery, stock.spawners, stock.year, stock.books, rng, from_day)


def spawn(stock: Population) -> None:
    """Count what became of the run, and pair the adults that are left."""
    year, start = stock.year, stock.start
    adults, broodstock = stock.books.enter_run(stock.spawners)
    adults, broodstock = adults.resolved(stock.max_agents), broodstock.resolved(0)
    if year in stock.founders.unseen_broods:
        counts = (
            (start.spawners[year], Origin.WILD),
            (start.hatchery_spawners.get(year, 0), Origin.HATCHERY),
        )
        adults = Spawner.join([stock.founders.spawners(fish, year, origin) for fish, origin in counts])
        stock.registry.genetics.note_groups(adults, year)
    if len(adults):
        stock.processes.tell("at_spawning", DAYS, adults)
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
