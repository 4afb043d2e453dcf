"""Finding the table in a sheet: its header, its rows of years, and what stands around them."""

import re
from collections.abc import Callable
from string import ascii_lowercase

from abm.tables.headers import age_label, kind_of, qualifies_an_age, unit_in
from abm.tables.labels import words
from abm.tables.reading import Reading
from abm.tables.selection import narrowed
from abm.tables.sheets import Cell, Sheet, text_of, year_in
from abm.tables.table import Table
from agents.errors import InputError, option

Sense = Callable[[list[str]], bool]
"""Says whether some names are the header of the kind of table that is sought."""
_DEEPEST_HEADER = 4
_FEWEST_YEARS = 3
_PARTS = (r"(age |ocean )?\d([., ]\d)?", r"(fe)?males?|adults?|jacks?|wild|hatchery|total")
_NO_NAME = re.compile(r"(?i)unnamed: ?\d+(_level_\d+)?|\.\.\.\d+|x(\.\d+)?|n/?a|nan|[-=_ ]+")
_NUMBERED = re.compile(r"(?:(?:x|v|f|col|column|colonne|var|field|unnamed) )?(\d+)|([a-z])")


def find_tables(sheets: list[Sheet], makes_sense: Sense, reading: Reading) -> list[Table]:
    """That of each sheet which has one. If none has, the first sheet's fault is raised."""
    tables, faults = [], []
    for sheet in [sheet for sheet in sheets if any(sheet.rows)] or sheets:
        try:
            tables.append(find_table(sheet, makes_sense, reading))
        except InputError as fault:
            faults.append(fault)
    if not tables:
        raise faults[0] if faults else InputError("The workbook has no sheets.")
    return tables


def find_table(sheet: Sheet, makes_sense: Sense, reading: Reading) -> Table:
    """The table whose rows have years in them, under the header that the user gives or that `makes_sense`."""
    below = reading.header_row.stop if reading.header_row else 0
    header = given_header(sheet, reading)
    dated = _rows_with_years(sheet, below)
    most = max(map(len, dated.values()))
    year_columns = sorted(column for column, rows in dated.items() if len(rows) >= 0.6 * most)
    fullest = next(column for column in year_columns if len(dated[column]) == most)
    with_years = _under_named_years(sheet, reading, dated) or dated[fullest]
    filled = [number for number, row in enumerate(sheet.rows) if row]
    if header:
        first = below
    else:
        first = _first_row(sheet, filled, with_years)
        above = [row for row in filled if row < first]
        header = _header(sheet, above, makes_sense, reading) if above else []
    if not header:
        raise InputError(
            f"{sheet.where}, row {first + 1}: the table needs a header above it, naming its columns."
        )

    names, rows = names_in(sheet, header), [row for row in filled if row >= first]
    lacks_one = all(len(sheet.rows[row]) == len(names) + 1 for row in rows)
    if lacks_one and year_columns[0] == 1 and re.search(r"(?i)y(ea)?r|^by$", names[0]):
        # R writes no name over its row names.
        names, header = ["", *names], []
    in_table = {*header, *with_years}
    around = [row for row in filled if row not in in_table]
    remarks = [" ".join(map(text_of, sheet.rows[row])).strip() for row in around]
    # A short table at the side has few years, and they are known by their name.
    short = [
        column
        for column, name in enumerate(names)
        if kind_of(name) == "year" and sum(row >= first for row in dated.get(column, ())) >= _FEWEST_YEARS
    ]
    return narrowed(Table(sheet, header, names, remarks, rows, sorted({*year_columns, *short})), reading)


def given_header(sheet: Sheet, reading: Reading) -> list[int]:
    """The rows that the user gives as the header, if any."""
    if (rows := reading.header_row) and (
        rows.stop > len(sheet.rows) or not any(sheet.rows[rows.start : rows.stop])
    ):
        raise InputError(f"{sheet.where}: {option('header_row')} names row {rows.stop}, which is empty.")
    return [row for row in rows or () if sheet.rows[row]]


def _rows_with_years(sheet: Sheet, start: int) -> dict[int, list[int]]:
    """For each column that has any, the rows in which it holds what could be a year."""
    dated: dict[int, list[int]] = {}
    for number, row in enumerate(sheet.rows[start:], start):
        for column, cell in enumerate(row):
            if year_in(cell):
                dated.setdefault(column, []).append(number)
    if not dated:
        cause = "no column of years, such as 1990, was found" + (f" below row {start}" if start else "")
        raise InputError(f"{sheet.where}: {cause if any(sheet.rows) else 'it is empty'}.")
    return dated


def _under_named_years(sheet: Sheet, reading: Reading, dated: dict[int, list[int]]) -> list[int]:
    """The rows with years in the column that the user names, if one cell has that name."""
    wanted = reading.year_column or ""
    if wanted.isdecimal():
        return dated.get(int(wanted) - 1, [])
    for column, rows in dated.items() if wanted else ():
        for number, row in enumerate(sheet.rows[: rows[-1]]):
            if column < len(row) and words(text_of(row[column])) == words(wanted):
                return [row for row in rows if row > number]
    return []


def _first_row(sheet: Sheet, filled: list[int], with_years: list[int]) -> int:
    following, in_a_run = dict(zip(filled, [*filled[1:], -1], strict=True)), set(with_years)
    first = next(
        (row for row in with_years if following[row] in in_a_run and len(sheet.rows[row]) > 1), with_years[0]
    )
    # A year that opens the table with nothing beside it is still one of its rows.
    while first - 1 in in_a_run:
        first -= 1
    above = [row for row in filled if row < first]
    while above and _is_counts(sheet.rows[above[-1]]):
        first = above.pop()
    return first


