"""How often would counts like Cultus's reveal a depensation that is really there?"""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import load_scenario
from abm.aggregate import fit, likelihood_ratio, observed_broods
from experiments import Findings, figures, run, summarise

EVERY = observed_broods("cultus")
SUBSET = EVERY.query("not excluded")
DESIGNS = {"30 broods": SUBSET["spawners"].to_numpy(), "48 broods": EVERY["spawners"].to_numpy()}
DELTAS = (0, 1000, 2960, 7000)
TRUE_DELTA = "The true depensation (delta), in spawners"
COUNT_ERRORS = (0, 0.2)
# The fence count less the usual pre-spawn deaths (Schubert et al. 2002, App. 2), where Table A1 has 2,627.
COUNTED_IN_1988 = 861 * 0.934
FLOOR = {"fishery": {"harvest_rate": 1, "escapement_floor": 500, "max_rate": 0.65}}


def study(quick: bool = False, **how: Any) -> Findings:
    cultus, records, seed = (
        load_scenario("cultus"),
        how.get("trials", 12 if quick else 300),
        how.get("seed", 1),
    )
    rows = []
    for (design, spawners), delta, error in product(DESIGNS.items(), DELTAS, COUNT_ERRORS):
        truth, rng = cultus.with_values({"curve.delta": delta}).curve, np.random.default_rng(seed)
        for _ in range(records):
            year, miscount, smolt_miscount = rng.standard_normal((3, len(spawners)))
            smolts = truth.smolts(spawners) * np.exp(truth.sigma * year + error * smolt_miscount)
            counts = pd.DataFrame({"spawners": spawners * np.exp(error * miscount), "recruits": smolts})
            p = likelihood_ratio(fit(counts), fit(counts, "depensatory")).p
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
    estimates = []
    for name, broods in readings.items():
        mode = fit(broods, "depensatory", priors=cultus.curve.priors).estimates
        risk = run(
            cultus, {"curve": mode}, changes=FLOOR, engine="aggregate", trials=2000, seed=seed
        ).summary["extinction"]
        estimates.append(
            (name, mode["delta"], likelihood_ratio(fit(broods), fit(broods, "depensatory")).p, risk)
        )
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
        "1988": pd.DataFrame(estimates, columns=["reading", "delta", "p", "extinction"]),
    }
    share = power.set_index(["counts", "true_delta"])["mean"]
    found.text(
        "Korman and Grout (2008) found depensation at Cultus Lake, with a delta of 2,960 spawners. They fitted 30 of "
        f"the 48 broods that have counts of spawners and smolts. Those 30 go down to {SUBSET['spawners'].min():,.0f} "
        f"spawners, and the 48 to {EVERY['spawners'].min():,.0f}. For what the lake's whole record says, see the "
        "study depensation-mechanisms."
    )
    found.heading("How often a test would find it")
    found.conclude(
        *(
            f"With {design}, the published depensation is detected in "
            f"{share[f'{design}, 0% error', '2,960']:.0%} of simulated records, or "
            f"{share[f'{design}, 20% error', '2,960']:.0%} if the counts err by 20%. One that is not there is "
            f"found in {share[f'{design}, 0% error', '0']:.0%}."
            for design in DESIGNS
        )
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
            f"{name}: delta is {delta:,.0f} spawners (p = {p:.2f}), and the chance of extinction is {risk:.0%}."
            for name, delta, p, risk in estimates
        ),
        f"Leaving out one brood gives a delta from {influence[least]:,.0f}, without {least}, to "
        f"{influence[most]:,.0f}, without {most}.",
    )
    found.text(
        "Extinction is from the aggregate engine with the likeliest curve, under an escapement floor of 500 fish."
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
