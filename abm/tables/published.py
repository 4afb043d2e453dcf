"""The published tables that ship with the package."""

from pathlib import Path

import pandas as pd

from agents.errors import InputError

DATA = Path(__file__).parent / "data"


def published_table(name: str) -> pd.DataFrame:
    """A published table that ships with the package, whose opening comment gives its source."""
    if name not in (known := sorted(path.stem for path in DATA.glob("*.csv"))):
        raise InputError(f'There is no published table "{name}". There are: {", ".join(known)}.')
    return pd.read_csv(DATA / f"{name}.csv", comment="#")
