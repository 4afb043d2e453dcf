"""Rules in any combination: with several stocks, the cap, and a change or a save in mid-year."""

import random
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from abm import SockeyeModel, load_scenario
from tests.judge.plain import PlainYear
from tests.judge.rules import RULES, CopyOfFishery, CopyOfGuild, Watcher, undeclared

QUICK, SLOW, LARGE = 6, 35, 70
MARKS = ((pytest.mark.slow, QUICK), (pytest.mark.long, SLOW))
SEEDS = pytest.mark.parametrize(
    "seed",
    [pytest.param(seed, marks=[mark for mark, first in MARKS if seed >= first]) for seed in range(LARGE)],
)
CAP = 400
STANDARD_ERRORS = 4.5
"""Chance alone puts 1 count in 150,000 this far out, and the large sample compares a few thousand."""
HUNTERS = {"season": "all", "response": 2, "predators": 100, "half_saturation": 1500}
YEAR = {
    "years": 1,
    "calibration.fit": [],
    "curve.posterior": "none",
    "tags": {"fry": 0, "smolts": 0, "spawners": 0},
    "start": {name: {} for name in load_scenario("cultus").start.model_dump() if name != "spawners"},
    "lake": {"year_effect": "off", "holdover_share": 0.25, "food_capacity_kg": 15, "winter_hazard": 0.4},
    "lake.winter_food": 0.7,
    "lake.winter_capacity": 0.3,
    "lake.emergence": {"day": "May 20", "sd_days": 8},
    "lake.guilds": {"shore": HUNTERS | {"ration": 5}, "open_water": HUNTERS | {"ration": 0.3}},
    "lake.guilds.pikeminnow": HUNTERS | {"ration": 0.2},
    "migration": {"smolt_day": "May 10", "smolt_sd_days": 7, "en_route_mortality": 0.2},
    "ocean": {"survival": 0.4, "survival_sd": 0, "starting_anomaly": 0, "size_exponent": 0},
    "ocean.age_shares": [0, 1, 0, 0],
    "spawning": {"prespawn_sd": 0, "fecundity": 200, "egg_survival": 0.8, "early_entry.odds_per_week": 1},
    "fishery.openings": dict.fromkeys(load_scenario("cultus").fishery.openings, False)
    | {"seines": {"where": "marine"}, "nets": {"where": "river"}},
}
DEEP = (
    ("lake.habitats.deep", {"food": 0.5, "food_capacity_kg": 5}),
    ("lake.habitats.inshore.food_capacity_kg", 3),
    ("lake.guilds.pikeminnow.zone", "deep"),
)
LIVING = (
    ("lake.energy_budget", {"enabled": True, "ration_share": 0.3}),
    ("habitat_choice.enabled", True),
    ("zooplankton", {"enabled": True, "half_level_kg": 10, "recovery_years": 0.3}),
    ("predator_response", {"enabled": True, "kg_per_predator": 0.01}),
    ("outlet", {"enabled": True, "predators": 3}),
)
MANAGER = (
    ("manager", {"rule": "goal", "goal": 400, "in_season.enabled": True}),
    ("manager.stocks.large", {"rule": "rate", "rate": 0.4}),
    ("fishery", {"forecast_sd": 0.3, "implementation_sd": 0.2}),
)
SURVEYS = (
    *(
        (kind, {"kind": kind})
        for kind in ("fry_trap", "acoustic", "trawl", "smolt_fence", "adult_fence", "carcasses")
    ),
    ("tags", {"kind": "tags", "stage": "adults", "detection.adult_fence": 0.5}),
)
COLUMNS = {
    "fry": ("emergence_day", "length_mm", "vigour_pct", "condition"),
    "yearling": ("length_mm", "condition"),
    "smolt": ("smolt_day", "smolt_year"),
    "adult": ("arrival_day", "entry_day", "fence_day", "spawn_day", "length_cm", "northern"),
}


