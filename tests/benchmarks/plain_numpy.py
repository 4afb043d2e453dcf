"""The lake year in straightforward NumPy: whole-array arithmetic, a draw for each fry each week, the dead dropped."""

import numpy as np

from tests.benchmarks.plain_mesa import WEEK_ENDS, growth_in, other_hazard, risk_from


def weekly_hazard_and_growth(lake, day, days_out, length_mm):
    swimming, season = days_out >= 0, "winter" if day >= lake.winter_starts else "summer"
    zones = {"inshore": swimming & (days_out < lake.inshore_days), "offshore": days_out >= lake.inshore_days}
    hazard = swimming * other_hazard(lake, season)
    for guild in lake.guilds.values():
        if guild.season in (season, "all") and (prey := zones[guild.zone].sum()):
            hazard += (
                zones[guild.zone]
                * risk_from(guild, prey)
                / (1 + (length_mm / guild.half_risk_length_mm) ** 2)
            )
    biomass_kg = 1.1e-8 * (length_mm * length_mm * length_mm)[swimming].sum()
    return hazard, swimming * growth_in(lake, season, biomass_kg)


def numpy_lake_year(lake, fry, seed):
    rng, traits = np.random.default_rng(seed), lake.emergence
    emergence_day = rng.normal(traits.day, traits.sd_days, fry).clip(85, 243).round()
    vigour, length_mm = rng.normal(1, traits.vigour_cv, fry), np.full(fry, float(traits.length_mm))
    for day in WEEK_ENDS:
        hazard, growth_mm = weekly_hazard_and_growth(lake, day, day - emergence_day, length_mm)
        length_mm += growth_mm * vigour
        lives = rng.random(len(hazard)) < np.exp(-hazard)
        emergence_day, vigour, length_mm = emergence_day[lives], vigour[lives], length_mm[lives]
    return length_mm
