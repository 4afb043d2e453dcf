"""Writes docs/validation.md from the folder of a full validation."""

import sys
from pathlib import Path

import pandas as pd

from experiments.validation import KEY

_INTRODUCTION = """\
# Validation

```sh
sockeye validate            # about 25 minutes on two cores
sockeye validate --quick    # fewer trials: about a minute
sockeye validate mine.toml  # one scenario, against its own curve and the aggregate engine
```

It prints the table below, and writes it as a page with figures and notes on each section. It exits 1 if a check
fails, as it does with `--set lake.predation=0.3`. `make docs-validation` runs it in full and writes this page.

The fish meet objective I up to 4.1 points more often than the aggregate engine does. Some of their smolts stay a
second year and feed the weak year that follows a strong one, and no rule wipes out their broods of under 100.
"Why the engines differ" gives the aggregate engine the same two things.
"""
_COLUMNS = ["check", "published", "aggregate", "individual", "tolerance", "verdict", "basis"]


def validation_page(table: pd.DataFrame) -> str:
    counts = ", ".join(f"{count} {verdict}" for verdict, count in table["verdict"].value_counts().items())
    lines = [_INTRODUCTION, *(f"- {line}" for line in KEY), "", f"Of {len(table)} checks: {counts}."]
    for section, rows in table.groupby("section", sort=False):
        lines += ["", f"## {section}", ""]
        lines += [f"| {' | '.join(map(str.capitalize, _COLUMNS))} |", "|---" * len(_COLUMNS) + "|"]
        lines += [f"| {' | '.join(row)} |" for row in rows[_COLUMNS].to_numpy()]
        misses = rows[rows["reason"] != ""].groupby("reason", sort=False)["check"]
        lines += [""] * bool(misses.ngroups) + [
            f"- **{'; '.join(checks)}.** {reason}" for reason, checks in misses
        ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    saved = pd.read_csv(Path(sys.argv[1], "validation.csv"), dtype=str, keep_default_na=False)
    print(validation_page(saved.map(lambda cell: cell.removeprefix("'"))), end="")