@dataclass(frozen=True)
class Case:
    seed: int
    rules: tuple
    stocks: tuple
    lake: str
    cap: int
    event: str
    week: int
    hatchery: bool = False
    habitats: tuple = ()
    more: tuple = ()
    surveys: tuple = ()

    @classmethod
    def drawn(cls, seed):
        """The kinds take turns at coming first, and the seeds at the cap and the stocks, so that few cover much."""
        dice = random.Random(seed)
        kinds = [RULES[-1 - 2 * seed % len(RULES)], *dice.choices(RULES, k=dice.randint(0, 3))]
        kinds[1:2] = kinds[:1] if seed % 4 == 0 else kinds[1:2]
        # Two processes cannot declare one trait or state, and the order of two choices would matter.
        clash = {"Otters": "boldness", "Lice": "load", "Wanderers": "choice", "Hiders": "choice"}
        names = [clash.get(kind.__name__, at) for at, kind in enumerate(kinds)]
        kinds = [kind for at, kind in enumerate(kinds) if names[at] not in names[:at]]
        return cls(
            seed,
            rules=tuple(
                (f"{kind.__name__.lower()}_{at}", kind(strength=dice.choice([0.5, 1, 2])))
                for at, kind in enumerate(kinds)
            ),
            stocks=("small", "large") if seed % 3 else ("large",),
            lake=dice.choice(["Long", "Long", ""]),
            cap=CAP if seed // 2 % 2 else 0,
            event=dice.choice(["", "change", "save"]),
            week=dice.choice([19, 21, 35, 38]),
            habitats=DEEP if seed % 5 < 2 else (),
        )

    @property
    def change(self):
        doubled = {
            f"mechanisms.{name}.strength": 2 * rule.strength for name, rule in self.rules if "_0" in name
        }
        return {"fishery.harvest_rate": 0.5, "lake.predation": 1.5} | doubled

    def in_spring(self):
        """The model once the year's fry, smolts and run are there. The rules come in just before them."""
        sizes = {"small": 1, "large": 3}
        stocks = {
            name: {
                "start": {"spawners": dict.fromkeys((2004, 2005), 14 * size), "smolts": {2004: 1200 * size}}
            }
            for name, size in ((name, sizes[name]) for name in self.stocks)
        }
        values = {"stocks": stocks, "lake.name": self.lake, "hatchery.enabled": self.hatchery}
        values |= {f"surveys.{name}": survey for name, survey in self.surveys}
        model = SockeyeModel(
            load_scenario("cultus", YEAR).with_values(values), seed=self.seed, max_agents=self.cap
        )
        for _ in range(12):
            model.step()
        model.change(
            {f"mechanisms.{name}": rule for name, rule in self.rules} | dict(self.habitats + self.more)
        )
        model.step()
        return model

    def finish(self, model, folder):
        while self.event and model.week < self.week:
            model.step()
        if self.event == "change":
            model.change(self.change)
        if self.event == "save":
            model = SockeyeModel.load(model.save(folder / "judged.model", overwrite=True))
        return model.run()


@pytest.fixture(autouse=True)
def _quiet():
    with warnings.catch_warnings(action="ignore"):
        yield


def one_by_one(model):
    for name, stock in model.stocks.items():
        cohorts = stock.lake.fry, stock.lake.yearlings, stock.smolts, stock.spawners
        for (stage, columns), cohort in zip(COLUMNS.items(), cohorts, strict=True):
            rows = np.flatnonzero(cohort.alive(model.day))
            seen = stock.processes.view(cohort, model.day, rows)
            table = {
                column: getattr(seen, column).tolist()
                for column in (*columns, *stock.registry.genetics.traits, *stock.registry.states)
            }
            for row in np.repeat(np.arange(len(rows)), seen.count):
                own = {column: values[row] for column, values in table.items()}
                yield SimpleNamespace(stock=name, stage=stage, is_dead=False, **own)


def judged(case, folder):
    """The fish of each stock and stage in spring, and then their deaths by cause and their survivors."""
    model = case.in_spring()
    at_first = Counter((fish.stock, fish.stage.replace("yearling", "fry")) for fish in one_by_one(model))
    earlier = {
        (name, *cause): dead
        for name, stock in model.stocks.items()
        for cause, dead in stock.books.deaths.items()
    }
    for name, stock in model.stocks.items():
        earlier |= {(name, "fry", cause): dead for cause, dead in stock.deaths_in_lake().items()}
    deaths = case.finish(model, folder).deaths.query("stage in ('fry', 'smolt', 'adult')")
    found = Counter(deaths.set_index(["stock", "stage", "cause"])["deaths"].to_dict())
    found.subtract({key: dead for key, dead in earlier.items() if key in found})
    return at_first, with_survivors(at_first, found)


def with_survivors(at_first, deaths):
    alive = {
        (*group, "alive"): fish - sum(dead for key, dead in deaths.items() if key[:2] == group)
        for group, fish in at_first.items()
    }
    return Counter({**deaths, **alive})


def assert_alike(case, at_first, one, other):
    """Each count is binomial. Under the cap, the migrants of a group that the scenario's risks kill die together."""
    far_out = {}
    for key in one.keys() | other.keys():
        fish = at_first[key[:2]]
        share = (one[key] + other[key] + 2) / (2 * fish + 4)
        together = max(fish / case.cap, 1) if case.cap and key[1] != "fry" else 1
        if abs(one[key] - other[key]) > STANDARD_ERRORS * np.sqrt(2 * together * fish * share * (1 - share)):
            far_out[key] = one[key], other[key]
    assert not far_out, case


