"""Whether a table counts in fish, thousands or millions."""

import re

import pandas as pd

from abm.tables.headers import UNITS, unit_in
from abm.tables.table import Table
from agents.errors import InputError, option

MOST_FISH = 1e11
_STATEMENT = (
    r"\b(thousands|millions|milliers)\b|[('\u2019]000|\b1?,?000'?s\b"
    r"|(\bx|\u00d7|units?:?) ?(1,?000|10\D?[36³⁶])\b"
)
_SUBJECTS = {
    "spawners": r"spawn|escape",
    "recruits": r"recruit|return|smolt|fry",
    "other": r"catch|harvest|egg|dollar|cost|value",
}
_PER_SPAWNER = {False: (0.02, 200), True: (0.2, 5000)}
"""Beyond these medians of adults, or of young fish, the two columns can hardly be in the same unit."""
NO_UNIT = (
    "The file states no unit, so counts are taken as fish. If they are not, give the units: thousands or "
    "millions."
)
_REMEDY = "State each column's unit in its header, or give the units: fish, thousands or millions."


def fish_per_unit(table: Table, counts: pd.DataFrame, given: str | None) -> tuple[str, list[int]]:
    """A sentence on the units of a brood table, and the fish in one unit of each column. The first is the spawners."""
    if given:
        return f"Counts are in {given}, as {option('units')} says.", [UNITS[given]] * counts.shape[1]
    stated = [unit_in(table.name(n)) or unit_around(table, {"spawners", "recruits"}) for n in counts]
    if any(stated):
        each = [unit or "fish" for unit in stated]
        same = len(set(each)) == 1
        which = f"Counts are in {each[0]}" if same else f"Spawners are in {each[0]} and recruits in {each[1]}"
        return f"{which}, as the file says.", [UNITS[unit] for unit in each]
    spawners, every = counts.iloc[:, 0].dropna(), counts.stack().dropna()
    is_fractional = (spawners % 1 != 0).mean() > 0.5 and (every % 1 != 0).mean() > 0.5
    if len(spawners) and (0 < spawners.max() < 50 or (is_fractional and spawners.median() < 2000)):
        raise InputError(
            f"{table.sheet.where}: the counts look like thousands or millions, since "
            f'"{table.name(counts.columns[0])}" runs from {spawners.min():g} to {spawners.max():g}. '
            f"Settle it with {option('units', 'fish')}, {option('units', 'thousands')} or "
            f"{option('units', 'millions')}. "
            f"If a point marks the thousands, add {option('decimal', 'comma')} instead."
        )
    return NO_UNIT, [1] * len(stated)


def check_same_unit(table: Table, per_spawner: pd.Series, *, is_smolts: bool) -> None:
    least, most = _PER_SPAWNER[is_smolts]
    if len(per_spawner) and not least <= (median := per_spawner.median()) <= most:
        raise InputError(
            f"{table.sheet.where}: the median brood has {median:.3g} recruits per spawner, so the two seem to be in "
            f"different units. {_REMEDY}"
            + (f" If they are young fish, add {option('recruits_are', 'smolts')}." if not is_smolts else "")
        )


def unit_around(table: Table, subjects: set[str]) -> str | None:
    """The unit that a title or a footer gives for the whole table, or for all of these `subjects`."""
    remarks = [text for text in table.remarks if re.search(_STATEMENT, text.lower()) and unit_in(text)]
    for text in remarks:
        about = {subject for subject, pattern in _SUBJECTS.items() if re.search(pattern, text.lower())}
        units = {unit_in(part) for remark in remarks for part in re.split(r"[;,.] | and ", remark)} - {None}
        if len(units) > 1 or (about and not about >= subjects):
            raise InputError(f'{table.sheet.where}: "{text}" may not apply to every column. {_REMEDY}')
    return unit_in(remarks[0]) if remarks else None
