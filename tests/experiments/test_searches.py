"""A search finds what theory says is there, says when nothing is, and loses no work."""

import json

import numpy as np
import pandas as pd
import pytest

from abm import InputError, load_scenario
from environment import Mortality
from experiments import run, search
from experiments.running.searches import candidates
from experiments.validation.management import RATE, rate_of_collapse, rate_of_largest_yield, steady_stock
from tests.wording import says

QUICK = {"engine": "aggregate", "trials": 200}
STEADY = {"engine": "aggregate", "trials": 2}
pytestmark = pytest.mark.filterwarnings("ignore::abm.SettingWarning")


@pytest.fixture(scope="module")
def ricker():
    return steady_stock({"curve.delta": 0, "years": 100, "measures.late": {"of": "catch", "since": 2098}})


@pytest.mark.slow
@pytest.mark.every_version
def test_the_best_rate_and_the_collapse_are_those_of_theory(ricker):
    best = search(ricker, {RATE: (0, 0.95)}, maximise="late", **STEADY)
    assert best.found and best.values[RATE] == pytest.approx(rate_of_largest_yield(ricker), abs=0.005)
    fold = steady_stock({"years": 600})
    tipping = search(fold, {RATE: (0, 0.9)}, find={"extinction": 0.5}, **STEADY)
    assert tipping.values[RATE] == pytest.approx(rate_of_collapse(fold), abs=0.005)


@pytest.mark.slow
@pytest.mark.every_version
def test_it_says_when_there_are_two_crossings_or_none(ricker, tmp_path):
    most = search(ricker, {RATE: (0, 0.95)}, maximise="late", **STEADY)
    two = search(ricker, {RATE: (0, 0.95)}, find=("late", most.measures["late"] / 2), **STEADY)
    assert two.crossings["rises"].tolist() == [True, False] and says(str(two), "crossing", 2)
    assert two.crossings["value"][0] < most.values[RATE] < two.crossings["value"][1]
    none = search(ricker, {RATE: (0, 0.95)}, find=("late", 2 * most.measures["late"]), **STEADY)
    assert (none.found, none.values, none.measures) == (False, {}, {}) and "There is no crossing" in str(none)
    assert (two.save(tmp_path) / "answer.toml").exists()
    assert not (none.save(tmp_path, overwrite=True) / "answer.toml").exists()


@pytest.mark.slow
def test_the_interval_of_a_crossing_holds_that_of_a_long_run_as_often_as_it_should():
    stock = load_scenario("cultus", {"years": 16})

    def crossing(trials, seed):
        found = search(
            stock, {RATE: (0, 0.99)}, find="extinction=0.4", engine="aggregate", trials=trials, seed=seed
        )
        return found.crossings.iloc[0]

    truth, some = crossing(5000, 99)["value"], pd.DataFrame(crossing(100, seed) for seed in range(20))
    assert ((some["low"] <= truth) & (truth <= some["high"])).sum() >= 16
    assert (some["high"] - some["low"]).mean() == pytest.approx(2 * 1.96 * some["value"].std(), rel=0.5)


def test_the_winner_meets_its_requirement_and_is_confirmed_on_trials_that_did_not_choose_it():
    found = search("cultus", {RATE: (0, 0.9)}, maximise="mean_catch", require="extinction<=15%", **QUICK)
    scores = run(found.scenario(), trials=600).measures
    assert found.measures["mean_catch"] == pytest.approx(scores["mean_catch"][400:].mean())
    assert 0.1 < scores["extinction"][:400].mean() <= 0.15
    tried = found.candidates.set_index(RATE)
    assert tried["mean_catch"][found.values[RATE]] == pytest.approx(scores["mean_catch"][:200].mean())
    assert tried["mean_catch"].idxmax() > found.values[RATE] and not tried["on_front"][0.9]
    hopeless = search(
        "cultus", {RATE: (0.5, 0.9)}, maximise="mean_catch", require="extinction<=0.01", **QUICK
    )
    assert not hopeless.found and hopeless.values[RATE] == 0.5 and "No candidate meets" in str(hopeless)


