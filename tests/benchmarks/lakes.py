"""The lake year that every engine in the benchmarks runs, and our engine's run of it."""

import numpy as np

from abm import calibrate, load_scenario
from agents.families import Families
from agents.fates import Fates
from agents.fry import Yearlings
from agents.storage.threads import Threads
from environment.lake.lake_year import LakeYear

USUAL_BROOD = 3_000_000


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
