"""Serving a folder of lessons. Each student's browser gets a session of its own."""

import ast
import socket
import threading
import webbrowser
from collections.abc import Callable
from pathlib import Path
from typing import Any

from agents.errors import InputError
from experiments.output.page import Page

LESSONS = Path(__file__).parent / "lessons"
_PORTS_TO_TRY = range(2718, 2738)


def lesson_files(folder: Path) -> dict[Path, str]:
    """The marimo notebooks in a folder, in order, each with its docstring."""
    found = {}
    for path in sorted(folder.glob("*.py")):
        try:
            if b"marimo.App(" in (code := path.read_bytes()):
                found[path] = ast.get_docstring(ast.parse(code)) or path.stem
        except SyntaxError as error:
            raise InputError(f"{path}, line {error.lineno}: {error.msg}.") from None
    if not found:
        raise InputError(f"{folder} holds no lessons. `sockeye teach --copy DIR` makes a folder of them.")
    return found


def serve(folder: Path, host: str, port: int | None, *, browser: bool, tell: Callable[[str], None]) -> None:
    """Serve until Ctrl-C."""
    try:
        import marimo
        import uvicorn
    except ImportError:
        raise InputError(
            'The lessons need marimo. Install it with: pip install marimo, or pip install ".[teach]" in the '
            "project's folder."
        ) from None
    app, listener = _app(marimo, lesson_files(folder)), _listen(host, port)
    address = f"http://{host}:{listener.getsockname()[1]}/"
    tell("Warming up the model, which takes longest the first time...")
    _warm_up()
    tell(f"The lessons are at {address}  (Ctrl-C stops them.)")
    if browser:
        threading.Timer(1, webbrowser.open, [address]).start()
    uvicorn.Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2)).run([listener])


def _app(marimo: Any, lessons: dict[Path, str]) -> Any:
    from starlette.applications import Starlette
    from starlette.responses import HTMLResponse
    from starlette.routing import Mount, Route

    page = Page(
        "Sockeye, fish by fish",
        "Watch the fish, move a slider, and see why. Every lesson runs the real model.",
    )
    notebooks = marimo.create_asgi_app(quiet=True)
    for path in lessons:
        notebooks = notebooks.with_app(path=f"/{path.stem}", root=str(path))
    page.links({f"{path.stem}/": about.partition("\n\n")[::2] for path, about in lessons.items()})
    index = HTMLResponse(page.html())
    return Starlette(routes=[Route("/", lambda _: index), Mount("/", notebooks.build())])


def _listen(host: str, port: int | None) -> socket.socket:
    for candidate in _PORTS_TO_TRY if port is None else [port]:
        try:
            return socket.create_server((host, candidate))
        except (OSError, OverflowError) as error:
            cause = getattr(error, "strerror", None) or error
    raise InputError(f"Cannot listen on {host}, port {candidate}: {cause}. Choose another with --port.")


def _warm_up() -> None:
    from experiments.running.trials import run

    for cap in (0, 50):
        run("cultus", {"years": 1, "curve.posterior": "none"}, max_agents=cap, workers=1)
