"""Whether the fish inherit as the theory of quantitative genetics says, and what the agent cap does to that."""

from itertools import product

import numpy as np
import pandas as pd
from pydantic import create_model

from abm import Scenario
from agents.traits import STAGES, Trait
from environment import Process
from experiments.running.trials import run
from experiments.validation.checks import THEORY, Check, Effort, Section
from experiments.validation.estimate import Estimate
from experiments.validation.laboratory import (
    FIRST_YEAR,
    SEA_SURVIVAL,
    TRAITS,
    SibMating,
    Weir,
    heritable,
    laboratory,
)

HERITABILITY = 0.5
LOAD = 2
SIB_INBREEDING = (0.25, 0.375, 0.5)
"""Wright's F after one, two and three generations of mating between full sibs."""
CAP = 500
_WITHIN = 0.04
_NEUTRAL_TRAITS = 8


def sections(effort: Effort) -> list[Section]:
    theory = Section(
        "Inheritance, against theory",
        "Each is from whole runs of a laboratory stock, at one agent per fish: the life cycle of `cultus` with no "
        "predators, no good or bad years, and a weir that holds the spawners steady. The heritability is "
        f"{HERITABILITY}. The published column has the value from theory, and the tolerances are ours.",
        [*regressions(effort), response(effort, 0), *decay(effort), *depression(effort)],
        kind=THEORY,
    )
    cap = Section(
        "What the agent cap does to inheritance",
        f"The same stock with a cap of {CAP}. Drift is the variance of a generation's change in neutral traits, over "
        "that at one agent per fish. A run warns that it may be up to 1 + adults / cap, once the adults pass "
        "half the cap.",
        [
            response(effort, CAP),
            *(drift(effort, adults) for adults in ((120, 2000) if effort.quick else (120, 2000, 500, 8000))),
        ],
        kind=THEORY,
    )
    return [theory, cap]


def _adults(scenario: Scenario, trials: int, effort: Effort) -> pd.DataFrame:
    """Each returning agent, with the values that it really had of the traits that a fish's row holds."""
    adults = run(scenario, {"run.keep_adults": True}, trials=trials, **effort.how).adults
    adults["strait_delay"] = adults["entry_day"] - adults["arrival_day"]
    adults["length"] = adults["length_cm"] - adults.groupby("female")["length_cm"].transform("mean")
    return adults.set_index(["trial", "id"])


def regressions(effort: Effort) -> list[Check]:
    scenario = laboratory(1000, 2, heritable(HERITABILITY) | {"mechanisms.weir": Weir(spawners=1000)})
    adults = _adults(scenario, effort.trials(8, 2), effort)
    young = adults[adults["year"] >= FIRST_YEAR + 4].reset_index()
    mothers, fathers = (
        adults.loc[pd.MultiIndex.from_frame(young[["trial", parent]].astype(int))]
        for parent in ("mother", "father")
    )
    checks = []
    for name in TRAITS:
        pairs = young.assign(mid_parent=(mothers[name].to_numpy() + fathers[name].to_numpy()) / 2)
        slopes = [
            np.polyfit(own["mid_parent"], own[name], 1)[0] for _, own in pairs.groupby(["trial", "year"])
        ]
        title = f"Regression of young on their parents' mean: {name}"
        checks.append(
            Check.near(
                title, HERITABILITY, _WITHIN, "input", individual=Estimate.mean_of(slopes), style=".3f"
            )
        )
    return checks


def response(effort: Effort, cap: int) -> Check:
    """The breeder's equation, when only the later half of the run may spawn."""
    weir = Weir(spawners=2000, from_arrival_day=laboratory(1, 1, {}).migration.arrival_day)
    values = heritable(HERITABILITY, ("arrival_day",)) | {"mechanisms.weir": weir, "run.max_agents": cap}
    adults = _adults(laboratory(2000, 2, values), effort.trials(16, 4), effort).reset_index()

    def mean_day(fish: pd.DataFrame) -> pd.Series:
        sums = (
            fish.assign(days=fish["count"] * fish["arrival_day"])
            .groupby(["year", "trial"])[["days", "count"]]
            .sum()
        )
        return sums["days"] / sums["count"]

    runs, parents = (
        mean_day(fish).unstack().to_numpy() for fish in (adults, adults[adults["fate"] == "spawned"])
    )
    realised = (runs[4:] - runs[:4]) / (parents[:4] - runs[:4])
    title = "One generation's response, over the selection differential" + (", under the cap" if cap else "")
    return Check.near(
        title, HERITABILITY, _WITHIN, "input", individual=Estimate.mean_of(realised.ravel()), style=".3f"
    )


