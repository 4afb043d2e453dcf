"""The stock of rules that the judge draws from. A new kind of rule belongs here, and in the plain simulator."""

import numpy as np

from agents import Place
from environment import DailySeries, Mortality, Process, Result, State, Take, Trait, per_fish, steady


class Rule(Process):
    strength: float = 1


class Ducks(Rule):
    @per_fish
    @steady
    def hazard_in_lake(self, fish, now):
        return self.strength * 0.05 * (fish.place == Place.INSHORE)


class Grebes(Rule):
    @per_fish
    def hazard_in_lake(self, fish, now):
        return self.strength * 0.2 * (120 < now.day < 160) / fish.length_mm


class Trout(Rule):
    scope = "lake"

    def hazard_in_lake(self, fish, now):
        offshore = fish.place == Place.OFFSHORE
        return self.strength * 3 * offshore / (300 + fish.count @ offshore)


class Loons(Rule):
    def hazard_for_yearlings(self, fish, now):
        return self.strength * 0.01


class Learners(Rule):
    """They come in the numbers that the guilds ate last week, and tire as their own kills add up."""

    scope = "lake"

    def at_start(self, now):
        now.state.hunters = 0

    def each_week(self, fish, now):
        now.state.hunters = 0.5 * now.state.hunters + now.deaths_last_week["eaten: shore"]

    def hazard_in_lake(self, fish, now):
        return self.strength * 0.05 * now.state.hunters / (200 + now.results["deaths"])


class Plankton(Rule):
    scope = "lake"

    def at_start(self, now):
        now.state.food = 1

    def each_week(self, fish, now):
        grazing = self.strength * (fish.count @ fish.weight_g) / 5000 if len(fish) else 0
        now.state.food = (0.7 * now.state.food + 0.3) / (1 + grazing)

    def growth_in_lake(self, fish, usual, now):
        return usual * now.state.food


class Otters(Rule):
    boldness: Trait = Trait(mean=0, sd=1)

    def hazard_in_lake(self, fish, now):
        return self.strength * 0.001 * np.exp(fish.boldness)

    def hazard_in_river(self, fish, now):
        return self.strength * 0.03 * np.exp(fish.boldness)


class Terns(Rule):
    scope = "all"

    def hazard_downstream(self, fish, now):
        tonight = fish.smolt_day == now.day
        return self.strength * 15 * tonight / (10 + fish.count @ tonight)


class Mackerel(Rule, Mortality):
    stage = "smolt"

    @per_fish
    @steady
    def hazard(self, fish, now):
        return self.strength * np.where(fish.place == Place.OCEAN, 0.02, 0.3) * (fish.smolt_year == now.year)


class Orcas(Rule):
    @per_fish
    @steady
    def hazard_in_approach(self, fish, now):
        return self.strength * 0.15 * fish.northern

    @per_fish
    @steady
    def hazard_holding(self, fish, now):
        return self.strength * 0.005


class Seals(Rule, Mortality):
    stage = "spawner"
    scope = "all"

    @steady
    def hazard(self, fish, now):
        waiting = fish.place == Place.STRAIT
        return self.strength * 50 * waiting / (100 + fish.count @ waiting)


class Heat(Rule):
    river_c: DailySeries = {"Aug 15": 22, "Nov 1": 14}

    def hazard_in_river(self, fish, now):
        return self.strength * 0.02 * max(self.river_c[now.year, now.day] - 16, 0)


class Gillnet(Rule):
    """It fishes less and less as the quota fills."""

    is_catch = True
    scope = "all"

    def hazard_at_river_mouth(self, fish, now):
        return self.strength * max(1 - now.results["deaths"] / 500, 0) * (fish.length_cm / 52) ** 3


class Bears(Rule):
    scope = "lake"

    def hazard_holding(self, fish, now):
        return Take(round(2 * self.strength), preference=fish.length_cm**4)


