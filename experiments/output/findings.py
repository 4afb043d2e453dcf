"""What a study produces: a page, with its tables and figures as files beside it."""

import os
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from abm.results.csv_files import as_csv
from agents.errors import InputError
from experiments.output.folders import write_folder
from experiments.output.page import Page, as_png


class Findings(Page):
    """A page that also keeps its conclusions, tables and figures, for Python and for saving."""

    strongest_doubt: str = ""
    """What was given to `doubt`."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        super().__init__(title, subtitle)
        self.conclusions: list[str] = []
        self.tables: dict[str, pd.DataFrame] = {}
        """Each is saved as a CSV file of its name."""
        self.figures: dict[str, Figure] = {}

    def __repr__(self) -> str:
        lines = [self.title, *(f"- {sentence}" for sentence in self.conclusions)]
        held = (("Tables", self.tables), ("Figures", self.figures))
        return "\n".join([*lines, *(f"{kind}: {', '.join(names)}" for kind, names in held if names)])

    def conclude(self, *sentences: str) -> None:
        """State what was found. The command also prints it."""
        self.conclusions += sentences
        self.bullets(sentences)

    def doubt(self, text: str) -> None:
        """Name the strongest reason to doubt the findings. It stands under the latest, and is printed with them."""
        if self.strongest_doubt or not self.conclusions:
            raise InputError("A page has one strongest doubt. Call doubt once, after conclude.")
        self.strongest_doubt = text
        sentence = f"The strongest doubt: {text}"
        latest = max(
            place for place, part in enumerate(self._parts) if self.conclusions[-1] in part.get("texts", ())
        )
        self._parts.insert(latest + 1, {"kind": "warning", "text": sentence})
        self.conclusions.append(sentence)

    def show(self, name: str, figure: Figure, caption: str = "") -> None:
        """Put a figure on the page, and save it as a PNG file of this name."""
        self.figures[name] = figure
        self.figure(figure, caption)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the tables, the figures and, last, `report.html`."""
        files = {f"{name}.csv": as_csv(table) for name, table in self.tables.items()}
        files |= {f"{name}.png": as_png(figure) for name, figure in self.figures.items()}
        write_folder(Path(folder), files | {"report.html": self.html().encode()}, overwrite=overwrite)
        return Path(folder)
