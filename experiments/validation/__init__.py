"""Checking both engines against the published results."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from abm import SettingWarning, load_scenario
from abm.scenarios.files import ScenarioLike
from abm.scenarios.idle.warnings import announce, setting_warnings
from abm.tables.text import text_table
from experiments.output.findings import Findings
from experiments.validation import (
    cass,
    emergence,
    ford,
    hindcast,
    inheritance,
    korman_fits,
    korman_viability,
    life_cycle,
    own_stock,
    rutherford,
    schubert,
    temperature,
    wood_parken,
)
from experiments.validation.checks import (
    FAIL,
    KINDS,
    KNOWN_MISS,
    NOISE,
    UNRESOLVED,
    VERDICTS,
    Effort,
    Section,
)
from experiments.validation.known_misses import DRIFT

SECTIONS: tuple[Callable[[Effort], Section | list[Section]], ...] = (
    korman_fits.fits,
    korman_fits.inputs,
    emergence.cultus_curve,
    korman_viability.viability,
    hindcast.hindcast,
    life_cycle.sections,
    inheritance.sections,
    ford.section,
    temperature.section,
    schubert.sections,
    wood_parken.sections,
    rutherford.sections,
    cass.sections,
)
KEY = (
    "Only the checks against observations are evidence about real fish. The others show that two models agree.",
    "An input was given to the model, a calibrated value was fitted, and an independent one was neither.",
    f'A simulated value shows its Monte Carlo standard error. It has "{UNRESOLVED}" if it lies outside the '
    f"tolerance by less than {NOISE} of them, and that error is over a quarter of the tolerance.",
    f'A "{KNOWN_MISS}" could not be reproduced, and has its reason beneath the table. It is pinned to its recorded '
    f"value, within {DRIFT} standard errors if it is simulated. Any other miss fails.",
)


def counts_by_kind(checks: pd.DataFrame) -> pd.DataFrame:
    """How many checks of each kind and basis have each verdict, from the rows of `validation.csv`."""
    counts = pd.crosstab([checks["kind"], checks["basis"]], checks["verdict"]).reindex(
        columns=VERDICTS, fill_value=0
    )
    counts = counts.loc[[kind for kind in KINDS if kind in set(checks["kind"])]]
    return counts.assign(checks=counts.sum(axis=1)).rename_axis(columns=None).reset_index()


class Validation(Findings):
    """The page of a validation. `tables["validation"]` has its rows."""

    def __init__(self, title: str, subtitle: str, sections: list[Section]) -> None:
        super().__init__(title, subtitle)
        self.sections = sections
        self.verdicts = Counter(check.verdict for section in sections for check in section.checks)
        self.tables["validation"] = pd.DataFrame(
            [
                {"Section": section.title}
                | check.as_text()
                | {"Reason": check.reason, "Kind": check.kind or section.kind}
                for section in sections
                for check in section.checks
            ]
        ).rename(columns=str.lower)
        self.counts = counts_by_kind(self.tables["validation"])
        self.table(self.counts.rename(columns=lambda name: name[0].upper() + name[1:]))
        self.bullets(KEY)
        for section in sections:
            self.heading(section.title)
            self.text(section.note)
            self.table(pd.DataFrame([check.as_text() for check in section.checks]))
            self.bullets(_reasons(section))
            for name, figure in section.figures.items():
                self.show(f"{name}-{len(self.figures)}" if name in self.figures else name, figure)

    @property
    def passed(self) -> bool:
        return not self.verdicts[FAIL]

    def __str__(self) -> str:
        lines = [self.subtitle, ""]
        for section in self.sections:
            lines += [section.title, "-" * len(section.title), *[section.note] * section.is_note_needed]
            lines.append(text_table(pd.DataFrame([check.as_text() for check in section.checks])))
            lines += [*(f"  * {reason}" for reason in _reasons(section)), ""]
        verdict = f"The validation {'passed' if self.passed else 'FAILED'}."
        counts = self.counts.drop(columns=[FAIL] * self.passed)
        return "\n".join([*lines, text_table(counts), "", verdict])


def validate(
    values: Mapping[str, Any] | None = None,
    *,
    scenario: ScenarioLike | None = None,
    quick: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> Validation:
    """Check both engines against the published results, or else one `scenario` against its own curve.

    Any `values` are set in the published scenarios. The checks of inheritance and of life-cycle fits keep their own.
    """
    effort, chosen = (
        Effort(quick, values or {}, workers, progress),
        load_scenario(scenario or "cultus", values),
    )
    announce(setting_warnings([chosen]))
    # The checks set values of their own, and run both engines, on purpose.
    with warnings.catch_warnings(action="ignore", category=SettingWarning):
        if scenario is None:
            parts = [part(effort) for part in SECTIONS]
        else:
            parts = [
                *(own_stock.own_curve(member, effort) for member in chosen.members),
                own_stock.both_engines(chosen, effort),
            ]
    sections = [section for part in parts for section in (part if isinstance(part, list) else [part])]
    changes = "".join(f", with {key} = {value}" for key, value in effort.values.items())
    exception = " The checks of inheritance and of life-cycle fits keep their own values." * bool(
        changes and scenario is None
    )
    return Validation(
        "Do the fish add up to the published results?",
        f"{'Quick' if quick else 'Full'} validation{changes}.{exception}",
        sections,
    )


def _reasons(section: Section) -> list[str]:
    return [f"{check.name}: {check.reason}" for check in section.checks if check.reason]
