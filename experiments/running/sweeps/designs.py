"""Points spread over ranges of values, and the sensitivity indices that go with Morris's and Sobol's."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.scenarios.ranges import Range
from agents.errors import InputError

_INDICES = {"morris": ("mu_star", "mu_star_conf", "sigma"), "sobol": ("S1", "S1_conf", "ST", "ST_conf")}


def draw_points(
    design: str, ranges: Mapping[str, Range], samples: int, seed: int, check_size: Callable[[int], None]
) -> NDArray:
    """A row for each point, with a share from 0 to 1 for each range."""
    check_size(
        {
            "latin": max(samples, 1),
            "morris": samples * (len(ranges) + 1),
            "sobol": samples * (len(ranges) + 2),
        }[design]
    )
    if not ranges:
        return np.zeros((1, 0))
    if design == "latin":
        from scipy.stats.qmc import LatinHypercube

        return LatinHypercube(len(ranges), seed=seed).random(samples)
    if design == "sobol" and samples & (samples - 1):
        raise InputError(
            f"samples must be a power of 2 for a Sobol design, such as {2 ** samples.bit_length()}."
        )
    options = {"calc_second_order": False} if design == "sobol" else {}
    return _salib("sample", design).sample(_problem(list(ranges)), samples, seed=_seed(seed), **options)


def sensitivity(
    design: str, keys: list[str], points: NDArray, means: pd.DataFrame, seed: int
) -> pd.DataFrame:
    """SALib's indices for each column of `means` that varies. Effects are per whole range of a key."""
    tables = []
    for measure, values in means.items():
        if values.notna().all() and np.ptp(values) > 1e-12:
            analyse, outputs = _salib("analyze", design).analyze, values.to_numpy(float)
            if design == "sobol":
                found = analyse(_problem(keys), outputs, calc_second_order=False, seed=_seed(seed))
            else:
                found = analyse(_problem(keys), points, outputs, seed=_seed(seed))
            indices = {name: np.asarray(found[name], float) for name in _INDICES[design]}
            tables.append(pd.DataFrame({"measure": measure, "key": keys, **indices}))
    return (
        pd.concat(tables, ignore_index=True)
        if tables
        else pd.DataFrame(columns=["measure", "key", *_INDICES[design]])
    )


def _problem(keys: list[str]) -> dict[str, Any]:
    return {"num_vars": len(keys), "names": keys, "bounds": [[0, 1]] * len(keys)}


def _seed(seed: int) -> int:
    """SALib takes 32 bits, and treats 0 as no seed."""
    return seed % (2**32 - 1) + 1


def _salib(part: str, design: str) -> Any:
    try:
        return import_module(f"SALib.{part}.{design}")
    except ImportError:
        raise InputError(f"A {design} design needs SALib. Install it with: pip install SALib") from None
