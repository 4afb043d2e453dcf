"""Serving a folder of lessons to a class.

A lesson's page holds all of its answers, so only a game's turns are worked out while students wait.
"""

import gzip
import json
import socket
import threading
import webbrowser
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import parse_qs, unquote, urlsplit

from agents.errors import InputError
from experiments.running.processes import Pool
from experiments.running.workers import LocalWorkers, usable_cores
from experiments.teaching.answers import answers, is_notebook, load_lesson
from experiments.teaching.pages import lesson_files, pages

_PORTS_TO_TRY = range(2718, 2738)
_WAITING_AT_ONCE = 512
_REHEARSED = 24
_IDLE_SECONDS = 60


class Reply(NamedTuple):
    status: int
    headers: dict[str, str]
    body: bytes


class Site:
    """The pages of a folder, and workers that stand ready to play its games."""

    def __init__(self, folder: Path) -> None:
        files, cores = lesson_files(folder), usable_cores(None)
        self._pages = pages(folder, LocalWorkers(cores), is_served=True)
        self._packed = {name: gzip.compress(page) for name, page in self._pages.items()}
        self._games = {file.stem: file for file in files if not is_notebook(file) and load_lesson(file).turns}
        self._workers = (
            Pool(cores, prepare=partial(_rehearse, [*self._games.values()])) if self._games else None
        )

    def reply(self, address: str, takes_gzip: bool = False) -> Reply:
        parts = urlsplit(address)
        name, headers = (
            unquote(parts.path).strip("/") or "index.html",
            {"Content-Type": "text/html; charset=utf-8"},
        )
        if name in self._pages and parts.path.endswith(".html/"):
            return Reply(302, {"Location": f"/{parts.path.strip('/')}"}, b"")
        if name in self._pages:
            if takes_gzip:
                return Reply(200, headers | {"Content-Encoding": "gzip"}, self._packed[name])
            return Reply(200, headers, self._pages[name])
        if f"{name}.html" in self._pages:
            return Reply(302, {"Location": f"/{parts.path.strip('/')}.html"}, b"")
        if name.removeprefix("play/") in self._games:
            return self._play(self._games[name.removeprefix("play/")], parse_qs(parts.query))
        if name.startswith("play/"):
            return _refusal(404, "There is no such game.")
        return Reply(
            404, headers, b'<!doctype html><p>There is no such lesson. <a href="/">All lessons</a></p>'
        )

    def _play(self, game: Path, query: dict[str, list[str]]) -> Reply:
        lesson = load_lesson(game)
        try:
            setting, *turns = json.loads(query["moves"][0])
            if len(turns) > lesson.turns or not _are_options(setting, lesson._sizes(False)):
                raise ValueError
            if not all(_are_options(turn, lesson._sizes(True)) for turn in turns):
                raise ValueError
        except (KeyError, TypeError, ValueError, RecursionError):
            return _refusal(400, "Those are not moves of this game.")
        assert self._workers
        try:
            (pieces,) = self._workers.submit(partial(answers, game, [setting], turns)).result()
        except (InputError, BrokenExecutor) as error:
            return _refusal(500, str(error))
        return Reply(200, {"Content-Type": "application/json"}, f"[{','.join(pieces)}]".encode())


def serve(folder: Path, host: str, port: int | None, *, browser: bool, tell: Callable[[str], None]) -> None:
    """Serve until Ctrl-C."""
    notebooks = [file for file in lesson_files(folder) if is_notebook(file)]
    run = _with_marimo(notebooks) if notebooks else _run
    with _listen(host, port) as listener:
        tell("Working out the lessons' answers, which can take some minutes...")
        site, address = Site(folder), f"http://{host}:{listener.getsockname()[1]}/"
        tell(f"The lessons are at {address}  (Ctrl-C stops them.)")
        if browser:
            threading.Timer(1, webbrowser.open, [address]).start()
        with suppress(KeyboardInterrupt):
            run(site, listener)


def _run(site: Site, listener: socket.socket) -> None:
    class Handler(BaseHTTPRequestHandler):
        timeout = _IDLE_SECONDS

        def handle(self) -> None:
            with suppress(ConnectionError):
                super().handle()

        def do_GET(self) -> None:
            self.wfile.write(self._headed())

        def do_HEAD(self) -> None:
            self._headed()

        def _headed(self) -> bytes:
            """Send the headers, and give the body."""
            status, headers, body = site.reply(self.path, "gzip" in self.headers.get("Accept-Encoding", ""))
            self.send_response(status)
            for name, value in (headers | {"Content-Length": str(len(body))}).items():
                self.send_header(name, value)
            self.end_headers()
            return body

        def log_message(self, *_: Any) -> None:
            pass

    server = ThreadingHTTPServer(listener.getsockname(), Handler, bind_and_activate=False)
    server.socket.close()
    server.socket = listener
    server.serve_forever()


def _with_marimo(notebooks: list[Path]) -> Callable[[Site, socket.socket], None]:
    """A server that also gives each student a session of some marimo notebooks."""
    try:
        import marimo
        import uvicorn
        from starlette.applications import Starlette
        from starlette.responses import Response
        from starlette.routing import Mount, Route
    except ImportError:
        raise InputError(
            f"{notebooks[0]} is a marimo notebook. Install that with: pip install marimo"
        ) from None

    def run(site: Site, listener: socket.socket) -> None:
        def own(request: Any) -> Response:
            status, headers, body = site.reply(f"{request.url.path}?{request.url.query}")
            return Response(body, status, headers)

        sessions = marimo.create_asgi_app(quiet=True)
        for path in notebooks:
            sessions = sessions.with_app(path=f"/{path.stem}", root=str(path))
        routes = [Route(path, own) for path in ("/", "/{name}.html", "/play/{name}")]
        app = Starlette(routes=[*routes, Mount("/", sessions.build())])
        uvicorn.Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2)).run([listener])

    return run


def _listen(host: str, port: int | None) -> socket.socket:
    for candidate in _PORTS_TO_TRY if port is None else [port]:
        try:
            return socket.create_server((host, candidate), backlog=_WAITING_AT_ONCE)
        except (OSError, OverflowError) as error:
            cause = getattr(error, "strerror", None) or error
    raise InputError(f"Cannot listen on {host}, port {candidate}: {cause}. Choose another with --port.")


def _rehearse(games: list[Path]) -> None:
    """Play each game through, so that a worker has loaded and remembered what it can before any student asks."""
    for game in games:
        lesson = load_lesson(game)
        with suppress(InputError):
            answers(
                game, list(lesson._settings())[:_REHEARSED], [[0] * len(lesson._sizes(True))] * lesson.turns
            )


def _are_options(indices: Any, sizes: list[int]) -> bool:
    return all(type(index) is int and 0 <= index < size for index, size in zip(indices, sizes, strict=True))


def _refusal(status: int, reason: str) -> Reply:
    return Reply(status, {"Content-Type": "text/plain; charset=utf-8"}, reason.encode())
