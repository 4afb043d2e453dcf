"""Do released fry shield wild fry from predators, or starve them?"""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import load_scenario
from experiments import Findings, compare_cases, figures, run
from experiments.studies import MODEL_OF_2008
from experiments.studies.headline_risks import in_words, precision_for

LAKES: dict[str, dict[str, Any]] = {
    "Saturating predators": {"curve.posterior": "none"},
    # Korman & Grout's Ricker fit to the same broods.
    "No depensation": {"curve": {"alpha": 4.108, "beta": 3.97e-6, "delta": 0, "sigma": 0.644}},
}
SPAWNERS = (100, 300, 1000, 3000, 10_000, 30_000)
SHOWN = (300, 10_000)
RELEASES = (0, 500_000, 2_000_000, 8_000_000)
STEEP_EXPONENT = 1.2
"""Cultus smolts of 10 g returned three times as well as those of 4 g (Foerster 1954)."""
ONE_BROOD = {"years": 2, "hatchery": {"enabled": False, "share_lake": True}, "lake.year_effect": "off"}


def study(quick: bool = False, **how: Any) -> Findings:
    precision = precision_for(quick, how)
    how = {"trials": 8 if quick else None, "max_agents": 500} | how
    exponent, rows = load_scenario("cultus").ocean.size_exponent, []
    for (lake, curve), spawners, released in product(LAKES.items(), SPAWNERS, RELEASES):
        start = {"start": {"spawners": {2005: spawners}, "smolts": {}}}
        brood = load_scenario("cultus", curve | ONE_BROOD | start).as_description()
        release = {"drivers.unfed_fry_releases": {2006: released}}
        years = run(brood, changes=release, trials=2 if quick else 20, seed=how.get("seed"), workers=1).years
        rows.append(
            (lake, spawners, released, *years.query("year == 2007")[["smolts_age1", "smolt_weight_g"]].mean())
        )
    broods = pd.DataFrame(rows, columns=["lake", "spawners", "released", "wild_smolts", "weight_g"])
    alone = broods.groupby(["lake", "spawners"])[["wild_smolts", "weight_g"]].transform("first")
    broods["smolt_ratio"] = broods["wild_smolts"] / alone["wild_smolts"]
    for name, power in (("adult_ratio", exponent), ("adult_ratio_if_steep", STEEP_EXPONENT)):
        broods[name] = broods["smolt_ratio"] * (broods["weight_g"] / alone["weight_g"]) ** power

    summary = pd.concat(futures(lake, precision=precision, **how) for lake in LAKES)

    found = Findings(
        "Do released fry shield wild fry, or starve them?",
        f"Futures have {summary['trials'].min():,} or more paired trials each, with the agent cap.",
    )
    found.warnings([MODEL_OF_2008])
    found.tables = {"hatchery-swamping": broods, "futures": summary}
    for lake, own in broods.groupby("lake", sort=False):
        found.conclude(*(effect_on_brood(str(lake), own[own["spawners"] == size]) for size in SHOWN))
    for lake, risk in summary.query("measure == 'extinction'").groupby("lake", sort=False):
        apart, sharing = risk.iloc[0], risk.iloc[1]
        found.conclude(
            f"{lake}: with broodstock taken until 2015, extinction is {in_words(apart)} if released fry are "
            f"kept apart and {in_words(sharing)} if they share the lake. "
            + (
                "These trials cannot tell those apart."
                if sharing["difference_low"] <= 0 <= sharing["difference_high"]
                else "That difference is clear, but sharing also changes the released fry's own survival."
            ),
        )
    found.doubt(
        "The shield is an input. It follows from predators that fill up, to whom we give all of the published "
        "depensation, and who cannot tell released fry from wild. If small broods fail for want of mates, or "
        "predators gather where fry are released, there is no shield. Nothing here was fitted to observed releases."
    )
    found.text(
        f"Adults are not simulated for single broods. They are the smolts, times smolt weight to an assumed power of "
        f"{exponent:g}, or to the {STEEP_EXPONENT:g} that Foerster's (1954) Cultus smolts imply. Released fry that "
        "share the lake are assumed to fare as wild fry do, while those kept apart have a fixed survival, so the "
        "futures do not measure the shield alone. Each lake follows one fixed curve, and the two differ: compare "
        "within each."
    )
    found.show("broods", brood_figure(broods))
    found.show(
        "futures", figures.cases(summary, "Does sharing the lake change the outlook?", "lake", "released_fry")
    )
    return found


def futures(lake: str, **how: Any) -> pd.DataFrame:
    """Its chances, with the released fry kept apart and with them sharing it."""
    scenario = load_scenario("cultus", {"hatchery.last_year": 2015} | LAKES[lake])
    comparison = compare_cases(scenario, {"Sharing the lake": {"hatchery.share_lake": True}}, **how)
    table = comparison.summary.query("measure in ('extinction', 'objective_1')")
    table = table.assign(lake=lake, trials=comparison.trials["trial"].nunique())
    return table.replace({"case": {"baseline": "Kept apart"}}).rename(columns={"case": "released_fry"})


def effect_on_brood(lake: str, releases: pd.DataFrame) -> str:
    """From one brood's rows, in rising order of release from none."""
    alone, *others = releases.itertuples()
    effects = "; ".join(
        f"{row.wild_smolts:,.0f} with {row.released / 1e6:g} million ({row.adult_ratio:.2f} times the adults, or "
        f"{row.adult_ratio_if_steep:.2f} if size matters more)"
        for row in others
    )
    return (
        f"{lake}: {alone.spawners:,} spawners leave {alone.wild_smolts:,.0f} wild smolts with no fry released; "
        f"{effects}."
    )


@figures.styled
def brood_figure(broods: pd.DataFrame) -> Figure:
    figure, panels = figures.new_figure("What does a release do to the wild brood?", 1, 2, sharey=True)
    for axes, (lake, own) in zip(
        panels, broods.query("released > 0").groupby("lake", sort=False), strict=True
    ):
        for released, points in own.groupby("released"):
            (line,) = axes.plot(
                points["spawners"], points["smolt_ratio"], "o-", label=f"{released / 1e6:g} million released"
            )
            axes.plot(points["spawners"], points["adult_ratio"], "--", color=line.get_color())
        axes.axhline(1, color="black", linewidth=1)
        axes.set(title=lake, xlabel="Wild spawners (log scale)")
        figures.log_axis(axes, "x")
        figures.log_axis(axes, "y")
        axes.set_yticks(2.0 ** np.arange(-1, 5))
    panels[0].set_ylabel("Factor on smolts (solid) and adults (dashed)")
    panels[1].legend()
    return figure


if __name__ == "__main__":
    study(progress=True).save("hatchery-swamping")
