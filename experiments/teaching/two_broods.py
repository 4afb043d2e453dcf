"""A small and a large brood through one summer in the same lake, with the predators that hunt them."""

from typing import Any

import numpy as np

from abm import InputError, SockeyeModel, load_scenario
from abm.scenarios.files import ScenarioLike
from agents.dates import SPRING_WEEK, WEEKS, last_day_of

_DOTS_IN_THE_LARGER = 900


class TwoBroods:
    """A scene in which each dot is one simulated fry, and each predator's belly shows what its guild really ate.

    Args:
        scenario: A stock. Its guilds that hunt in summer are drawn.
        spawners: Those of the small brood and of the large one.
    """

    def __init__(self, scenario: ScenarioLike, spawners: tuple[int, int] = (300, 6000)) -> None:
        chosen = load_scenario(
            scenario, {"run.max_agents": 0, "years": 1, "tags": {"fry": 0, "smolts": 0, "spawners": 0}}
        )
        chosen.check_is_one_stock("TwoBroods")
        starts = [type(chosen.start)(spawners={chosen.first_year - 1: adults}) for adults in spawners]
        models = [SockeyeModel(chosen.model_copy(update={"start": start})) for start in starts]
        for model in models:
            for _ in range(SPRING_WEEK + 1):
                model.step()
        if not all(len(model.fry) for model in models):
            raise InputError(f"Both broods need fry, and {min(spawners):,} spawners gave none.")
        self._fry_per_dot = float(f"{max(len(model.fry) for model in models) / _DOTS_IN_THE_LARGER:.1g}")
        self._broods: list[dict[str, Any]] = [
            self._summer(model) | {"spawners": adults} for model, adults in zip(models, spawners, strict=True)
        ]

    @property
    def eaten_share(self) -> list[float]:
        """Of each brood, by the summer's predators."""
        return [
            sum(sum(guild["eaten"]) for guild in brood["guilds"]) / brood["fry"] for brood in self._broods
        ]

    def _as_piece(self) -> dict[str, Any]:
        return {"kind": "broods", "fryPerDot": self._fry_per_dot, "broods": self._broods}

    def _summer(self, model: SockeyeModel) -> dict[str, Any]:
        """Live until winter. A guild's fullness is what it ate, over what it could eat of fry of that size."""
        fry, lake = model.fry, model.population.lake.lake
        sampled = max(round(len(fry) / self._fry_per_dot), 1)
        dots = fry.take(((np.arange(sampled) + 0.5) * len(fry) / sampled).astype(np.intp))
        hunters = {name: guild for name, guild in lake.guilds.items() if guild.season != "winter"}
        fates = [model.fates.code(f"eaten: {name}") for name in hunters]
        guilds: list[dict[str, Any]] = [
            {
                "zone": guild.zone,
                "number": guild.predators * lake.predation,
                "type": guild.response,
                "eaten": [],
                "full": [],
            }
            for guild in hunters.values()
        ]
        brood = {"fry": len(fry), "firstDay": model.day, "inshoreDays": lake.inshore_days, "guilds": guilds}
        death_week, killer, lengths, alive = np.full(sampled, -1), np.full(sampled, -1), [], list[int]()
        while model.week < WEEKS and last_day_of(model.week + 1) < lake.winter_starts:
            before = [fry.deaths[fate] for fate in fates]
            some = fry.take(np.arange(0, len(fry), max(len(fry) // 5000, 1)))
            days_out = np.where(some.alive(), last_day_of(model.week + 1) - some.emergence_day, -1)
            model.step()
            for guild, rules, fate, so_far in zip(guilds, hunters.values(), fates, before, strict=True):
                in_zone = (days_out >= 0) & ((days_out < lake.inshore_days) == (rules.zone == "inshore"))
                sizes = some.length_mm[in_zone] if in_zone.any() else np.array([lake.emergence.length_mm])
                ration = rules.ration * np.mean(1 / (1 + (sizes / rules.half_risk_length_mm) ** 2))
                guild["eaten"].append(fry.deaths[fate] - so_far)
                guild["full"].append(
                    round(float(guild["eaten"][-1] / max(guild["number"] * ration, 1e-9)), 2)
                )
            # Ids rise with the rows, and the dead keep their rows until a later week.
            living = np.flatnonzero(death_week < 0)
            budgets = fry.hazard_budget[np.minimum(np.searchsorted(fry.id, dots.id[living]), len(fry) - 1)]
            for dot, budget in zip(living[budgets <= 0], budgets[budgets <= 0], strict=True):
                death_week[dot], killer[dot] = len(alive), fates.index(-budget) if -budget in fates else -1
            alive.append(model.fry_alive)
            lengths.append(round(float(some.length_mm[days_out >= 0].mean())) if (days_out >= 0).any() else 0)
        dot_rows = np.column_stack([dots.emergence_day, death_week, killer]).tolist()
        return brood | {"alive": alive, "lengths": lengths, "dots": dot_rows}
