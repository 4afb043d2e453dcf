"""How often would counts like Cultus's reveal a depensation that is really there?"""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import load_scenario
from abm.aggregate import fit, likelihood_ratio, observed_broods, sample
from experiments import Findings, figures, run, summarise

EVERY = observed_broods("cultus")
SUBSET = EVERY.query("not excluded")
# Pre-spawn deaths were not measured in 1999-2001. Those of the first two years were worked back from the smolts.
COUNTED = EVERY.query("not 1999 <= brood_year <= 2001")
DESIGNS = {f"{len(broods)} broods": broods for broods in (SUBSET, COUNTED)}
DELTAS = (0, 1000, 2960, 7000)
TRUE_DELTA = "The true depensation (delta), in spawners"
COUNT_ERRORS = (0, 0.2)
# The fence count less the usual pre-spawn deaths (Schubert et al. 2002, App. 2), where Table A1 has 2,627.
COUNTED_IN_1988 = 861 * 0.934
FLOOR = {"fishery": {"harvest_rate": 1, "escapement_floor": 500, "max_rate": 0.65}}


def p_of_depensation(broods: pd.DataFrame) -> float:
    return likelihood_ratio(fit(broods), fit(broods, "depensatory")).p


def each_trial_draws(curves: pd.DataFrame) -> dict[str, Any]:
    """The values that give each trial one of these curves."""
    return {
        "curve": curves.quantile(0.5, interpolation="higher").to_dict(),
        "draws": {
            "columns": [f"curve.{name}" for name in curves],
            "rows": curves.to_csv(header=False, index=False).split(),
        },
    }


