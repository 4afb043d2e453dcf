"""Broods of many sizes, and the curve that they trace."""

from functools import lru_cache

import numpy as np
import pandas as pd

from abm import calibrate, load_scenario, published_table, simulate_broods
from abm.aggregate import observed_broods
from experiments.teaching import Chart, Control, Lesson

PUBLISHED = load_scenario("cultus", {"curve.posterior": "none"})
RECORD = published_table("cultus_today_fits").query("fit == 'depensatory'").set_index("parameter")["median"]
LAKES = {
    "The whole record": calibrate(
        load_scenario(
            "cultus",
            {f"curve.{name}": RECORD[name] for name in ("alpha", "beta", "delta", "sigma")}
            | {
                f"lake.guilds.{name}.predators": PUBLISHED.lake.guilds[name].predators
                * RECORD["delta"]
                / PUBLISHED.curve.delta
                for name in ("shore", "open_water")
            },
        )
    ).scenario,
    "The model of 2008": calibrate(PUBLISHED).scenario,
}
WITHOUT: dict[str, dict] = {
    "Nothing": {},
    "Summer predators": {"lake.guilds.shore.predators": 0, "lake.guilds.open_water.predators": 0},
    "Winter predators": {"lake.guilds.pikeminnow.predators": 0},
    "Crowded beds": {"spawning.redd_sites": 1e9},
    "Limited food": {"lake.food_capacity_kg": 1e12},
    "Good and bad years": {"lake.year_effect": "off"},
}
BROODS = [1, 2, 5, 10, 20, 40]
OBSERVED = observed_broods("cultus")


@lru_cache(maxsize=4)
def simulated(lake: str, without: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Broods whose sizes fill the range evenly however many are shown, and what a median year would give."""
    scenario = LAKES[lake].with_changes(WITHOUT[without])
    spawners = 100 * 800 ** ((0.7 + 0.618 * np.arange(max(BROODS))) % 1)
    return simulate_broods(scenario, spawners, max_agents=50), calibrate(scenario).expected(
        np.geomspace(100, 8e4, 40)
    )


def answer(lake: str, without: str, broods: int) -> list:
    every, expected = simulated(lake, without)
    shown, last = every[:broods], every.iloc[broods - 1]
    across = ("Spawners", "log", 60, 1e5)
    charts = [
        Chart("Do the broods trace a curve?", across, ("Smolts", "log", 30, 3e7)),
        Chart("Do small broods do better or worse?", across, ("Smolts per spawner", "log", 0.3, 1000)),
    ]
    for power, chart in enumerate(charts):
        real = OBSERVED["recruits"] / OBSERVED["spawners"] ** power
        chart.add("triangles", OBSERVED["spawners"], real, "Real Cultus broods", "orange")
        if broods > 10:
            median = expected["smolts"] / expected["spawners"] ** power
            chart.add("line", expected["spawners"], median, "This lake, in a median year", "black")
        chart.add("dots", shown["spawners"], shown["smolts"] / shown["spawners"] ** power, "Simulated broods")
    sentence = (
        f"Brood {broods}: {last['spawners']:,.0f} spawners gave {last['fry']:,.0f} fry, and "
        f"{last['smolts']:,.0f} of them left as smolts."
    )
    return [sentence, *charts]


lesson = Lesson(
    "2. Where the curve comes from",
    "No fish knows the stock-recruitment curve, so why do they follow it?",
    [
        "A stock-recruitment curve says how many smolts come from so many spawners. Each blue dot is one brood, "
        "simulated through spawning and a year in the lake, and then counted. Add broods and watch a shape appear. "
        "Then switch off one thing, and see which part of the shape goes with it.",
        "There are two lakes to try. A model of 2008 was fitted without the smallest real broods, and found strong "
        f"depensation: young are halved at {PUBLISHED.curve.delta:,.0f} spawners. The whole record, to 2022, puts "
        f"that at about {RECORD['delta']:.0f}, and cannot tell it from none.",
    ],
    {
        "lake": Control("The lake of", list(LAKES), "The model of 2008"),
        "without": Control("Switch off", list(WITHOUT), "Nothing"),
        "broods": Control("Broods", BROODS, 1),
    },
    answer,
    [
        "Show all the broods and switch off good and bad years. What is left of the scatter?",
        "In the lake of 2008, which switch removes the fall in smolts per spawner at the left? Which removes the "
        "fall at the right?",
        "Look at the real broods of under 1,000 spawners. Which of the two lakes do they favour, and how sure are you?",
    ],
)
