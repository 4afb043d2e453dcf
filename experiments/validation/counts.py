"""How many checks there are of each kind, from the rows of `validation.csv`."""

import pandas as pd

from experiments.validation.checks import KINDS, OBSERVED, PASS, VERDICTS

FISH, EQUATIONS = "individual fish", "equations only"
_ORDER = {"kind": KINDS, "basis": ("independent", "calibrated", "input"), "made by": (FISH, EQUATIONS)}


def counts_by_kind(checks: pd.DataFrame) -> pd.DataFrame:
    """The verdicts by kind, by basis, and by whether individual fish made a value. The strongest evidence is first."""
    made_by = checks["individual"].eq("-").map({True: EQUATIONS, False: FISH}).rename("made by")
    counts = pd.crosstab([checks["kind"], checks["basis"], made_by], checks["verdict"])
    order = pd.MultiIndex.from_product(list(_ORDER.values()), names=list(_ORDER))
    counts = counts.reindex(index=order[order.isin(counts.index)], columns=VERDICTS, fill_value=0)
    return counts.assign(checks=counts.sum(axis=1)).rename_axis(columns=None).reset_index()


def evidence(checks: pd.DataFrame) -> str:
    """How much of a validation is evidence about real fish."""
    counts = counts_by_kind(checks)
    observed = counts[counts["kind"] == OBSERVED]
    if observed.empty:
        return "No check here is against observations, so none is evidence about real fish."
    independent = observed[observed["basis"] == "independent"]
    of_fish = independent[independent["made by"] == FISH]

    def passing(rows: pd.DataFrame) -> str:
        return f"{rows[PASS].sum()} of {rows['checks'].sum()}"

    return (
        f"Of {len(checks)} checks, {observed['checks'].sum()} are against observations, and the model passes "
        f"{observed[PASS].sum()} of them. Of the independent ones it passes {passing(independent)}, or "
        f"{passing(of_fish)} counting only those made by individual fish."
    )
