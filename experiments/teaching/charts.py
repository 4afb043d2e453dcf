"""A chart as numbers, which the student's browser draws to fit its screen."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from agents.errors import InputError

_COLOURS = {"blue": "#0072B2", "orange": "#E69F00", "green": "#009E73", "red": "#D55E00", "purple": "#CC79A7"}
_COLOURS |= {"black": "#222222", "grey": "#888888"}
_STYLES = ("line", "dashes", "dots", "triangles", "dotted line", "band", "bars")
_SCALES = ("linear", "log", "percent", "year")


class Chart:
    """Marks on a pair of axes, under the question that they answer.

    Args:
        question: Its title.
        x: The label across, its scale ("linear", "log", "percent" or "year"), and its lowest and highest values.
            A log scale may begin at 0.
        y: The same for the axis that runs up. Fixed ranges let a student see what a control has moved.
    """

    def __init__(
        self, question: str, x: tuple[str, str, float, float], y: tuple[str, str, float, float]
    ) -> None:
        for label, scale, low, high in (x, y):
            if scale not in _SCALES or not (0 if scale == "log" else -np.inf) <= low < high < np.inf:
                raise InputError(
                    f'The axis "{label}" needs a rising range, and a scale of {", ".join(_SCALES)}.'
                )
        x, y = ((label, scale, float(low), float(high)) for label, scale, low, high in (x, y))
        self._chart: dict[str, Any] = {"kind": "chart", "question": question, "x": x, "y": y, "marks": []}

    def add(self, style: str, x: ArrayLike, y: ArrayLike, label: str = "", colour: str = "blue") -> Self:
        """Draw a "line", "dashes", "dots", "triangles", a "dotted line", a "band" or "bars".

        A band's `y` is its lower and upper edges. The `x` of bars is their names. A label is in the legend once.
        A colour is a hex code, or blue, orange, green, red, purple, black or grey, in shades for colour-blind eyes.
        """
        if style not in _STYLES:
            raise InputError(f'A chart has no style "{style}". The styles are {", ".join(_STYLES)}.')
        places = np.asarray(x).tolist() if style == "bars" else _rounded(x)
        mark = {
            "style": style,
            "x": places,
            "y": _rounded(y),
            "label": label,
            "colour": _COLOURS.get(colour, colour),
        }
        self._chart["marks"].append(mark)
        return self

    def _as_piece(self) -> dict[str, Any]:
        return self._chart


def _rounded(values: Any) -> Any:
    """Whole numbers as they are and others to four figures, which keeps a page small. One that is missing is None."""
    if np.ndim(values):
        return [_rounded(value) for value in values]
    return None if not np.isfinite(values) else int(values) if values % 1 == 0 else float(f"{values:.4g}")
