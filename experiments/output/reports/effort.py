"""What a run to a precision says of its trials."""

import pandas as pd

from abm.results.estimates import longer_arms
from abm.scenarios.measures import RISK_OF
from abm.tables.text import in_a_list
from experiments.output.wording import plain_name

_CHANCES = {
    "extinction": "the chance of extinction",
    "objective_1": "objective I",
    "objective_2": "objective II",
    "objective_target": "the years at the target",
}
_MOST_NAMES = 4


def effort_in_words(table: pd.DataFrame, engine: str, each: str = "") -> str:
    """How many trials were run, and what they are worth for the least well known chance that the twins helped."""
    fewest, most = table["trials"].min(), table["trials"].max()
    trials = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    asked = f"For a precision of {table['precision'].max():g}, {trials} trials"
    if engine == "aggregate":
        return f"{asked} were run{each}."
    asked = f"{asked} of fish were run{each}."
    is_helped = table["by_twins"] & (table["worth"] > table["trials"])
    if not table["by_twins"].any():
        return f"{asked} Their twins on the aggregate engine did not help, so every chance is a plain mean."
    gain = "Their twins on the aggregate engine helped little."
    if is_helped.any():
        best = table.loc[longer_arms(table[is_helped]).idxmax()]
        gain = (
            f"With their twins on the aggregate engine, {best['trials']:,} are worth "
            f"{float(f'{best.worth:.3g}'):,.0f} plain ones for {_named(best['measure'])}."
        )
    sentences = [
        f"{asked} {gain} The headline chances allow for how kind these trials' years happened to be, so they can "
        "differ from a count of the trials. Every other figure is of the fish alone."
    ]
    if plain := [*map(_named, table.loc[~table["by_twins"], "measure"].unique())]:
        names = in_a_list(plain, "or") if len(plain) <= _MOST_NAMES else f"{len(plain)} of the chances"
        sentences.append(
            f"The twins did not {'always ' if each else ''}help with {names}, where the mean is a plain one."
        )
    return " ".join(sentences)


def _named(chance: str) -> str:
    if chance.startswith(RISK_OF):
        return f"the extinction of {chance.removeprefix(RISK_OF)}"
    return _CHANCES.get(chance, f'"{plain_name(chance)}"')