def decay(effort: Effort) -> list[Check]:
    """With 20 spawners, from the second generation to the last that the exact pedigree remembers."""
    values = heritable(HERITABILITY) | {"mechanisms.weir": Weir(spawners=20), "inbreeding.tracked": True}
    results = run(laboratory(20, 12, values), trials=effort.trials(160, 12), **effort.how)
    years = results.years.merge(results.pedigree).assign(
        generation=lambda table: (table["year"] - FIRST_YEAR) // 4
    )
    variances = years.filter(like="genetic_variance")
    years["variance"] = (variances / variances[years["generation"] == 0].mean()).mean(axis=1)
    means = years.groupby(["generation", "trial"])[["variance", "inbreeding", "inbreeding.mean"]].mean()
    early, late = means.loc[2], means.loc[11]
    kept = late["variance"] / early["variance"].mean()
    implied = (1 - late["inbreeding"].mean()) / (1 - early["inbreeding"].mean())
    markers, pedigree = Estimate.mean_of(late["inbreeding.mean"]), late["inbreeding"].mean()
    return [
        Check.near(
            "Genetic variance kept over 9 generations, against what the pedigree implies",
            implied,
            0.03,
            "independent",
            individual=Estimate.mean_of(kept),
            style=".3f",
        ),
        Check.near(
            "Inbreeding by then, from the markers against the exact pedigree",
            pedigree,
            0.01,
            "independent",
            individual=markers,
            style=".3f",
        ),
    ]


def depression(effort: Effort) -> list[Check]:
    values = {"inbreeding.lethal_equivalents": LOAD, "mechanisms.sibs": SibMating(), "start.spawners": {}}
    values["start.smolts"] = dict.fromkeys(range(FIRST_YEAR - 2, FIRST_YEAR), 200)
    results = run(laboratory(0, 5, values), trials=effort.trials(12, 2), **effort.how)
    years = results.years.set_index(["year", "trial"]).sort_index()
    checks = []
    for generation, inbreeding in enumerate(SIB_INBREEDING, 2):
        first = FIRST_YEAR + 4 * generation
        survival = (
            years.loc[first : first + 1, "returns"].to_numpy()
            / years.loc[first - 2 : first - 1, "smolts"].to_numpy()
        )
        title = f"Survival after sib mating to an F of {inbreeding}, with B = {LOAD}"
        fish = Estimate.mean_of(survival / SEA_SURVIVAL)
        checks.append(
            Check.near(title, np.exp(-LOAD * inbreeding), 0.02, "input", individual=fish, style=".3f")
        )
    return checks


def drift(effort: Effort, adults: int) -> Check:
    traits: dict = {
        f"{stage}_{number}": (Trait, Trait(heritability=1, appears=stage))  # type: ignore[arg-type]
        for stage, number in product(STAGES, range(_NEUTRAL_TRAITS))
    }
    values = {
        "spawning.fecundity": 200,
        "ocean.survival": 0.02,
        "mechanisms": {
            "weir": Weir(spawners=adults // 2),
            "neutral": create_model("Neutral", __base__=Process, **traits)(),
        },
    }
    scenario = laboratory(adults // 2, effort.trials(8, 2), values)
    capped, single = (
        Estimate.mean_of(
            run(scenario, trials=2, max_agents=cap, **effort.how).years.filter(like="selection").stack() ** 2
        )
        for cap in (CAP, 0)
    )
    ratio = capped.value / single.value
    error = ratio * float(np.hypot(capped.error / capped.value, single.error / single.value))
    title = f"Drift with {adults:,} adults, under the cap over without it"
    return Check(
        title, "-", -np.inf, 1 + adults / CAP, "independent", individual=Estimate(ratio, error), style=".2f"
    )
