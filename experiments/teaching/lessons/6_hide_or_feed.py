"""Fry that trade growth against risk, and the student's fixed rules."""

from functools import lru_cache

import numpy as np

from abm import load_scenario
from environment import Fish, Now, Process
from experiments.teaching import BroodInHabitats, Chart, Control, Lesson

SPAWNERS, OWN = 100, "The fish's own"
LAKE = load_scenario(
    "living-lake",
    {"lake.year_effect": "off", "zooplankton.enabled": False, "predator_response.enabled": False},
).as_description()


class FixedRule(Process):
    """A fry feeds at the surface while it is short or its reserves are low, and otherwise hides in the deep."""

    until_mm: float = 0
    until_reserves: float = 0

    def choose_habitat(self, fish: Fish, usual: np.ndarray, now: Now) -> np.ndarray:
        feeds = (fish.length_mm < self.until_mm) | (fish.reserves < self.until_reserves)
        # A fry that has just emerged is still in the shallows.
        return np.where(feeds | (usual == now.habitats.shallows), usual, now.habitats.deep)


RULES = {
    OWN: None,
    "Always feed": FixedRule(until_mm=1000),
    "Always hide": FixedRule(),
    "Hide unless hungry": FixedRule(until_reserves=0.9),
    "Feed until 60 mm": FixedRule(until_mm=60),
}


@lru_cache(maxsize=4)
def brood_with(predators: int, food: int, rule: str) -> BroodInHabitats:
    changes: dict = {"lake.predation": predators / 100}
    changes |= {f"lake.habitats.{name}.food": f"x{food / 100}" for name in LAKE.lake.habitats}
    if RULES[rule]:
        changes |= {"habitat_choice.enabled": False, "mechanisms.rule": RULES[rule]}
    return BroodInHabitats(LAKE.with_changes(changes), SPAWNERS)


def spring_of(brood: BroodInHabitats) -> dict[str, float]:
    """The brood's fates, and the adults that its smolts can expect. Survival at sea is in proportion to weight."""
    years, deaths = brood.results.years, brood.results.deaths.query("stage == 'fry'")
    smolts, grams = years["smolts"].sum(), np.nan_to_num(years["smolt_weight_g"].iloc[-1])
    return {
        "fry": years["fry"].sum(),
        "eaten": deaths["deaths"][deaths["cause"].str.startswith("eaten")].sum(),
        "starved": deaths["deaths"][deaths["cause"] == "starved"].sum(),
        "smolts": smolts,
        "grams": grams,
        "adults": smolts * LAKE.ocean.survival * grams / LAKE.ocean.reference_weight_g,
    }


def verdict(yours: dict[str, float], theirs: dict[str, float]) -> str:
    """A gap is called only if it is over two standard errors of the smolts' counts."""
    chance = np.hypot(*(own["adults"] / np.sqrt(max(own["smolts"], 1)) for own in (yours, theirs)))
    gap = yours["adults"] - theirs["adults"]
    if abs(gap) <= max(2 * chance, 1):
        return "That is too close to call."
    return "Your rule wins." if gap > 0 else "The fish win."


def answer(predators: int, food: int, rule: str) -> list:
    broods = {name: brood_with(predators, food, name) for name in (OWN, rule)}
    yours, theirs = spring_of(broods[rule]), spring_of(broods[OWN])
    months = ("Months since 1 April", "linear", 0, 12)
    alive = Chart("What does feeding cost?", months, ("Fry alive", "log", 0, 1e5))
    weight = Chart("What does hiding cost?", months, ("Mean weight (g)", "log", 0.1, 100))
    for (name, brood), colour in zip(broods.items(), ("blue", "red"), strict=False):
        since = (brood.weeks.index - 91) / 30.4
        alive.add("line", since, brood.weeks["fry"], name, colour)
        weight.add("line", since, brood.weeks["weight_g"], name, colour)
    smolts = (
        f"{yours['smolts']:,} left as smolts of {yours['grams']:.1f} g" if yours["smolts"] else "none left"
    )
    sentences = [
        f"This brood can expect {yours['adults']:,.0f} adults back from the sea.",
        f"Of {yours['fry']:,} fry, {yours['eaten']:,} were eaten, {yours['starved']:,} starved, and {smolts}. "
        "Any others died of other causes.",
    ]
    if rule != OWN:
        sentences[0] += f" By the fish's own rule it is {theirs['adults']:,.0f}. {verdict(yours, theirs)}"
    return [*sentences, broods[rule], alive, weight]


lesson = Lesson(
    "6. Hide or feed",
    "Is a meal worth the risk of becoming one?",
    [
        "Fry emerge from the gravel through the spring. The surface of this lake has the food, and trout hunt there. "
        "The deep is cold, poor and safer. A fry that hides grows slowly and may starve. We assume that a smolt's "
        "chance of returning from the sea is in proportion to its weight, however tiny it is.",
        "By the fish's own rule, each fry weighs growth against risk every week. Some are born bolder than "
        "others, and any fry takes more risk when it is small or hungry. Try to beat that with one fixed rule for "
        "the whole brood. The lake is made up, and no real fish have tested it.",
    ],
    {
        "predators": Control("Predators (% of usual)", [50, 100, 200], 100),
        "food": Control("Food (% of usual)", [60, 100], 100),
        "rule": Control("Rule", list(RULES), OWN),
    },
    answer,
    [
        "Watch the fish's own rule through the year. When do they hide, and which ones still feed?",
        "Try always feeding and always hiding. What does each cost by spring?",
        "Can a fixed rule beat the fish's own? Does the same one win in every lake? Why might it?",
    ],
)
