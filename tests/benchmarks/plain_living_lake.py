"""The living lake with one Mesa agent for each fry. Its rules are written apart, so it checks the engine."""

import math

import mesa
import numpy as np

from tests.benchmarks.plain_mesa import WEEK_ENDS, other_hazard, risk_from


def kept_joules(p, degrees, prey):
    """For each gram of the largest ration."""
    rising = math.exp(math.log(0.98 * 0.42 / (0.58 * 0.02)) / 17 * (degrees - 3))
    falling = math.exp(math.log(0.98 * 0.5 / (0.5 * 0.02)) / 4 * (24 - degrees))
    eaten = p * 0.58 * rising / (1 + 0.58 * (rising - 1)) * 0.5 * falling / (1 + 0.5 * (falling - 1))
    egested = (0.212 * degrees**-0.222 * math.exp(0.631 * p) - 0.1) / 0.9
    return eaten * prey * (1 - egested) * (1 - 0.0314 * degrees**0.58 * math.exp(-0.299 * p) - 0.172)


class LivingFry(mesa.Agent):
    def __init__(self, model):
        super().__init__(model)
        traits, boldness = model.lake.emergence, model.rules.habitat_choice.boldness
        self.emergence_day = round(min(max(self.random.gauss(traits.day, traits.sd_days), 85), 243))
        self.vigour = self.random.gauss(1, traits.vigour_cv)
        self.daring = math.exp(self.random.gauss(boldness.mean, boldness.sd))
        self.length_mm = self.body_mm = traits.length_mm
        self.habitat = model.nursery

    @property
    def weight_g(self):
        return 1.1e-5 * self.body_mm**3

    def gain_mm(self, habitat):
        grams, degrees = self.weight_g, self.model.degrees[habitat]
        speed = 9.9 * grams**0.13 * math.exp(0.0405 * degrees)
        spent = 13_560 * 0.00143 * grams**0.791 * math.exp(0.086 * degrees + 0.0234 * speed)
        joules = self.vigour * self.model.kept[habitat] * 0.303 * grams**0.725 - spent
        return 7 * joules / (5233 + 2 * 7.7483 * grams) * self.body_mm / (3 * grams)

    def hazards(self, habitat):
        return {
            name: risk / (1 + (self.length_mm / guild.half_risk_length_mm) ** 2)
            for name, guild, risk in self.model.hunting[habitat]
        }

    def choose(self):
        model, rules = self.model, self.model.rules.habitat_choice
        if model.day - self.emergence_day < model.lake.inshore_days:
            return
        starving = model.lake.starving_condition
        reserves = ((self.body_mm / self.length_mm) ** 3 - starving) / (1 - starving)
        worth = rules.growth_worth * self.daring * 3 / self.body_mm * (1 + rules.hunger * (1 - reserves))
        self.habitat = max(
            model.lake.habitats,
            key=lambda there: worth * self.gain_mm(there) - sum(self.hazards(there).values()),
        )

    def step(self):
        hazards = self.hazards(self.habitat) | {"other": self.model.other_hazard}
        if self.random.random() > math.exp(-sum(hazards.values())):
            self.model.eaten[self.random.choices(list(hazards), hazards.values())[0]] += 1
            self.remove()
            return
        self.body_mm += self.gain_mm(self.habitat)
        self.length_mm = max(self.length_mm, self.body_mm)
        if (self.body_mm / self.length_mm) ** 3 < self.model.lake.starving_condition:
            self.remove()


class PlainLivingLake(mesa.Model):
    """Every habitat has food of its own, and every guild hunts all year."""

    def __init__(self, scenario, fry, seed):
        super().__init__(rng=seed)
        self.rules, self.lake, self.day, self.level = (
            scenario,
            scenario.lake,
            84,
            scenario.zooplankton.starting_level,
        )
        habitats, guilds = self.lake.habitats, self.lake.guilds
        self.nursery = next(name for name, own in habitats.items() if own.place == "inshore")
        self.zones = {
            name: [each for each, own in habitats.items() if guild.zone in (each, own.place)]
            for name, guild in guilds.items()
        }
        self.predators = {name: guild.predators for name, guild in guilds.items()}
        self.eaten_kg = dict.fromkeys(guilds, 0)
        LivingFry.create_agents(self, fry)

    def count(self, fry, sign):
        self.fry[fry.habitat] += sign
        self.kg[fry.habitat] += sign * fry.weight_g / 1000

    def take_stock(self, more_fry=0, more_kg=0):
        budget, self.food, self.kept = self.lake.energy_budget, {}, {}
        self.hunting = {name: [] for name in self.lake.habitats}
        for name, own in self.lake.habitats.items():
            self.food[name] = self.level * own.food / (1 + (self.kg[name] + more_kg) / own.food_capacity_kg)
            ration = min(budget.ration_share * self.food[name], 1)
            self.kept[name] = kept_joules(ration, self.degrees[name], budget.prey_j_per_g)
        for name, guild in self.lake.guilds.items():
            prey = max(sum(self.fry[zone] + more_fry for zone in self.zones[name]), 1e-9)
            for zone in self.zones[name]:
                risk = risk_from(guild, prey) * self.predators[name] / guild.predators
                self.hunting[zone].append((name, guild, risk))

    def step(self):
        self.day += 7
        habitats, turns = self.lake.habitats, self.rules.habitat_choice.turns
        self.degrees = {
            name: own.temperature_c[2006, (self.day - 4) % 364 + 1] for name, own in habitats.items()
        }
        self.fry, self.kg = dict.fromkeys(habitats, 0), dict.fromkeys(habitats, 0.0)
        swimming = [fry for fry in self.agents if fry.emergence_day <= self.day]
        for fry in swimming:
            self.count(fry, 1)
        for turn in range(turns):
            choosing = swimming[len(swimming) * turn // turns : len(swimming) * (turn + 1) // turns]
            for fry in choosing:
                self.count(fry, -1)
            self.take_stock(len(choosing) / 2, sum(fry.weight_g for fry in choosing) / 2000)
            for fry in choosing:
                fry.choose()
                self.count(fry, 1)
        self.take_stock()
        self.respond()
        self.other_hazard = other_hazard(
            self.lake, "winter" if self.day >= self.lake.winter_starts else "summer"
        )
        self.eaten = dict.fromkeys([*self.lake.guilds, "other"], 0)
        for fry in swimming:
            fry.step()
        for name, zones in self.zones.items():
            mean_kg = sum(self.kg[zone] for zone in zones) / max(sum(self.fry[zone] for zone in zones), 1)
            self.eaten_kg[name] = self.eaten[name] * mean_kg

    def respond(self):
        plankton, response = self.rules.zooplankton, self.rules.predator_response
        grazed = sum(self.kg[name] * self.food[name] for name in self.kg) / plankton.half_level_kg
        self.level += (1 - self.level - grazed) / (52 * plankton.recovery_years)
        for name in response.guilds:
            supported = response.other_food * self.lake.guilds[name].predators
            self.predators[name] += response.mortality / 52 * (supported - self.predators[name])
            self.predators[name] += self.eaten_kg[name] / response.kg_per_predator


def plain_living_year(scenario, fry, seed):
    model = PlainLivingLake(scenario, fry, seed)
    for _ in WEEK_ENDS:
        model.step()
    return np.array(model.agents.get("weight_g"))
