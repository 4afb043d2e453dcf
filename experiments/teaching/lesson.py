"""A lesson: its words, its controls, and the function that answers them."""

import base64
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Real
from typing import Any

from agents.errors import InputError


@dataclass(frozen=True)
class Control:
    """A choice for the student: a slider over numbers, or buttons for anything else.

    Args:
        label: What it sets.
        options: Its values, or a mapping to them from the names that the student sees.
        first: The value, or the name, that it begins at.
        each_turn: In a game, whether it is chosen again for each turn.
    """

    label: str
    options: Sequence[Any] | Mapping[str, Any]
    first: Any
    each_turn: bool = False

    def __post_init__(self) -> None:
        if self.first not in list(self.options):
            raise InputError(
                f'The control "{self.label}" begins at {self.first!r}, which is not among its options.'
            )

    def _value(self, index: int) -> Any:
        option = list(self.options)[index]
        return self.options[option] if isinstance(self.options, Mapping) else option

    def _shown(self) -> dict[str, Any]:
        is_slider = all(isinstance(option, Real) and not isinstance(option, bool) for option in self.options)
        return {
            "label": self.label,
            "names": [_as_label(option) if is_slider else str(option) for option in self.options],
            "first": list(self.options).index(self.first),
            "isSlider": is_slider,
            "eachTurn": self.each_turn,
        }


@dataclass(frozen=True)
class Lesson:
    """One lesson, for both the server and the exported pages.

    Args:
        title: Its name.
        question: What it asks.
        background: What a student needs to know first, as paragraphs.
        controls: By the name of the argument that each gives to `answer`.
        answer: Gives sentences, `Chart`s, Matplotlib figures or scenes such as `Animation`, in the order to
            show them. It is called ahead for every combination of the controls, so it must depend on nothing else.
        exercises: Things to try.
        turns: For a game, how many. A control that is chosen each turn then gives a tuple of its values so far, and
            answers are worked out as they are asked for.
    """

    title: str
    question: str
    background: Sequence[str]
    controls: Mapping[str, Control]
    answer: Callable[..., Iterable[Any]]
    exercises: Sequence[str] = ()
    turns: int = 0

    def __post_init__(self) -> None:
        if bool(self.turns) != any(control.each_turn for control in self.controls.values()):
            raise InputError("A game needs both turns, and a control that is chosen each_turn.")
        for name in ("background", "exercises"):
            if isinstance(getattr(self, name), str):
                object.__setattr__(self, name, [getattr(self, name)])

    def _sizes(self, each_turn: bool) -> list[int]:
        return [len(control.options) for control in self.controls.values() if control.each_turn == each_turn]

    def _settings(self) -> Iterator[tuple[int, ...]]:
        """Every combination of the controls that are set once, as the index of each one's option."""
        return product(*map(range, self._sizes(False)))

    def _pieces(self, setting: Sequence[int], turns: Sequence[Sequence[int]] = ()) -> list[dict[str, Any]]:
        """An answer, in the form that the page draws."""
        once = [name for name, control in self.controls.items() if not control.each_turn]
        values = {name: self.controls[name]._value(index) for name, index in zip(once, setting, strict=True)}
        for place, name in enumerate(name for name in self.controls if name not in once):
            values[name] = tuple(self.controls[name]._value(turn[place]) for turn in turns)
        answer = self.answer(**values)
        return [_as_piece(part) for part in ([answer] if isinstance(answer, str) else answer)]


def _as_label(number: Any) -> str:
    """With no comma in what may be a year."""
    return f"{number:,.10g}" if abs(number) >= 10_000 else f"{number:.10g}"


def _as_piece(part: Any) -> dict[str, Any]:
    if isinstance(part, str):
        return {"kind": "text", "text": part}
    if hasattr(part, "_as_piece"):
        return part._as_piece()
    if hasattr(part, "savefig"):
        from experiments.output.page import as_png

        return {
            "kind": "picture",
            "png": base64.b64encode(as_png(part)).decode(),
            "title": part.get_suptitle(),
        }
    raise InputError(
        f"An answer holds sentences, charts, figures and scenes, and not a {type(part).__name__}."
    )
