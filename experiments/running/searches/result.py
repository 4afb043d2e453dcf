"""A finished search, and its folder."""

import os
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.results.csv_files import as_csv
from abm.results.json_text import as_json, by_row
from abm.scenarios.files import scenario_as_files
from abm.scenarios.format_version import FORMAT_VERSION
from abm.scenarios.scenario import Scenario
from abm.tables.text import text_table
from agents.errors import InputError
from experiments.output.figures.searches import against_keys
from experiments.output.figures.trade_offs import trade_off
from experiments.output.folders import write_folder
from experiments.output.page import Page, as_png
from experiments.output.reports.decisions import ABOUT_THE_FRONT, ABOUT_THE_TABLE, decisions_in_words
from experiments.output.reports.effort import effort_in_words
from experiments.output.reports.summary import changes_in_words, meanings_in, run_settings
from experiments.output.wording import plain_name
from experiments.running.searches import words
from experiments.running.searches.candidates import Journal
from experiments.running.searches.question import Question
from experiments.running.searches.space import Numbers, Space
from experiments.running.searches.tipping import Crossing

SEARCH_FILES = (
    "candidates.csv",
    "decisions.csv",
    "scenario.toml",
    "answer.toml",
    "candidates.png",
    "trade-off.png",
    "report.html",
    "search.json",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Search:
    """The answer to a search. Printing it gives the findings and the decision table."""

    candidates: pd.DataFrame
    """Each one that was tried: its values, its measures on the search's own trials, and whether it is `on_front`."""
    decisions: pd.DataFrame
    """The decision table, on fresh trials: the answer, the scenario as it is, and some policies from the front."""
    warnings: list[str]
    trade_off_measures: tuple[str, str]
    estimates: pd.DataFrame | None
    """If a precision was asked for, the answer's headline chances on fresh trials, and what those are worth."""
    _space: Space
    _question: Question
    _answer: Numbers | None
    _was_allowed: bool
    _crossings: list[Crossing]
    _confirmed: pd.Series
    _journal: Journal

    @property
    def found(self) -> bool:
        """Whether there is a crossing, or a policy that meets the requirements as far as fresh trials can tell."""
        if self._answer is None or not self._was_allowed:
            return False
        return not any(words.clearly_fails(level, self._confirmed) for level in self._question.requirements)

    @property
    def values(self) -> dict[str, Any]:
        """By key, those of the first crossing, or of the best policy, or else of the nearest to being allowed."""
        return {} if self._answer is None else self._space.changes(self._answer)

    @property
    def measures(self) -> dict[str, float]:
        """Each measure's mean with those values, on trials that played no part in finding them."""
        return self._ends("")

    @property
    def crossings(self) -> pd.DataFrame:
        """For each crossing and key: its `value`, the `low` and `high` ends of its 95% interval, and the direction."""
        rows = []
        for number, (*shares, rises) in enumerate(self._crossings, 1):
            at = [
                [np.nan] * len(self._space) if np.isnan(share) else self._space.at(share) for share in shares
            ]
            rows += [(number, *own, rises) for own in zip(self._space.keys, *at, strict=True)]
        return pd.DataFrame(rows, columns=["crossing", "key", "value", "low", "high", "rises"])

    @property
    def conclusions(self) -> list[str]:
        engine, effort = self._space.base.run.engine, []
        if self.estimates is not None:
            effort.append(effort_in_words(self.estimates, engine, " for each policy of the decision table"))
        return [*self._findings(), *effort]

    def _findings(self) -> list[str]:
        if level := self._question.find:
            return words.of_crossings(self._space, level, self.crossings, self.candidates, self.decisions)
        return words.of_a_policy(
            self._space, self._question, self._answer or (), self._was_allowed, self._confirmed
        )

    def scenario(self) -> Scenario:
        """The scenario with `values` as its changes."""
        if self._answer is None:
            raise InputError("The search found no crossing, so it has no scenario.")
        return self._space.scenario(self._answer)

    def figure(self) -> Figure:
        """The measures that were asked about, against each key."""
        question, space = self._question, self._space
        levels = [question.find] if question.find else question.requirements
        return against_keys(
            self.candidates,
            space.keys[:1] if question.find else space.keys,
            question.measures,
            space.base,
            levels=[(level.measure, level.value) for level in levels],
            marked=self.decisions[self.decisions["policy"].str.match("the |crossing")],
            logged=[key for key, span in space.ranges.items() if span.is_log],
            dated=[key for key in space.keys if space.is_date(key)],
            factors=space.factors,
            is_a_line=bool(question.find) or len(space) == 1,
        )

    def trade_off(self) -> Figure:
        """Every candidate on `trade_off_measures`, with the front. Those of the decision table are named."""
        keys = self._space.keys
        named = self.candidates[keys].reset_index().merge(self.decisions[["policy", *keys]].dropna(), on=keys)
        names = dict(zip(named["index"], named["policy"], strict=True))
        return trade_off(self.candidates, self.trade_off_measures, self._space.base, names)

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        run = self._space.base.run
        return {
            "format_version": FORMAT_VERSION,
            "sockeye_abm": version("sockeye-abm"),
            "question": words.title(self._space, self._question),
            "found": self.found,
            "values": self.values,
            "measures": self.measures,
            **by_row(pd.DataFrame([self._ends("_low"), self._ends("_high")], ["low", "high"])),
            "crossings": self.crossings.astype(object).where(self.crossings.notna(), None).to_dict("records"),
            "conclusions": self.conclusions,
            "candidates": len(self.candidates),
            **run.model_dump(include={"engine", "trials", "seed"}),
            **({} if self.estimates is None else {"estimates": self.estimates.to_dict("records")}),
            "warnings": self.warnings,
        }

    def __repr__(self) -> str:
        return "\n\n".join([self._text(), *(f"Warning: {warning}" for warning in self.warnings)])

    def _text(self) -> str:
        table = self._in_words(self.decisions).set_index("Policy").T.reset_index(names="On fresh trials")
        head = [words.title(self._space, self._question), self._settings(), ""]
        return "\n".join(
            [*head, *(f"- {each}" for each in self.conclusions), "", text_table(table, indent=2)]
        )

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write what `sockeye search` writes. `answer.toml` is the scenario with any values that were found."""
        figures = {"candidates": self.figure(), "trade-off": self.trade_off()}
        files = {"candidates.csv": as_csv(self.candidates), "decisions.csv": as_csv(self.decisions)}
        files |= scenario_as_files(self._space.base)
        if self._answer is not None:
            files |= scenario_as_files(self.scenario(), "answer")
        files |= {f"{name}.png": as_png(figure) for name, figure in figures.items()}
        files |= {"report.html": self._page(figures).encode(), "search.json": as_json(self.as_dict())}
        write_folder(Path(folder), files, overwrite=overwrite)
        return Path(folder)

    def _ends(self, end: str) -> dict[str, float]:
        known = self._confirmed
        return {name: float(known[name + end]) for name in known.dropna().index if f"{name}_low" in known}

    def _settings(self) -> str:
        base = self._space.base
        each = f"{len(self.candidates):,} candidates: {run_settings(base, base.run.trials)}"
        return f"{base.stock}, {base.first_year}-{base.calendar_years[-1]}, {each}."

    def _in_words(self, table: pd.DataFrame) -> pd.DataFrame:
        space = self._space
        values = {
            key: ["" if pd.isna(each) else space.in_words(key, each) for each in table[key]]
            for key in space.keys
        }
        return decisions_in_words(table.assign(**values), space.base)

    def _page(self, figures: dict[str, Figure]) -> str:
        base = self._space.base
        page, meanings = Page(words.title(self._space, self._question), self._settings()), meanings_in(base)
        page.bullets([*self.conclusions, *changes_in_words(base)])
        page.warnings(self.warnings)
        page.figure(
            figures["candidates"], "Each point is a candidate. A star is the answer, on fresh trials."
        )
        page.heading("The decision table")
        page.text(
            f"{ABOUT_THE_TABLE} These trials played no part in the search. The intervals allow for their number, "
            "and not for the model being wrong."
        )
        page.table(self._in_words(self.decisions))
        page.bullets(f"{plain_name(name)}. {meanings[name]}" for name in self.decisions if name in meanings)
        page.heading("The trade-off")
        page.figure(figures["trade-off"], f"{ABOUT_THE_FRONT} It joins only the candidates that were tried.")
        page.table(self._in_words(self.candidates.sort_values(self._space.keys)), "Every candidate")
        return page.html()
