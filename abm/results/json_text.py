"""Numbers as JSON."""

import json

import numpy as np
import pandas as pd


def as_json(values: object) -> bytes:
    return (json.dumps(values, indent=2, allow_nan=False) + "\n").encode()


def by_row(table: pd.DataFrame) -> dict[str, dict[str, float | None]]:
    """A table of numbers in the form that JSON can hold."""
    return {
        name: {column: float(value) if np.isfinite(value) else None for column, value in row.items()}
        for name, row in table.iterrows()
    }
