"""The end of a stock's year: counting who is left."""

from abm.individual.population import Population
from abm.years.climate import year_index
from agents.smolt import Smolt
from agents.spawner import Spawner


def count_survivors(stock: Population) -> None:
    books, in_lake, in_hatchery = (
        stock.books,
        (stock.lake.fry, stock.lake.yearlings),
        stock.hatchery.young.values(),
    )
    now, drawn = year_index(stock.scenario, stock.year), stock.climate.unclamped
    if books.counts["smolts"]:
        books.note_limit("marine_survival", drawn["marine_survival"][now])
    dates_set_deaths = (
        stock.scenario.spawning.early_entry.drives_mortality or stock.scenario.temperature.enabled
    )
    # A user's process may have put a rate of its own in the place of the year's.
    is_replaced = books.counts["spawners"] and any(
        hook.acting.is_own for hook in stock.processes["chance_of_prespawn_death"]
    )
    if books.counts["escapement"] and not (dates_set_deaths or is_replaced):
        books.note_limit("prespawn_mortality", drawn["prespawn_mortality"][now])
    if stock.registry.genetics.kinship and stock.spawners.total > stock.max_agents / 2 > 0:
        books.note_limit("capped_inheritance", 1 + stock.spawners.total / stock.max_agents)
    for fry in (*in_lake, *in_hatchery):
        books.enter_fry_deaths(fry)
    stock.smolts, stock.spawners, stock.fence = Smolt(), Spawner(), None
    stock.budgets, stock.parties, stock.settled_ahead = {}, {}, None
    stock.season, stock.fleet = range(0), {}
    stock.registry.genetics.forget_strays()
    stock.registry.forget_the_dead(stock.year)
    books.counts.update(
        eggs_in_gravel=int(stock.redds.eggs.sum()),
        fry_in_lake=sum(fry.fish_in(fry.alive()) for fry in in_lake),
        fish_at_sea=stock.at_sea.total,
        eggs_in_hatchery=stock.hatchery.eggs,
        fry_in_hatchery=sum(fry.fish_in(fry.alive()) for fry in in_hatchery),
        captives=len(stock.hatchery.captives),
    )
