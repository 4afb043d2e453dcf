"""A search from beginning to end: `sockeye search`."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from abm.results.decisions import check_trade_off, decision_table, on_front, usual_measures
from abm.results.estimates import shortfall
from abm.results.intervals import is_own_result
from abm.scenarios.files import ScenarioLike
from abm.scenarios.measures import BUILT_IN, COST, TOTAL_CATCH
from abm.scenarios.scenario import Scenario
from agents.errors import InputError, announce, option
from experiments.running.footprint import workers_that_fit
from experiments.running.searches.candidates import AS_IT_IS, FRESH, SEARCHED, Candidates, Journal
from experiments.running.searches.policy import best_policy, usual_candidates
from experiments.running.searches.question import Question
from experiments.running.searches.result import Search
from experiments.running.searches.space import Numbers, Space
from experiments.running.searches.tipping import USUAL_POINTS, crossings
from experiments.running.sweeps.results import LimitTally
from experiments.running.trials import as_ensemble, configured, for_precision, pilot_on
from experiments.running.workers import check_one_kind_of_worker, local_or_cluster, usable_cores

USUAL_TRIALS = {"individual": 100, "aggregate": 1000}
FEWEST_CANDIDATES, MOST_CANDIDATES = 5, 2000
_ALTERNATIVES = 4


def search(
    scenario: ScenarioLike,
    vary: Mapping[str, Any],
    *,
    find: str | tuple[str, float] | Mapping[str, float] | None = None,
    maximise: str | None = None,
    minimise: str | Callable[[dict[str, float]], float] | None = None,
    require: str | Sequence[str] = (),
    changes: Mapping[str, Any] | None = None,
    trade_off: Sequence[str] | None = None,
    candidates: int | None = None,
    trials: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    max_agents: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    journal: str | os.PathLike[str] | None = None,
    progress: bool = False,
    precision: float | None = None,
) -> Search:
    """Find a tipping point, or the best policy. The arguments that are not listed are those of `run`.

    Args:
        scenario: A built-in name, a TOML file or a `Scenario`.
        vary: Each key's range, as `(low, high)` or `(low, high, "log")`. The ends may be dates, or both factors
            such as "x0.5". The keys act as changes.
        find: A measure and the level that it is to cross, such as "extinction=0.5". Several keys move together.
        maximise: The measure to make as large as possible.
        minimise: The measure to make as small as possible, or a cost: a function of the values by key.
        require: What a policy must meet, such as "extinction<=0.05".
        trade_off: The two measures whose front is found.
        candidates: The most that are tried, 30 for each key by default. With `find`, the points of its grid, or 9.
        trials: Futures for each candidate: 100, or 1,000 on the aggregate engine, unless the scenario has several.
        journal: A folder that keeps each finished batch, so that the same call resumes a search that stopped.
        precision: How well the headline chances of the decision table are to be known. The candidates then have
            the first round of such a run, with the help of their twins.
    """
    base, until = _base(scenario, trials=trials, seed=seed, engine=engine, max_agents=max_agents), None
    if precision is not None:
        base, until = for_precision(base, precision, trials)
    space = Space(base.with_changes(changes) if changes else base, vary)
    question = Question.of(find, maximise, minimise, require, space.corners)
    if trade_off and not (question.cost and COST in trade_off and len(set(trade_off)) == 2):
        check_trade_off(trade_off, space.corners)
    most = USUAL_POINTS if question.find else usual_candidates(len(space))
    if candidates is not None and not FEWEST_CANDIDATES <= (most := candidates) <= MOST_CANDIDATES:
        raise InputError(f"{option('candidates')} must be from {FEWEST_CANDIDATES} to {MOST_CANDIDATES:,}.")
    check_one_kind_of_worker(workers, scheduler)
    announce(space.warnings)
    kept = Journal(None if journal is None else Path(journal))
    with (
        local_or_cluster(_processes(space, usable_cores(workers)), scheduler) as pool,
        tqdm(desc="Searching", unit=" trials", disable=not progress, leave=False) as bar,
    ):
        if until:
            pilot = partial(pilot_on, pool)
            until.check_time([space.base], pool.count, pilot, times=_ALTERNATIVES + 2, first_rounds=most + 10)
        return _answer(Candidates(space, pool, kept, bar, until), question, most, trade_off, kept)


def _base(scenario: ScenarioLike, **settings: Any) -> Scenario:
    base = configured(scenario, None, **settings)
    if settings["trials"] is None and base.run.trials == 1:
        base = configured(base, None, trials=USUAL_TRIALS[base.run.engine])
    return as_ensemble(base)


def _processes(space: Space, cores: int) -> int:
    """An aggregate candidate that has no draws takes less time than sending it to a worker."""
    if space.base.run.engine == "aggregate":
        return cores if any(member.draws.columns for member in space.base.members) else 1
    return min(workers_that_fit(corner, cores) for corner in space.corners[:2])


def _answer(
    candidates: Candidates, question: Question, most: int, trade_off: Sequence[str] | None, journal: Journal
) -> Search:
    space, found, is_allowed = candidates.space, [], True
    if question.find:
        found = crossings(candidates, question.find, most)
        names = (
            [f"crossing {number}" for number in range(1, len(found) + 1)]
            if len(found) > 1
            else ["the crossing"]
        )
        policies = {name: space.at(each.at) for name, each in zip(names, found, strict=False)}
    else:
        winner, is_allowed = best_policy(candidates, question, most)
        policies = {"the best" if is_allowed else "the nearest": winner}
    answer, tried = next(iter(policies.values()), None), candidates.searched
    usual = usual_measures(space.base, pd.concat(tried.values()))
    shown = list(dict.fromkeys([*(trade_off or ()), *question.measures, *usual]))
    table = _table(candidates, question, list(tried), SEARCHED, shown)
    if not trade_off:
        shown.sort(key=lambda measure: measure not in question.measures[:2] and table[measure].nunique() < 2)
    table["on_front"] = on_front(table, shown[:2], space.base)
    front = [list(tried)[place] for place in table[table["on_front"]].sort_values(shown[0]).index]
    others = [front[round(place)] for place in np.linspace(0, len(front) - 1, _ALTERNATIVES)] if front else []
    others = [numbers for numbers in dict.fromkeys(others) if numbers not in policies.values()]
    policies |= {"as it is": AS_IT_IS} | {f"front {number}": each for number, each in enumerate(others, 1)}
    fresh = candidates.run(list(policies.values()), FRESH)
    decisions = [
        _table(candidates, question, [each], FRESH, shown).assign(policy=name)
        for name, each in policies.items()
    ]
    limits, confirmed = LimitTally(), pd.Series(dtype=float)
    if answer is not None:
        limits.add(runs := fresh[answer])
        every = [*shown, *BUILT_IN, TOTAL_CATCH, *filter(is_own_result, runs)]
        confirmed = (
            _table(candidates, question, [answer], FRESH, list(dict.fromkeys(every)))
            .drop(columns=space.keys)
            .iloc[0]
        )
    estimates = candidates.estimates.get((FRESH, answer or AS_IT_IS))
    return Search(
        estimates=estimates,
        candidates=table,
        decisions=pd.concat(decisions, ignore_index=True)[["policy", *table.columns.drop("on_front")]],
        warnings=[*space.warnings, *_refusals(candidates), *shortfall(estimates), *limits.sentences()],
        trade_off_measures=(shown[0], shown[1]),
        _space=space,
        _question=question,
        _answer=answer,
        _was_allowed=is_allowed,
        _crossings=found,
        _confirmed=confirmed,
        _journal=journal,
    )


def _table(
    candidates: Candidates, question: Question, which: list[Numbers], futures: int, measures: list[str]
) -> pd.DataFrame:
    """The values and the measures of some candidates."""
    space, keys = candidates.space, dict(enumerate((futures, numbers) for numbers in which))
    runs, estimates = (
        {row: own[key] for row, key in keys.items() if key in own}
        for own in (candidates.runs, candidates.estimates)
    )
    table = decision_table(runs, measures, space.base, estimates)
    values = [dict(zip(space.keys, numbers, strict=False)) for numbers in which]
    if question.cost:
        table[[COST, f"{COST}_low", f"{COST}_high"]] = [
            [question.cost_of(own) if own else np.nan] * 3 for own in values
        ]
    return pd.DataFrame(values, columns=space.keys).join(table)


def _refusals(candidates: Candidates) -> list[str]:
    if not candidates.refused:
        return []
    numbers, why = next(iter(candidates.refused.items()))
    changes = candidates.space.changes(numbers)
    return [
        f"Candidates that make no scenario were passed over: {len(candidates.refused)}. With {changes}: {why}"
    ]
