"""`sockeye fit`: an assessment of a brood table, as JSON, a scenario or a page."""

from typing import TYPE_CHECKING, Any

import numpy as np

from abm.assessment.brood_fit import BroodFit, scores
from abm.results.json_text import by_row
from abm.scenarios.format_version import FORMAT_VERSION
from experiments.output.reports.fit_text import estimates_text

# What draws a page or simulates is imported when it is wanted, so that `sockeye fit --json` need not wait for it.
if TYPE_CHECKING:
    from experiments.output.findings import Findings


class Assessment(BroodFit):
    """A model fitted to a brood table, with its rivals and its reference points."""

    def __repr__(self) -> str:
        return "\n".join([estimates_text(self), *(f"Warning: {warning}" for warning in self.warnings)])

    def as_dict(self) -> dict[str, Any]:
        """What `sockeye fit --json` prints. The likelihood and AICc are those of the best fit."""
        return {
            "format_version": FORMAT_VERSION,
            "stock": self.table.stock,
            "method": self.method,
            **scores(self.fit),
            **self.estimates,
            "years": self.fit.problem.broods["brood_year"].tolist(),
            "spawners_are": self.table.spawners_are,
            "recruits_are": self.table.recruits_are,
            "intervals": by_row(self.parameters[["low", "high"]]),
            "reference_points": by_row(self.reference_points),
            "bias_corrected": self.bias_corrected,
            "converged": self.posterior.converged,
            "comparison": self.comparison.to_dict("records"),
            "dropped": sorted(self.dropped, key=lambda row: row["year"]),
            "with_dropped": {
                name: value if np.isfinite(value) else None
                for name, (_, value) in self.moved_by_dropped.items()
            },
            "notes": self.table.notes + self.small_print,
            "warnings": self.warnings,
        }

    def scenario(self) -> str:
        """The text of a scenario file for this stock. If the fit is Bayesian, each trial takes one of its draws."""
        from abm.scenarios.from_fit import scenario_text

        return scenario_text(
            self.table, self.fit, self.estimates, self.posterior.draws if self.bayesian else None
        )

    def report(self) -> "Findings":
        """The page, as `Findings` to look into or save."""
        from experiments.output.reports.fit_report import fit_report

        return fit_report(self)