class Lice(Rule):
    """A load that builds up offshore and in the strait, and kills."""

    load: State = State(start=1)

    def each_week(self, fish, now):
        if len(fish):
            fish.load += self.strength * (fish.place == Place.OFFSHORE)

    @per_fish
    def hazard_in_lake(self, fish, now):
        return 2e-4 * fish.load

    def hazard_in_strait(self, fish, now):
        fish.load += 0.5
        return 1e-3 * fish.load


class Wanderers(Rule):
    """Each week a fry takes its chances among all the habitats, and small ones prefer the shore."""

    scope = "lake"

    def choose_habitat(self, fish, usual, now):
        odds = np.ones((len(fish), len(now.habitats.names)))
        odds[:, now.habitats.inshore] = self.strength * (30 / fish.length_mm) ** 4
        return odds / odds.sum(axis=1, keepdims=True)


class Hiders(Rule):
    """Fed fry keep to the last habitat, and hungry ones to the shore."""

    def choose_habitat(self, fish, usual, now):
        return np.where(fish.condition > 0.9, len(now.habitats.names) - 1, now.habitats.inshore)

    def growth_in_lake(self, fish, usual, now):
        return usual - self.strength * 0.7 * (fish.place == Place.OFFSHORE)


class Vigilance(Rule):
    scope = "all"

    def exposure_to_guild(self, fish, guild, usual, now):
        return usual * 30 / fish.length_mm + 0.1 * self.strength * (guild == "shore")


class Famine(Rule):
    """The food fails in summer, when more predators come, and the weakest fry starve."""

    def food_in_habitat(self, habitat, usual, now):
        return usual * (0.5 if habitat == "offshore" and now.day > 200 else 1)

    def predators_in_guild(self, guild, usual, now):
        return usual * (1 + self.strength * (guild == "open_water"))

    def growth_in_lake(self, fish, usual, now):
        return usual - 2.5 * (fish.vigour_pct < 95) * (now.day > 200)


RULES = (
    *(Ducks, Grebes, Trout, Loons, Learners, Plankton, Otters),
    *(Terns, Mackerel, Orcas, Seals, Heat, Gillnet, Bears),
    *(Lice, Wanderers, Hiders, Vigilance, Famine),
)


class Watcher(Process):
    """It looks at all that it can, draws its own random numbers, and kills nothing."""

    scope = "all"
    seen = Result()

    def look(self, fish, now):
        now.results["seen"] += fish.total + now.rng.random()

    def harmless(self, fish, now):
        self.look(fish, now)
        return 0

    each_week = at_emergence = at_smolting = at_return = at_spawning = look
    hazard_in_lake = hazard_for_yearlings = hazard_downstream = hazard_at_sea = harmless
    hazard_in_strait = hazard_in_river = hazard_holding = harmless

    def growth_in_lake(self, fish, usual, now):
        return usual

    choose_habitat = food_in_habitat = predators_in_guild = growth_in_lake

    def exposure_to_guild(self, fish, guild, usual, now):
        return usual


class CopyOfGuild(Process):
    """The guild named `shore`."""

    scope = "lake"

    def hazard_in_lake(self, fish, now):
        guild, inshore = now.described.lake.guilds["shore"], fish.place == Place.INSHORE
        weekly = guild.predators * guild.ration / (guild.half_saturation + fish.count @ inshore)
        weekly = (
            now.scenario.lake.predation * weekly / (1 + (fish.length_mm / guild.half_risk_length_mm) ** 2)
        )
        return inshore * weekly / 7


class CopyOfFishery(Process):
    """A fishery in the approaches that would take `rate` by itself."""

    is_catch = True
    rate: float

    def hazard_in_approach(self, fish, now):
        return -np.log(1 - self.rate) / 5


def undeclared(rule):
    """The same rule with no short cut."""

    def plainly(method):
        return lambda self, *arguments: method(self, *arguments)

    kind = type(rule)
    hazards = {name: plainly(member) for name, member in vars(kind).items() if name.startswith("hazard")}
    return type(kind)(kind.__name__, (kind,), {"__module__": __name__, **hazards})(**dict(rule))
