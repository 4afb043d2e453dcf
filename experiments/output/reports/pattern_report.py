"""The page and the text of `sockeye calibrate`."""

from pathlib import Path
from typing import Any

import pandas as pd

from abm.patterns.diagnosis import UNLIKELY
from abm.scenarios.factors import is_date
from abm.scenarios.keys import MISSING, look_up
from abm.tables.text import text_table
from agents.dates import day_name
from experiments.output.figures.patterns import priors_and_posteriors, seen_and_simulated, trade_offs
from experiments.output.findings import Findings
from experiments.output.page import readable

SCENARIO_HEADING = """\
# Written by `sockeye calibrate`. Each trial takes one row of the draws, and a drawn key's own value is their median.
# The lake was calibrated to the curve once, and then fitted, so its fish need no longer follow that curve.
# The aggregate engine still does. To experiment, add keys under [changes].
"""


def pattern_text(fit: Any) -> str:
    if not fit.converged:
        return f"{fit.method}\nThe fit did not converge, so it has no results."
    return "\n\n".join(
        [fit.method, text_table(_keys(fit)), "Errors of the logs:\n" + text_table(_patterns(fit))]
    )


def pattern_report(fit: Any) -> Findings:
    source = Path(fit._observations.source).name.replace("The DataFrame", "a table of observations")
    page = Findings(f"{fit._lake.stock}, fitted to {source}", fit.method)
    page.tables = {"draws": fit.draws, "predictions": fit.predictions, "patterns": fit.patterns.reset_index()}
    page.warnings(fit.warnings)
    page.heading("The keys")
    page.table(_keys(fit))
    if len(fit.parameters) > 1 and not fit.confounded:
        page.text("The data tell each of these keys from the others.")
    dates = [key for key in fit.draws if is_date(fit._lake, key)]
    page.show(
        "keys",
        priors_and_posteriors(fit.draws, fit._priors.ranges, dates),
        "Where the posterior is narrow, only that part of the range is drawn.",
    )
    if fit.confounded:
        page.figure(trade_offs(fit.draws, fit.confounded), "Each dot is a joint draw.")
    page.heading("The patterns")
    page.show(
        "patterns",
        seen_and_simulated(fit.predictions),
        "Each brood is simulated alone, in a median year. Its interval allows for the keys, and not for the errors of "
        "counting or for good and bad years.",
    )
    page.table(_patterns(fit))
    page.text(
        "These are root-mean-square errors of the natural logs, so 0.1 is about 10%, and 0.7 a factor of 2. "
        "With each brood left out in turn, the keys are fitted to the others, and a constant is their mean. "
        "A pattern is missed if its errors, or their trend with spawners, would arise by chance less than once "
        f"in {1 / UNLIKELY:.0f} times. A good fit shows that these mechanisms are enough, and not that they are true."
    )
    page.heading("The sampler")
    diagnostics = fit.diagnostics
    columns = {
        "R-hat": diagnostics["r_hat"].map("{:.3f}".format),
        "Effective draws": diagnostics["effective_draws"].map("{:,.0f}".format),
    }
    page.table(pd.DataFrame(columns).reset_index(names="Key"))
    page.bullets(
        [
            *fit._observations.notes,
            "scenario.toml is the fitted stock, whose trials each take one joint draw.",
        ]
    )
    return page


def _keys(fit: Any) -> pd.DataFrame:
    rows = []
    for key, (median, low, high) in fit.parameters.iterrows():
        shown, own, before = (
            day_name if is_date(fit._lake, key) else readable,
            fit._priors.ranges[key],
            look_up(fit._lake, key),
        )
        rows.append(
            {
                "Key": key,
                "Median": shown(median),
                "95% interval": f"{shown(low)} to {shown(high)}",
                "Range": f"{shown(own.low)} to {shown(own.high)}{', log' if own.is_log else ''}",
                "Before": "-" if before is MISSING else shown(before),
            }
        )
    return pd.DataFrame(rows)


def _patterns(fit: Any) -> pd.DataFrame:
    names = {
        "stated_error": "Allowed for",
        "error": "Best fit",
        "error_left_out": "Left out",
        "error_of_constant": "A constant",
    }
    table = fit.patterns
    errors = (
        table[list(names)].rename(columns=names).map(lambda error: "-" if pd.isna(error) else f"{error:.2f}")
    )
    shown = pd.concat([table["observations"].rename("Seen"), errors], axis=1)
    return shown.assign(Verdict=table["is_missed"].map({True: "missed", False: "fits"})).reset_index(
        names="Quantity"
    )