def with_hatchery(seed):
    """With what the plain simulator lacks: a hatchery, the built-in living lake, strays and a manager."""
    case = replace(Case.drawn(seed), hatchery=seed % 2 == 1)
    if seed % 3 == 1 and not any("otters" in name for name, _ in case.rules):
        strays = (("straying", {"large": {"small": 0.2}}),) * (len(case.stocks) > 1)
        case = replace(case, habitats=DEEP + LIVING + strays)
    return replace(case, habitats=case.habitats + MANAGER) if seed % 5 in (2, 3) else case


def assert_same_fish(one, other):
    columns = [name for name in one.years if "." not in name or name.endswith(".deaths")]
    for name, labels in (("years", ["stock"]), ("deaths", ["stock", "stage", "cause"])):
        left, right = (getattr(each, name).sort_values(labels, ignore_index=True) for each in (one, other))
        kept = columns if name == "years" else list(left)
        pd.testing.assert_frame_equal(left[kept], right[kept], check_exact=True)


def lived(case, folder):
    return case.finish(case.in_spring(), folder)


@SEEDS
def test_deaths_and_survivors_are_those_of_the_plain_simulator(seed, tmp_path):
    case = Case.drawn(seed)
    model = case.in_spring()
    plain = PlainYear(
        {name: own.scenario for name, own in model.stocks.items()}, list(one_by_one(model)), seed
    )
    plain.live(range(12, case.week))
    if case.event == "change":
        plain.scenarios = {
            name: own.with_changes(case.change).changed for name, own in plain.scenarios.items()
        }
    plain.live(range(case.week, 52))
    at_first, found = judged(case, tmp_path)
    assert_alike(case, at_first, found, with_survivors(at_first, plain.deaths))


@SEEDS
def test_the_order_of_rules_and_of_stocks_changes_no_chance(seed, tmp_path):
    case = Case.drawn(seed)
    at_first, found = judged(case, tmp_path)
    # Other names, since the engine asks hazards in the order of their names.
    names = {f"{len(case.rules) - at}{name}": name for at, (name, _) in enumerate(case.rules)}
    rules = tuple(zip(names, dict(case.rules).values(), strict=True))[::-1]
    if sum("growth_in_lake" in vars(type(rule)) for _, rule in rules) > 1:
        rules = rules[::-1]  # Each amends the last one's answer, so their order is part of their meaning.
    _, turned = judged(replace(case, rules=rules, stocks=case.stocks[::-1]), tmp_path)
    names |= {f"caught: {new}": f"caught: {old}" for new, old in names.items()}
    turned = Counter({(*key[:2], names.get(key[2], key[2])): fish for key, fish in turned.items()})
    assert_alike(case, at_first, found, turned)


@SEEDS
def test_surveys_and_a_rule_that_only_watches_change_no_fish(seed, tmp_path):
    case = with_hatchery(seed)
    case = replace(case, rules=case.rules if seed % 4 else ())
    watched = lived(replace(case, more=(("mechanisms.watcher", Watcher()),), surveys=SURVEYS), tmp_path)
    assert (watched.years["watcher.seen"] > 0).all()
    assert_same_fish(lived(case, tmp_path), watched)
    truths = watched.surveys.groupby("quantity")["truth"]
    for name in ("smolts", "escapement"):
        assert truths.get_group(name).tolist() == watched.years[name].tolist()


@SEEDS
def test_short_cuts_and_a_save_give_the_fish_of_the_full_asking(seed, tmp_path):
    case = with_hatchery(seed)
    declared = [kind for kind in RULES if kind.__name__ in ("Ducks", "Mackerel", "Orcas", "Seals")]
    if seed % 3:
        kinds = random.Random(seed).sample(declared, 2)
        case = replace(case, rules=tuple((f"rule_{at}", kind()) for at, kind in enumerate(kinds)))
    in_full = tuple((name, undeclared(rule)) for name, rule in case.rules)
    unsaved = replace(case, rules=in_full, event=case.event.replace("save", ""))
    assert_same_fish(lived(case, tmp_path), lived(unsaved, tmp_path))


@SEEDS
def test_a_copy_of_a_guild_or_a_fishery_does_what_that_one_does(seed, tmp_path):
    case = Case.drawn(seed)
    rules = tuple((name, rule) for name, rule in case.rules if not name.startswith(("learners", "vigilance")))
    case = replace(case, rules=rules, event=case.event.replace("change", ""))
    half = 1 - 0.7**0.5
    copies = {
        "mechanisms.shore": CopyOfGuild(),
        "lake.guilds.shore.predators": 0,
        "mechanisms.seines": CopyOfFishery(rate=half),
        "fishery.openings.seines.share": 0,
        "fishery.harvest_rate": half,
    }
    at_first, built_in = judged(case, tmp_path)
    _, copied = judged(replace(case, more=tuple(copies.items())), tmp_path)
    copied = Counter({(*key[:2], key[2].replace("shore", "eaten: shore")): n for key, n in (+copied).items()})
    assert_alike(case, at_first, built_in, copied)
