"""A folder of lessons as web pages."""

import ast
from pathlib import Path
from typing import Any

from agents.errors import InputError
from experiments.output.page import Page, templates
from experiments.output.wording import terms_in
from experiments.running.workers import Workers
from experiments.teaching.answers import every_answer, is_lesson, is_notebook, load_lesson

LARGEST_PAGE = 10_000_000


def lesson_files(folder: Path) -> list[Path]:
    """The lessons and marimo notebooks in a folder, in order."""
    files = [path for path in sorted(folder.absolute().glob("*.py")) if is_lesson(path) or is_notebook(path)]
    if not files:
        raise InputError(f"{folder} holds no lessons. `sockeye teach --copy DIR` makes a folder of them.")
    if clash := [path for path in files if path.stem.lower() == "index"]:
        raise InputError(f"{clash[0]} would take the place of the list of lessons. Rename it.")
    return files


def pages(folder: Path, workers: Workers, *, is_served: bool) -> dict[str, bytes]:
    """Every page by its file's name, with the list of lessons last. A lesson's page holds all of its answers."""
    titles = {file: _titles(file) for file in lesson_files(folder)}
    made, links = {}, {}
    for file, (title, question) in titles.items():
        name = f"{file.stem}.html"
        if is_notebook(file) and is_served:
            links[f"{file.stem}/"] = title, question
            continue
        made[name] = _lesson_page(file, title, question, workers, is_served).encode()
        if len(made[name]) > LARGEST_PAGE and not is_served:
            raise InputError(
                f"{file} would make a page of {len(made[name]) / 1e6:.1f} MB, and the limit is "
                f"{LARGEST_PAGE / 1e6:.0f}. Give its controls fewer options, or draw a Chart in place of a figure."
            )
        is_live = is_notebook(file) or load_lesson(file).turns
        if is_live and not is_served:
            question += " (This one needs your teacher's server.)"
        links[name] = title, question
    index = Page(
        "Sockeye, fish by fish",
        "Watch the fish, move a slider, and see why. Every answer is the real model's.",
    )
    index.links(links)
    return made | {"index.html": index.html(with_terms=False).encode()}


def _titles(file: Path) -> tuple[str, str]:
    if not is_notebook(file):
        return load_lesson(file).title, load_lesson(file).question
    try:
        title, _, question = (ast.get_docstring(ast.parse(file.read_bytes())) or file.stem).partition("\n\n")
    except SyntaxError as error:
        raise InputError(f"{file}, line {error.lineno}: {error.msg}.") from None
    return title, question


def _lesson_page(file: Path, title: str, question: str, workers: Workers, is_served: bool) -> str:
    parts: dict[str, Any] = {
        "title": title,
        "question": question,
        "background": (),
        "exercises": (),
        "data": None,
    }
    if not is_notebook(file):
        lesson = load_lesson(file)
        parts |= {"background": lesson.background, "exercises": lesson.exercises}
        controls = [control._shown() | {"key": key} for key, control in lesson.controls.items()]
        data = {"controls": controls, "name": file.stem}
        if not lesson.turns:
            parts["data"] = data | every_answer(file, workers)
        elif is_served:
            parts["data"] = data | {"turns": lesson.turns}
    words = " ".join([title, question, *parts["background"], *parts["exercises"]])
    return templates().get_template("lesson.html").render(**parts, terms=terms_in(words))
