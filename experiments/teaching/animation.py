"""One brood's life as an animated scene: a sample of its fish, each moving as its own log says."""

import os
from collections import Counter
from html import escape
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm import InputError, SockeyeModel, load_scenario
from abm.scenarios.files import ScenarioLike
from agents import Origin, Place, TaggedFish
from agents.dates import DAYS, SPRING_WEEK, day_name
from agents.storage.cohort import Cohort, Event
from experiments.output.folders import write_file
from experiments.output.page import templates
from experiments.output.wording import in_words
from experiments.teaching import scenery
from experiments.teaching.gif import as_gif
from experiments.teaching.scenery import STAGE_COLOURS, Track

SAMPLE = {"fry": 130, "smolt": 70, "spawner": 45}
"""Fish picked at each stage. A plain sample of the fry would leave none to come home."""
_YEARS = 7
_WANDER_DAYS = 45


class _Followed(TaggedFish):
    """Under the agent cap, one fish of a group of fry, which dies with the chance that the group's losses give."""

    lost: Event | None = None

    def step(self) -> None:
        if self.stage == "fry" and not self.lost:
            before, self.last_count = self.__dict__.get("last_count", self.count), self.count
            if self.model.rng.random() * before >= self.count:
                self.lost = Event(self.model.year, self.model.day, "met its end: in the lake", self.place)


