"""Checking both engines against the published results."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from abm import load_scenario
from abm.scenario_files import ScenarioLike
from experiments.findings import Findings
from experiments.validation import (
    cass,
    emergence,
    hindcast,
    korman_fits,
    korman_viability,
    own_stock,
    rutherford,
    schubert,
    wood_parken,
)
from experiments.validation.checks import FAIL, KNOWN_MISS, NOISE, PASS, UNRESOLVED, Effort, Section

SECTIONS: tuple[Callable[[Effort], Section | list[Section]], ...] = (
    korman_fits.fits,
    korman_fits.inputs,
    emergence.cultus_curve,
    korman_viability.viability,
    hindcast.hindcast,
    schubert.sections,
    wood_parken.sections,
    rutherford.sections,
    cass.sections,
)
KEY = (
    "An input was given to the model, a calibrated value was fitted, and an independent one was neither.",
    f'A simulated value shows its Monte Carlo standard error. It is "{UNRESOLVED}" if it lies outside the '
    f"tolerance by less than {NOISE} of them: more trials are needed to say.",
    f'A "{KNOWN_MISS}" could not be reproduced, and has its reason beneath the table. Any other miss fails.',
)


class Validation(Findings):
    """The page of a validation. `tables["validation"]` has its rows."""

    def __init__(self, title: str, subtitle: str, sections: list[Section]) -> None:
        super().__init__(title, subtitle)
        self.sections = sections
        self.verdicts = Counter(check.verdict for section in sections for check in section.checks)
        self.headlines(
            {verdict: str(self.verdicts[verdict]) for verdict in (PASS, UNRESOLVED, KNOWN_MISS, FAIL)}
        )
        self.bullets(KEY)
        for section in sections:
            self.heading(section.title)
            self.text(section.note)
            self.table(pd.DataFrame([check.as_text() for check in section.checks]))
            self.bullets(_reasons(section))
            for name, figure in section.figures.items():
                self.show(f"{name}-{len(self.figures)}" if name in self.figures else name, figure)
        self.tables["validation"] = pd.DataFrame(
            [
                {"Section": section.title}
                | check.as_text()
                | {"Reason": check.known_miss * (check.verdict == KNOWN_MISS)}
                for section in sections
                for check in section.checks
            ]
        ).rename(columns=str.lower)

    @property
    def passed(self) -> bool:
        return not self.verdicts[FAIL]

    def __str__(self) -> str:
        lines = []
        for section in self.sections:
            rows = [check.as_text() for check in section.checks]
            widths = {name: max(len(name), *(len(row[name]) for row in rows)) for name in rows[0]}
            lines += [section.title, "-" * len(section.title)]
            for row in ({name: name for name in widths}, *rows):
                lines.append("  ".join(f"{row[name]:{width}}" for name, width in widths.items()).rstrip())
            lines += [*(f"  * {reason}" for reason in _reasons(section)), ""]
        counts = ", ".join(f"{verdict}: {count}" for verdict, count in self.verdicts.items())
        return "\n".join([*lines, f"The validation {'passed' if self.passed else 'FAILED'} ({counts})."])


def validate(
    values: Mapping[str, Any] | None = None,
    *,
    scenario: ScenarioLike | None = None,
    quick: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> Validation:
    """Check both engines against the published results, or else one `scenario` against its own curve.

    Any `values` are laid over the scenarios that are simulated.
    """
    effort, chosen = (
        Effort(quick, values or {}, workers, progress),
        load_scenario(scenario or "cultus", values),
    )
    if scenario is None:
        parts = [part(effort) for part in SECTIONS]
    else:
        parts = [
            *(own_stock.own_curve(member, effort) for member in chosen.members),
            own_stock.both_engines(chosen, effort),
        ]
    sections = [section for part in parts for section in (part if isinstance(part, list) else [part])]
    changes = "".join(f", with {key} = {value}" for key, value in effort.values.items())
    return Validation(
        "Do the fish add up to the published results?",
        f"{'Quick' if quick else 'Full'} validation{changes}.",
        sections,
    )


def _reasons(section: Section) -> list[str]:
    return [f"{check.name}: {check.known_miss}" for check in section.checks if check.verdict == KNOWN_MISS]