def study(quick: bool = False, **how: Any) -> Findings:
    cultus, records, seed = (
        load_scenario("cultus"),
        how.get("trials", 12 if quick else 300),
        how.get("seed", 1),
    )
    rows = []
    for (design, broods), delta, error in product(DESIGNS.items(), DELTAS, COUNT_ERRORS):
        spawners = broods["spawners"].to_numpy()
        truth, rng = cultus.with_values({"curve.delta": delta}).curve, np.random.default_rng(seed)
        for _ in range(records):
            year, miscount, smolt_miscount = rng.standard_normal((3, len(spawners)))
            smolts = truth.smolts(spawners) * np.exp(truth.sigma * year + error * smolt_miscount)
            counts = pd.DataFrame({"spawners": spawners * np.exp(error * miscount), "recruits": smolts})
            p = p_of_depensation(counts)
            rows.append(
                {"counts": f"{design}, {error:.0%} error", "true_delta": f"{delta:,}", "detected": p < 0.05}
            )
    power = summarise(pd.DataFrame(rows), ["counts", "true_delta"], ["detected"])

    recounted = SUBSET.assign(spawners=SUBSET["spawners"].mask(SUBSET["brood_year"] == 1988, COUNTED_IN_1988))
    readings = {
        "As published": SUBSET,
        "Without 1988": SUBSET.query("brood_year != 1988"),
        "With the 1988 fence count": recounted,
    }
    estimates: list[tuple[Any, ...]] = []
    for name, broods in readings.items():
        fitted = fit(broods, "depensatory", priors=cultus.curve.priors)
        curves = sample(fitted).draws
        risks = (
            run(cultus, values, changes=FLOOR, engine="aggregate", trials=2000, seed=seed).summary[
                "extinction"
            ]
            for values in ({"curve": fitted.estimates}, each_trial_draws(curves))
        )
        spread = curves["delta"].quantile([0.025, 0.975])
        estimates.append((name, fitted.estimates["delta"], p_of_depensation(broods), *risks, *spread))
    influence = {
        int(year): fit(
            SUBSET[SUBSET["brood_year"] != year], "depensatory", priors=cultus.curve.priors
        ).estimates["delta"]
        for year in SUBSET["brood_year"]
    }

    found = Findings(
        "Could we see depensation if it were there?", f"{records:,} simulated records of each kind."
    )
    found.tables = {
        "detectability": power,
        "1988": pd.DataFrame(
            estimates,
            columns=[
                "reading",
                "delta",
                "p",
                "extinction",
                "extinction_over_draws",
                "delta_low",
                "delta_high",
            ],
        ),
    }
    shares = power.set_index(["counts", "true_delta"])
    share = shares["mean"]
    found.text(
        "Korman and Grout (2008) found depensation at Cultus Lake, with a delta of 2,960 spawners. They fitted "
        f"{len(SUBSET)} of {len(EVERY)} broods, down to {SUBSET['spawners'].min():,.0f} spawners. Our larger set has "
        f"{len(COUNTED)}, down to {COUNTED['spawners'].min():,.0f}. It leaves out 1999-2001, whose spawners rest on "
        "pre-spawn deaths that nobody measured. Those of 1999 and 2000 were worked back from the smolts, so they "
        "cannot test the curve. For what the lake's whole record says, see the study depensation-mechanisms."
    )
    found.heading("How often a test would find it")
    for design, broods in DESIGNS.items():
        exact, miscounted = (f"{design}, {error:.0%} error" for error in COUNT_ERRORS)
        seen = shares.loc[exact, "2,960"]
        found.conclude(
            f"With {design}, the published depensation is detected in {seen['mean']:.0%} ({seen['low']:.0%} to "
            f"{seen['high']:.0%}) of simulated records, or {share[miscounted, '2,960']:.0%} if the counts err by "
            f"{COUNT_ERRORS[1]:.0%}. One that is not there is found in {share[exact, '0']:.0%} and "
            f"{share[miscounted, '0']:.0%}. The real {design} give p = {p_of_depensation(broods):.2f}."
        )
    found.doubt(
        "The simulated records are kinder than the real one. Every brood follows one curve, with independent good "
        f"and bad years. Korman and Grout set the other {len(COUNTED) - len(SUBSET)} broods aside for predator "
        "removals, hatchery releases or unknown pre-spawn deaths, any of which could hide a depensation. So the "
        "power of the larger set is a best case."
    )
    found.text(
        "A simulated record has the real numbers of spawners, and smolts from the published curve with a known "
        "delta. Depensation counts as detected if a likelihood-ratio test gives p < 0.05."
    )
    found.show(
        "power",
        figures.cases(
            power.rename(columns={"true_delta": TRUE_DELTA}),
            "How often is depensation detected?",
            TRUE_DELTA,
            "counts",
        ),
    )
    found.heading("How much rests on one brood")
    found.text(
        f"For 1988, Korman and Grout have {SUBSET.set_index('brood_year')['spawners'][1988]:,.0f} spawners. The fence "
        f"count of Schubert et al. (2002), less the usual pre-spawn deaths, is {COUNTED_IN_1988:,.0f}. The larger "
        "figure may be deliberate, since the fence came out early that year. The report does not say."
    )
    least, most = (pick(influence, key=influence.__getitem__) for pick in (min, max))
    found.conclude(
        *(
            f"{name}: delta is {delta:,.0f} spawners (95% interval {low:,.0f} to {high:,.0f}; p = {p:.2f}). The chance "
            f"of extinction is {risk:.0%} over the curves that fit, and {at_mode:.0%} with the likeliest alone."
            for name, delta, p, at_mode, risk, low, high in estimates
        ),
        f"Leaving out one brood gives a delta from {influence[least]:,.0f}, without {least}, to "
        f"{influence[most]:,.0f}, without {most}.",
    )
    found.text(
        "Extinction is from 2,000 trials of the aggregate engine, under an escapement floor of 500 fish, which is the "
        "harshest of the report's policies. Delta has the report's prior on the lake's capacity, and p has none."
    )
    found.show("influence", influence_figure(influence, estimates[0][1]))
    return found


@figures.styled
def influence_figure(influence: dict[int, float], published: float) -> Figure:
    figure, axes = figures.new_figure("Which brood carries the estimate?", height=3.4)
    axes.axhline(published, color="black", linewidth=1, label="With all 30")
    axes.plot(list(influence), list(influence.values()), "o", label="With this brood left out")
    axes.set(xlabel="Brood year", ylabel="Delta (spawners)", ylim=(0, None))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.legend()
    return figure


if __name__ == "__main__":
    study().save("detectability")
