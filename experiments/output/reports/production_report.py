"""What `sockeye production-change` prints."""

import pandas as pd

from abm.assessment.production import ProductionChange
from abm.tables.text import text_table

_LEVEL = 0.05
_QUESTIONS = {
    "period": "Do the periods differ, for the same spawners?",
    "interaction": "Do the juveniles follow the spawners differently in each period?",
    "spawners": "Do the juveniles depend on the spawners?",
}


def production_text(found: ProductionChange) -> str:
    def number(value: float) -> str:
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"

    tests = [
        (name, f"{test.f:.2f}", f"{test.df}, {test.residual_df}", f"{test.p:.2g}", _QUESTIONS[name])
        for name, test in found.tests.items()
    ]
    periods = found.periods
    changes = [
        f"{number(row.change)} ({number(row.low)} to {number(row.high)})" for row in periods.itertuples()
    ]
    by_period = {
        "Period": periods["first_year"].astype(str) + "-" + periods["last_year"].astype(str),
        "Broods": periods["broods"],
        "Juveniles": periods["juveniles"].map(number),
        f"{'Ratio to' if found.log_scale else 'Change from'} the first (95% limits)": ["", *changes[1:]],
    }
    lines = [
        text_table(pd.DataFrame(tests, columns=["Effect", "F", "df", "p", "The question"])),
        f"\nJuveniles from {number(found.typical_spawners)} spawners:",
        text_table(pd.DataFrame(by_period)),
    ]
    if found.interaction.p < _LEVEL:
        verdict = "The periods differ in slope, so the size of the change depends on the spawners."
    elif found.period.p < _LEVEL:
        verdict = "The periods differ in the juveniles that so many spawners give."
    else:
        verdict = "No change is detected. The limits show how large a one could have been missed."
    return "\n".join([*lines, "", f"At the {_LEVEL:.0%} level: {verdict[0].lower()}{verdict[1:]}"])
