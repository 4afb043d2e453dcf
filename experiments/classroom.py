"""Parts for a lesson that is a marimo notebook. Needs the `teach` extra."""

import base64
from collections.abc import Sequence
from html import escape
from typing import Any

import marimo as mo
from matplotlib.figure import Figure

from experiments.output.page import as_png

__all__ = ["controls", "exercises", "introduction", "outcome", "seed_box", "slider"]

_TEXT = "font-size: clamp(1rem, 1.2vw, 1.4rem); line-height: 1.4"


def introduction(title: str, question: str, background: str) -> Any:
    return mo.Html(
        f'<div style="{_TEXT}"><a href="../" style="float: right; color: #0072b2">All lessons</a>'
        f'<h1 style="font-size: 1.5em; font-weight: bold">{escape(title)}: '
        f'<span style="font-weight: normal">{escape(question)}</span></h1><p>{escape(background)}</p></div>'
    )


def slider(label: str, steps: Sequence[float], value: float) -> Any:
    """A slider that shows its value, and runs the model only when it is let go."""
    return mo.ui.slider(steps=list(steps), value=value, label=label, show_value=True, debounce=True)


def seed_box() -> Any:
    return mo.ui.number(1, 9999, step=1, value=1, label="Seed", debounce=True)


def controls(*elements: Any) -> Any:
    return mo.hstack(elements, justify="start", wrap=True, gap=1).style(
        background="#f4f7f9", color="#222", padding="0.5rem 0.8rem", border_radius="6px", zoom="1.05"
    )


def outcome(sentence: str, figure: Figure | None = None) -> Any:
    """What happened, in words, above its figure. The figure shrinks to fit a short screen."""
    picture = ""
    if figure is not None:
        png, size = (
            base64.b64encode(as_png(figure)).decode(),
            "width: 100%; max-height: 56vh; object-fit: contain",
        )
        picture = (
            f'<img alt="{escape(figure.get_suptitle())}" src="data:image/png;base64,{png}" style="{size}">'
        )
    return mo.Html(
        f'<div><p class="outcome" style="{_TEXT}; font-weight: bold; color: '
        f'#005a8d">{escape(sentence)}</p>{picture}</div>'
    )


def exercises(*tasks: str) -> Any:
    items = "".join(f"<li>{escape(task)}</li>" for task in tasks)
    heading = '<h2 style="font-size: 1.2em; font-weight: bold">Try it</h2>'
    return mo.Html(
        f'<div style="{_TEXT}">{heading}<ol style="list-style: decimal; padding-left: 1.5em">{items}</ol></div>'
    )
