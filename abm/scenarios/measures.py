"""Measures of the user's own: one number for each trial, made from its years."""

import hashlib
import inspect
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from pydantic import PlainSerializer, model_validator

from abm.assessment.extinction import mean_of_known
from abm.scenarios.objectives import MEASURES
from agents.errors import nearest
from agents.parameters import SETTING, Parameters, parameter
from environment.books import COUNTS
from environment.lake.pikeminnow import PikeminnowPopulation
from environment.processes.declarations import DEATHS, results_of
from environment.processes.process import Process

YEARLY_MEANS = {f"mean_{name}": name for name in ("smolts", "returns", "catch", "spawners")}
FINAL_MEANS = {"final_all_spawners": "spawners", "final_returns": "returns"}
CLOSED_YEARS, TOTAL_CATCH = "closed_years", "total_catch"
BUILT_IN = (*MEASURES, *YEARLY_MEANS, *FINAL_MEANS, CLOSED_YEARS)
"""The measures that every stock has in every trial."""
OF_STOCK = "_of_"
"""What stands between one of those and a stock's name."""
RISK_OF = f"extinction{OF_STOCK}"
COST = "cost"
"""What a search calls the cost of its keys."""
HARVEST_RATE, NATURAL_SPAWNERS = "harvest_rate", "natural_spawners"
ON_BOTH_ENGINES = (
    *COUNTS[: COUNTS.index("fry")],
    *COUNTS[COUNTS.index("smolts") : COUNTS.index("jacks")],
    HARVEST_RATE,
    NATURAL_SPAWNERS,
)
_PLAIN_COLUMNS = (
    *COUNTS,
    HARVEST_RATE,
    NATURAL_SPAWNERS,
    "smolt_weight_g",
    *results_of(PikeminnowPopulation),
)
_LABELS = ("case", "trial", "stock", "combination", "candidate", "error", "trials", "failed", "low", "high")
_IN_A_SUMMARY = (
    "format_version sockeye_abm draws_edition libraries engine seed max_agents resolution keep_adults "
    "keep_weeks has_surveys first_year years median percentile_20 percentile_80 stocks warnings "
    "on_front cost policy estimates"
)
_NAME = re.compile(r"[^\W\d][\w -]{0,59}")


def _described(function: Callable | str) -> str:
    """A function's name, and a digest of its text and of the values that it was made with."""
    if isinstance(function, str):
        return function
    inner, values = getattr(function, "func", function), [getattr(function, "keywords", None)]
    values += [getattr(function, "args", None), getattr(inner, "__defaults__", None)]
    values += [cell.cell_contents for cell in getattr(inner, "__closure__", None) or ()]
    text = getattr(getattr(inner, "__code__", None), "co_code", b"").hex()
    with suppress(OSError, TypeError):
        text = inspect.getsource(inner)
    made_of = re.sub(
        r" at 0x\w+", "", repr((text, values, getattr(getattr(inner, "__code__", None), "co_consts", ())))
    )
    return f"{getattr(inner, '__name__', type(inner).__name__)} {hashlib.sha256(made_of.encode()).hexdigest()[:12]}"


