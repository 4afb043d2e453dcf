"""Narrowing a table to the rows and columns that the user asks for."""

from contextlib import suppress
from dataclasses import replace

from abm.tables.labels import listed, words
from abm.tables.reading import Reading
from abm.tables.table import Table
from agents.errors import InputError, option


def narrowed(table: Table, reading: Reading) -> Table:
    """The table with only the rows of `where`, and without the columns of `ignore`."""
    rows = table.rows
    for name, wanted in reading.where.items():
        column = table.column(name, option("where"))
        labels, keys = _labels(table, column), set(map(_key, wanted))
        if absent := [value for value in wanted if _key(value) not in {_key(labels[row]) for row in rows}]:
            held = dict.fromkeys(labels[row] for row in rows)
            raise InputError(
                f'{table.sheet.where}: {option("where")} asks for "{absent[0]}" under "{table.name(column)}", '
                f"and its rows have {listed(held, 30)}."
            )
        _note_other_spellings(table, {row: labels[row] for row in rows}, wanted)
        rows = [row for row in rows if _key(labels[row]) in keys]
        table.sheet.notes.append(f'Only the rows whose "{table.name(column)}" is {listed(wanted)} are read.')
    ignored = {table.column(name, option("ignore")) for name in reading.ignore}
    years = [column for column in table.year_columns if column not in ignored]
    if table.year_columns and not years:
        raise InputError(f"{table.sheet.where}: {option('ignore')} leaves no column of years.")
    return replace(table, rows=rows, year_columns=years, others=ignored, missing=reading.missing)


def _note_other_spellings(table: Table, labels: dict[int, str], wanted: tuple[str, ...]) -> None:
    """A name that differs only in its punctuation may be a slip, or another site."""
    keys = set(map(_key, wanted))
    spellings = {words(key) for key in keys if isinstance(key, str)}
    for row, label in labels.items():
        if (key := _key(label)) in keys:
            continue
        keys.add(key)
        if words(str(key)) in spellings:
            table.sheet.notes.append(
                f'Warning: rows with "{label}", from row {row + 1}, are left out. If they belong, add that '
                f"spelling to {option('where')}."
            )


def _labels(table: Table, column: int) -> dict[int, str]:
    """Where each name is written only once, from the first row on, it stands for the rows below it too."""
    labels = {row: table.label(row, column) for row in table.rows}
    written = list(filter(None, labels.values()))
    if written and labels[table.rows[0]] and len(set(written)) == len(written):
        above = ""
        for row, label in labels.items():
            above = labels[row] = label or above
    return labels


def _key(label: str) -> str | float:
    """Station 0042 is station 42, since a spreadsheet drops the zeros."""
    with suppress(ValueError):
        if (number := float(label)) == number:
            return number
    return " ".join(label.casefold().split())