@pytest.mark.slow
@pytest.mark.every_version
def test_the_least_cost_over_six_keys_is_that_of_the_algebra():
    """The first adults are in proportion to the product of five of the keys, and so to equal shares of the cost."""
    values = {"years": 1, "curve.delta": 0, "measures.fish": {"of": "spawners"}, "fishery.harvest_rate": 0}
    stock = steady_stock(values | {"curve.beta": 1e-12})
    keys = {
        "ocean.survival": ("x1", "x4"),
        "curve.recruits_per_smolt": (0.25, 1),
        RATE: (0, 0.75),
        "spawning.prespawn_mortality": (0, 0.75),
        "migration.en_route_mortality": (0, 0.75),
        "fishery.max_rate": (0.75, 1),
    }

    def cost(at):
        survivals = [1 - at[key] for key in list(keys)[2:5]]
        return (
            at["ocean.survival"]
            + 1 / at["curve.recruits_per_smolt"]
            + 4 * sum(survivals)
            + at["fishery.max_rate"]
        )

    stock = stock.with_values({"spawning.prespawn_sd": 0})
    wanted = run(stock, engine="aggregate").summary["fish"] * 2**5 / 4**3
    found = search(stock, keys, minimise=cost, require=f"fish>={wanted}", **STEADY)
    assert found.found and found.measures["cost"] == pytest.approx(5 * 2 + 0.75, rel=0.03)
    assert found.values["ocean.survival"].startswith("x")


def test_keys_whose_ends_clash_are_searched_where_they_do_not():
    stock = load_scenario("two-stocks", {"manager.rule": "ramp", "years": 12})
    keys = {"manager.lower": (0, 1e6), "manager.upper": (0, 2e6)}
    found = search(
        stock, keys, maximise="total_catch", require="weak_safe>=0.8", engine="aggregate", trials=40
    )
    assert found.values["manager.lower"] <= found.values["manager.upper"]
    assert any("passed over" in warning for warning in found.warnings) and found.warnings[0] in repr(found)


def test_a_search_that_is_stopped_runs_nothing_twice_and_ends_the_same(tmp_path, monkeypatch):
    asked, usual = [], candidates.simulate

    def counting(scenario, trials):
        if len(asked) == stop:
            raise KeyboardInterrupt
        asked.append((scenario.changes.get(RATE), trials))
        return usual(scenario, trials)

    def searched(scenario="cultus", **how):
        return search(scenario, {RATE: (0, 0.9)}, find="extinction=0.5", **QUICK, **how)

    whole, stop = searched(), 12
    monkeypatch.setattr(candidates, "simulate", counting)
    with pytest.raises(KeyboardInterrupt):
        searched(journal=tmp_path)
    stop = -1
    assert searched(journal=tmp_path).as_dict() == whole.as_dict() and len(set(asked)) == len(asked)
    next(tmp_path.glob("*.parquet")).write_bytes(b"torn")
    assert searched(journal=tmp_path).as_dict() == whole.as_dict() and len(set(asked)) == len(asked) - 1
    assert (
        searched(load_scenario("cultus", {"ocean.survival": 0.09}), journal=tmp_path).values != whole.values
    )


@pytest.mark.slow
def test_a_user_s_predator_is_found_alike_on_any_workers_and_on_a_cluster():
    distributed = pytest.importorskip("distributed")

    class Seals(Mortality):
        stage = "spawner"
        daily: float = 0

        def hazard(self, fish, now):
            return self.daily

    values = {"years": 4, "mechanisms.seals": Seals(), "measures.weak": {"of": "spawners", "stock": "Weak"}}
    stock = load_scenario("two-stocks", values | {"run": {"trials": 4, "max_agents": 30}})
    level = run(stock, changes={"mechanisms.seals.daily": 0.01}).summary["weak"]

    def searched(**how):
        return search(stock, {"mechanisms.seals.daily": (0, 0.04)}, find=("weak", level), candidates=5, **how)

    alone = searched(workers=1)
    assert alone.values["mechanisms.seals.daily"] == pytest.approx(0.01, abs=0.002)
    with distributed.Client(
        n_workers=1, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
    ) as client:
        assert searched(workers=2).as_dict() == searched(scheduler=client).as_dict() == alone.as_dict()