def _header(sheet: Sheet, above: list[int], makes_sense: Sense, reading: Reading) -> list[int]:
    """The fewest rows that give the names that are sought, and any above them that are as full as a header."""
    rows = [row for row in above if not _is_placeholder(sheet.rows[row])]
    wanted = [words(name) for name in reading.named_columns if not name.isdecimal() and "+" not in name]

    def has_wanted(header: list[int]) -> bool:
        cells = [text_of(cell) for row in header for cell in sheet.rows[row]]
        return set(wanted) - {"ages"} <= set(map(words, [*names_in(sheet, header), *cells]))

    depths = range(1, min(_DEEPEST_HEADER, len(rows)) + 1)
    fitting = [depth for depth in depths if has_wanted(rows[-depth:])]
    sensible = [depth for depth in fitting if makes_sense(names_in(sheet, rows[-depth:]))]
    is_all_there_is = not rows or len(sheet.rows[rows[-1]]) < len(sheet.rows[above[-1]])
    if not (sensible or (wanted and fitting)) and above[-1] not in rows and is_all_there_is:
        return above[-1:]
    depth = (sensible or fitting or [1])[0]
    width = max(len(sheet.rows[row]) for row in rows[-2:])
    while (
        depth + 1 in depths
        and _is_header(sheet.rows[rows[-depth - 1]], width, sheet.rows[rows[-depth]])
        and rows[-depth - 1] + 1 == rows[-depth]
    ):
        depth += 1
    return rows[-depth:]


def _is_counts(cells: list[Cell]) -> bool:
    return sum(bool(re.fullmatch(r"\d[\d,]{3,}|\d{3}", text_of(cell))) for cell in cells[1:]) >= 2


def _is_placeholder(cells: list[Cell]) -> bool:
    """Whether a row only numbers or letters the columns, as V1, V2 and V3 do, or rules a line under them."""
    places = {}
    for column, cell in enumerate(cells):
        if cell == "" or _NO_NAME.fullmatch(text_of(cell)):
            continue
        if not (match := _NUMBERED.fullmatch(words(text_of(cell)))):
            return False
        places[column] = int(match[1]) if match[1] else ascii_lowercase.index(match[2])
    offsets = {place - column for column, place in places.items()}
    return not places or (len(offsets) == 1 and min(places.values()) <= 1 and len(places) > 1)


def _is_header(cells: list[Cell], width: int, below: list[Cell]) -> bool:
    """Whether a row names columns, unlike a title, which stands at the left even when commas have split it."""
    cells = _without_fillers(cells)
    named = [text_of(cell) for cell in cells if cell != ""]
    is_short = all(
        len(name.split()) <= 3 and not name.startswith("#") and not name.endswith(":") for name in named
    )
    names_the_years = below[0] == "" and kind_of(text_of(cells[0])) == "year"
    return (
        len(cells) > 1 and is_short and (cells[0] == "" or names_the_years or len(named) >= max(3, width / 2))
    )


def _without_fillers(cells: list[Cell]) -> list[Cell]:
    """Programs fill the empty cells of a header with such as "Unnamed: 2" and "...3"."""
    return ["" if _NO_NAME.fullmatch(text_of(cell)) else cell for cell in cells]


def names_in(sheet: Sheet, header: list[int]) -> list[str]:
    rows = [sheet.rows[row] for row in header]
    if len(rows) > 1:
        rows = [_without_fillers(row) for row in rows]
        rows[:-1] = [_spread(row, rows[-1]) for row in rows[:-1]]
    return [
        _joined([text_of(row[column]) for row in rows if column < len(row) and row[column] != ""])
        for column in range(max(map(len, rows)))
    ]


def _joined(parts: list[str]) -> str:
    """One column's name. An age such as 1.2 needs neither its total age nor a heading over all the ages."""
    name = " ".join(parts).lstrip("# ")
    full_ages = [part for part in parts if (label := age_label(part)) and label[1] is not None]
    if (
        len(parts) < 2
        or not full_ages
        or (kind_of(name) == "age" and sum(map(bool, map(age_label, parts))) < 2)
    ):
        return name
    rest = [part for part in parts if not age_label(part)]
    return " ".join([*filter(qualifies_an_age, rest), full_ages[-1]])


def _spread(upper: list[Cell], lowest: list[Cell]) -> list[Cell]:
    """A merged cell is stored in its first column. It covers the rest if it is a unit, or they are parts of a whole."""

    def sort_of(cell: Cell) -> int:
        return next((n for n, form in enumerate(_PARTS, 1) if re.fullmatch(form, words(text_of(cell)))), 0)

    spread = upper + [""] * (len(lowest) - len(upper))
    for column in range(1, len(lowest)):
        is_unit = re.match(r"(?i)\(?(numbers |in )*(thousands|millions)", text_of(spread[column - 1]))
        is_alike = 0 < sort_of(lowest[column]) == sort_of(lowest[column - 1])
        if spread[column] == "" and lowest[column] != "" and (is_unit or is_alike):
            spread[column] = spread[column - 1]
    for total in (column for column, cell in enumerate(lowest) if words(text_of(cell)) == "total"):
        start = max((column for column in range(total + 1) if spread[column] != ""), default=total)
        places = [kind_of(text_of(cell)) in ("other", "stock") and cell != "" for cell in lowest[start:total]]
        if (
            all(places)
            and kind_of(text_of(spread[start])) == "spawners"
            and not unit_in(text_of(lowest[start]))
        ):
            spread[start : total + 1] = [spread[start]] * (total + 1 - start)
    return spread
