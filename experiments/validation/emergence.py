"""Whether the fish add up to the curve that their lake was calibrated to."""

import numpy as np
from matplotlib.figure import Figure

from abm import Scenario, load_scenario, simulate_broods
from abm.aggregate import fit, sample
from experiments.output.figures.style import BLUE, GREY, ORANGE, log_axis, new_figure, percent_axis, styled
from experiments.validation.checks import THEORY, Check, Effort, Section
from experiments.validation.estimate import Estimate

_TOLERANCE = 0.07
_CAP = 200


def cultus_curve(effort: Effort) -> Section:
    scenario = load_scenario("cultus", {"curve.posterior": "none"}).with_values(effort.values)
    published = load_scenario("cultus").curve
    section = Section(
        "The curve that emerges from the fish",
        "The lake is calibrated to the published mode, so these rows show that the calibration and the fish agree. "
        "They are no evidence that its mechanisms are the true ones. The tolerances are ours.",
    )
    spawners = np.array([100, 300, 1000, 3000, 10_000, 20_000, 40_000, 80_000])
    smolts = median_year_smolts(scenario, spawners, effort.trials(100, 12))
    for adults, curve, fish in zip(spawners, published.smolts(spawners), smolts, strict=True):
        name = f"Smolts from {adults:,} spawners"
        own = scenario.curve.smolts(adults)
        section.checks.append(
            Check.near(
                name, curve, _TOLERANCE * curve, "calibrated", aggregate=own, individual=fish, style=",.0f"
            )
        )
    section.figures["curve"] = gap_figure(spawners, smolts, published.smolts(spawners), _TOLERANCE)

    pairs = simulate_broods(scenario, np.geomspace(100, 80_000, effort.trials(3000, 300)), max_agents=_CAP)
    recovered = fit(pairs[pairs["smolts"] > 0].rename(columns={"smolts": "recruits"}), "depensatory")
    errors = sample(recovered, steps=300).draws.std()
    for name, within in (
        ("alpha", 0.1),
        ("beta", 0.15 * published.beta),
        ("delta", 0.15 * published.delta),
        ("sigma", 0.03),
    ):
        section.checks.append(
            Check.near(
                f"Refitted to {len(pairs):,} simulated broods: {name}",
                getattr(published, name),
                within,
                "calibrated",
                individual=Estimate(recovered.estimates[name], errors[name]),
                style=",.0f" if name == "delta" else ".3g",
                kind=THEORY,
            )
        )
    return section


def median_year_smolts(scenario: Scenario, spawners: np.ndarray, replicates: int) -> list[Estimate]:
    steady = scenario.with_values({"lake.year_effect": "off"})
    broods = simulate_broods(steady, spawners, replicates=replicates, max_agents=_CAP)
    return [Estimate.mean_of(smolts) for _, smolts in broods.groupby("spawners", sort=False)["smolts"]]


@styled
def gap_figure(spawners: np.ndarray, fish: list[Estimate], curve: np.ndarray, tolerance: float) -> Figure:
    figure, axes = new_figure("How far are the simulated fish from the curve?", height=3.2)
    mean, error = np.transpose(fish) / curve
    axes.axhspan(-tolerance, tolerance, color=ORANGE, alpha=0.15, label="Tolerance")
    axes.axhline(0, color=GREY)
    axes.errorbar(spawners, mean - 1, 2 * error, fmt="o", color=BLUE, label="Mean, with two standard errors")
    log_axis(axes, "x")
    percent_axis(axes)
    axes.set(xlabel="Spawners (log scale)", ylabel="Fish over curve, less one")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure
