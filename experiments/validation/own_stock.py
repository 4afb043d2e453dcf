"""The checks that any scenario can be put to: its fish against its own curve, and against the aggregate engine."""

from abm import Scenario
from abm.idle.findings import ignored_by_aggregate_engine
from experiments.comparisons import compare
from experiments.curve_check import curve_check
from experiments.validation.checks import Check, Effort, Section, paired_check
from experiments.validation.emergence import gap_figure
from experiments.validation.estimate import Estimate

_TOLERANCE = 0.1


def own_curve(scenario: Scenario, effort: Effort) -> Section:
    table = curve_check(scenario, effort.trials(40, 6))
    fish = [Estimate(row.fish, row.error) for row in table.itertuples()]
    checks = [
        Check.near(
            f"{scenario.curve.recruits.capitalize()} from {row.spawners:,.0f} spawners",
            row.curve,
            _TOLERANCE * row.curve,
            "calibrated",
            individual=simulated,
            style=",.0f",
        )
        for row, simulated in zip(table.itertuples(), fish, strict=True)
    ]
    figure = gap_figure(table["spawners"].to_numpy(), fish, table["curve"].to_numpy(), _TOLERANCE)
    note = "Single broods in median years. The published value is the scenario's curve, and the tolerance is ours."
    return Section(f"{scenario.stock}: the curve that emerges from the fish", note, checks, {"curve": figure})


def both_engines(scenario: Scenario, effort: Effort) -> Section:
    engines = {name: {"run.engine": name} for name in ("aggregate", "individual")}
    trials = compare(
        scenario,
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
    ignored = ", ".join(ignored_by_aggregate_engine(scenario))
    return Section(
        f"{scenario.stock}: the two engines on paired trials",
        ignored and f"The aggregate engine ignores {ignored}.",
        [paired_check(name, paired, measure) for measure, name in names.items()],
    )
