"""The lake year and the journeys, with an object for each fish and every hook asked at every step.

It shares no code with the engine. It takes the engine's fish as they stand in spring, and lives until the year ends.
"""

import math
import random
from collections import Counter, defaultdict
from types import SimpleNamespace

import numpy as np

from agents import Place
from environment import Mortality, Take

SPRING = 85
LEGS = {
    Place.DOWNSTREAM: "hazard_downstream",
    Place.OCEAN: "hazard_at_sea",
    Place.APPROACH: "hazard_in_approach",
    Place.STRAIT: "hazard_in_strait",
    Place.RIVER: "hazard_in_river",
    Place.LAKE: "hazard_holding",
}


class Seen(list):
    """Some fish as a rule sees them."""

    total = property(len)
    count = property(lambda self: np.ones(len(self), int))

    def __getattr__(self, name):
        return np.array([getattr(fish, name) for fish in self])

    def __setattr__(self, name, values):
        for fish, value in zip(self, (np.zeros(len(self)) + values).tolist(), strict=True):
            setattr(fish, name, value)


class PlainYear:
    """`scenarios` are by stock. Each of the `fish` has a stock, a stage, and the attributes that a rule may read."""

    def __init__(self, scenarios, fish, seed):
        self.scenarios, self.fish, self.dice = scenarios, fish, random.Random(seed)
        self.deaths, self.this_week, self.last_week = Counter(), Counter(), Counter()
        self.states = defaultdict(SimpleNamespace)
        for _, rule, stocks, name in self.asking("at_start", SPRING):
            rule(self.now(name, stocks, SPRING))

    def live(self, weeks):
        for week in weeks:
            days = range(7 * week + 1, 366 if week == 51 else 7 * week + 8)
            self.week_in_lake(7 * week + 7)
            for day in days:
                self.day_of_journeys(day)
            self.last_week, self.this_week = self.this_week, Counter()

    def week_in_lake(self, day):
        young = [
            fish
            for fish in self.fish
            if fish.stage == "yearling" or (fish.stage == "fry" and day >= fish.emergence_day)
        ]
        fry = [fish for fish in young if fish.stage == "fry"]
        for fish in young:
            fish.weight_g, fish.hazards = 1.1e-5 * fish.length_mm**3 * fish.condition, {}
        food = self.amended("food_in_habitat", "habitats", "food", day)
        predators = self.amended("predators_in_guild", "guilds", "predators", day)
        self.choose(young, fry, day)
        for _, rule, stocks, name in self.asking("each_week", day):
            rule(Seen(fish for fish in young if fish.stock in stocks), self.now(name, stocks, day))
        for stock, scenario in self.scenarios.items():
            lake, sharing = scenario.lake, self.in_scope("lake", stock)
            for number, (name, habitat) in enumerate(lake.habitats.items()):
                shared = [at for at, other in enumerate(lake.habitats.values()) if not other.food_capacity_kg]
                pool = shared if number in shared else [number]
                kg = (
                    sum(fish.weight_g for fish in young if fish.stock in sharing and fish.habitat in pool)
                    / 1000
                )
                season, room = (
                    (lake.winter_food, lake.winter_capacity) if day >= lake.winter_starts else (1, 1)
                )
                crowding = 1 + kg / room / (habitat.food_capacity_kg or lake.food_capacity_kg)
                usual_mm = season * lake.growth_mm_per_week * food[stock][name] / crowding
                for fish in (fish for fish in fry if (fish.stock, fish.habitat) == (stock, number)):
                    fish.gain = usual_mm * fish.vigour_pct / 100
        for _, rule, stocks, name in self.asking("growth_in_lake", day):
            if seen := Seen(fish for fish in fry if fish.stock in stocks):
                seen.gain = rule(seen, seen.gain, self.now(name, stocks, day))
        self.hunt(fry, predators, day)
        takes = self.ask("hazard_in_lake", fry, day, 7)
        takes += self.ask("hazard_for_yearlings", [fish for fish in young if fish.stage != "fry"], day, 7)
        self.compete(young, takes)
        for fish in (fish for fish in fry if not fish.is_dead):
            body_mm = fish.length_mm * fish.condition ** (1 / 3) + fish.gain
            fish.length_mm = max(fish.length_mm, body_mm)
            fish.condition = (body_mm / fish.length_mm) ** 3
            if fish.condition < self.scenarios[fish.stock].lake.starving_condition:
                self.kill(fish, "starved")
        self.fish = [fish for fish in self.fish if not fish.is_dead]

    def amended(self, hook, table, key, day):
        """By stock and name, the food of each habitat or the predators of each guild."""
        found = {}
        for stock, scenario in self.scenarios.items():
            factor = scenario.lake.predation if key == "predators" else 1
            found[stock] = {
                name: factor * getattr(own, key) for name, own in getattr(scenario.lake, table).items()
            }
        for _, rule, stocks, name in self.asking(hook, day):
            for own in (found[stock] for stock in stocks):
                own.update(
                    {each: rule(each, usual, self.now(name, stocks, day)) for each, usual in own.items()}
                )
        return found

    def choose(self, young, fry, day):
        """The habitats are inshore, offshore, and any others that are offshore."""
        for fish in young:
            inshore_days = self.scenarios[fish.stock].lake.inshore_days
            fish.choice = int(fish.stage == "yearling" or day - fish.emergence_day >= inshore_days)
        for _, rule, stocks, name in self.asking("choose_habitat", day):
            if seen := Seen(fish for fish in fry if fish.stock in stocks):
                for fish, answer in zip(
                    seen, rule(seen, seen.choice, self.now(name, stocks, day)), strict=True
                ):
                    fish.choice = (
                        self.dice.choices(range(len(answer)), answer)[0] if np.ndim(answer) else answer
                    )
        for fish in young:
            fish.habitat, fish.place = fish.choice, Place.OFFSHORE if fish.choice else Place.INSHORE

    def hunt(self, fry, predators, day):
        """A week's hazards from guilds that hunt all year with a type II response, and from the winter."""
        for fish in fry:
            lake = self.scenarios[fish.stock].lake
            fish.hazards["other causes in the lake"] = lake.winter_hazard / 21 * (day >= lake.winter_starts)
        first = next(iter(self.scenarios.values())).lake
        for name, guild in first.guilds.items():
            for fish in fry:
                fish.exposure = float(list(first.habitats)[fish.habitat] == guild.zone)
            for _, rule, stocks, own in self.asking("exposure_to_guild", day):
                if seen := Seen(fish for fish in fry if fish.stock in stocks):
                    seen.exposure = rule(seen, name, seen.exposure, self.now(own, stocks, day))
            for stock in self.scenarios:
                sharing = self.in_scope("lake", stock)
                prey = sum(fish.exposure for fish in fry if fish.stock in sharing)
                hazard = predators[stock][name] * guild.ration / (guild.half_saturation + prey)
                for fish in (fish for fish in fry if fish.stock == stock):
                    escaping = 1 + (fish.length_mm / guild.half_risk_length_mm) ** 2
                    fish.hazards[f"eaten: {name}"] = fish.exposure * hazard / escaping

    def day_of_journeys(self, day):
        smolts = [fish for fish in self.fish if fish.stage == "smolt" and day >= fish.smolt_day]
        adults = [fish for fish in self.fish if fish.stage == "adult" and day < fish.spawn_day]
        for fish in smolts:
            fish.place = Place.DOWNSTREAM if day < fish.smolt_day + 7 else Place.OCEAN
            fish.hazards = hazards_of_smolt(fish, self.scenarios[fish.stock].ocean, day)
        for fish in adults:
            dates = fish.arrival_day, fish.arrival_day + 5, fish.entry_day, fish.fence_day
            fish.place = Place.OCEAN + sum(day >= date for date in dates)
            fish.hazards = hazards_of_adult(fish, self.scenarios[fish.stock])
        takes = self.ask("hazard_at_river_mouth", [fish for fish in adults if fish.entry_day == day], day, 1)
        for stage, migrants in (("smolt", smolts), ("spawner", adults)):
            takes += self.ask(stage, migrants, day, 1 / 7)
            for place, hook in LEGS.items():
                takes += self.ask(hook, [fish for fish in migrants if fish.place == place], day, 1)
        self.compete(smolts + adults, takes)

    def ask(self, hook, fish, day, days):
        """Add each rule's hazard to the fish. Returns any fixed takes."""
        takes = []
        for cause, rule, stocks, name in self.asking(hook, day):
            if seen := Seen(one for one in fish if one.stock in stocks):
                answer = rule(seen, self.now(name, stocks, day))
                if isinstance(answer, Take):
                    takes.append((cause, seen, answer))
                    continue
                for one, hazard in zip(seen, (np.zeros(len(seen)) + answer).tolist(), strict=True):
                    one.hazards[cause] = one.hazards.get(cause, 0) + days * hazard
        return takes

    def compete(self, exposed, takes):
        """Fixed takes come first. Then the total hazard decides who dies, and the causes share the dead."""
        for cause, seen, take in takes:
            weights = np.zeros(len(seen)) + take.preference
            for _ in range(int(take.number)):
                if (left := weights * ~seen.is_dead).any():
                    self.kill(self.dice.choices(seen, left)[0], cause)
        for fish in exposed:
            if not fish.is_dead and self.dice.random() > math.exp(-sum(fish.hazards.values())):
                self.kill(fish, self.dice.choices(list(fish.hazards), fish.hazards.values())[0])
        self.fish = [fish for fish in self.fish if not fish.is_dead]

    def kill(self, fish, cause):
        fish.is_dead = True
        self.deaths[fish.stock, fish.stage.replace("yearling", "fry"), cause] += 1
        self.this_week[fish.stock, cause] += 1

    def asking(self, hook, day):
        """Each rule that has a hook, once for each of its scopes. A `Mortality` is asked for by its stage."""
        for name, rule in next(iter(self.scenarios.values())).mechanisms.items():
            method = "hazard" if isinstance(rule, Mortality) and rule.stage == hook else hook
            if any(method in vars(kind) for kind in type(rule).__mro__ if kind.__module__.endswith("rules")):
                for stocks in {self.in_scope(rule.scope, stock) for stock in self.scenarios}:
                    yield f"caught: {name}" if rule.is_catch else name, getattr(rule, method), stocks, name

    def in_scope(self, scope, stock):
        lake = self.scenarios[stock].lake.name
        return frozenset(
            other
            for other, scenario in self.scenarios.items()
            if other == stock or scope == "all" or (scope == "lake" and lake and scenario.lake.name == lake)
        )

    def now(self, name, stocks, day):
        kills, last_week = 0, Counter()
        for (stock, _, cause), dead in self.deaths.items():
            kills += dead if stock in stocks and cause.removeprefix("caught: ") == name else 0
        for (stock, cause), dead in self.last_week.items():
            last_week[cause] += dead if stock in stocks else 0
        state, results = self.states[name, stocks], defaultdict(float, deaths=kills)
        names = self.scenarios[min(stocks)].lake.habitats
        habitats = SimpleNamespace(names=tuple(names), **{name: number for number, name in enumerate(names)})
        return SimpleNamespace(
            year=2006, day=day, state=state, results=results, deaths_last_week=last_week, habitats=habitats
        )