class Animation:
    """The life of one brood of a scenario. `survival` has its true numbers at each stage.

    Args:
        scenario: A built-in name, a TOML file or a `Scenario`.
        brood_year: The year of spawning, from the one before the first, which is the default.
        stock: The stock to follow, if there are several.
    """

    def __init__(
        self, scenario: ScenarioLike = "cultus", *, brood_year: int | None = None, stock: str | None = None
    ) -> None:
        chosen = load_scenario(
            scenario, {"tags": {"fry": 0, "smolts": 0, "spawners": 0}, "run.engine": "individual"}
        )
        self.brood_year = chosen.first_year - 1 if brood_year is None else brood_year
        if not chosen.first_year - 1 <= self.brood_year < chosen.first_year + chosen.years:
            raise InputError(
                f"The brood year must be from {chosen.first_year - 1} to {chosen.calendar_years[-1]}."
            )
        self.stock = chosen.member(stock).stock if stock else chosen.members[0].stock
        model = SockeyeModel(chosen, years=self.brood_year + _YEARS + 1 - chosen.first_year, tagged=_Followed)
        counts = self._follow(model)
        stages = ("eggs", "fry", "smolts", "returns", "spawners")
        self.survival = pd.Series({stage: counts[stage] for stage in stages}, name="fish")
        self.tracks = [self._track(fish, model.rng) for fish in model.tags.everyone]
        ends = [track.path[-1, 0] for track in self.tracks]
        self.days = (DAYS - 10, float(np.quantile(ends, 0.99, method="higher")) + 21 if ends else 2 * DAYS)
        """The first and last moments of the scene."""

    def html(self) -> str:
        """A self-contained page with play, pause and step, on which any fish can be picked."""
        fish = [
            vars(track)
            | {"path": [[round(time, 2), round(x), round(y)] for time, x, y in track.path.tolist()]}
            for track in self.tracks
        ]
        names = ("WIDTH", "HEIGHT", "LAND", "WATER", "SHAPES", "LABELS", "BOATS", "FENCE", "RIVER")
        scene = {name.lower(): getattr(scenery, name) for name in names}
        scene |= {
            "fish": fish,
            "colours": list(STAGE_COLOURS.items()),
            "days": self.days,
            "year": self.brood_year,
        }
        return templates().get_template("animation.html").render(scene=scene)

    def __repr__(self) -> str:
        counts = ", ".join(f"{fish:,} {stage}" for stage, fish in self.survival.items())
        return f"<Animation of {self.stock}, brood of {self.brood_year}: {counts}>"

    def _repr_html_(self) -> str:
        return (
            f'<iframe srcdoc="{escape(self.html())}" style="width: 100%; height: 460px; border: 0"></iframe>'
        )

    def _as_piece(self) -> dict[str, Any]:
        return {"kind": "page", "html": self.html(), "title": "The life of a brood"}

    def save_gif(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the scene as a GIF of about twenty seconds, for slides."""
        eggs, spawners = self.survival[["eggs", "spawners"]]
        caption = f"{self.stock[:24]}, brood of {self.brood_year}\n{eggs:,} eggs give {spawners:,} spawners"
        gif = as_gif(self.tracks, self.days, self.brood_year, caption)
        return write_file(Path(path), gif, ".gif", overwrite=overwrite)

    def _follow(self, model: SockeyeModel) -> Counter[str]:
        """Run the model, tagging and counting the brood's fish each spring."""
        home, counts = model.stocks[self.stock], Counter[str]()

        def own(cohort: Cohort) -> NDArray:
            families, rows = home.registry.families, home.registry.rows(cohort.family)
            return (
                cohort.count
                * ((families.brood_year == self.brood_year) & (families.origin != Origin.HATCHERY))[rows]
            )

        while model.year < self.brood_year or (model.year == self.brood_year and model.week < 52):
            model.run_year()
        counts["eggs"] = int(home.redds.eggs.sum())
        while model.running:
            for _ in range(SPRING_WEEK + 1):
                model.step()
            run = home.spawners
            fish = {"fry": own(home.lake.fry), "smolt": own(home.smolts), "spawner": own(run) * ~run.jack}
            counts.update(returns=int(fish["spawner"].sum()), spawners=int(fish["spawner"] @ run.spared))
            for cohort in (home.lake.fry, home.smolts, run):
                self._tag(model, cohort, fish[cohort.stage])
            model.run_year()
        years = model.results().years.query("stock == @self.stock").set_index("year")
        counts["fry"] = years["fry"][self.brood_year + 1]
        counts["smolts"] = sum(years[f"smolts_age{age}"][self.brood_year + 1 + age] for age in range(3))
        return counts

    @staticmethod
    def _tag(model: SockeyeModel, cohort: Cohort, fish: NDArray) -> None:
        """A stage's sample, thinned in a year when few of the cohort are of this brood."""
        if total := int(fish.sum()):
            wanted = round(SAMPLE[cohort.stage] * min(total / cohort.total * 1.2, 1))
            chosen = model.rng.choice(total, min(max(wanted, 1), total), replace=False)
            model.tag(cohort, np.unique(np.searchsorted(np.cumsum(fish), chosen, side="right")))

    def _track(self, fish: Any, rng: np.random.Generator) -> Track:
        def time(event: Event) -> float:
            return float((event.year - self.brood_year) * DAYS + event.day)

        log = (
            [*(event for event in fish.log if time(event) < time(fish.lost)), fish.lost]
            if fish.lost
            else fish.log
        )
        route = scenery.NORTHERN if getattr(fish, "northern", False) else scenery.SOUTHERN
        redd, drift = scenery.somewhere_in(scenery.BEDS, rng), rng.normal(0, 3.5, 2)
        path: list[tuple] = [(0.0, *redd)]
        began: dict[Place, float] = {}
        for event, following in pairwise(log):
            start, end = time(event), time(following)
            began.setdefault(event.place, start)
            points = _waypoints(
                event.place, route, redd, drift, end - start, rng, is_fry=Place.DOWNSTREAM not in began
            )
            if following is log[-1] and event.place in (Place.APPROACH, Place.RIVER, Place.DOWNSTREAM):
                points = points[: rng.integers(2, len(points))]
            path += [
                (when, *point)
                for when, point in zip(np.linspace(start, end, len(points) + 2)[1:-1], points, strict=True)
            ]
        last = (*redd,) if fish.fate == "spawned" and not fish.lost else path[-1][1:]
        return Track(
            title=f"Fish {fish.unique_id:,} ({fish.sex})",
            story=[
                (time(event), f"{day_name(event.day)}, {event.year}", in_words(event.what)) for event in log
            ],
            path=np.array([*path, (time(log[-1]) + 0.01, *last)]),
            stages=[began.get(place, 1e9) for place in (Place.INSHORE, Place.DOWNSTREAM, Place.APPROACH)],
            fate=in_words(log[-1].what.removeprefix("met its end: "))
            if fish.lost or fish.fate != "spawned"
            else "spawned",
        )


def _waypoints(
    place: Place,
    route: list,
    redd: NDArray,
    drift: NDArray,
    days: float,
    rng: np.random.Generator,
    *,
    is_fry: bool,
) -> list:
    """The points that a fish passes in so many days in a place."""
    ways = {Place.DOWNSTREAM: scenery.RIVER, Place.APPROACH: route, Place.RIVER: scenery.RIVER[::-1]}
    if place in ways:
        return [np.array(point) + drift for point in ways[place]]
    if place == Place.GRAVEL:
        return [redd] * 12
    area = {Place.OCEAN: scenery.OCEAN, Place.STRAIT: scenery.STRAIT}.get(place, scenery.LAKE)
    wandering = [scenery.somewhere_in(area, rng) for _ in range(int(days // _WANDER_DAYS) + 1)]
    if place == Place.OCEAN:
        way_out = [np.array(point) + 3 * drift for point in scenery.NORTHERN[::-1]]
        if days < DAYS:
            return [*way_out, *wandering][: int(days // _WANDER_DAYS) + 2]
        return [*way_out, *wandering, np.array(route[0]) - [70, 0] + 8 * drift]
    return [redd + 2 * drift, *wandering] if is_fry else wandering