class Measure(Parameters):
    """One number for each trial. [Measures](measures.md) has examples."""

    of: str = parameter(
        "", "A column of `years`, or `harvest_rate` or `natural_spawners`.", source=SETTING, max_length=300
    )
    stock: str = parameter(
        "",
        "One stock. Without it, numbers of fish are added over the stocks, and other columns are averaged.",
        source=SETTING,
    )
    window: int = parameter(
        1, "Years in a running mean, which stands for the last of them.", source=SETTING, ge=1, le=2000
    )
    at_least: float | None = parameter(None, "A year passes if it has this much or more.", source=SETTING)
    at_most: float | None = parameter(None, "A year passes if it has this much or less.", source=SETTING)
    since: int = parameter(0, "The first year that counts, or 0 for all.", source=SETTING, ge=0, le=11_000)
    by: int = parameter(0, "The last year that counts, or 0 for all.", source=SETTING, ge=0, le=11_000)
    over_years: Literal["any", "all", "mean", "last", "total", "lowest", "highest"] | None = parameter(
        None,
        "How the years are summed up. Unset, it is whether `any` passes if there is a level, and else the `mean`.",
        source=SETTING,
    )
    better: Literal["higher", "lower"] | None = parameter(
        None,
        "Which way a trade-off prefers it. Unset, it is `lower` for deaths or with `at_most` alone.",
        source=SETTING,
    )
    function: Annotated[Callable | str, PlainSerializer(_described)] = parameter(
        "",
        "From Python, a function of one trial's `years`, in place of `of`. A file holds only its name.",
        source=SETTING,
    )

    @model_validator(mode="before")
    @classmethod
    def _may_be_a_bare_function(cls, given: Any) -> Any:
        return {"function": given} if callable(given) else given

    @model_validator(mode="after")
    def _is_one_number(self) -> Self:
        if bool(self.of) == bool(self.function):
            raise ValueError('needs a column, as in of = "spawners", or else a function from Python')
        if self.function and (self.window > 1 or self.has_level or self.over_years):
            raise ValueError(
                "a function sums up the years itself, so it takes no window, level or over_years"
            )
        if self.of == HARVEST_RATE and max(self.at_least or 0, self.at_most or 0) > 1:
            raise ValueError("a harvest rate is a share, so write 30% as 0.3")
        if self.since > (self.by or self.since):
            raise ValueError("since must not be after by")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError("at_least must not be above at_most")
        if self.over_years in (("lowest", "highest") if self.has_level else ("any", "all")):
            needs = "cannot go with" if self.has_level else "needs"
            raise ValueError(f'over_years = "{self.over_years}" {needs} at_least or at_most')
        return self

    @property
    def has_level(self) -> bool:
        return self.at_least is not None or self.at_most is not None

    @property
    def summary(self) -> str:
        return self.over_years or ("any" if self.has_level else "mean")

    @property
    def is_share(self) -> bool:
        """Whether it is a chance, a share of years or a rate."""
        return self.summary != "total" and (self.has_level or self.of == HARVEST_RATE)

    @property
    def is_yes_or_no(self) -> bool:
        return self.has_level and self.summary not in ("mean", "total")

    @property
    def is_better_higher(self) -> bool:
        is_loss = self.of.endswith(DEATHS) != (self.at_most is not None and self.at_least is None)
        return self.better == "higher" if self.better else not is_loss

    def years_among(self, years: range) -> range:
        """Those that count, each with its whole window inside the run."""
        first, last = max(self.since, years.start + self.window - 1), self.by or years.stop
        return range(first, min(last + 1, years.stop))

    def score(self, values: NDArray, first_year: int) -> NDArray:
        """Each trial's number, from its row of values by year. Blank years are passed over."""
        counted = self.years_among(range(first_year, first_year + values.shape[1]))
        if not counted:
            return np.full(len(values), np.nan)
        values = values[:, counted.start - first_year - self.window + 1 : counted.stop - first_year]
        values = mean_of_known(sliding_window_view(values.astype(float), self.window, axis=1))
        if self.has_level:
            low = -np.inf if self.at_least is None else self.at_least
            high = np.inf if self.at_most is None else self.at_most
            values = np.where(np.isnan(values), np.nan, (low <= values) & (values <= high))
        if self.summary in ("mean", "last"):
            return mean_of_known(values) if self.summary == "mean" else values[:, -1]
        if self.summary == "total":
            return np.where(np.isnan(values).all(axis=1), np.nan, np.nansum(values, axis=1))
        return (np.fmax if self.summary in ("any", "highest") else np.fmin).reduce(values, axis=1)

    def in_words(self) -> str:
        """Its meaning, as a sentence."""
        span = "".join(f" {word} {year}" for word, year in (("from", self.since), ("up to", self.by)) if year)
        whose = f" of {self.stock}" if self.stock else ""
        if self.function:
            return f"A function of each trial's years{whose}{span}."
        what = f"the {self.window}-year mean of {self.of}{whose}" if self.window > 1 else self.of + whose
        ends = (("at least", self.at_least), ("at most", self.at_most))
        level = " and ".join(f"{name} {end:,.10g}" for name, end in ends if end is not None)
        if not self.has_level:
            summary = self.summary if self.summary in ("mean", "total") else f"{self.summary} value"
            return f"The {summary} of {what} over the years{span}."
        if self.summary in ("mean", "total"):
            return f"The {'share' if self.is_share else 'number'} of years{span} in which {what} is {level}."
        when = {"any": "some year", "all": "every year", "last": "the last year"}[self.summary]
        return f"Whether {what} is {level} in {when}{span}."

    def check(self, name: str, stocks: list[str], processes: Mapping[str, Process]) -> None:
        """A process that is absent may come with a case, so that is left to a warning."""
        if not _NAME.fullmatch(name):
            raise ValueError(f'measures has "{name}". A name is a word, or words, of up to 60 letters')
        if (
            name.partition(OF_STOCK)[0] in BUILT_IN
            or name in (TOTAL_CATCH, *_LABELS, *_IN_A_SUMMARY.split())
            or name.startswith("limit_")
            or name.endswith(("_low", "_high"))
        ):
            raise ValueError(f"measures.{name} has a name that the results already use. Give it another")
        if self.stock and self.stock not in stocks:
            raise ValueError(
                f'measures.{name}.stock is "{self.stock}", and the stocks are {", ".join(stocks)}'
            )
        process, _, result = self.of.partition(".")
        if self.of and not result and self.of not in _PLAIN_COLUMNS:
            raise ValueError(
                f'measures.{name}.of is "{self.of}", which is no column of years.{nearest(self.of, _PLAIN_COLUMNS)} '
                f"The columns are {', '.join(_PLAIN_COLUMNS)}, and PROCESS.RESULT"
            )
        if result and process in processes and process != "traits":
            results = [*results_of(type(processes[process])), DEATHS]
            # One whose code has not been run has no results to show yet.
            if result not in results and "source" not in dict(processes[process]):
                raise ValueError(
                    f'measures.{name}.of is "{self.of}", and the results of {process} are {", ".join(results)}'
                )
