"""Named changes against the unchanged scenario, on paired trials: `sockeye compare`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from abm.aggregate.typical import showing_typical_trial
from abm.results import adults
from abm.results.adults import KeptAdults
from abm.results.files import Contents, as_csv
from abm.results.intervals import describe, is_own_result, paired_difference
from abm.results.limits import limit_warnings
from abm.results.outcome import Outcome
from abm.scenarios.files import ScenarioLike, scenario_as_files
from abm.scenarios.idle.findings import keys_of_the_user
from abm.scenarios.idle.warnings import announce, setting_warnings
from abm.scenarios.keys import FROM_YEAR
from abm.scenarios.objectives import MEASURES
from abm.scenarios.scenario import Scenario
from agents.errors import InputError
from environment.declarations import DEATHS
from experiments.output.figures.comparisons import differences
from experiments.output.folders import write_folder
from experiments.output.page import as_png
from experiments.output.reports.comparison_report import comparison_report, comparison_text
from experiments.running.trials import configured, simulate_all

BASELINE = "baseline"
USUAL_TRIALS = 100
MOST_CASES = 50
YEARLY_MEANS = {f"mean_{name}": name for name in ("smolts", "returns", "catch", "spawners")}
COMPARISON_FILES = ("trials.csv", "scenario.toml", "differences.png", "report.html", "summary.csv")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Some cases against their baseline. Printing it gives the findings."""

    scenarios: dict[str, Scenario]
    """By case, with the baseline first."""
    changes: dict[str, dict[str, Any]]
    """What each case changes, as it was given."""
    trials: pd.DataFrame
    """Every measure of each case, trial and stock."""
    summary: pd.DataFrame
    """For each case and measure: its mean, and its difference from the baseline, with their 95% intervals."""
    setting_warnings: list[str]
    """The values that do not act, each with its remedy."""
    limit_warnings: list[str]
    """The rates that were clipped, and the trials that went outside the calibration."""
    kept_adults: KeptAdults | None = None
    """With `run.keep_adults`, every case's adults. `to_pandas` gives them as a table."""

    @property
    def warnings(self) -> list[str]:
        """What a reader should know before trusting it."""
        return self.setting_warnings + self.limit_warnings

    def __repr__(self) -> str:
        return comparison_text(self.scenarios[BASELINE], self.summary)

    def figure(self) -> Figure:
        """Each case's differences from the baseline."""
        return differences(self.summary)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write what `sockeye compare` writes. Each case has a scenario file that repeats it."""
        files: dict[str, Contents] = {"trials.csv": as_csv(self.trials)}
        files |= {adults.FILE: self.kept_adults.write} if self.kept_adults else {}
        figure = self.figure()
        for number, scenario in enumerate(self.scenarios.values()):
            files |= scenario_as_files(scenario, f"case_{number}" if number else "")
        page = comparison_report(
            self.scenarios, self.changes, self.summary, figure, self.setting_warnings, self.limit_warnings
        )
        files |= {"differences.png": as_png(figure), "report.html": page.encode()}
        write_folder(Path(folder), files | {"summary.csv": as_csv(self.summary)}, overwrite=overwrite)
        return Path(folder)


def compare_cases(
    scenario: ScenarioLike,
    cases: Mapping[str, Mapping[str, Any]],
    *,
    trials: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    max_agents: int | None = None,
    workers: int | None = None,
    progress: bool = False,
    typical: bool = False,
    scheduler: Any = None,
) -> Comparison:
    """Run a scenario as it is, which is the case `baseline`, and with each case's changes.

    `cases` gives the changes by name, as in `{"no fishing": {"fishery.harvest_rate": 0, "from_year": 2010}}`.
    Trial n has the same curve and climate in every case. There are 100 unless `trials` or the scenario asks for
    several, or `typical` asks for the baseline's typical trial alone. The other arguments are those of `run`.
    """
    base = configured(scenario, None, trials=trials, seed=seed, engine=engine, max_agents=max_agents)
    if typical:
        base = showing_typical_trial(base)
    elif trials is None and base.run.trials == 1:
        base = configured(base, None, trials=USUAL_TRIALS)
    if not 0 < len(cases) <= MOST_CASES:
        raise InputError(f"A comparison needs from 1 to {MOST_CASES} cases, not {len(cases)}.")
    scenarios = {BASELINE: base} | {
        str(name): _case(base, str(name), changes) for name, changes in cases.items()
    }
    idle, limits, kept = _setting_warnings(scenarios), [], []
    announce(idle)
    outcomes = simulate_all(list(scenarios.values()), workers=workers, progress=progress, scheduler=scheduler)
    tables = []
    for (name, case), outcome in zip(scenarios.items(), outcomes, strict=True):
        tables.append(_measures(outcome, case).assign(case=name))
        said = limit_warnings(outcome.limits(case), outcome.parameter_table(), case)
        limits += [f"{name}: {sentence}" for sentence in said]
        kept.append(outcome.adults and outcome.adults.labelled(case=name))
    every = pd.concat(tables, ignore_index=True)
    every = every[["case", "trial", "stock", *MEASURES, *YEARLY_MEANS, *filter(is_own_result, every)]]
    every = every.fillna({name: 0 for name in every if name.endswith(f".{DEATHS}")})
    changes = {str(name): dict(changes) for name, changes in cases.items()}
    return Comparison(scenarios, changes, every, _summarised(every), idle, limits, KeptAdults.join(kept))


def _case(base: Scenario, name: str, changes: Mapping[str, Any]) -> Scenario:
    if name.strip().lower() in ("", BASELINE):
        raise InputError(f'A case cannot be named "{name}". The unchanged scenario is always the {BASELINE}.')
    if not isinstance(changes, Mapping) or not changes:
        raise InputError(f'Case "{name}" needs a change, such as fishery.harvest_rate = 0.')
    try:
        case = base.with_changes(changes)
    except InputError as error:
        raise InputError(f'Case "{name}": {error}') from None
    for own, differs in (
        ("trials", case.run.trial_numbers != base.run.trial_numbers),
        ("a seed", case.run.seed != base.run.seed),
        ("years", case.calendar_years != base.calendar_years),
    ):
        if differs:
            raise InputError(
                f'Case "{name}" cannot have {own} of its own, because every case is paired with the baseline.'
            )
    if base.changes.keys() - {FROM_YEAR} and case.changes.get(FROM_YEAR) != base.changes.get(FROM_YEAR):
        raise InputError(
            f'Case "{name}" has its own from_year, which would move the changes that the baseline has too. '
            "Give from_year to the scenario, or set the baseline's values instead of changing them."
        )
    return case


def _setting_warnings(scenarios: Mapping[str, Scenario]) -> list[str]:
    """Those about what the cases share, which need only act in one of them, and then each case's own."""
    base, cases = scenarios[BASELINE], list(scenarios.items())[1:]
    shared = {*keys_of_the_user(base), *(f"changes.{key}" for key in base.changes)}
    own_keys = {name: _own_keys(case, base) for name, case in cases}
    in_one_case = set().union(*own_keys.values()) - shared
    sentences = setting_warnings(scenarios.values(), lambda key: key not in in_one_case)
    for name, case in cases:
        own = own_keys[name]
        sentences += [f"{name}: {sentence}" for sentence in setting_warnings([case], own.__contains__)]
    return sentences


