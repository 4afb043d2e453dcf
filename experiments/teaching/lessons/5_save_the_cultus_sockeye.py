"""A game: find what holds a stock down, and mend it."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from abm import SockeyeModel
from environment import Fish, Now, Process
from experiments.teaching import Chart, Control, Lesson, cultus_in

TURNS, START, TOO_FEW = 5, 1500, 50
LAKE = (
    cultus_in("since 1990", START, steady=False)
    .with_values({"years": 4 * TURNS, "ocean.survival": 0.06, "ocean.survival_sd": 0.4, "run.max_agents": 40})
    .as_description()
)
REMEDIES = {
    "weed that smothers the eggs": "Clear the weed",
    "predators in the lake": "Remove predators",
    "deaths before spawning": "Hold the adults in cool water",
    "catch that nobody reports": "Guard the fishery",
}
NOTHING, COST = "Do nothing", 2
# In the order of the causes that they look for.
SURVEYS = {
    "Trap the fry": ("fry for each spawner", "fry", "parents", ",.0f"),
    "Sound the lake": ("of the fry lived to be smolts", "smolts", "earlier fry", ".1%"),
    "Count the carcasses": (
        "of the adults in the lake died before spawning",
        "prespawn_deaths",
        "escapement",
        ".0%",
    ),
    "Tag the adults": ("of the returning adults were caught", "catch", "returns", ".0%"),
}


class Trouble(Process):
    """One cause takes two thirds of the fish at its stage, until its remedy is tried. These strengths are made up."""

    cause: str
    programmes: tuple[str, ...] = ()

    def chance_of_egg_loss(self, redds: Fish, now: Now) -> float:
        return self.loss("weed that smothers the eggs", now)

    def lake_for_brood(self, usual: Any, now: Now) -> Any:
        hazard = usual.winter_hazard - np.log(1 - self.loss("predators in the lake", now))
        return usual.model_copy(update={"winter_hazard": hazard})

    def chance_of_prespawn_death(self, fish: Fish, usual: np.ndarray, now: Now) -> float:
        return 1 - 0.85 * (1 - self.loss("deaths before spawning", now))

    def rate_of_harvest(self, forecast: float, usual: float, now: Now) -> float:
        return 1 - 0.85 * (1 - self.loss("catch that nobody reports", now))

    def loss(self, cause: str, now: Now) -> float:
        turn = (now.year - LAKE.first_year) // 4
        is_mended = 0 <= turn < len(self.programmes) and self.programmes[turn] == REMEDIES[cause]
        return 2 / 3 if cause == self.cause and not is_mended else 0.0


def cause_of(mystery: int) -> str:
    """Each four mysteries have the four causes, in some order."""
    return list(REMEDIES)[np.random.default_rng((mystery - 1) // 4).permutation(4)[(mystery - 1) % 4]]


@lru_cache(maxsize=512)
def play(mystery: int, cause: str, programmes: tuple[str, ...]) -> pd.DataFrame:
    """A mystery has the same good and bad years whatever is done."""
    trouble = {"trouble": Trouble(cause=cause, programmes=programmes)}
    scenario = LAKE.model_copy(update={"mechanisms": trouble, "years": 4 * len(programmes)})
    counts = SockeyeModel(scenario, trial=mystery).finish().years
    years = pd.DataFrame(
        {
            name: counts[name][0]
            for name in ("fry", "smolts", "returns", "catch", "escapement", "prespawn_deaths", "spawners")
        }
    )
    return years.assign(**{"parents": years["spawners"].shift(), "earlier fry": years["fry"].shift()})


def score(mystery: int, programmes: tuple[str, ...]) -> int:
    """20 points for each doubling of the last four years' spawners over doing nothing, less the costs."""
    cause, last = cause_of(mystery), slice(4 * len(programmes) - 4, 4 * len(programmes))
    own, idle = (
        play(mystery, cause, plan)["spawners"][last].mean() for plan in (programmes, (NOTHING,) * TURNS)
    )
    return round(20 * np.log2((own + 10) / (idle + 10))) - COST * sum(plan != NOTHING for plan in programmes)


