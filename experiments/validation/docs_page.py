"""Writes docs/validation.md from the folder of a full validation."""

import sys
from pathlib import Path

import pandas as pd

from experiments.validation import KEY
from experiments.validation.counts import counts_by_kind, evidence

_INTRODUCTION = """\
# Validation

```sh
sockeye validate            # about an hour on two cores, of which half is life-cycle fits
sockeye validate --quick    # fewer trials, and no such fits: a few minutes
sockeye validate mine.toml  # one scenario, against its own curve and the aggregate engine
```

It prints the table below, and writes it as a page with figures and notes on each section. It exits 1 if a check
fails, as it does with `--change lake.predation=0.3`. `make docs-validation` runs it in full and writes this page.
For one scenario, the engines are compared only on the rules that both have, and the others are named.
"""
_NOTES = """\
The checks against observations are fewer tests than their number suggests. The hindcasts score the same two series of
Cultus Lake in several ways, and the forecasts all score one series of returns.

The fish meet objective I a few points more often than the aggregate engine does. Some of their smolts stay a
second year and feed the weak year that follows a strong one, and no rule wipes out their broods of under 100.
"Why the engines differ" gives the aggregate engine the same two things.

In the hindcasts, a count is foreseen if it lies in the trials' 90% band and that band is narrower than the 90% range
of all the counts. Widths and errors are medians over the years, as powers of ten: 0.3 is a factor of 2.
"""
_COLUMNS = ["check", "published", "aggregate", "individual", "tolerance", "verdict", "basis", "kind"]


def validation_page(table: pd.DataFrame) -> str:
    lines = [_INTRODUCTION, "## The three kinds of check", "", evidence(table), ""]
    lines += [*_markdown(counts_by_kind(table)), "", *(f"- {line}" for line in KEY), "", _NOTES.rstrip()]
    for section, rows in table.groupby("section", sort=False):
        lines += ["", f"## {section}", "", *_markdown(rows[_COLUMNS])]
        misses = rows[rows["reason"] != ""].groupby("reason", sort=False)["check"]
        if misses.ngroups:
            lines.append("")
        lines += [f"- **{'; '.join(checks)}.** {reason}" for reason, checks in misses]
    return "\n".join(lines) + "\n"


def _markdown(table: pd.DataFrame) -> list[str]:
    header = [
        f"| {' | '.join(name[0].upper() + name[1:] for name in table)} |",
        "|---" * len(table.columns) + "|",
    ]
    return header + [f"| {' | '.join(row)} |" for row in table.astype(str).to_numpy()]


if __name__ == "__main__":
    saved = pd.read_csv(Path(sys.argv[1], "validation.csv"), dtype=str, keep_default_na=False)
    print(validation_page(saved.map(lambda cell: cell.removeprefix("'"))), end="")
