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
    "And poor spawning success": EXTENDED
    | {"changes.hatchery.marine_survival": 0.2, "changes.hatchery.spawning_success": 0.5},
    "More smolts to 2015": PRODUCTIVE | {"changes.habitat.last_year": 2015},
    "Less depensation to 2015": SAFER | {"changes.habitat.last_year": 2015},
    "More smolts to 2035": PRODUCTIVE,
    "Less depensation to 2035": SAFER,
    # Another description of the stock, to which its lake is calibrated.
    "No depensation": {"curve.posterior": "ricker"},
    "Hatchery and habitat together": EXTENDED | PRODUCTIVE | SAFER,
}
NAMES = list(CASES)
FIGURES = {
    15: ("How much does survival matter?", [1, 0, 2]),
    16: ("Does a longer hatchery programme help?", [3, 6, 4]),
    17: ("Does a larger hatchery help?", [5, 6, 7]),
    18: ("What if hatchery fish do badly?", [6, 8, 9]),
    19: ("Does habitat work help?", [0, 10, 11, 12, 13]),
    20: ("How much rests on depensation, and what would everything together do?", [0, 14, 15]),
}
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
        f"The {len(CASES) * len(POLICIES)} scenarios of Korman & Grout (2008) on the {engine} engine, "
        f"{trials:,} trials each.",
    )
    found.warnings([MODEL_OF_2008])
    found.tables["recovery"] = summary
    found.text(
        "A harvest policy is a fixed rate, such as 30%, or an escapement floor, such as 3.5k. Under a floor, only the "
        "run beyond so many thousand fish is caught, and never over 65% of the whole."
    )
    for number, (question, chosen) in FIGURES.items():
        rows = pd.concat([summary[summary["case"] == NAMES[index]] for index in chosen])
        at_40 = rows[rows["harvest_policy"] == "40%"].pivot_table("mean", "case", "measure", sort=False)
        found.heading(f"{question} (their Fig. {number})")
        found.conclude(
            "At 40% harvest, extinction and objective I are: "
            + "; ".join(
                f"{case.lower()}, {row['extinction']:.0%} and {row['objective_1']:.0%}"
                for case, row in at_40.iterrows()
            )
            + "."
        )
        shown = rows[rows["measure"].isin(MEASURES)]
        found.show(
            f"figure-{number}", figures.cases(shown, question, "harvest_policy", "case", ("p20", "p80"))
        )
    return found


if __name__ == "__main__":
    study(progress=True).save("recovery")
