"""The look that all figures share."""

import io
import textwrap
from collections.abc import Callable
from functools import wraps
from threading import RLock
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullFormatter

from agents.dates import MONTHS, day_of

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW = COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
)
INK, GREY = "#222222", "#888888"

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=[*COLOURS[:6], INK, GREY]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "grid.color": "#E8E8E8",
    "font.size": 10,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "text.parse_math": False,
}

# Matplotlib's settings are global, and a user may draw in several threads.
_SETTINGS_LOCK = RLock()

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")


def styled(draw: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """Draw in the project's style, without changing the user's own Matplotlib settings."""

    @wraps(draw)
    def in_style(*arguments: Arguments.args, **options: Arguments.kwargs) -> Drawn:
        with _SETTINGS_LOCK, mpl.rc_context(_STYLE):
            return draw(*arguments, **options)

    return in_style


class _StyledFigure(Figure):
    """Tick labels are made when a figure is drawn, and a user's "$" in one must stay text then too."""

    def draw(self, renderer: Any) -> None:
        styled(super().draw)(renderer)

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Any:
        return styled(super().get_tightbbox)(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """What a notebook shows, whether or not pyplot has set it up."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()


class _LogTicks(Locator):
    """The powers of ten, or finer steps where those would leave an axis with under three labels."""

    def __init__(self, powers: Locator) -> None:
        self._powers = powers

    def __call__(self) -> Any:
        assert self.axis
        low, high = sorted(self.axis.get_view_interval())
        steps = np.outer(10.0 ** np.arange(-12, 13), [1, 2, 5]).ravel()
        for ticks in (np.asarray(self._powers()), steps if low > 0 else np.zeros(0)):
            if len(shown := ticks[(low <= ticks) & (ticks <= high)]) >= 3:
                return shown
        return MaxNLocator(4).tick_values(low, high)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._powers.nonsingular(v0, v1)

    def view_limits(self, vmin: float, vmax: float) -> tuple[float, float]:
        return self._powers.view_limits(vmin, vmax)


def new_figure(
    question: str, rows: int = 1, columns: int = 1, height: float = 4.2, width: float = 9, **sharing: Any
) -> tuple[Figure, Any]:
    """A figure whose title is the question that it answers, and its axes."""
    figure = _StyledFigure(figsize=(width, height), layout="constrained")
    # Matplotlib's own wrapping takes a user's "$" for mathematics, whatever its settings say.
    has_dollar = "$" in question
    title = textwrap.fill(question, int(9 * width)) if has_dollar else question
    figure.suptitle(
        title, x=0.01, ha="left", fontweight="bold", fontsize=12, wrap=not has_dollar, parse_math=False
    )
    return figure, figure.subplots(rows, columns, **sharing)


def short_number(value: float, _position: object = None) -> str:
    """2,500,000 is "2.5M"."""
    value = float(f"{value:.3g}")
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.3g}{suffix}"
    return f"{value:.3g}"


def log_axis(axes: Axes, which: str = "y", *, with_zero: bool = False) -> None:
    """A log scale with plain labels. `with_zero` makes room for counts of none."""
    scale = {"value": "symlog", "linthresh": 1, "linscale": 0.5} if with_zero else {"value": "log"}
    getattr(axes, f"set_{which}scale")(**scale)
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(_LogTicks(axis.get_major_locator()))
    axis.set_major_formatter(FuncFormatter(short_number))
    axis.set_minor_formatter(NullFormatter())


def percent_axis(axes: Axes, which: str = "y") -> None:
    getattr(axes, f"{which}axis").set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.3g}%"))


def year_axis(axes: Axes, label: str = "Year", most_labels: int = 9) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(most_labels, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: f"{year:.0f}"))
    axes.set_xlabel(label)
    first, last = axes.dataLim.intervalx
    if first == last:
        # Matplotlib would widen a single value by a twentieth of itself, which is a century.
        axes.set_xlim(first - 1, last + 1)


def month_axis(axes: Axes) -> None:
    limits = axes.get_xlim()
    axes.set_xticks([day_of(f"{month} 1") for month in MONTHS], [f"1 {month}" for month in MONTHS])
    axes.set(xlim=limits, xlabel="Date")


def say_none(axes: Axes, what: str) -> None:
    """Stand in for a plot of fish that never were."""
    axes.text(
        0.5, 0.5, f"There were no {what}.", ha="center", va="center", transform=axes.transAxes, color=GREY
    )
    axes.set_axis_off()
