"""The errors that a user can mend."""

import inspect
import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from difflib import get_close_matches

ON_COMMAND_LINE = ContextVar("on_command_line", default=False)


class InputError(ValueError):
    """Something that the user gave us cannot be used. The message says where and why."""


class TooLargeError(InputError):
    """A run needs more memory than the machine has free."""


class SettingWarning(UserWarning):
    """A value that the user gave does not act as they would expect. The message says why, and what would."""


def nearest(word: str, choices: Iterable[str]) -> str:
    """A sentence that suggests the nearest choice, or nothing if none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    match = get_close_matches(word.lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[match[0]]}?" if match else ""


def option(name: str, value: object = None) -> str:
    """An option for a message, as its reader would give it: a flag in a command, and otherwise an argument."""
    if ON_COMMAND_LINE.get():
        return f"--{name.replace('_', '-')}" + ("" if value is None or value is True else f" {value}")
    return f"`{name}`" if value is None else f"`{name}={value!r}`"


def announce(sentences: Iterable[str]) -> None:
    """Raise each as a `SettingWarning`, at the line of the user's program that led to it."""
    for sentence in sentences:
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").startswith((__name__, "abm.", "experiments.")):
            frame, level = frame.f_back, level + 1
        warnings.warn(sentence, SettingWarning, stacklevel=level)
