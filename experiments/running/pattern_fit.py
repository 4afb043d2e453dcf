"""A finished fit of keys to observations."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.patterns import diagnosis
from abm.patterns.best_fit import BestFit, Problem
from abm.patterns.emulation import Emulated
from abm.patterns.sampling import FEWEST_DRAWS, MOST_R_HAT
from abm.patterns.stock import with_draws
from abm.results.csv_files import as_csv
from abm.results.json_text import as_json, by_row
from abm.scenarios.files import scenario_as_files
from abm.scenarios.format_version import FORMAT_VERSION
from abm.scenarios.scenario import Scenario
from abm.scenarios.settings import Provenance
from abm.tables.text import in_a_list, number_of
from agents.errors import InputError, option
from experiments.output.findings import Findings
from experiments.output.folders import write_folder
from experiments.output.page import as_png
from experiments.output.reports.pattern_report import pattern_report, pattern_text

FIT_FILES = (
    "draws.csv",
    "predictions.csv",
    "patterns.csv",
    "patterns.png",
    "keys.png",
    "scenario.toml",
    "report.html",
    "fit.json",
)
_KEPT_DRAWS, _PREDICTED_DRAWS = 4000, 300


class PatternFit:
    """Some keys as fitted to observations. Get one from `calibrate`. Printing it gives the findings and warnings.

    Unless it has `converged`, whatever would be a result raises an `InputError`.
    """

    converged: bool
    """Whether the sampler's ensembles agreed, and any rounds of simulation settled."""
    diagnostics: pd.DataFrame
    """Each key's `r_hat` and `effective_draws`."""

    def __init__(self, problem: Problem, found: Emulated, gaps: NDArray | None) -> None:
        """`gaps` are the logs of some replicates of fish, less those of their expected numbers."""
        self._problem, self._found, self._gaps = problem, found, gaps
        self._lake, self._observations, self._why_fish = problem.lake, problem.observations, problem.why_fish
        self._posterior, self._priors, chains = found.posterior, found.posterior.priors, found.chains
        self.converged = chains.converged and not found.doubt
        self.diagnostics = pd.DataFrame(
            {"r_hat": chains.r_hat, "effective_draws": chains.effective_draws}, self._priors.keys
        )

    def __repr__(self) -> str:
        return "\n\n".join([pattern_text(self), *(f"Warning: {warning}" for warning in self.warnings)])

    @property
    def method(self) -> str:
        """How the broods were simulated, in words."""
        runs, table = self._found.runs, self._observations.table
        how = f"as fish, since {self._why_fish}" if self._why_fish else "as expected numbers"
        when = f"They were run {runs:,} times, and the sampler followed a smooth surface through those runs."
        return (
            f"{number_of(len(table), 'observation')} of {number_of(table['brood_year'].nunique(), 'brood')}, "
            f"which were simulated {how}. {when if runs else 'They were run at every step of the sampler.'} "
            "Every other key is held at its written value, and any doubt about those is not in the intervals."
        )

    @cached_property
    def draws(self) -> pd.DataFrame:
        """Joint draws from the posterior, with a column for each key."""
        return pd.DataFrame(self._priors.values_at(self._points), columns=self._priors.keys)

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """Each key's `median`, and its 95% interval from `low` to `high`."""
        return self.draws.quantile([0.5, 0.025, 0.975]).T.set_axis(["median", "low", "high"], axis=1)

    @cached_property
    def best(self) -> BestFit:
        """The values that fit best together. The medians of keys that trade off may fit badly."""
        size, chains = len(self._priors.of_model), self._found.chains
        start = np.concatenate(
            [chains.points[chains.densities.argmax(), :size], np.median(self._points[:, size:], axis=0)]
        )
        return BestFit(self._problem, self._posterior, self._posterior.best_near(start))

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """Each observation, with the `median`, `low` and `high` of its simulated value, that of the `best` fit, and
        what the best fit to the other broods gives when its own is `left_out`. `sd` is the error of its log."""
        logs = np.quantile(
            self._posterior.logs_at(self._points[:_PREDICTED_DRAWS]), [0.5, 0.025, 0.975], axis=0
        )
        median, low, high = self._posterior.seen.values_of(logs)
        return self._left_out[1].assign(median=median, low=low, high=high)

    @property
    def patterns(self) -> pd.DataFrame:
        """For each quantity, the root-mean-square errors of its logs, and whether the best fit `is_missed`."""
        return self._left_out[0]

    @cached_property
    def confounded(self) -> list[list[str]]:
        """The groups of keys that the data cannot tell apart."""
        return diagnosis.tied_keys(self.draws)

    @cached_property
    def unlearned(self) -> list[str]:
        """The keys that the data hardly narrow."""
        return diagnosis.unlearned_keys(self.draws, self._priors)

    @cached_property
    def warnings(self) -> list[str]:
        """What a reader should know before trusting it."""
        if not self.converged:
            return [*self._problem.warnings, self._why_not_converged()]
        found = [*self._problem.warnings]
        found += [
            f"The data cannot tell apart {in_a_list(keys, 'and')}: a change in one is made up by the "
            f"{'other' if len(keys) == 2 else 'others'}. Use their joint draws, and not their medians."
            for keys in self.confounded
        ]
        if self.unlearned:
            found.append(
                f"The data say little about {in_a_list(self.unlearned, 'or')}, beyond the range that was given."
            )
        return found + self._doubts

    def scenario(self) -> Scenario:
        """The fitted stock, whose trials each take one joint draw. Its lake is no longer calibrated to its curve."""
        stock = with_draws(self._problem.given, self._lake, self.draws[self._priors.of_model])
        doubts = tuple(f"The fit that made this stock warned: {doubt}" for doubt in self._doubts)
        return stock.model_copy(update={"provenance": Provenance(calibration_warnings=doubts)})

    def report(self) -> Findings:
        """The page, as `Findings` to look into."""
        self._require_convergence()
        return pattern_report(self)

    def as_dict(self) -> dict[str, Any]:
        """What `sockeye calibrate --json` prints. A fit that has not converged has no parameters."""
        results: dict[str, Any] = {"parameters": {}}
        if self.converged:
            results = {
                "parameters": by_row(self.parameters),
                "best": self.best.values,
                "patterns": {
                    name: own
                    | {"observations": int(own["observations"] or 0), "is_missed": bool(own["is_missed"])}
                    for name, own in by_row(self.patterns).items()
                },
            }
            results |= {"confounded": self.confounded, "unlearned": self.unlearned}
        return {
            "format_version": FORMAT_VERSION,
            "converged": self.converged,
            **results,
            "ranges": {
                key: {"low": own.low, "high": own.high, "log": own.is_log}
                for key, own in self._priors.ranges.items()
            },
            "has_fish": bool(self._why_fish),
            "method": self.method,
            "seed": self._lake.run.seed,
            "diagnostics": by_row(self.diagnostics),
            "notes": self._observations.notes,
            "warnings": self.warnings,
        }

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write what `sockeye calibrate` writes."""
        page = self.report()
        files = {f"{name}.csv": as_csv(table) for name, table in page.tables.items()}
        files |= {f"{name}.png": as_png(figure) for name, figure in page.figures.items()}
        files |= scenario_as_files(self.scenario(), keeps_cap_unset=True) | {
            "report.html": page.html().encode()
        }
        write_folder(Path(folder), files | {"fit.json": as_json(self.as_dict())}, overwrite=overwrite)
        return Path(folder)

    @cached_property
    def _doubts(self) -> list[str]:
        """The warnings that hold for every run of the fitted stock."""
        pressed = [
            f"{key} presses on the end of its range, at {end:g}. The data may want it beyond that."
            for key, end in diagnosis.pressed_keys(self.draws, self._priors).items()
        ]
        return pressed + self.best.warnings + self._gap_warnings()

    @cached_property
    def _points(self) -> NDArray:
        self._require_convergence()
        return np.random.default_rng(self._lake.run.seed).permutation(self._found.chains.points)[:_KEPT_DRAWS]

    @cached_property
    def _left_out(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return self.best.left_out()

    def _require_convergence(self) -> None:
        if not self.converged:
            raise InputError(self._why_not_converged())

    def _why_not_converged(self) -> str:
        chains = self._found.chains
        if self._found.doubt:
            return f"The fit did not converge: {self._found.doubt}. Fit fewer keys, or narrow their ranges."
        return (
            f"The fit did not converge in {chains.steps:,} steps: R-hat is up to {chains.r_hat.max():.3f}, and "
            f"there are {chains.effective_draws.min():,.0f} effective draws. It needs under {MOST_R_HAT}, "
            f"{FEWEST_DRAWS} draws, and a walk long enough to judge those. "
            f"Give more {option('steps')}, fewer keys or narrower ranges."
        )

    def _gap_warnings(self) -> list[str]:
        """For each quantity in which fish differ from their expected numbers by enough to move the fit."""
        found = []
        for quantity, rows in (
            self.best.predictions.groupby("quantity", sort=False) if self._gaps is not None else ()
        ):
            weights = (rows["sd"] ** -2).to_numpy()
            gaps = np.nan_to_num(np.asarray(self._gaps)[:, rows.index]) @ weights / weights.sum()
            if abs(gaps.mean()) > max(weights.sum() ** -0.5, 3 * gaps.std(ddof=1) / len(gaps) ** 0.5):
                found.append(
                    f"At the best fit, the fish differ from their expected numbers in {quantity} by "
                    f"{np.expm1(gaps.mean()):+.1%}, which is enough to move the fit. Add {option('fish', True)}."
                )
        return found
