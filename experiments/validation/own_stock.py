"""The checks that any scenario can be put to: its fish against its own curve, and against the aggregate engine."""

from typing import Any

from abm import Scenario
from abm.individual.curve_check import FOLLOWS, curve_check
from abm.scenarios.idle.findings import ignored_by_aggregate_engine, rules_of_fish_in_use
from abm.scenarios.idle.fish_rules import rules_of_fish
from experiments.running.comparisons import compare
from experiments.validation.checks import THEORY, Check, Effort, Section, paired_check
from experiments.validation.emergence import gap_figure
from experiments.validation.estimate import Estimate


def own_curve(scenario: Scenario, effort: Effort) -> Section:
    table = curve_check(scenario, effort.trials(40, 6))
    fish = [Estimate(row.fish, row.error) for row in table.itertuples()]
    checks = [
        Check.near(
            f"{scenario.curve.recruits.capitalize()} from {row.spawners:,.0f} spawners",
            row.curve,
            FOLLOWS * row.curve,
            "calibrated",
            individual=simulated,
            style=",.0f",
        )
        for row, simulated in zip(table.itertuples(), fish, strict=True)
    ]
    figure = gap_figure(table["spawners"].to_numpy(), fish, table["curve"].to_numpy(), FOLLOWS)
    note = "Single broods in median years. The published value is the scenario's curve, and the tolerance is ours."
    return Section(
        f"{scenario.stock}: the curve that emerges from the fish",
        note,
        checks,
        {"curve": figure},
        kind=THEORY,
    )


def both_engines(scenario: Scenario, effort: Effort) -> Section:
    title = f"{scenario.stock}: the two engines on paired trials"
    uncalibrated = [member for member in scenario.members if not member.calibration.fit]
    if shaping := dict.fromkeys(
        f"{name}.enabled" for each in uncalibrated for name in each._foraging_processes
    ):
        reason = (
            f"The engines are not compared, and may disagree. The aggregate engine cannot model {', '.join(shaping)}. "
            "The lake is not calibrated, so without those its fish would no longer follow the curve."
        )
        return Section(title, reason, [], is_note_needed=True, kind=THEORY)
    engines = {name: {"run.engine": name} for name in ("aggregate", "individual")}
    common, left_out = _on_common_ground(scenario)
    trials = compare(
        common,
        {"engine": engines},
        trials=max(effort.trials(300, 40) // len(scenario.members), 4),
        max_agents=500,
        **effort.how,
    )
    paired = trials.query("engine == 'aggregate'").merge(
        trials.query("engine == 'individual'"), on=["trial", "stock"], suffixes=("_aggregate", "")
    )
    names = {
        "objective_1": "Objective I",
        "objective_2": "Objective II",
        "extinction": "Extinction",
        "harvest_rate": "Harvest rate",
    }
    note = (
        "Only what both engines model is compared. The aggregate engine is given smolts of age 2, as the fish have, "
        "and does not wipe out broods of under 100."
    )
    return Section(
        title,
        note + (f" Left out for the fish: {', '.join(left_out)}." if left_out else ""),
        [paired_check(name, paired, measure) for measure, name in names.items()],
        is_note_needed=True,
        kind=THEORY,
    )


def _on_common_ground(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """The scenario with only the rules that both engines have, and the names of those that were taken out."""
    ignored = [
        key.removeprefix("changes.")
        for key in ignored_by_aggregate_engine(scenario)
        if key.startswith("changes.")
    ]
    changes = {key: value for key, value in scenario.changes.items() if key not in ignored}
    values: dict[str, Any] = {}
    for member in scenario.members:
        own = {"aggregate.holdovers": True, "aggregate.zero_small_broods": False, "lake.name": ""}
        for off in rules_of_fish(member).values():
            own |= off
        prefix = f"stocks.{member.stock}." if scenario.stocks else ""
        values |= {(key if key == "mechanisms" else prefix + key): value for key, value in own.items()}
    left_out = [*rules_of_fish_in_use(scenario), *(f"changes.{key}" for key in ignored)]
    return scenario.model_copy(update={"changes": changes}).with_values(values), left_out
