"""The lake year with one Mesa agent for each fry. Its rules are written apart, so it checks the engine."""

import math

import mesa
import numpy as np

WEEK_ENDS = range(91, 449, 7)


class PlainFry(mesa.Agent):
    def __init__(self, model):
        super().__init__(model)
        traits = model.lake.emergence
        self.emergence_day = round(min(max(self.random.gauss(traits.day, traits.sd_days), 85), 243))
        self.vigour = self.random.gauss(1, traits.vigour_cv)
        self.length_mm = traits.length_mm

    @property
    def zone(self):
        days_out = self.model.day - self.emergence_day
        return (
            "gravel" if days_out < 0 else "inshore" if days_out < self.model.lake.inshore_days else "offshore"
        )

    def step(self):
        zone = self.zone
        if zone == "gravel":
            return
        hazard = self.model.other_hazard
        for guild, risk in self.model.hunting:
            if guild.zone == zone:
                hazard += risk / (1 + (self.length_mm / guild.half_risk_length_mm) ** 2)
        if self.random.random() > math.exp(-hazard):
            self.remove()
        else:
            self.length_mm += self.model.growth_mm * self.vigour


class PlainLake(mesa.Model):
    def __init__(self, lake, fry, seed):
        super().__init__(rng=seed)
        self.lake, self.day = lake, 84
        PlainFry.create_agents(self, fry)

    def step(self):
        lake = self.lake
        self.day += 7
        prey, biomass_kg = {"gravel": 0, "inshore": 0, "offshore": 0}, 0.0
        for fry in self.agents:
            zone = fry.zone
            prey[zone] += 1
            if zone != "gravel":
                biomass_kg += 1.1e-8 * fry.length_mm**3
        season = "winter" if self.day >= lake.winter_starts else "summer"
        self.hunting = [
            (guild, risk_from(guild, prey[guild.zone]))
            for guild in lake.guilds.values()
            if guild.season in (season, "all")
        ]
        self.other_hazard = other_hazard(lake, season)
        self.growth_mm = growth_in(lake, season, biomass_kg)
        self.agents.do("step")


def growth_in(lake, season, biomass_kg):
    food, capacity = (lake.winter_food, lake.winter_capacity) if season == "winter" else (1, 1)
    return food * lake.growth_mm_per_week / (1 + biomass_kg / (capacity * lake.food_capacity_kg))


def risk_from(guild, prey):
    """Fry eaten in a week, for each fry there is."""
    scaled = prey / guild.half_saturation
    fullness = {1: scaled, 2: scaled / (1 + scaled), 3: scaled**2 / (1 + scaled**2)}[guild.response]
    return guild.predators * guild.ration * fullness / prey if prey else 0.0


def other_hazard(lake, season):
    winter_weeks = sum(day >= lake.winter_starts for day in WEEK_ENDS)
    return (
        lake.winter_hazard / winter_weeks if season == "winter" else lake.summer_hazard / (52 - winter_weeks)
    )


def plain_lake_year(lake, fry, seed):
    model = PlainLake(lake, fry, seed)
    for _ in WEEK_ENDS:
        model.step()
    return np.array(model.agents.get("length_mm"))
