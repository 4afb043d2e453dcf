"""`sockeye infer`: a life-cycle fit, as JSON, a scenario, a projection or a page."""

from typing import Any

import pandas as pd

from abm.assessment.life_cycle.data import Beliefs
from abm.assessment.life_cycle.fit import LifeCycleFit
from abm.assessment.life_cycle.projection import project
from abm.results.json_text import by_row
from abm.scenarios.format_version import FORMAT_VERSION
from abm.scenarios.from_life_cycle import scenario_text
from abm.tables.life_cycle import YearlyCounts, read_yearly_counts
from abm.tables.sheets import TableLike
from experiments.output.findings import Findings
from experiments.output.reports.inference_report import inference_report, stock_name
from experiments.running.workers import usable_cores


class Inference(LifeCycleFit):
    """A life-cycle fit. Get one from `infer`."""

    def project(
        self, years: int, *, releases: pd.DataFrame | None = None, seed: int = 1
    ) -> dict[str, pd.DataFrame]:
        """The `returns` and `spawners` of the next years, each as draws by years, by the model's own equations.

        `releases` may give `fry_releases` and `smolt_releases` by year, in place of the hatchery's recent practice.
        """
        return project(self, years, releases=releases, seed=seed)

    def scenario(self, stock: str | None = None, *, jacks: float = 0) -> str:
        """The text of a scenario file, whose trials each take one joint draw.

        `jacks` is their share of a run. They come on top of the adults, which are all that the fit knows.
        """
        return scenario_text(self, stock or stock_name(self), jacks)

    def report(self) -> Findings:
        """The page, as `Findings` to look into or save."""
        return inference_report(self)

    def as_dict(self) -> dict[str, Any]:
        """What `sockeye infer --json` prints. A fit that has not converged has no parameters."""
        return {
            "format_version": FORMAT_VERSION,
            "model": self.model,
            "converged": self.converged,
            "parameters": by_row(self.parameters) if self.converged else {},
            "bias_corrected": self.bias_corrected,
            "diagnostics": by_row(self.diagnostics),
            "divergences": self.divergences,
            "iterations": self.iterations,
            "notes": self.counts.notes,
            "warnings": self.warnings,
        }


def infer(
    table: TableLike | YearlyCounts,
    model: str = "ricker",
    *,
    bias_corrected: bool = False,
    capacity: float | None = None,
    delta_limit: float | None = None,
    delta: float | None = None,
    milfoil_since: int | None = None,
    hatchery_survival: float | None = None,
    carcass_bias: float | None = None,
    draws: int = 1000,
    seed: int = 1,
    workers: int | None = None,
    progress: bool = False,
    **reading: Any,
) -> Inference:
    """Fit a Bayesian, age-structured state-space model to a stock's yearly counts. Needs the extra `infer`.

    Args:
        table: A file or DataFrame with a row for each calendar year.
        model: ricker, ricker-ar1, depensatory, mate-finding, refuge, milfoil or fishing.
        bias_corrected: Give reference points for the mean year, in place of the median.
        capacity: The prior median of 1 / beta, in spawners.
        delta_limit: The top of delta's flat prior. By default, half of the largest escapement.
        delta: The prior median of delta, in place of the flat prior.
        milfoil_since: The year in which milfoil arrived, for that model.
        hatchery_survival: The marine survival of hatchery smolts relative to wild, if it is not to be fitted.
        carcass_bias: The prior median of the factor by which carcass surveys overstate the odds of dying unspawned.
        draws: Those of each of four chains. If they do not converge, four times as many are tried.
        seed: Seed of the sampler.
        workers: Chains to run at once. They change no result.
        progress: Whether to draw a progress bar on standard error.
        **reading: `age_shares`, and the options that say how to read a table, such as `stock` and `years`.
    """
    counts = table if isinstance(table, YearlyCounts) else read_yearly_counts(table, **reading)
    beliefs = Beliefs(capacity, delta_limit, delta, milfoil_since, hatchery_survival, carcass_bias)
    how = {"draws": draws, "seed": seed, "workers": usable_cores(workers)}
    return Inference(counts, model.lower(), beliefs, bias_corrected=bias_corrected, progress=progress, **how)
