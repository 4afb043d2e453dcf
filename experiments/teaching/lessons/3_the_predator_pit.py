"""Predators that fill up, and the threshold that they make."""

from functools import lru_cache

import numpy as np

from abm import Scenario, calibrate, load_scenario, published_table
from experiments import run
from experiments.studies.predator_pit import (
    SPAWNERS,
    in_words,
    matching_abundance,
    refuge,
    threshold,
    with_predators,
)
from experiments.teaching import Chart, Control, Lesson, TwoBroods

STEADY_YEARS = {
    "lake.year_effect": "off",
    "ocean": {"survival_sd": 0, "main_age_sd": 0, "starting_anomaly": 0},
    "spawning.prespawn_sd": 0,
    "hatchery.enabled": False,
    "tags": {"fry": 0, "smolts": 0, "spawners": 0},
}
CULTUS = calibrate(load_scenario("cultus", STEADY_YEARS)).scenario
DELTA = (
    published_table("cultus_today_fits")
    .query("fit == 'depensatory' and parameter == 'delta'")["median"]
    .item()
)
KINDS = {
    "Fill up (type II)": 2,
    "Never fill up (type I)": 1,
    "Switch prey (type III)": 3,
    "Are as few as the whole record suggests": 0,
}
SMALL, LARGE = 300, 6000


@lru_cache(maxsize=4)
def lake_with(kind: int, predators: int) -> tuple[Scenario, np.ndarray, TwoBroods]:
    """The lake, the spawners that each spawner gives in it unfished, and its summer."""
    if kind:
        lake = with_predators(CULTUS, kind, matching_abundance(CULTUS, kind) * predators / 100)
    else:
        share, usual = DELTA / CULTUS.curve.delta, CULTUS.lake.guilds
        lake = with_predators(CULTUS, 2, share * predators / 100).with_changes(
            {
                f"lake.guilds.{name}.half_saturation": share * usual[name].half_saturation
                for name in ("shore", "open_water")
            }
        )
    smolts = calibrate(lake).expected(SPAWNERS)["smolts"].to_numpy()
    spawning = CULTUS.ocean.survival * (1 - CULTUS.spawning.prespawn_mortality)
    return lake, smolts * spawning / SPAWNERS, TwoBroods(lake, (SMALL, LARGE))


def answer(kind: int, predators: int, harvest: int, start: int) -> list:
    lake, unfished, summer = lake_with(kind, predators)
    replacement = unfished * (1 - harvest / 100)
    values = {"start": {"spawners": dict.fromkeys(range(2001, 2006), start), "smolts": {}}}
    years = run(lake, values, changes={"fishery.harvest_rate": harvest / 100}, max_agents=50, workers=1).years
    edges = {"Threshold": threshold(replacement), "Refuge": refuge(replacement)}

    curve = Chart(
        "Do the spawners replace themselves?",
        ("Spawners", "log", 10, 8e4),
        ("Spawners from each spawner", "linear", 0, 5),
    )
    x, y = SPAWNERS[::2], replacement[::2]
    curve.add("band", x, [np.minimum(y, 1), np.ones(len(x))], "Shrinks", "red")
    curve.add("band", x, [np.ones(len(x)), np.maximum(y, 1)], "Grows", "green")
    curve.add("line", x, y, "This lake").add("dashes", [start, start], [0, 5], "Your start", "black")
    future = Chart("What becomes of your population?", ("Year", "linear", 0, 32), ("Spawners", "log", 0, 2e5))
    future.add("dotted line", range(33), [start, *years["spawners"]], "Your population")
    for (name, level), colour in zip(edges.items(), ("red", "green"), strict=True):
        if 0 < level < np.inf:
            future.add("dashes", [0, 32], [level, level], name, colour)
    small, large = summer.eaten_share
    is_on_the_edge = 0.8 * start < edges["Threshold"] < 1.25 * start
    edge = " It began so near the threshold that chance can tip it either way." if is_on_the_edge else ""
    return [
        f"In summer the predators eat {small:.0%} of the small brood, and {large:.0%} of the large one.",
        summer,
        f"This population {in_words(*edges.values())}. From {start:,} spawners a year, it has "
        f"{years['spawners'][-4:].mean():,.0f} after eight generations.{edge}",
        curve,
        future,
    ]


lesson = Lesson(
    "3. The predator pit",
    "Can a population be too small to grow?",
    [
        "A predator can eat only so much. When fry are many, the predators fill up and most fry escape. When fry are "
        "few, the same predators stay hungry and take nearly all of them. Below some threshold the population then "
        "shrinks, and falls into the pit. Every year here is an average one.",
        "A model of 2008 feared such a pit at Cultus Lake, and the first three kinds of predator are as strong as "
        "it implies. The whole record, to 2022, finds little or none. It lays the decline on poorer survival in "
        "the lake at any number of fry, on pre-spawn deaths, and perhaps on the ocean.",
    ],
    {
        "kind": Control("Predators that", KINDS, "Fill up (type II)"),
        "predators": Control("Predators (% of usual)", [50, 75, 100, 150], 100),
        "harvest": Control("Harvest (%)", [0, 30, 60], 0),
        "start": Control("Spawners at the start", [30, 250, 700, 1400, 5000], 700),
    },
    answer,
    [
        "Watch both lakes. In which do the predators eat more fry? In which do they eat the larger share?",
        "From 700 spawners, how many predators must go to lift the population out of the pit? From 1,400, what does "
        "a harvest of 30% do?",
        "Which predators make no pit? Which leave a refuge at the bottom of it? Where is the pit with as few as "
        "the record suggests?",
    ],
)
