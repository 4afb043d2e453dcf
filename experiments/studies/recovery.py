"""Which mix of harvest, hatchery and habitat work lets Cultus sockeye recover? Korman & Grout (2008), Figs 15-20."""

from typing import Any

import pandas as pd

from abm import load_scenario
from experiments import Findings, compare, figures, summarise
from experiments.studies import MODEL_OF_2008

POLICIES = {f"{rate:.0%}": {"changes.fishery.harvest_rate": rate} for rate in (0, 0.1, 0.2, 0.3, 0.4)} | {
    f"{floor / 1000:g}k": {
        "changes.fishery.harvest_rate": 1,
        "changes.fishery.escapement_floor": floor,
        "changes.fishery.max_rate": 0.65,
    }
    for floor in (10_000, 3500, 500)
}
SURVIVAL_KEYS = (
    "ocean.survival",
    "ocean.autocorrelation",
    "ocean.starting_anomaly",
    "spawning.prespawn_mortality",
    "spawning.prespawn_sd",
)
REGIMES = {
    regime: {f"changes.{key}": load_scenario(name).value(key) for key in SURVIVAL_KEYS}
    for regime, name in (("poor", "cultus-poor"), ("average", "cultus"), ("good", "cultus-good"))
}
LARGER = {"changes.hatchery.smolt_capacity": 100_000}
EXTENDED = LARGER | {"changes.hatchery.last_year": 2015}
PRODUCTIVE = {"changes.habitat.productivity": 1.5, "changes.habitat.released_fry": 1.5}
SAFER = {"changes.habitat.depensation": 0.5}
POOR_FISH = {"changes.hatchery.marine_survival": 0.2, "changes.hatchery.spawning_success": 0.5}
CONTROL = "Baseline, with the same poor fish"
CASES: dict[str, dict[str, Any]] = {
    "Baseline": {},
    "Poor survival": REGIMES["poor"],
    "Good survival": REGIMES["good"],
    "Captive to 2007, 100k smolts": LARGER,
    "Captive to 2015, 100k smolts": EXTENDED | {"changes.hatchery.captive.last_year": 2015},
    "Supplement to 2015, 50k smolts": EXTENDED | {"changes.hatchery.smolt_capacity": 50_000},
    "Supplement to 2015, 100k smolts": EXTENDED,
    "Supplement to 2015, 150k smolts": EXTENDED | {"changes.hatchery.smolt_capacity": 150_000},
    "With poor survival at sea": EXTENDED | {"changes.hatchery.marine_survival": 0.2},
    "And poor spawning success": EXTENDED | POOR_FISH,
    "More smolts to 2015": PRODUCTIVE | {"changes.habitat.last_year": 2015},
    "Less depensation to 2015": SAFER | {"changes.habitat.last_year": 2015},
    "More smolts to 2035": PRODUCTIVE,
    "Less depensation to 2035": SAFER,
    # Another description of the stock, to which its lake is calibrated.
    "No depensation": {"curve.posterior": "ricker"},
    "Hatchery and habitat together": EXTENDED | PRODUCTIVE | SAFER,
    # Ours. Without it, a longer programme of poor fish could only be set against a shorter one of good fish.
    CONTROL: POOR_FISH,
}
NAMES = list(CASES)
FIGURES = {
    15: ("How much does survival matter?", [1, 0, 2]),
    16: ("Does a longer hatchery programme help?", [3, 6, 4]),
    17: ("Does a larger hatchery help?", [5, 6, 7]),
    18: ("What if hatchery fish do badly?", [6, 8, 9, 16]),
    19: ("Does habitat work help?", [0, 10, 11, 12, 13]),
    20: ("How much rests on depensation, and what would everything together do?", [0, 14, 15]),
}
QUOTED = ["0%", "40%", "0.5k"]
MEASURES = ["objective_1", "objective_2", "extinction", "growth", "harvest_rate", "hatchery_share_broodstock"]


def study(quick: bool = False, engine: str = "aggregate", **how: Any) -> Findings:
    trials = how.setdefault("trials", {"aggregate": (2000, 200)}.get(engine, (100, 4))[quick])
    summary = summarise(
        compare("cultus", {"case": CASES, "harvest_policy": POLICIES}, engine=engine, **how),
        ["case", "harvest_policy"],
        [*MEASURES, "harvest_cv", "final_spawners", "hatchery_share_final"],
    )
    found = Findings(
        "Recovery options for Cultus Lake sockeye",
        f"The scenarios of Korman & Grout (2008), and one control of ours, on the {engine} engine, "
        f"{trials:,} trials each.",
    )
    found.warnings([MODEL_OF_2008])
    found.tables["recovery"] = summary
    found.text(
        "A harvest policy is a fixed rate, such as 30%, or an escapement floor, such as 3.5k. Under a floor, only the "
        "run beyond so many thousand fish is caught, and never over 65% of the whole."
    )
    risk = summary.query("measure == 'extinction'").pivot_table("mean", "harvest_policy", "case")

    def risks(case: str) -> str:
        return "{:.0%}, {:.0%} and {:.0%}".format(*risk[case][QUOTED])

    found.conclude(
        f"With no harvest, at 40% and under the 0.5k floor, the baseline's chance of extinction is "
        f"{risks('Baseline')}.",
        f"Supplementing to 2015 with 100,000 smolts makes it {risks('Supplement to 2015, 100k smolts')}. If "
        f"hatchery fish survive and spawn poorly, the baseline has {risks(CONTROL)}, and the same supplementing "
        f"{risks('And poor spawning success')}.",
        f"Habitat work that halves the depensation makes it {risks('Less depensation to 2015')} if it ends in 2015, "
        f"and {risks('Less depensation to 2035')} if it goes on. The actions differ in size and length, their effects "
        "are assumed, and their costs are unknown, so these figures do not rank them.",
    )
    found.doubt(
        f"The risks rest on the published depensation. Without it, the baseline's are {risks('No depensation')}. "
        "These cases repeat another model's assumptions, and are no evidence about what the actions would do."
    )
    found.text(
        "The poor survival has a mean pre-spawn mortality that includes 1999-2001, when it was not measured but worked "
        "back from the smolts. In the figures, growth is the median of the trials, and the other measures are means."
    )
    for number, (question, chosen) in FIGURES.items():
        rows = pd.concat([summary[summary["case"] == NAMES[index]] for index in chosen])
        at_40 = rows[rows["harvest_policy"] == "40%"].set_index(["measure", "case"])
        found.heading(f"{question} (their Fig. {number})")
        listed = {
            "Extinction with no harvest, at 40% and at 0.5k": {NAMES[i]: risks(NAMES[i]) for i in chosen},
            "Objective I at 40%": at_40["mean"]["objective_1"].map("{:.0%}".format),
            "Median final spawners at 40%": at_40["median"]["final_spawners"].map("{:,.0f}".format),
        }
        found.table(pd.DataFrame(listed).loc[rows["case"].unique()].reset_index(names="Case"))
        shown = rows[rows["measure"].isin(MEASURES)]
        shown = shown.assign(mean=shown["mean"].mask(shown["measure"] == "growth", shown["median"]))
        found.show(
            f"figure-{number}", figures.cases(shown, question, "harvest_policy", "case", ("p20", "p80"))
        )
    return found


if __name__ == "__main__":
    study(progress=True).save("recovery")