def _own_keys(case: Scenario, base: Scenario) -> set[str]:
    """The keys to which a case gives values of its own."""
    changes = {f"changes.{key}" for key, value in case.changes.items() if base.changes.get(key) != value}
    return changes | set(keys_of_the_user(case)) - set(keys_of_the_user(base))


def _measures(outcome: Outcome, scenario: Scenario) -> pd.DataFrame:
    means = {measure: outcome.years[name].mean(axis=1) for measure, name in YEARLY_MEANS.items()}
    return outcome.scores(scenario).assign(**means)


def _summarised(trials: pd.DataFrame) -> pd.DataFrame:
    """Stocks are averaged within a trial first, since they share its ocean and its fishery."""
    by_trial = trials.drop(columns="stock").groupby(["case", "trial"], sort=False).mean()
    baseline, rows = by_trial.loc[BASELINE], []
    for case in trials["case"].unique():
        own = by_trial.loc[case]
        # Cases whose trials agree in every measure are the same case, and their difference has no error.
        agrees = own.equals(baseline)
        for measure in own:
            level, gaps = describe(own[measure], measure), own[measure] - baseline[measure]
            is_the_same = case == BASELINE or (agrees and own[measure].notna().any())
            difference = (0.0, 0.0, 0.0) if is_the_same else paired_difference(gaps, measure)
            rows.append((case, measure, level["mean"], level["low"], level["high"], *difference))
    columns = ["case", "measure", "mean", "low", "high", "difference", "difference_low", "difference_high"]
    return pd.DataFrame(rows, columns=columns)
