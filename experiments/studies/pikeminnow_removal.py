"""Can pikeminnow agents replay the removals of 1935-42, and what effort would recovery need today?"""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import calibrate, load_scenario, published_table, simulate_broods
from abm.aggregate import observed_broods
from experiments import Findings, compare, figures, run, summarise
from experiments.studies import MODEL_OF_2008
from experiments.studies.headline_risks import in_words, precision_for, sharpened, trials_in_words

# Schubert et al. (2002), sections 1.1.3 and 1.4.2.
LARGE_IN_1935 = 8400
SEEN = {1938: 0.1, 1941: 1.0}
SURVIVAL_BEFORE, SURVIVAL_AFTER = 0.031, 0.100
REMOVALS = published_table("cultus_pikeminnow_removals").set_index("year")
THEN = {
    "first_year": 1934,
    "years": 10,
    "hatchery.enabled": False,
    "start": {"spawners": {1933: 0}, "smolts": {}},
    "pikeminnow": {"enabled": True, "large_fish": LARGE_IN_1935, "usual_milfoil": 0, "milfoil": 0},
    "pikeminnow.gears": {gear: {"catches": catches.to_dict()} for gear, catches in REMOVALS.items()},
}
GOAL = 0.1
AS_USUAL, WINTER_ONLY = "Milfoil left", "Milfoil left, and they prey only in winter"
LAKES: dict[str, dict[str, Any]] = {
    AS_USUAL: {},
    "Milfoil halved": {"changes.pikeminnow.milfoil": 0.15},
    WINTER_ONLY: {"pikeminnow.guilds": ["pikeminnow"]},
}
REMOVED = "Large pikeminnow removed each year"


def study(quick: bool = False, **how: Any) -> Findings:
    cultus = calibrate(load_scenario("cultus", {"run.seed": how.get("seed", 1)})).scenario

    def replay(biology: dict[str, float], cap: int) -> pd.DataFrame:
        return run(
            cultus.with_values(THEN | biology).as_description(), max_agents=cap, workers=1
        ).years.set_index("year")

    def misfit(biology: dict[str, float]) -> float:
        large = replay(biology, 500)["large_pikeminnow"]
        return sum(np.log((large[year] + 1) / (share * LARGE_IN_1935)) ** 2 for year, share in SEEN.items())

    grid = product(np.linspace(0.2, 0.4, 5 if quick else 11), np.linspace(3, 6, 4 if quick else 13))
    biology = min(
        ({"pikeminnow.traits.mortality": m, "pikeminnow.cannibalism": c} for m, c in grid), key=misfit
    )
    then = replay(biology, 0)[["large_pikeminnow", "pikeminnow_removed", "pikeminnow_appetite"]]

    broods = observed_broods("cultus").set_index("brood_year").loc[1934:1942]
    eggs = broods["spawners"] * cultus.lake.emergence.female_share * cultus.spawning.fecundity
    broods["observed"] = broods["recruits"] / eggs
    winter = cultus.lake.guilds["pikeminnow"].predators
    for name, lake_with in (
        ("with removals", lambda appetite: {"predation": appetite}),
        ("winter only", lambda appetite: {"guilds": {"pikeminnow": {"predators": appetite * winter}}}),
        ("without", lambda _: {}),
    ):
        lakes = [
            cultus.with_changes(
                {"lake": lake_with(then["pikeminnow_appetite"][year + 1]) | {"year_effect": "off"}}
            )
            for year in broods.index
        ]
        smolts = [
            simulate_broods(lake, [n], max_agents=2000)["smolts"][0]
            for lake, n in zip(lakes, broods["spawners"], strict=True)
        ]
        broods[name] = smolts / eggs

    efforts = (0, 0.1, 0.4) if quick else (0, 0.05, 0.1, 0.2, 0.4, 0.8)
    factors: dict[str, dict] = {
        "removal": {
            f"{1 - np.exp(-e):.0%}": {"changes.pikeminnow.gears.gillnet": {"effort": e, "first_year": 2008}}
            if e
            else {}
            for e in efforts
        },
        "milfoil": LAKES,
    }
    precision = precision_for(quick, how)
    how = {"trials": 8 if quick else 100, "max_agents": 500} | how
    today = load_scenario("cultus", {"pikeminnow.enabled": True} | biology).as_description()
    summary = summarise(compare(today, factors, **how), ["removal", "milfoil"], ["extinction", "objective_1"])
    summary = sharpened(summary, today, factors, deciding_cases(summary), precision, **how)

    found = Findings(
        "Removing pikeminnow from Cultus Lake",
        trials_in_words(how["trials"], precision),
    )
    found.warnings([MODEL_OF_2008])
    found.tables = {
        "pikeminnow-removal": summary,
        "replay": then.reset_index(),
        "sockeye-survival": broods.reset_index(),
    }
    left, helped = then["large_pikeminnow"] / LARGE_IN_1935, broods.loc[1935:1937].mean()
    mortality, cannibalism = biology.values()
    found.heading("1935-42")
    found.conclude(
        f"Large pikeminnow are at {left[1938]:.0%} of their first number in 1938 (seen: about 10%), and at "
        f"{left[1941]:.0%} in 1941 (seen: fully back). Both were calibrated, by setting natural mortality to "
        f"{mortality:.2f} and cannibalism to {cannibalism:.2f}. The catches and the starting number are inputs.",
        f"Egg-to-smolt survival of the 1935-37 broods is {helped['without']:.1%} without the removals and "
        f"{helped['with removals']:.1%} with them, or {helped['winter only']:.1%} if pikeminnow prey only in winter. "
        f"The {SURVIVAL_BEFORE:.1%} and {SURVIVAL_AFTER:.1%} that were seen compare earlier broods with later ones, "
        "and trout and char were removed too. The match is not independent: the first figure follows from the "
        "calibrated curve, and the predators' share of the winter's deaths was assumed with the second in mind.",
    )
    found.show("replay", replay_figure(left, broods), "Simulated survival is for median years.")
    found.heading("From 2008")
    for case, own in summary.query("measure == 'extinction'").groupby("milfoil", sort=False):
        found.conclude(effort_needed(str(case), own))
    found.doubt(
        "The share of the young sockeye's deaths that pikeminnow cause is assumed. In two of the three cases they "
        "stand for every predator, and so for all of the depensation. In the third they are only the winter's "
        "predators, who take a steady share. In none does another species fill the gap that they leave."
    )
    found.show(
        "today",
        figures.cases(
            summary.rename(columns={"removal": REMOVED}),
            "What yearly removal would recovery need, at 30% harvest?",
            REMOVED,
            "milfoil",
        ),
    )
    found.text(
        "Each era's starting pikeminnow are taken to cause the predation in the published curve, although "
        "there were 8,400 then and 40,000 in 1991. Their breeding, and the shelter that milfoil gives their "
        "young, are assumed. Two values were fitted to two observations, so the replay of their numbers is no test."
    )
    return found


