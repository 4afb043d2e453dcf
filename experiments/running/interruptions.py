"""Making Ctrl-C stop a run cleanly, even when it arrives in compiled code."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def unwrapping_ctrl_c() -> Iterator[None]:
    """Numba turns a Ctrl-C that arrives as a kernel returns into a `SystemError`, which would pass for a fault."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__ or cause.__context__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise


def heed_requests_to_stop() -> None:
    """Take SIGTERM as Ctrl-C, so that workers and unfinished files are cleared away.

    Python drops either one if it arrives in a finaliser or in a callback of the compiler, so it is then sent again.
    """
    usual = sys.unraisablehook

    def hook(lost: Any) -> None:
        if issubclass(lost.exc_type, KeyboardInterrupt):
            threading.Timer(0.05, signal.raise_signal, [signal.SIGTERM]).start()
        else:
            usual(lost)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.unraisablehook = hook
