"""One self-contained HTML page, built up from headings, text, figures and tables. All text is escaped."""

import base64
import io
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from abm.results.versions import library_versions


def readable(number: float) -> str:
    """Three figures, or the whole number if that has more."""
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.3g}"


def as_png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    return picture.getvalue()


@cache
def templates() -> Environment:
    loader = PackageLoader("experiments.output")
    return Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


class Page:
    """Add the parts in reading order, then call `html`."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self.title, self.subtitle = title, subtitle
        self._parts: list[dict[str, Any]] = []

    def heading(self, text: str) -> None:
        self._parts.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        self._parts.append({"kind": "text", "text": text})

    def warnings(self, texts: Iterable[str]) -> None:
        self._parts += [{"kind": "warning", "text": text} for text in texts]

    def bullets(self, texts: Iterable[str]) -> None:
        self._parts.append({"kind": "bullets", "texts": list(texts)})

    def headlines(self, figures: Mapping[str, str]) -> None:
        """A row of large numbers, by their labels."""
        self._parts.append({"kind": "headlines", "figures": figures})

    def figure(self, figure: Figure, caption: str = "") -> None:
        png = base64.b64encode(as_png(figure)).decode()
        self._parts.append({"kind": "figure", "png": png, "title": figure.get_suptitle(), "caption": caption})

    def table(self, table: pd.DataFrame, folded_under: str = "") -> None:
        """A table whose cells are already text, or print well as they are."""
        rows = table.astype(object).fillna("").to_numpy().tolist()
        self._parts.append({"kind": "table", "columns": list(table), "rows": rows, "fold": folded_under})

    def stories(self, stories: Mapping[str, list[tuple[str, str]]]) -> None:
        """Cards, by title, that each list dates and what happened on them."""
        self._parts.append({"kind": "stories", "stories": stories})

    def links(self, links: Mapping[str, tuple[str, ...]]) -> None:
        """Cards, by address, that each have a title and a line of text."""
        self._parts.append({"kind": "links", "links": links})

    def html(self) -> str:
        return (
            templates()
            .get_template("page.html")
            .render(
                title=self.title,
                subtitle=self.subtitle,
                parts=self._parts,
                version=version("sockeye-abm"),
                libraries=library_versions(),
            )
        )
