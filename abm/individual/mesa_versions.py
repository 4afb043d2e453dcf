"""What differs among the releases of Mesa. Python 3.11 gets Mesa 3.3, and later Pythons get 3.5 or newer."""

import inspect
from typing import Any

import mesa
import numpy as np

HAS_EVENTS = hasattr(mesa.Model, "schedule_event")


class SignatureWithoutSeed:
    """From 3.4, `batch_run` sets a grid's `seed` to None if the model has that argument, and else sets `rng`."""

    def __get__(self, model: object, kind: type) -> inspect.Signature:
        _, *arguments = inspect.signature(kind.__init__).parameters.values()  # type: ignore[misc]
        takes_rng = any(each.name == "rng" or each.kind is each.VAR_KEYWORD for each in arguments)
        return inspect.Signature([each for each in arguments if not (takes_rng and each.name == "seed")])


def seed_of(rng: Any) -> int:
    """The seed that one of Mesa's values for `rng` stands for."""
    return int(rng if isinstance(rng, int | np.integer) else np.random.default_rng(rng).integers(2**32))


def awaits_events(model: mesa.Model) -> bool:
    """Whether anything is scheduled besides the next step, or may be waiting on Mesa's clock."""
    if not HAS_EVENTS:
        return False
    return len(getattr(model, "_event_list", ())) != 1 or bool(getattr(model, "_simulator", None))


def skip_steps(model: mesa.Model, steps: int) -> None:
    """Move Mesa's clock past some steps that were lived without it. The model must await no events."""
    model.steps += steps
    if hasattr(model, "time"):
        model.time += steps
    if HAS_EVENTS:
        next_step = model._event_list.pop_event()
        next_step.time += steps
        model._event_list.add_event(next_step)


def batch_run_stops_short(model: mesa.Model) -> bool:
    """Whether Mesa 3.3's `batch_run` is stepping the model. It reports no row beyond that of `steps - 1`."""
    frame = None if hasattr(model.datacollector, "_collection_steps") else inspect.currentframe()
    while frame and frame.f_globals.get("__name__") != "mesa.batchrunner":
        frame = frame.f_back
    return frame is not None
