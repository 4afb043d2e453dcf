"""The built-in scenarios, and the published tables that go with them."""

from pathlib import Path

import pandas as pd

DATA = Path(__file__).parent / "data"


def published_table(name: str) -> pd.DataFrame:
    """A published table that ships with the package, whose opening comment gives its source."""
    return pd.read_csv(DATA / f"{name}.csv", comment="#")
