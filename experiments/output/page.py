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
from matplotlib.text import Text

from abm.results.versions import library_versions
from experiments.output.wording import plain_name, terms_in


def readable(number: float) -> str:
    """Three figures, or the whole number if that has more."""
    return f"{number:,.0f}" if abs(number) >= 999.5 else f"{number:.3g}"


def as_png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    return picture.getvalue()


@cache
def templates() -> Environment:
    loader = PackageLoader("experiments.output")
    pages = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return pages


class Page:
    """Add the parts in reading order, then call `html`."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self.title, self.subtitle = title, subtitle
        self._parts: list[dict[str, Any]] = []
        self._words_in_figures: list[str] = []

    def heading(self, text: str) -> None:
        self._parts.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        self._parts.append({"kind": "text", "text": text})

    def warnings(self, texts: Iterable[str]) -> None:
        self._parts += [{"kind": "warning", "text": text} for text in texts]

    def bullets(self, texts: Iterable[str]) -> None:
        """A list, which goes on from any that comes just before."""
        if not self._parts or self._parts[-1]["kind"] != "bullets":
            self._parts.append({"kind": "bullets", "texts": []})
        self._parts[-1]["texts"] += texts

    def headlines(self, figures: Mapping[str, str]) -> None:
        """A row of large numbers, by their labels."""
        self._parts.append({"kind": "headlines", "figures": figures})

    def figure(self, figure: Figure, caption: str = "") -> None:
        png = base64.b64encode(as_png(figure)).decode()
        self._words_in_figures += [text.get_text() for text in figure.findobj(Text)]
        self._parts.append({"kind": "figure", "png": png, "title": figure.get_suptitle(), "caption": caption})

    def table(self, table: pd.DataFrame, folded_under: str = "") -> None:
        """A table whose cells are already text, or print well as they are. Its headings are put into words."""
        rows = table.astype(object).fillna("").to_numpy().tolist()
        self._parts.append(
            {
                "kind": "table",
                "columns": [plain_name(str(name)) for name in table],
                "rows": rows,
                "fold": folded_under,
            }
        )

    def stories(self, stories: Mapping[str, list[tuple[str, str]]]) -> None:
        """Cards, by title, that each list dates and what happened on them."""
        self._parts.append({"kind": "stories", "stories": stories})

    def links(self, links: Mapping[str, tuple[str, ...]]) -> None:
        """Cards, by address, that each have a title and a line of text."""
        self._parts.append({"kind": "links", "links": links})

    def html(self, *, with_terms: bool = True) -> str:
        """The page, which ends with the meanings of the terms that it uses."""
        words = [value for part in self._parts for name, value in part.items() if name not in ("png", "kind")]
        return (
            templates()
            .get_template("page.html")
            .render(
                title=self.title,
                subtitle=self.subtitle,
                parts=self._parts,
                terms=terms_in(f"{self.title} {self.subtitle} {words} {self._words_in_figures}")
                if with_terms
                else {},
                version=version("sockeye-abm"),
                libraries=library_versions(),
            )
        )
