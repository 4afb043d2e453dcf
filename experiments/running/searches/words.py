"""What a search was asked and what it found, in sentences."""

import numpy as np
import pandas as pd

from abm.results.measures import is_percent
from abm.tables.text import in_a_list
from agents.errors import option
from experiments.output.reports.decisions import as_measure, with_interval
from experiments.running.searches.question import Level, Question
from experiments.running.searches.space import Numbers, Space

_RELATIONS = {"<=": "at most", ">=": "at least"}
_AT_AN_END = 0.005


def title(space: Space, question: Question) -> str:
    if level := question.find:
        return f"Where does {level.measure} cross {_value(space, level)}?"
    wanted = f"What gives the {'most' if question.is_maximised else 'least'} {question.objective}"
    limits = [_requirement(space, level) for level in question.requirements]
    return f"{wanted}, with {in_a_list(limits, 'and')}?" if limits else f"{wanted}?"


def of_crossings(
    space: Space, level: Level, crossings: pd.DataFrame, candidates: pd.DataFrame, decisions: pd.DataFrame
) -> list[str]:
    measure, value, count = level.measure, _value(space, level), crossings["crossing"].nunique()
    if not count:
        means = candidates[measure]
        low, high = (as_measure(end, is_percent(measure, space.base)) for end in (means.min(), means.max()))
        spread = f"It stays at {low}" if low == high else f"It runs from {low} to {high}"
        is_near = (
            (candidates[f"{measure}_low"] <= level.value) & (level.value <= candidates[f"{measure}_high"])
        ).any()
        advice = (
            f"It comes within its Monte Carlo error of that level, so more {option('trials')} may find one."
        )
        return [
            f"There is no crossing: {measure} does not clearly pass {value} in this range. {spread}.",
            advice if is_near else "Try a wider range, or another key.",
        ]
    sentences = [f"There is more than one crossing: {count} in this range."] if count > 1 else []
    for (_, keys), (_, fresh) in zip(crossings.groupby("crossing"), decisions.iterrows(), strict=False):
        places = in_a_list([_place(space, row) for _, row in keys.iterrows()], "and")
        sentences.append(
            f"As {'the keys rise together' if len(space) > 1 else 'the key rises'}, {measure} "
            f"{'rises' if keys['rises'].all() else 'falls'} through {value} at {places}. On fresh trials it is "
            f"{with_interval(fresh, measure, space.base)} there."
        )
        if (
            not fresh[f"{measure}_low"] <= level.value <= fresh[f"{measure}_high"]
            and fresh[f"{measure}_low"] < fresh[f"{measure}_high"]
        ):
            sentences[-1] += (
                " That misses the level, as both sets of trials have their errors. More would narrow the gap."
            )
    return sentences


def of_a_policy(
    space: Space, question: Question, answer: Numbers, was_allowed: bool, fresh: pd.Series
) -> list[str]:
    by_key = dict(zip(space.keys, answer, strict=True))
    values = in_a_list([f"{key} = {space.in_words(key, value)}" for key, value in by_key.items()], "and")
    which = "The best is" if was_allowed else "No candidate meets the requirements. The nearest is"
    objective = with_interval(fresh, question.objective, space.base)
    sentences = [f"{which} {values}."]
    sentences.append(
        f"Its cost is {objective}."
        if question.cost
        else f"On fresh trials, {question.objective} is {objective}."
    )
    for level in question.requirements:
        verdict = "meets" if level.slack(fresh[level.measure]) >= 0 else "misses"
        if clearly_fails(level, fresh):
            verdict = "clearly misses"
        elif np.prod([level.slack(fresh[level.measure + end]) for end in ("_low", "_high")]) < 0:
            verdict = f"{verdict}, by less than its Monte Carlo error,"
        sentences.append(
            f"On fresh trials, {level.measure} is {with_interval(fresh, level.measure, space.base)}, which {verdict} "
            f"the requirement of {_RELATIONS[level.relation]} {_value(space, level)}."
        )
    if ends := [key for key, value in by_key.items() if _is_at_an_end(space, key, value)]:
        sentences.append(f"It lies at an end of the range of {in_a_list(ends, 'and')}.")
    return sentences


def clearly_fails(level: Level, fresh: pd.Series) -> bool:
    """Whether a measure's mean and its whole interval are on the wrong side."""
    return not any(level.slack(fresh[level.measure + end]) >= 0 for end in ("", "_low", "_high"))


def _place(space: Space, row: pd.Series) -> str:
    key, place = row["key"], f"{row['key']} = {space.in_words(row['key'], row['value'])}"
    if space.base.run.trials == 1:
        return place
    low, high = (
        "beyond the range" if np.isnan(end) else space.in_words(key, end) for end in row[["low", "high"]]
    )
    return f"{place} (95% interval {low} to {high})"


def _is_at_an_end(space: Space, key: str, value: float) -> bool:
    span = space.ranges[key]
    return not span.at(_AT_AN_END) < value < span.at(1 - _AT_AN_END)


def _value(space: Space, level: Level) -> str:
    return f"{100 * level.value:.6g}%" if is_percent(level.measure, space.base) else f"{level.value:,.10g}"


def _requirement(space: Space, level: Level) -> str:
    return f"{level.measure} {_RELATIONS[level.relation]} {_value(space, level)}"
