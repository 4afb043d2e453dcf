"""One brood among the habitats of its lake, from emergence to the next spring."""

from typing import Any

import numpy as np
import pandas as pd

from abm import InputError, SockeyeModel, load_scenario
from abm.scenarios.files import ScenarioLike
from agents.dates import DAYS
from environment import Fish, Now, Process

_DRAWN = 120
_PREDATORS_PER_DRAWN = 500
_MOST_HUNTERS = 12


class BroodInHabitats:
    """A scene of where fry spend each week, with their sizes and hunger, and what each habitat offers and costs.

    Args:
        scenario: A stock whose lake has habitats, such as `living-lake`.
        spawners: The brood's parents.

    Attributes:
        weeks: The brood's `fry`, their mean `weight_g`, and their share in each habitat, by the `day` from 1 January
            of the year in which they emerged.
        results: Those of the run, which has an agent for each fish.
    """

    def __init__(self, scenario: ScenarioLike, spawners: int = 100) -> None:
        chosen = load_scenario(scenario, {"run.max_agents": 0, "years": 2})
        chosen.check_is_one_stock("BroodInHabitats")
        start = type(chosen.start)(spawners={chosen.first_year - 1: spawners})
        self._weeks = seen = list[dict[str, Any]]()

        class Watcher(Process):
            def each_week(self, fish: Fish, now: Now) -> None:
                if len(fish):
                    seen.append(_week_of(fish, now, now.day + DAYS * (now.year - chosen.first_year)))

        watched = chosen.model_copy(update={"start": start}).with_changes({"mechanisms.watcher": Watcher()})
        self.results = SockeyeModel(watched).run()
        if not seen:
            raise InputError(f"The brood needs fry, and {spawners:,} spawners gave none.")
        self._lake = chosen.changed.lake
        self.weeks = pd.DataFrame(
            [[week["day"], week["alive"], week["weight"], *week["shares"]] for week in seen],
            columns=["day", "fry", "weight_g", *self._lake.habitats],
        ).set_index("day")

    def _as_piece(self) -> dict[str, Any]:
        habitats = [
            {"name": name.capitalize(), "hunters": self._hunters_in(name)} for name in self._lake.habitats
        ]
        return {"kind": "habitats", "habitats": habitats, "weeks": self._weeks}

    def _hunters_in(self, habitat: str) -> int:
        """How many to draw. A guild that hunts in several habitats is shared among them."""
        lake, predators = self._lake, 0.0
        for guild in lake.guilds.values():
            by_place = [name for name, own in lake.habitats.items() if own.place == guild.zone]
            haunts = [guild.zone] if guild.zone in lake.habitats else by_place
            if habitat in haunts:
                predators += guild.predators * lake.predation / len(haunts)
        return min(int(np.ceil(predators / _PREDATORS_PER_DRAWN)), _MOST_HUNTERS)


def _week_of(fish: Fish, now: Now, day: int) -> dict[str, Any]:
    """The fry whose scrambled ids come first are drawn, so that each is followed for as long as it lives."""
    habitats, numbers = now.habitats, (fish.id.astype(np.uint64) * np.uint64(2_654_435_761)) % 1_000_003
    drawn = np.argpartition(numbers, min(_DRAWN, len(fish) - 1))[:_DRAWN]
    fry = np.column_stack(
        [own[drawn] for own in (numbers, fish.habitat, fish.length_mm, 100 * fish.reserves)]
    )
    # Weight goes as the cube of length.
    gain = 3 * habitats.gain_mm(fish) / fish.length_mm[:, None]
    risk = -np.expm1(-7 * habitats.hazard(fish))
    fry_in, total_mm = (
        np.bincount(fish.habitat, weights, len(habitats.names)) for weights in (None, fish.length_mm)
    )
    return {
        "day": int(day),
        "alive": len(fish),
        "weight": _rounded(fish.weight_g.mean()),
        "shares": _rounded(fry_in / len(fish)),
        "lengthMm": _rounded(total_mm / np.maximum(fry_in, 1)),
        "food": _rounded(habitats.food),
        "gainPct": _rounded(100 * gain.mean(axis=0)),
        "riskPct": _rounded(100 * risk.mean(axis=0)),
        "fry": fry.round().astype(int).tolist(),
    }


def _rounded(values: Any) -> Any:
    return np.asarray(values, float).round(3).tolist()
