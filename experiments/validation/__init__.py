"""Checking both engines against observations, against theory and against published models."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from abm import SettingWarning, load_scenario
from abm.assessment.life_cycle.fit import has_numpyro
from abm.scenarios.files import ScenarioLike
from abm.scenarios.idle.warnings import setting_warnings
from abm.tables.text import text_table
from agents.errors import announce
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
    living_lake,
    management,
    observed_young,
    own_stock,
    pattern_coverage,
    precision,
    rutherford,
    schubert,
    temperature,
    wood_parken,
)
from experiments.validation.checks import (
    FAIL,
    KNOWN_MISS,
    NOISE,
    UNRESOLVED,
    Effort,
    Section,
    stale_misses,
)
from experiments.validation.counts import counts_by_kind, evidence
from experiments.validation.known_misses import DRIFT

SECTIONS: tuple[Callable[[Effort], Section | list[Section]], ...] = (
    korman_fits.fits,
    korman_fits.inputs,
    emergence.cultus_curve,
    korman_viability.viability,
    hindcast.hindcast,
    observed_young.section,
    pattern_coverage.sections,
    life_cycle.sections,
    inheritance.sections,
    ford.section,
    temperature.section,
    living_lake.section,
    management.sections,
    precision.sections,
    schubert.sections,
    wood_parken.sections,
    rutherford.sections,
    cass.sections,
)
KEY = (
    "A check against observations sets a model's output against counts or measurements of real fish. Only this "
    "kind is evidence about them.",
    "A check against theory shows that the code does what its mathematics says: it follows a known result, "
    "recovers simulated parameters, or agrees with another of our own models.",
    "A check that reproduces a published model reworks a report's arithmetic, fits or simulations. Where a report "
    "can be read in several ways, our reading was chosen partly because it agrees, so these checks pass more "
    "easily than a blind test would.",
    "An input was given to the model, a calibrated value was fitted, and an independent one was neither.",
    "A check with no value under Individual was made by equations only, and says nothing of the individual fish.",
    f'A simulated value shows its Monte Carlo standard error. It has "{UNRESOLVED}" if it lies outside the '
    f"tolerance by less than {NOISE} of them, and that error is over a quarter of the tolerance.",
    f'A "{KNOWN_MISS}" could not be reproduced, and has its reason beneath the table. It is pinned to its recorded '
    f"value, within {DRIFT} standard errors if it is simulated. Any other miss fails. So does a full "
    "validation in which a known miss clearly passes, or names no check.",
)
_STALE = "Known misses that are out of date"


class Validation(Findings):
    """The page of a validation. `tables["validation"]` has its rows."""

    def __init__(self, title: str, subtitle: str, sections: list[Section], stale: Sequence[str] = ()) -> None:
        super().__init__(title, subtitle)
        self.sections = sections
        self.stale = list(stale)
        """What is wrong with each entry of the known misses that is out of date."""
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
        self.text(evidence(self.tables["validation"]))
        self.table(self.counts.rename(columns=lambda name: name[0].upper() + name[1:]))
        self.bullets(KEY)
        if self.stale:
            self.heading(_STALE)
            self.bullets(self.stale)
        for section in sections:
            self.heading(section.title)
            self.text(section.note)
            if section.checks:
                self.table(pd.DataFrame(section.rows()))
            self.bullets(_reasons(section))
            for name, figure in section.figures.items():
                self.show(f"{name}-{len(self.figures)}" if name in self.figures else name, figure)

    @property
    def passed(self) -> bool:
        return not self.verdicts[FAIL] and not self.stale

    def __str__(self) -> str:
        lines = [self.subtitle, ""]
        for section in self.sections:
            lines += [section.title, "-" * len(section.title)]
            if section.is_note_needed:
                lines.append(section.note)
            kinds = pd.DataFrame(section.rows()).groupby("Kind", sort=False) if section.checks else ()
            for kind, rows in kinds:
                lines += [f"{str(kind).capitalize()}:", text_table(rows.drop(columns="Kind"))]
            lines += [*(f"  * {reason}" for reason in _reasons(section)), ""]
        if self.stale:
            lines += [_STALE, "-" * len(_STALE), *(f"  * {fault}" for fault in self.stale), ""]
        verdict = f"The validation {'passed' if self.passed else 'FAILED'}."
        counts = self.counts.drop(columns=[FAIL] if self.passed else [])
        return "\n".join([*lines, text_table(counts), "", evidence(self.tables["validation"]), verdict])


def validate(
    values: Mapping[str, Any] | None = None,
    *,
    scenario: ScenarioLike | None = None,
    quick: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> Validation:
    """Check both engines against observations, theory and published models, or one `scenario` against its own curve.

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
    exception = (
        " The checks of inheritance and of life-cycle fits keep their own values."
        if changes and scenario is None
        else ""
    )
    # The known misses record a full validation of the unchanged scenarios, so no other run can outdate them.
    is_as_recorded = not quick and not values and scenario is None
    checks = [check for section in sections for check in section.checks]
    return Validation(
        "Does the model agree with observations, theory and published models?",
        f"{'Quick' if quick else 'Full'} validation{changes}.{exception}",
        sections,
        stale_misses(checks, is_every_check=has_numpyro()) if is_as_recorded else (),
    )


def _reasons(section: Section) -> list[str]:
    return [f"{check.name}: {check.reason}" for check in section.checks if check.reason]
