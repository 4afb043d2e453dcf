"""Processes applied to expected numbers instead of fish, so that calibration can see them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS, SPRING_DAY
from agents.fates import Place
from agents.fry import weight_at
from environment.processes.asking import Processes, adopt
from environment.processes.declarations import hooks_of
from environment.processes.hooks import HABITAT_HOOKS, Hook
from environment.processes.process import MOST_MM_A_WEEK, Process

APPLIED = (
    *("chance_of_mating", "eggs_laid", "chance_of_egg_loss", "at_emergence", "each_week", "hazard_in_lake"),
    *HABITAT_HOOKS,
)
_NEED_A_BROOD = {"at_emergence", "each_week", *HABITAT_HOOKS} - {"growth_in_lake"}
NEED_FISH = ("in_spring", "lake_for_brood", "chance_of_early_smolting", "chance_of_smolting")
"""The other hooks that bear on a brood's smolts."""


class Expected:
    """Kinds of fish, each with its expected `count`, in the place of a `Fish`."""

    def __init__(self, **columns: Any) -> None:
        vars(self).update({name: np.array(values, ndmin=1) for name, values in columns.items()})
        self._size = len(next(iter(vars(self).values())))

    def __len__(self) -> int:
        return self._size

    @property
    def total(self) -> float:
        return float(self.count.sum())

    def mean(self, values: Any) -> float:
        return float(np.average(values, weights=self.count)) if self.total else float(np.mean(values))

    def __getattr__(self, name: str) -> NDArray:
        known = ", ".join(each for each in vars(self) if each != "_size")
        raise AttributeError(
            f"Calibration works on expected numbers, which have no {name}. They have {known}."
        )


class _NoChance(dict):
    def __missing__(self, stream: str) -> "_NoChance":
        return self

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            "Calibration works on expected numbers, so a process in it cannot draw from now.rng."
        )


def _no_deaths_by_cause() -> Any:
    raise AttributeError("Kinds of fry have no now.deaths_last_week.")


class ExpectedProcesses:
    """Some processes, as they would act on one brood of the scenario's first year, and on no other."""

    def __init__(self, built_in: Mapping[str, Process], own: Mapping[str, Process], scenario: Any) -> None:
        self.processes = processes = Processes.alone()
        processes.year, processes.scenario, processes.described = scenario.first_year, scenario, scenario
        adopt({processes: (built_in, own)})
        processes.streams = _NoChance(habitats=np.random.default_rng(0))
        processes.deaths_last_week = _no_deaths_by_cause
        self.act_in_lake = bool(processes["growth_in_lake"] or processes["hazard_in_lake"])
        self.are_plain = not (processes.registry.states or processes.have(_NEED_A_BROOD))
        """Whether `week` could be all that there is to ask them in the lake."""

    def spawning(self, females: float, males: float, length_cm: float, eggs: float) -> tuple[float, float]:
        """The redds that so many adults dig, and the eggs in each that survive the processes."""
        processes = self.processes
        mothers: Any = Expected(count=females, length_cm=length_cm)
        mated = processes.decide("chance_of_mating", DAYS, mothers, Expected(count=males), usual=np.ones(1))
        laid = processes.decide("eggs_laid", DAYS, mothers, usual=np.array([eggs]), most=np.inf)
        for hook in processes["chance_of_egg_loss"]:
            redds = Expected(pairs=females * mated, eggs=females * mated * laid)
            lost = hook.numbers(redds, processes.now(hook, SPRING_DAY), size=1, most=1)
            hook.acting.kills += (redds.eggs * lost).item()
            laid = laid * (1 - lost)
        return females * mated.item(), laid.item()

    def week(
        self,
        day: int,
        fry: NDArray,
        length_mm: NDArray,
        gain_mm: NDArray,
        inshore: NDArray,
        **traits: NDArray,
    ) -> tuple[NDArray, dict[Hook, NDArray]]:
        """For the `fry` of each kind as a week begins: their gain in place of the usual, and each process's hazard."""
        processes, place = self.processes, np.where(inshore, Place.INSHORE, Place.OFFSHORE)
        date = day if day <= DAYS else day - DAYS
        seen: Any = Expected(
            count=fry, length_mm=length_mm, weight_g=weight_at(length_mm), place=place, **traits
        )
        return processes.decide("growth_in_lake", date, seen, usual=gain_mm, most=MOST_MM_A_WEEK), {
            hook: hook.numbers(seen, processes.now(hook, date), size=len(fry)) * (7 / hook.days)
            for hook in processes["hazard_in_lake"]
        }


def check_applies_to_expected_numbers(name: str, process: Process) -> None:
    hooks = [hook for hook, *_ in hooks_of(type(process))]
    refused = [hook for hook in hooks if hook in NEED_FISH]
    # A process whose file has not been run yet shows no hooks.
    if hooks and (refused or not set(hooks) & set(APPLIED)):
        cause = (
            f"its {refused[0]} needs single fish or passing years"
            if refused
            else "it does not act on a brood"
        )
        raise ValueError(
            f"calibration.mechanisms has {name!r}, but {cause}. Calibration can apply {', '.join(APPLIED)}"
        )


def fittable(process: Process) -> list[str]:
    """The parameters that are real numbers."""
    declared = type(process).model_fields
    return [name for name, _ in process if name not in declared or declared[name].annotation is float]