def hazards_of_smolt(fish, ocean, day):
    """The river takes its share at an even pace. The deaths at sea then dwindle, with a mean wait of 60 days."""
    past_river, days = ocean.survival**ocean.downstream_share, day - fish.smolt_day

    def alive(after):
        if after <= 7:
            return 1 - (1 - past_river) * after / 7
        to_die = math.exp((7 - after) / 60) if fish.smolt_day + after <= 365 else 0
        return ocean.survival + (past_river - ocean.survival) * to_die

    return {"died going downstream" if days < 7 else "died at sea": math.log(alive(days) / alive(days + 1))}


def hazards_of_adult(fish, scenario):
    """One fishery in the approaches and one in the river share the harvest equally."""
    fishing, river_days = -math.log(1 - scenario.fishery.harvest_rate) / 2, scenario.migration.river_days
    if fish.place == Place.APPROACH:
        return {"caught: seines": fishing / 5}
    if fish.place == Place.RIVER:
        en_route = -math.log(1 - scenario.migration.en_route_mortality)
        return {"caught: nets": fishing / river_days, "died en route": en_route / river_days}
    if fish.place == Place.LAKE:
        holding = -math.log(1 - scenario.spawning.prespawn_mortality)
        return {"pre-spawn death": holding / (fish.spawn_day - fish.fence_day)}
    return {}
