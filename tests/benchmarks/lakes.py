"""The lake year that every engine in the benchmarks runs, and our engine's run of it."""

import numpy as np

from abm import calibrate, load_scenario
from agents.dates import last_day_of
from agents.families import Families
from agents.fates import Fates
from agents.fry import Yearlings
from agents.storage.threads import Threads
from environment.lake.lake_year import LakeYear
from environment.lake.own_rules import live_week
from environment.processes.asking import Processes
from environment.processes.together import tell

USUAL_BROOD = 3_000_000
USUAL_LIVING_BROOD = 300_000


def lake_for(fry):
    """Cultus Lake shrunk or swollen, so that a fry in a brood of any size lives as one of 3 million would."""
    lake, scale = calibrate(load_scenario("cultus")).scenario.lake, fry / USUAL_BROOD
    guilds = {
        name: guild.model_copy(
            update={"predators": guild.predators * scale, "half_saturation": guild.half_saturation * scale}
        )
        for name, guild in lake.guilds.items()
    }
    return lake.model_copy(update={"guilds": guilds, "food_capacity_kg": lake.food_capacity_kg * scale})


def new_brood(lake, fry, rng, pool=None):
    families = max(fry // 1000, 1)
    return lake.emergence.emerge(Families(families), np.full(families, fry // families), 1, rng, pool=pool)


def our_lake_year(lake, fry, seed, threads=1):
    """Make the fry and live their 52 weeks. Returns the survivors' lengths."""
    rng = np.random.default_rng(seed)
    with Threads(threads) as executor:
        pool = executor if threads > 1 else None
        year = LakeYear(lake, new_brood(lake, fry, rng, pool), Yearlings(), Fates(), rng, pool=pool)
        year.live(52)
    return year.fry.length_mm[year.fry.alive()]


def living_lake_for(fry):
    """The scenario `living-lake`, shrunk or swollen in the same way."""
    scenario, scale = load_scenario("living-lake"), fry / USUAL_LIVING_BROOD
    keys = [
        f"lake.guilds.{name}.{key}"
        for name in scenario.lake.guilds
        for key in ("predators", "half_saturation")
    ]
    keys += [f"lake.habitats.{name}.food_capacity_kg" for name in scenario.lake.habitats]
    return scenario.with_values(
        {key: scale * scenario.value(key) for key in [*keys, "zooplankton.half_level_kg"]}
    )


def our_living_year(scenario, fry, seed):
    """The same year with every process of a living lake. Returns the survivors' weights."""
    processes, rng = (
        Processes.alone(*scenario._foraging_processes.values(), seed=seed),
        np.random.default_rng(seed),
    )
    processes.year, processes.scenario = scenario.first_year, scenario
    families = processes.registry.register(Families(max(fry // 1000, 1)))
    brood = scenario.lake.emergence.emerge(families, np.full(len(families), fry // len(families)), 1, rng)
    tell("at_emergence", 85, {processes: brood})
    year = LakeYear(scenario.lake, brood, Yearlings(), Fates(), rng, processes=processes)
    for week in range(52):
        live_week([{processes: year}], last_day_of((12 + week) % 52 + 1))
    return brood.weight_g[brood.alive()]
