"""Saying when a run went past what its model can do: a clamped rate, or a lake outside its calibration."""

from collections.abc import Collection

import pandas as pd

from abm.scenarios.calibration import NO_LAKE_COULD, TOLERANCE
from abm.scenarios.inputs import gaps_in_words, series_in
from abm.scenarios.scenario import Scenario
from environment.processes.declarations import says_its_scope
from environment.processes.series import SERIES_GAP

CALIBRATION_MISS = "calibration_miss"
LIMITS = {
    "solved_value": "calibration solved a value that no lake could have: see a run's table of parameters. "
    + NO_LAKE_COULD,
    "most_spawners": "spawners were above the calibrated range{span}, by up to {excess} times. "
    "The young of such broods are an extrapolation, on which the two engines part ways.",
    "fewest_spawners": "spawners were below the calibrated range{span}. The young of such "
    "broods are an extrapolation.",
    "prespawn_mortality": "pre-spawn mortality came out above 100% and was clamped, so every adult that it applied "
    "to died unspawned. The lognormal mortality of Korman & Grout (2008) allows this. "
    'Unless entry dates drive the rate, spawning.prespawn_over_one = "redraw" avoids it.',
    "marine_survival": "marine survival came out above 100% and was clamped, so up to {excess} times more adults "
    "were asked for than could return.",
    "lake_survival": "winter survival in the lake was clamped at 100%, so a very good year, or habitat.productivity, "
    "asked for up to {excess} times more smolts than it got. For a larger gain, change the predators or the "
    "eggs' survival.",
    "harvest_rate": "the harvest rate was clamped: the rule asked for up to {excess} times the fish that "
    "pass the fisheries.",
    "capped_inheritance": "the run passed half of the agent cap, so groups stood for some parents. "
    "Genetic drift and the rise of inbreeding were then too fast, by up to {excess} times, while the response to "
    "selection is not biased. Raise run.max_agents to twice the run if they matter.",
    "capped_dates": "a process counted migrants that the agent cap had put into few groups, each with one date. "
    "Predators that fill up then take too few, by up to {excess} times. Raise run.max_agents.",
    "capped_takes": "a Take found too few fry, and the agent cap had put those that it could take into a few groups. "
    "A habitat that few fry choose is then empty in some weeks, so the take may be too small. Raise run.max_agents.",
    "states_asked_again": "a change in mid-year had a hook asked again that writes a state. It found what it had "
    "already written, so its answer may count that twice. Write the state in at_return, which is asked once.",
    "one_stock_counted": "a process counted or took the fish of one stock in a place that stocks share{span}. Each "
    'stock then has predators or food of its own. To see all the fish together, give its class scope = "lake" or '
    'scope = "all", with no annotation. If one stock is what you mean, say scope = "stock".',
    "counted_in_spring": "a process counted the adults in chance_of_prespawn_death. That is asked in spring, so the "
    "count still has those that your hazards go on to kill on the way. To count the fish that are really in the "
    "lake, use hazard_holding.",
    "smaller_smolts": "a process left the young up to {excess} times less growth or weight. That costs no adults, "
    "since size decides who survives the sea, and the year how many. Give ocean.size_drives_survival = true.",
    SERIES_GAP: "the fish met days on which a series has no reading{span}, up to {excess} days from the nearest. "
    "A gap is bridged by a straight line, and the first and last values of a year hold steady. Fill those days, or "
    "if they are days with none of what is counted, read the table with blank = 0.",
    "written_dates": "some dates that a process wrote were moved, to keep them in order and within their season.",
}
"""Each limit of `limits.csv`, and what it means to have passed it."""
LIMIT_COLUMNS = {f"limit_{name}": name for name in (CALIBRATION_MISS, *LIMITS)}
"""The columns in which a sweep keeps each run's worst excess."""
_MOST_YEARS = 6


def limit_warning(limit: str, when: str, excess: float, span: str = "") -> str:
    """A sentence on one limit, which was passed `when`, and at worst by so many times."""
    if limit == CALIBRATION_MISS:
        return (
            f"{when}, the lake's mechanisms cannot produce the curve: calibration misses it by more than "
            f"{TOLERANCE:.0%}, and by up to {excess:.{int(excess < 0.1)}%}."
        )
    times = f"{excess:,.0f}" if excess >= 100 else f"{max(excess, 1.01):.3g}"
    return f"{when}, " + LIMITS[limit].format(span=span, excess=times)


def in_trials(some: int, every: int, noun: str = "trial") -> str:
    return f"In {some:,} of {every:,} {noun}s" if every > 1 else f"In this {noun}"


def calibration_misses(parameters: pd.DataFrame, scenario: Scenario) -> pd.Series:
    """How far each row's calibration misses its curve, or 0 if it is near enough or there was none."""
    is_fitted = parameters["stock"].isin(
        [member.stock for member in scenario.members if member.calibration.fit]
    )
    miss = is_fitted * parameters.get(CALIBRATION_MISS, 0.0)
    return miss.where(miss > TOLERANCE, 0.0)


def limit_warnings(limits: pd.DataFrame, parameters: pd.DataFrame, scenario: Scenario) -> list[str]:
    """A sentence for each limit that some trials passed, from their tables of these names."""
    sentences, trials, stocks = [], parameters["trial"].nunique(), len(scenario.members)
    misses = parameters[calibration_misses(parameters, scenario) > 0]
    fitted = scenario.calibration
    span = f" of {fitted.fewest_spawners:,.0f} to {fitted.most_spawners:,.0f}" if not scenario.stocks else ""
    if len(misses):
        when = in_trials(misses["trial"].nunique(), trials) + for_stocks(misses["stock"].unique(), stocks)
        sentences.append(limit_warning(CALIBRATION_MISS, when, misses[CALIBRATION_MISS].max()))
    unscoped = [key for key, own in scenario.all_mechanisms.items() if not says_its_scope(type(own))]
    spans = {"one_stock_counted": f" ({' or '.join(unscoped)})" if unscoped else ""}
    for limit in LIMITS:
        if len(rows := limits[limits["limit"] == limit]):
            years = sorted(set(rows["year"]))
            if limit == SERIES_GAP:
                gaps = {key: gaps_in_words(own, years) for key, own in series_in(scenario).items()}
                named = "; ".join(f"{key} lacks {days}" for key, days in gaps.items() if days)
                spans[limit] = f" ({named})" if named else ""
            when = (
                f"In {_listed(years)}"
                if len(years) <= _MOST_YEARS
                else f"In {len(years)} years from {years[0]}"
            )
            if trials > 1:
                when = in_trials(rows["trial"].nunique(), trials)
            when += for_stocks(rows["stock"].unique(), stocks)
            sentences.append(limit_warning(limit, when, rows["excess"].max(), spans.get(limit, span)))
    return sentences


def for_stocks(names: Collection[str], stocks: int) -> str:
    return (
        "" if stocks == 1 else f", for {_listed(names)}" if len(names) <= 3 else f", for {len(names)} stocks"
    )


def _listed(things: Collection) -> str:
    *first, last = map(str, things)
    return f"{', '.join(first)} and {last}" if first else last