def test_the_command_writes_its_page_and_a_scenario_that_repeats_the_answer(sockeye, tmp_path):
    flags = ("--engine", "aggregate", "--trials", 50, "--vary", f"{RATE}=0:0.9", "from_year=2006:2030")
    flags += ("--maximise", "mean_catch", "--require", "extinction<=0.2", "--candidates", 12)
    answer = json.loads(sockeye("search", *flags, "--json").stdout)
    assert not list(tmp_path.iterdir())
    done = sockeye("search", "cultus", *flags, "--out", "out")
    assert done.returncode == 0 and f"from_year = {answer['values']['from_year']}" in done.stdout
    assert json.loads((tmp_path / "out/search.json").read_text()) == answer
    assert load_scenario(tmp_path / "out/answer.toml").changes == answer["values"]
    decisions = pd.read_csv(tmp_path / "out/decisions.csv")
    assert decisions["policy"][:2].tolist() == ["the best", "as it is"]
    assert np.isclose(decisions["mean_catch"][0], answer["measures"]["mean_catch"])
    assert (tmp_path / "out/report.html").read_text("utf-8").count("<img") == 2
    assert not (tmp_path / "out/.unfinished-search").exists()


@pytest.mark.parametrize(
    ("vary", "question", "said"),
    [
        ({RATE: (0, 2)}, {"find": "extinction=0.5"}, "harvest_rate.*1"),
        ({RATE: (0.5, 0.1)}, {"find": "extinction=0.5"}, "is empty"),
        ({"fishery.harvest": (0, 1)}, {"find": "extinction=0.5"}, "Did you mean"),
        ({"lake.predation": (0, 2)}, {"find": "extinction=0.5"}, "cannot be varied. The aggregate engine"),
        ({"run.seed": (1, 5)}, {"find": "extinction=0.5"}, "same futures"),
        ({RATE: (0, 1)}, {"find": "extintion=0.5"}, "Did you mean extinction"),
        ({RATE: (0, 1)}, {"find": "extinction"}, "needs MEASURE=VALUE"),
        ({RATE: (0, 1)}, {"find": "objective_target=0.5"}, "is blank"),
        ({RATE: (0, 1)}, {}, "needs one of"),
        ({RATE: (0, 1)}, {"find": "extinction=5"}, "Did you mean 5%"),
        ({"fishery.min_rate": "x1:x3"}, {"find": "extinction=0.5"}, "no factor changes"),
        ({RATE: (0, 1)}, {"maximise": "mean_catch", "require": "extinction<0.1"}, "MEASURE<=VALUE"),
        ({RATE: (0, 1)}, {"minimise": lambda at: at["rate"], "require": "extinction<=1"}, "cost failed"),
    ],
)
def test_a_faulty_question_is_refused_with_its_cause(vary, question, said):
    with pytest.raises(InputError, match=said):
        search("cultus", vary, **question, **STEADY)


def test_a_process_that_comes_with_the_changes_can_be_varied():
    class Seals(Mortality):
        stage = "spawner"
        daily: float = 0

        def hazard(self, fish, now):
            return self.daily

    stock = load_scenario("cultus", {"years": 2, "run": {"trials": 2, "max_agents": 10}})
    changes = {"mechanisms.seals": Seals(), "from_year": 2007}
    found = search(
        stock,
        {"mechanisms.seals.daily": (0, 0.01)},
        changes=changes,
        maximise="seals.deaths",
        candidates=5,
        workers=1,
    )
    assert found.values["mechanisms.seals.daily"] > 0.008


def test_a_measure_that_one_trial_alone_has_is_saved_with_no_interval(ricker, tmp_path):
    once = {"measures.once": lambda years: 7.0 if years["trial"].iloc[0] % 2 else np.nan}
    found = search(ricker.with_values(once), {RATE: (0, 0.9)}, maximise="late", candidates=5, **STEADY)
    saved = json.loads((found.save(tmp_path) / "search.json").read_bytes())
    assert (saved["measures"]["once"], saved["low"]["once"], saved["high"]["once"]) == (7, None, None)
