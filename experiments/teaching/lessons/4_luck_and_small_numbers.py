"""Many futures of a population that just replaces itself."""

from functools import lru_cache

import numpy as np
from scipy.stats import binomtest

from abm import calibrate
from experiments import run
from experiments.teaching import Chart, Control, Lesson, cultus_in

YEARS, FUTURES = 16, [10, 20, 40]


@lru_cache(maxsize=4)
def futures_of(start: int, has_weather: bool, seed: int) -> np.ndarray:
    """Spawners by future and year, at the harvest that leaves one spawner for each in a median year."""
    steady = cultus_in("1952-1989", start)
    # Summer predators are left out, so that nothing but chance tells against a small brood.
    no_pit = {f"lake.guilds.{name}.predators": 0 for name in ("shore", "open_water")}
    smolts_each = calibrate(steady.with_changes(no_pit)).expected(start)["smolts"][0] / start
    balance = 1 - 1 / (smolts_each * steady.ocean.survival * (1 - steady.spawning.prespawn_mortality))
    lake = cultus_in("1952-1989", start, steady=not has_weather)
    changes = no_pit | {"fishery.harvest_rate": balance}
    years = run(
        lake, {"years": YEARS}, changes=changes, trials=max(FUTURES), seed=seed, max_agents=50, workers=1
    ).years
    return years["spawners"].to_numpy().reshape(-1, YEARS)


def answer(start: int, has_weather: bool, seed: int, futures: int) -> list:
    spawners = futures_of(start, has_weather, seed)[:futures]
    by_generation = np.insert(spawners.reshape(futures, -1, 4).mean(axis=2), 0, start, axis=1)
    # With fewer than two spawners in every year of a generation, no pair can form.
    died_out, ends = spawners[:, -4:].max(axis=1) < 2, by_generation[:, -1]

    lines = Chart(
        "How differently can it fare?", ("Year", "linear", 0, YEARS), ("Spawners a year", "log", 0, 1e5)
    )
    for history, is_lost in zip(by_generation, died_out, strict=True):
        lines.add(
            "line",
            range(0, YEARS + 1, 4),
            history,
            *(("Died out", "red") if is_lost else ("Lived on", "blue")),
        )
    seen = np.arange(1, futures + 1)
    bounds = [
        binomtest(lost, n).proportion_ci(method="wilson") for n, lost in enumerate(died_out.cumsum(), 1)
    ]
    estimate = Chart(
        "How well do we know the risk?",
        ("Futures looked at", "linear", 0, max(FUTURES)),
        ("Chance of dying out", "percent", 0, 1),
    )
    estimate.add("band", seen, np.transpose(bounds), "95% interval", "red")
    estimate.add("line", seen, died_out.cumsum() / seen, "Share so far", "red")
    sentence = (
        f"{died_out.sum()} of {futures} futures died out within {YEARS} years, so the chance is likely to be "
        f"between {bounds[-1].low:.0%} and {bounds[-1].high:.0%}. The {futures} ended with "
        f"{ends.min():,.0f} to {ends.max():,.0f} spawners a year, and the middle one with {np.median(ends):,.0f}."
    )
    return [sentence, lines, estimate]


lesson = Lesson(
    "4. Luck and small numbers",
    "What does a 30% chance of dying out mean?",
    [
        "Each line is a future of the same population. It is Cultus Lake as it was in 1952-1989, fished so that its "
        "spawners just replace themselves in a median year. Only chance differs from one future to the next.",
        "Demographic chance is each fish's own luck: whether it is eaten, and whether it has a mate. Environmental "
        "chance is good and bad years, which all the fish share. Here those are as wide as the counts show.",
    ],
    {
        "start": Control("Spawners a year", [2, 4, 10, 50, 1000], 4),
        "has_weather": Control("Good and bad years", {"Off": False, "On": True}, "Off"),
        "seed": Control("Seed", [1, 2, 3], 1),
        "futures": Control("Futures", FUTURES, 10),
    },
    answer,
    [
        "With no good and bad years, raise the spawners from 4 to 1,000. What happens to the spread?",
        "Now switch good and bad years on. Does being numerous still protect the population?",
        "Go back to 4 spawners, and try each seed with 10 futures and with 40. How many would you want before "
        "quoting a chance?",
    ],
)
