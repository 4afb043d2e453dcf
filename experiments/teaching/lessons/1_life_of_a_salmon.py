"""One brood, from the gravel to the spawning ground."""

from experiments import Animation
from experiments.teaching import Chart, Control, Lesson, cultus_in


def answer(era: str, parents: int, harvest: int) -> list:
    lake = cultus_in(era, 0)
    values = {f"start.spawners.{lake.first_year - 1}": parents, "run.max_agents": 20_000}
    brood = Animation(lake.with_values(values).with_changes({"fishery.harvest_rate": harvest / 100}))
    eggs, spawners = brood.survival[["eggs", "spawners"]]
    sentence = f"{parents:,} parents laid {eggs:,} eggs, and none lived to spawn."
    if spawners:
        sentence = (
            f"{parents:,} parents laid {eggs:,} eggs, and {spawners:,} lived to spawn: one egg in "
            f"{eggs / spawners:,.0f}, and {spawners / parents:.2f} for each parent."
        )
    bars = Chart("How many are left at each stage?", ("Stage", "linear", 0, 5), ("Fish", "log", 0, 1e8))
    return [sentence, brood, bars.add("bars", brood.survival.index.str.capitalize(), brood.survival)]


lesson = Lesson(
    "1. The life of a salmon",
    "What does it take for one egg to come home?",
    [
        "A sockeye hatches in gravel, feeds for a year in its lake as a fry, goes to sea as a smolt, and returns two "
        "years later to pass the fisheries and the fence, spawn and die. This is Cultus Lake, British Columbia, in a "
        "median year, as a century of counts describes it. Fisheries took about 75% of the adults until 1989, and "
        "about half since.",
        "Press Play, then tap a dot to read its life. The dots are a sample with far more survivors than a real "
        "brood has. The bars show the true numbers.",
    ],
    {
        "era": Control("The lake and sea of", ["1952-1989", "since 1990"], "1952-1989"),
        "parents": Control("Parents", [20, 400], 400),
        "harvest": Control("Harvest (% of the adults)", [0, 50, 75, 100], 75),
    },
    answer,
    [
        "Which step loses the most fish? Which loses the largest share of those that begin it?",
        "Follow one fish that spawned and one that was caught. Could you have told them apart as smolts?",
        "A population holds steady if each parent leaves one spawner. How much harvest could it bear in each era? "
        "Which steps have changed?",
    ],
)
