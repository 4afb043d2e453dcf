"""A run in a few lines."""

from functools import lru_cache

import numpy as np

from abm.results import Results
from experiments.curve_check import curve_check, in_a_sentence

_MOST_ROWS = 8


def run_title(results: Results) -> str:
    years = results.years["year"]
    return f"{results.scenario.stock}, {years.min()}-{years.max()}"


def run_settings(results: Results) -> str:
    trials = f"{results.trials:,} trial{'s' * (results.trials > 1)}"
    stocks = f"{len(results.scenario.stocks)} stocks, " * bool(results.scenario.stocks)
    return f"{stocks}{trials}, seed {results.scenario.run.seed}, {results.resolution}"


def headlines(results: Results) -> dict[str, str]:
    """The four measures, by what they mean."""
    summary, limit = results.summary, results.scenario.objectives.extinction_limit
    extinct = (
        f"{summary['extinction']:.0%}"
        if len(results.measures) > 1
        else "yes"
        if summary["extinction"]
        else "no"
    )
    return {
        "Years that met objective I (abundance)": f"{summary['objective_1']:.0%}",
        "Years that met objective II (growth)": f"{summary['objective_2']:.0%}",
        f"Extinct (four-year mean under {limit:,.0f})": extinct,
        "Mean harvest rate": f"{summary['harvest_rate']:.0%}",
    }


@lru_cache(maxsize=1)
def curve_remark(results: Results) -> tuple[str, ...]:
    """How closely the fish reproduce a curve of the user's own. `sockeye validate` covers the published ones."""
    scenario = results.scenario
    if (
        scenario.run.engine == "aggregate"
        or scenario.stocks
        or not scenario.calibration.fit
        or scenario.curve.observations != "none"
    ):
        return ()
    return (in_a_sentence(scenario, curve_check(scenario)),)


def summary_text(results: Results) -> str:
    """A table by generation, and the measures."""
    years, stages = results.years, ["fry", "smolts", "returns", "catch", "spawners"]
    stages = [stage for stage in stages if years[stage].notna().any()]
    span = 4 * int(np.ceil(years["year"].nunique() / (4 * _MOST_ROWS)))
    period = (years["year"] - years["year"].min()) // span
    totals = years.groupby([period.rename("period"), "trial", "year"])[stages].sum()
    typical = totals.groupby(level=[0, 1]).mean().groupby(level=0).median()
    which = "Fish a year" + (", in the median trial" if results.trials > 1 else "")
    lines = [f"{run_title(results)}: {run_settings(results)}", "", f"{which}:"]
    lines.append(" " * 11 + "".join(f"{stage:>13}" for stage in stages))
    for number, calendar in years["year"].groupby(period):
        counts = "".join(f"{fish:13,.0f}" for fish in typical.loc[number])
        lines.append(f"  {calendar.min()}-{calendar.max()}{counts}")
    lines += ["", *(f"{label + ':':42}{figure:>4}" for label, figure in headlines(results).items())]
    lines += curve_remark(results)
    if results.trials == 1:
        lines.append("This is one possible future. For the odds, add --trials 200.")
    return "\n".join(lines)