def deciding_cases(summary: pd.DataFrame) -> list[tuple]:
    """For each lake: no removal, and every effort that may be the least to meet the goal."""
    cases = []
    for lake, own in summary.query("measure == 'extinction'").groupby("milfoil", sort=False):
        is_past_it = own["high"].lt(GOAL).cummax().shift(fill_value=False)
        is_deciding = (own.index == own.index[0]) | (own["low"].le(GOAL) & ~is_past_it)
        cases += [(removal, lake) for removal in own.loc[is_deciding, "removal"]]
    return cases


def effort_needed(case: str, risks: pd.DataFrame) -> str:
    """From the chance of extinction at each removal, in rising order from none."""
    enough = risks[risks["mean"] <= GOAL]
    risk = f"{case}: extinction is {in_words(risks.iloc[0])} with no removals."
    if enough.empty:
        most = risks.iloc[-1]
        return (
            f"{risk} No effort that was tried brings it to {GOAL:.0%}: taking {most['removal']} a year gives "
            f"{in_words(most)}."
        )
    first = enough.iloc[0]
    doubt = " More trials could put it above that." if first["high"] > GOAL else ""
    if first.name == risks.index[0]:
        return f"{risk} That is already within {GOAL:.0%}.{doubt}"
    return (
        f"{risk} The least effort tried that brings it to {GOAL:.0%} takes {first['removal']} of the large "
        f"pikeminnow every year from 2008, giving {in_words(first)}.{doubt}"
    )


@figures.styled
def replay_figure(left: pd.Series, broods: pd.DataFrame) -> Figure:
    figure, (predators, sockeye) = figures.new_figure(
        "Does the replay match what was seen?", 1, 2, height=3.6
    )
    predators.plot(left, "o-", label="Simulated")
    predators.plot(list(SEEN), list(SEEN.values()), "k^", label="Seen, and calibrated to")
    predators.set(xlabel="Year", ylabel="Large pikeminnow, against the start")
    sockeye.plot(broods["with removals"], "o-", label="With removals")
    sockeye.plot(broods["winter only"], "d:", label="If they prey only in winter")
    sockeye.plot(broods["without"], "s--", label="Without")
    sockeye.plot(broods["observed"], "k^", label="Observed")
    sockeye.set(xlabel="Brood year", ylabel="Sockeye survival, egg to smolt", ylim=(0, 0.2))
    for axes in (predators, sockeye):
        figures.percent_axis(axes)
        axes.legend()
    return figure


if __name__ == "__main__":
    study(progress=True).save("pikeminnow-removal")