def finding(mystery: int, programmes: tuple[str, ...], turn: int, survey: str) -> str:
    words, counted, among, style = SURVEYS[survey]

    def rate(years: pd.DataFrame) -> str:
        known = years.dropna(subset=among)
        return (
            format(known[counted].sum() / known[among].sum(), style)
            if known[among].sum()
            else "an unknown number"
        )

    seen = play(mystery, cause_of(mystery), programmes)[4 * turn : 4 * turn + 4]
    healthy = play(mystery, "", (NOTHING,) * TURNS)[4 * turn : 4 * turn + 4]
    doubt = " With so few fish left, a survey can mislead." if seen["spawners"].mean() < TOO_FEW else ""
    if programmes[turn] == dict(zip(SURVEYS, REMEDIES.values(), strict=True))[survey]:
        doubt += " Your programme acted at this very stage, so a healthy count may only show that it works."
    return (
        f"Turn {turn + 1} ({programmes[turn].lower()}): {rate(seen)} {words}. In a healthy lake nearby it was "
        f"{rate(healthy)}.{doubt}"
    )


def answer(mystery: int, programmes: tuple[str, ...], surveys: tuple[str, ...]) -> list:
    chart = Chart(
        "How are the spawners faring?", ("Year", "linear", 0, 4 * TURNS), ("Spawners", "log", 0, 1e5)
    )
    if not programmes:
        return [
            f"Choose a programme and a survey, and live four years. There are {TURNS} turns.",
            chart.add("dots", [0], [START]),
        ]
    cause, lived = cause_of(mystery), 4 * len(programmes)
    chart.add(
        "dotted line", range(lived + 1), [START, *play(mystery, cause, programmes)["spawners"]], "Your plan"
    )
    news = [finding(mystery, programmes, turn, survey) for turn, survey in enumerate(surveys)]
    if len(programmes) < TURNS:
        return [f"Turn {len(programmes)} of {TURNS} is over.", *news, chart]
    for plan, colour in ((NOTHING, "grey"), (REMEDIES[cause], "green")):
        spawners = play(mystery, cause, (plan,) * TURNS)["spawners"]
        chart.add("dashes", range(lived + 1), [START, *spawners], f"{plan}, throughout", colour)
    verdict = (
        f"You score {score(mystery, programmes)}. The cause was {cause}. With the same luck, doing nothing scores 0, "
        f"and the right programme from the start scores {score(mystery, (REMEDIES[cause],) * TURNS)}."
    )
    return [verdict, *news, chart]


lesson = Lesson(
    "5. Save the Cultus sockeye",
    "Can you bring them back, without knowing what holds them down?",
    [
        f"A stock like that of Cultus Lake is down to {START:,} spawners a year, and falling. One cause is to blame: "
        "weed on the spawning beds, predators in the lake, pre-spawn deaths, or catch that nobody reports. Every four "
        "years you can pay for one programme, and for one survey: of the fry, the smolts, the carcasses or the catch.",
        "You are scored against doing nothing, under the same good and bad years: 20 points for each doubling of the "
        f"spawners at the end, less {COST} for each programme. The real lake is harder. Its record points to poorer "
        "survival in the lake and pre-spawn deaths together, and no programme ends either so neatly.",
    ],
    {
        "mystery": Control("Mystery", list(range(1, 13)), 1),
        "programmes": Control("Programme", [NOTHING, *REMEDIES.values()], NOTHING, each_turn=True),
        "surveys": Control("Survey", list(SURVEYS), "Trap the fry", each_turn=True),
    },
    answer,
    [
        "Before the last turn, write down which cause you suspect, and why. Were you right?",
        "Play the same mystery again now that you know. How many points was the knowledge worth?",
        "Can the spawners alone tell you the cause? What is the fewest surveys that always can?",
    ],
    turns=TURNS,
)
