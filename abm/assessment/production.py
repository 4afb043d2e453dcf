"""Has a lake's production of young changed? The methods of Rutherford et al. (1998), for any stock's table."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import fdtrc, stdtrit

from abm.tables.published import published_table
from agents.errors import InputError

OWIKENO_BREAKS = (1970, 1990)
"""The first brood years of the later periods in Rutherford et al. (1998), section 3.1.5."""


class Line(NamedTuple):
    """A least-squares line through `n` points, with the two-sided `p` of its slope."""

    intercept: float
    slope: float
    r_squared: float
    p: float
    n: int

    def at(self, x: Any) -> Any:
        return self.intercept + self.slope * x


class FTest(NamedTuple):
    """Whether some terms improve a linear model."""

    f: float
    df: int
    residual_df: int
    p: float


@dataclass(frozen=True, eq=False)
class ProductionChange:
    """An analysis of covariance of juveniles on spawners and period."""

    interaction: FTest
    """Whether the periods differ in slope."""
    period: FTest
    """Whether they differ in level, given one slope for all."""
    spawners: FTest
    """Whether that common slope differs from 0."""
    periods: pd.DataFrame
    """Each period's `first_year`, `last_year` and `broods`, its `juveniles` at the `typical_spawners`, and its
    `change` from the first period, with 95% limits `low` and `high`. On the log scale a change is a ratio."""
    typical_spawners: float
    log_scale: bool

    @property
    def tests(self) -> dict[str, FTest]:
        return {"period": self.period, "interaction": self.interaction, "spawners": self.spawners}

    def as_dict(self) -> dict[str, Any]:
        return {
            "scale": "log" if self.log_scale else "linear",
            "tests": {name: test._asdict() for name, test in self.tests.items()},
            "typical_spawners": self.typical_spawners,
            "periods": self.periods.to_dict("records"),
        }


def owikeno_broods() -> pd.DataFrame:
    """The published counts of Owikeno Lake by `brood_year`. `juveniles` is the trawl catch, exp(index)."""
    broods = published_table("owikeno_escapements").rename(
        columns={"year": "brood_year", "escapement": "spawners"}
    )
    for name in ("owikeno_returns", "owikeno_juveniles"):
        broods = broods.merge(published_table(name), how="left", on="brood_year")
    return broods.assign(juveniles=np.exp(broods["juvenile_index"]))


def straight_line(x: ArrayLike, y: ArrayLike) -> Line:
    """The regression of `y` on `x`, over the pairs that have both."""
    across, up = np.asarray(x, float), np.asarray(y, float)
    if across.ndim != 1 or across.shape != up.shape:
        raise InputError("A line needs two series of the same length.")
    known = np.isfinite(across) & np.isfinite(up)
    across, up = across[known], up[known]
    if len(up) < 3 or not (np.ptp(across) and np.ptp(up)):
        raise InputError(
            f"A line needs at least 3 pairs in which both values vary. There are {len(up)} pairs."
        )
    level = np.ones((len(up), 1))
    flat, sloped = _regress(level, up), _regress(np.column_stack([level, across]), up)
    intercept, slope = sloped.coefficients.tolist()
    return Line(intercept, slope, 1 - sloped.squares / flat.squares, _improvement(flat, sloped).p, len(up))


def index_from_weight(weight_g: ArrayLike, juvenile_index: ArrayLike) -> Line:
    """The line that infers a brood's index of abundance from its pre-smolts' weight (section 2.1.5).

    Give it only the broods whose index was measured.
    """
    return straight_line(weight_g, juvenile_index)


def escapement_expansion(index_streams: ArrayLike, total_escapement: ArrayLike) -> Line:
    """The line that expands a count in the streams that can be surveyed to the whole lake (section 2.1.1)."""
    return straight_line(index_streams, total_escapement)


def production_change(
    broods: pd.DataFrame, breaks: Sequence[int], *, log_scale: bool = False
) -> ProductionChange:
    """Test whether periods differ in the juveniles that so many spawners give (section 3.1.5).

    The interaction is tested first and then dropped, and each main effect is tested beside the other.

    Args:
        broods: The columns `brood_year`, `spawners` and `juveniles`. Rows with a blank are left out.
        breaks: The first brood year of each period after the first.
        log_scale: Take logs of both counts, which suits errors that grow with the count. The report does not.
    """
    broods = _usable(broods, log_scale)
    period = _periods_of(broods, breaks)
    spawners, juveniles = (broods[name].to_numpy(float) for name in ("spawners", "juveniles"))
    if log_scale:
        spawners, juveniles = np.log(spawners), np.log(juveniles)
    centred = ((spawners - spawners.mean()) / spawners.std())[:, None]
    level, later = np.ones_like(centred), period[:, None] == np.arange(1, len(breaks) + 1)

    def model(*terms: NDArray) -> _Regression:
        return _regress(np.hstack([level, *terms]), juveniles)

    parallel, separate = model(later, centred), model(later, centred, later * centred)
    if separate.squares <= 1e-20 * (juveniles @ juveniles):
        raise InputError(
            "The juveniles lie exactly on a line in each period, which leaves no scatter to test by."
        )

    change = np.append(0, parallel.coefficients[1:-1])
    margin = np.append(0, parallel.errors[1:-1]) * stdtrit(parallel.df, 0.975)
    unscaled: Any = np.exp if log_scale else np.asarray
    periods = broods.groupby(period)["brood_year"].agg(first_year="min", last_year="max", broods="size")
    return ProductionChange(
        interaction=_improvement(parallel, separate),
        period=_improvement(model(centred), parallel),
        spawners=_improvement(model(later), parallel),
        periods=periods.assign(
            juveniles=unscaled(parallel.coefficients[0] + change),
            change=unscaled(change),
            low=unscaled(change - margin),
            high=unscaled(change + margin),
        ),
        typical_spawners=float(unscaled(spawners.mean())),
        log_scale=log_scale,
    )


class _Regression(NamedTuple):
    coefficients: NDArray
    errors: NDArray
    squares: float
    df: int


def _regress(design: NDArray, response: NDArray) -> _Regression:
    solver = np.linalg.pinv(design)
    coefficients = solver @ response
    squares, df = float(((response - design @ coefficients) ** 2).sum()), len(design) - design.shape[1]
    return _Regression(coefficients, np.sqrt((solver**2).sum(axis=1) * squares / df), squares, df)


def _improvement(simple: _Regression, fuller: _Regression) -> FTest:
    df = simple.df - fuller.df
    f = max(simple.squares - fuller.squares, 0) / df / max(fuller.squares / fuller.df, 1e-300)
    return FTest(f, df, fuller.df, float(fdtrc(df, fuller.df, f)))


def _usable(broods: pd.DataFrame, log_scale: bool) -> pd.DataFrame:
    columns = ["brood_year", "spawners", "juveniles"]
    if missing := [name for name in columns if name not in broods]:
        raise InputError(f"The table to test needs a column named {missing[0]}.")
    broods = broods[columns].dropna()
    counts = broods[columns[1:]].to_numpy(float)
    if not (good := (np.isfinite(counts) & (counts > 0 if log_scale else counts >= 0)).all(axis=1)).all():
        least = "above 0" if log_scale else "0 or more"
        raise InputError(f"The brood of {broods['brood_year'][~good].iloc[0]} needs counts that are {least}.")
    if broods["brood_year"].duplicated().any():
        raise InputError("A brood year appears twice in the table to test.")
    if broods.empty:
        raise InputError("No brood has counts of both spawners and juveniles.")
    return broods


def _periods_of(broods: pd.DataFrame, breaks: Sequence[int]) -> NDArray:
    """Each brood's period, from 0, once it is sure that every period can have a line of its own."""
    if not len(breaks) or any(first >= second for first, second in pairwise(breaks)):
        raise InputError("The breaks must be one or more years, in rising order.")
    years = broods["brood_year"]
    period = np.searchsorted(breaks, years, side="right")
    names = [f"before {breaks[0]}", *(f"{a}-{b - 1}" for a, b in pairwise(breaks)), f"from {breaks[-1]}"]
    for number, name in enumerate(names):
        if (spawners := broods["spawners"][period == number]).nunique() < 2:
            raise InputError(
                f"Each period needs at least 2 broods that differ in spawners, and the period {name} has "
                f"{spawners.nunique()}. The broods run from {years.min()} to {years.max()}."
            )
    if len(broods) <= 2 * len(names):
        raise InputError(
            f"{len(names)} periods need over {2 * len(names)} broods, and there are {len(broods)}."
        )
    return period
