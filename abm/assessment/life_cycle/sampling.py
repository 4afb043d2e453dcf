"""Sampling the life-cycle model by NUTS. Chains run in threads, and share one compiled kernel."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache, partial
from threading import Event
from typing import Any, NamedTuple

import jax
import jax.experimental
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
from numpyro.distributions import Beta
from numpyro.distributions.transforms import biject_to
from numpyro.infer.hmc import hmc
from numpyro.infer.util import constrain_fn, potential_energy

from abm.assessment.life_cycle.data import RELEASES, Structure
from abm.assessment.life_cycle.model import life_cycle, priors

BATCH = 50
"""Iterations between reports of progress."""
_DEEPEST_TREE = 9
_PRIOR_DRAWS = 2000
_MOST_KEPT = 4000


class Chains(NamedTuple):
    draws: dict[str, NDArray]
    """Each parameter and state, with a row for each draw."""
    diagnostics: pd.DataFrame
    """`r_hat` and `effective_draws` of each parameter, and the worst among each array of `states`."""
    divergences: int
    prior_draws: pd.DataFrame


class _Kernel(NamedTuple):
    start: Callable
    advance: Callable
    states: Callable


@contextmanager
def _in_single_precision() -> Iterator[None]:
    """In this thread, whatever the user's own program has asked of JAX."""
    home: Any = jax if hasattr(jax, "enable_x64") else jax.experimental
    with home.enable_x64(False):
        yield


@_in_single_precision()
def sample_chains(
    structure: Structure,
    data: dict[str, Any],
    states: dict[str, NDArray],
    *,
    chains: int,
    warm_up: int,
    draws: int,
    acceptance: float,
    seed: int,
    threads: int,
    advanced: Callable[[int], object],
) -> Chains:
    """Run `chains` from scattered starts around the rough `states`, and keep `draws` of each."""
    rng, parameters = np.random.default_rng(seed), priors(structure, data)
    prior_draws = {name: _draws_from(prior, rng) for name, prior in parameters.items()}
    starts = [_scattered(structure, data, states, parameters, prior_draws, rng) for _ in range(chains)]
    data, starts = jax.tree.map(lambda values: np.asarray(values, np.float32), (data, starts))
    kernel, stop = _kernel(structure, warm_up, acceptance), Event()
    firsts = [kernel.start(start, jax.random.PRNGKey(rng.integers(2**31)), data) for start in starts]
    advance = kernel.advance.lower(firsts[0], data).compile()  # type: ignore[attr-defined]

    @_in_single_precision()
    def run(state: Any) -> Any:
        kept = []
        for batch in range((warm_up + draws) // BATCH):
            if stop.is_set():
                return None
            state, visited = jax.block_until_ready(advance(state, data))
            if batch >= warm_up // BATCH:
                kept.append(visited)
            advanced(BATCH)
        return jax.tree.map(lambda *parts: np.concatenate(parts), *kept)

    with ThreadPoolExecutor(threads) as pool:
        try:
            visited, diverged = jax.tree.map(lambda *each: np.stack(each), *pool.map(run, firsts))
        finally:
            stop.set()
    rows = {
        name: (np.max(split_gelman_rubin(values)), np.min(effective_sample_size(values)))
        for name, values in visited.items()
    }
    every = max(chains * draws // _MOST_KEPT, 1)
    visited = {name: values[:, ::every] for name, values in visited.items()}
    found = kernel.states(
        {name: values.reshape(-1, *values.shape[2:]) for name, values in visited.items()}, data
    )
    diagnostics = pd.DataFrame(rows, ["r_hat", "effective_draws"]).T.astype(float)
    return Chains(
        {name: np.asarray(values, float) for name, values in found.items()},
        diagnostics.loc[list(dict.fromkeys([*parameters, *rows]))],
        int(diverged.sum()),
        pd.DataFrame({name: np.asarray(values, float) for name, values in prior_draws.items()}),
    )


def _draws_from(prior: Any, rng: np.random.Generator) -> NDArray:
    if isinstance(prior, Beta):
        return rng.beta(prior.concentration1, prior.concentration0, _PRIOR_DRAWS)
    return np.asarray(prior.icdf((np.arange(_PRIOR_DRAWS) + 0.5) / _PRIOR_DRAWS))


def _scattered(
    structure: Structure,
    data: dict[str, Any],
    states: dict[str, NDArray],
    parameters: dict[str, Any],
    prior_draws: dict[str, Any],
    rng: np.random.Generator,
) -> dict[str, Any]:
    """A chain's first point, on the unbounded scale."""
    start = {
        name: biject_to(prior.support).inv(np.median(prior_draws[name])) for name, prior in parameters.items()
    }
    start |= {
        name: start[name] - 2
        for name in ("beta", "delta")
        if name in start and not {"capacity", "delta_prior"} & structure.has
    }
    for name in (name for name in structure.measured if name.startswith("index")):
        (index, _, has_index), (count, _, has_count) = data["seen"][name], data["seen"]["escapement"]
        start[f"catchability_{name}"] = np.average(index, weights=has_index) - np.average(
            count, weights=has_count
        )
    if "ages" in structure.has and len(structure.ages) > 1:
        start["age_logits"] = data["age_logits"]
    if "releases" in structure.has:
        start |= {f"{name}_gaps": np.zeros(len(data["treated"])) for name in RELEASES}
    return {
        name: rng.normal(value, 0.1 if name in states else 0.4) for name, value in (start | states).items()
    }


@lru_cache(4)
def _kernel(structure: Structure, warm_up: int, acceptance: float) -> _Kernel:
    begin, step = hmc(
        potential_fn_gen=lambda data: partial(potential_energy, life_cycle, (structure, data), {})
    )

    def start(point: dict[str, Any], key: Any, data: dict[str, Any]) -> Any:
        options = {"target_accept_prob": acceptance, "max_tree_depth": _DEEPEST_TREE, "step_size": 0.05}
        return begin(point, warm_up, rng_key=key, model_args=(data,), **options)

    def advance(state: Any, data: dict[str, Any]) -> Any:
        def once(state: Any, _: None) -> Any:
            state = step(state, model_args=(data,))
            return state, (state.z, state.diverging)

        return jax.lax.scan(once, state, length=BATCH)

    def states(point: dict[str, Any], data: dict[str, Any]) -> Any:
        return constrain_fn(life_cycle, (structure, data), {}, point, return_deterministic=True)

    return _Kernel(jax.jit(start), jax.jit(advance), jax.jit(jax.vmap(states, (0, None))))
