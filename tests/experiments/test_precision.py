"""Twins narrow an interval and leave it honest, in runs, comparisons, sweeps and searches."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from abm import InputError, SettingWarning, load_results, load_scenario
from abm.aggregate.engine import simulate_aggregate, simulate_others
from abm.aggregate.twins import Twins
from abm.individual.trial import run_together
from abm.results.estimates import Estimate, estimated, half_width
from environment import Process
from experiments import compare_cases, load_comparison, load_sweep, run, search, sweep
from experiments.output.reports.summary import headlines, precision_remark
from experiments.running.pilot import Pilot, run_pilot
from experiments.running.precision import Precision
from experiments.running.sweeps.run import _pilot as sweep_pilot
from experiments.running.workers import LocalWorkers
from tests.environment.rules import constant, rule
from tests.wording import says

RATE = "fishery.harvest_rate"
SHORT = {"years": 10, "run.max_agents": 20, "curve.posterior": "none", "hatchery.enabled": False, RATE: 0.45}
pytestmark = pytest.mark.filterwarnings("ignore::abm.SettingWarning")


@pytest.fixture(scope="module")
def short():
    return load_scenario("cultus", SHORT).as_description()


class MadeUp:
    """Twins whose fish go extinct when their gap and their own luck are under 0, and besides in a `rare` share."""

    def __init__(self, rng, luck, rare):
        self.rng, self.luck, self.rare, self.gaps = rng, luck, rare, []
        self.others = self.predictors(rng.normal(0.6, 1, 12_000))

    def predictors(self, gaps):
        return np.column_stack([np.ones(len(gaps)), gaps < 0, np.arcsinh(10 * gaps)])

    def run(self, trials):
        self.gaps += (gaps := self.rng.normal(0.6, 1, len(trials))).tolist()
        is_lost = (gaps + self.luck * self.rng.normal(size=len(gaps)) < 0) | (
            self.rng.random(len(gaps)) < self.rare
        )
        return [pd.DataFrame({"extinction": is_lost.astype(float)})]

    def estimates(self, runs):
        twins = self.predictors(np.array(self.gaps))
        return {"extinction": estimated(runs["extinction"].to_numpy(), twins, self.others)}


@pytest.mark.parametrize(("luck", "rare"), [(0, 0), (0, 0.02), (0.1, 0), (0.1, 0.03)])
@pytest.mark.slow
def test_intervals_hold_with_early_stopping_and_rare_disagreements(luck, rare):
    truth, rng, held = 1 - (1 - rare) * norm.cdf(0.6 / np.hypot(1, luck)), np.random.default_rng(0), []
    for _ in range(150):
        twins = MadeUp(rng, luck, rare)
        ((found,),) = (own.values() for own in Precision(0.025, None).reach("individual", [twins], twins.run))
        assert half_width(found.interval) <= 0.025 and len(found.fish) < found.worth / 2
        held.append(found.interval[1] <= truth <= found.interval[2])
    assert np.mean(held) >= 0.91


def test_the_many_twins_have_the_chances_of_the_trials_own():
    stocks = load_scenario(
        "two-stocks", {"years": 16, "manager.rule": "rate", "fishery.implementation_sd": 0.4}
    )
    own, others = (
        outcome.scores(stocks).groupby("stock")[["extinction", "harvest_cv", "objective_2"]]
        for outcome in (simulate_aggregate(stocks, range(3000)), simulate_others(stocks, 0, 3000, {}))
    )
    assert ((own.mean() - others.mean()).abs() <= 4 * np.hypot(own.sem(), others.sem())).all(axis=None)


def test_the_estimate_is_the_fish_s_when_a_rule_and_a_change_that_the_twins_lack_decide(short):
    class Lottery(Process):
        def chance_of_returning(self, fish, usual, now):
            return usual * vars(now.state).setdefault("lives", now.rng.random() < 0.3)

    shut = {"fishery.openings": {name: {"closes": 2} for name in short.fishery.openings}}
    results = run(short, {"mechanisms.lottery": Lottery()}, changes=shut, precision=0.09, workers=1)
    found, twins = (
        results.estimates.set_index("measure").loc["extinction"],
        run(short, engine="aggregate", trials=500),
    )
    assert twins.summary["extinction"] < found["low"] < 0.72 < found["high"]
    assert found["worth"] < 1.5 * found["trials"]


def test_the_plain_interval_of_a_rare_share_holds_too():
    rng = np.random.default_rng(2)
    shares = (rng.random((400, 40)) < 0.06) * rng.random((400, 40))
    assert (
        np.mean([low <= 0.03 <= high for _, low, high in (Estimate(own).interval for own in shares)]) >= 0.95
    )


def test_useless_twins_give_the_plain_interval():
    rng = np.random.default_rng(1)
    noise = np.column_stack([np.ones(5000), rng.normal(size=(5000, 3))])
    found = estimated((rng.random(200) < 0.3).astype(float), noise[:200], noise[200:])
    assert not found.by_twins and found.interval == Estimate(found.fish).interval and found.worth == 200


def test_the_twins_are_told_what_a_change_does_to_the_lake(short):
    def risk(changes):
        return Twins(short.with_changes(changes), 0.2)._others["extinction"][:, 1].mean()

    fish = run(short, changes={"lake.predation": 4}, trials=40, workers=1).summary["extinction"]
    assert risk({"curve.alpha": 1}) == risk({}) < 0.6 * fish
    assert risk({"lake.predation": 4}) == pytest.approx(fish, abs=0.15)


@pytest.mark.slow
def test_a_run_is_the_same_on_any_workers_and_its_folder_keeps_the_estimates(sockeye, tmp_path, short):
    alone = run(short, precision=0.06, workers=1)
    flags = [flag for key, value in SHORT.items() for flag in ("--set", f"{key}={value}")]
    done = sockeye("run", *flags, "--precision", 0.06, "--workers", 2, "--out", "out")
    summary, kept = json.loads((tmp_path / "out/summary.json").read_text()), load_results(tmp_path / "out")
    pd.testing.assert_frame_equal(kept.estimates, alone.estimates)
    for name in ("extinction", "objective_1", "objective_2"):
        assert summary[name] - 0.06 <= summary["low"][name] < summary["high"][name] <= summary[name] + 0.06
    assert kept.summary["extinction"] == summary["extinction"] != alone.measures["extinction"].mean()
    assert says(done.stdout, 0.06, alone.trials)
    pd.testing.assert_frame_equal(run(tmp_path / "out/scenario.toml").measures, alone.measures)


def test_trials_are_the_most_and_too_fine_a_precision_is_refused_at_once(short):
    with pytest.warns(SettingWarning, match=r"0\.001 was not reached in the 12 trials"):
        assert run(short, precision=0.001, trials=12, workers=1).trials == 12
    with pytest.raises(InputError, match=r"would take about 9,600,000 trials and [\d,]+ (hours|days)"):
        run("cultus", precision=0.0001, workers=2)
    with pytest.raises(InputError, match=r"such as 0\.01"):
        run("cultus", precision=1)
    numbers = run("cultus", precision=0.02, engine="aggregate")
    assert (
        2000 <= numbers.trials <= 3000
        and numbers.summary["extinction"] == numbers.measures["extinction"].mean()
    )


@pytest.mark.parametrize("how", ["run", "compare", "sweep", "search"])
def test_a_slow_rule_is_refused_from_a_few_trials(monkeypatch, tmp_path, short, how):
    """By the clock that it is given, each trial takes a minute."""
    asked = []

    def slow(scenario, numbers):
        asked.extend(numbers)
        return run_together(scenario, numbers)

    monkeypatch.setattr("experiments.running.trials.run_together", slow)
    monkeypatch.setattr(LocalWorkers, "submit", ThreadPoolExecutor(1).submit)
    clock = SimpleNamespace(perf_counter=lambda: 60 * len(asked))
    monkeypatch.setattr("experiments.running.pilot.time", clock)
    given = {"precision": 0.02, "workers": 1}
    with pytest.raises(InputError, match=r"would take about [\d,]+ trials and [\d.]+ (hours|days)"):
        {
            "run": lambda: run(short, **given),
            "compare": lambda: compare_cases(short, {"none": {RATE: 0}}, **given),
            "sweep": lambda: sweep({"scenario": short, "grid": {RATE: [0, 0.3]}}, tmp_path / "out", **given),
            "search": lambda: search(short, {RATE: (0, 0.9)}, find="extinction=0.5", **given),
        }[how]()
    assert set(asked) == {0, 1} and not list(tmp_path.iterdir())


def test_a_pilot_does_not_count_compiling_and_stops_when_there_is_no_doubt(monkeypatch, short):
    """By its clock a trial takes half a second, and the first and third also compile."""
    asked = []

    def timed(scenario, trials):
        asked.extend(trials)
        return simulate_aggregate(scenario, trials)

    clock = SimpleNamespace(perf_counter=lambda: len(asked) / 2 + 60 * (asked.count(0) + asked.count(2)))
    monkeypatch.setattr("experiments.running.pilot.time", clock)
    assert run_pilot(timed, [short], 1).seconds == 0.5 and asked == [0, 1]
    asked.clear()
    found = run_pilot(timed, [short], 0.1)
    assert found.seconds == 0.5 and asked == [*range(6)]
    chances = simulate_aggregate(short, range(6)).scores(short)[["extinction", "objective_1", "objective_2"]]
    assert found.variance == pytest.approx(chances.astype(float).var(ddof=0).max()) and found.variance > 0


def test_less_gain_is_expected_with_a_process_of_the_user_s(short):
    def check(scenario, variance):
        Precision(0.005, None).check_time([scenario], 1, lambda *_: Pilot(0.5, variance))

    own = short.with_values({"mechanisms.seals": rule(hazard_in_river=constant(0.01))})
    check(short, 0.2)
    check(own, 0.02)
    with pytest.raises(InputError, match="15,000 trials"):
        check(own, 0.2)


@pytest.mark.slow
def test_a_pilot_that_kills_its_worker_does_not_end_a_sweep(short):
    fatal = short.with_values({"mechanisms.fatal": rule(hazard_in_river=lambda self, fish, now: os._exit(1))})
    assert sweep_pilot(LocalWorkers(1), [fatal], 1) == Pilot()


def test_the_plain_trials_that_an_estimate_is_worth_give_its_interval():
    rng = np.random.default_rng(3)
    twins = MadeUp(rng, 0.5, 0)
    found = twins.estimates(*twins.run(range(80)))["extinction"]
    assert found.by_twins and found.worth > 80
    assert found.plain.trials_for(half_width(found.interval)) == pytest.approx(found.worth, rel=0.02)


def test_several_stocks_show_each_chance_that_was_made_precise_in_words():
    results = run("two-stocks", {"years": 8}, max_agents=20, precision=0.15, workers=1)
    shown, (effort,) = headlines(results), precision_remark(results)
    mean = results.estimates.set_index("measure")["mean"]["objective_2"]
    assert shown["Years of growth (objective II), over the stocks"][0] == f"{mean:.1%}"
    assert "_" not in effort and says(effort, 0.15, results.trials)


@pytest.mark.slow
def test_a_comparison_knows_each_stock_s_risk_and_a_difference_better_than_its_trials_do(tmp_path):
    stocks = load_scenario(
        "two-stocks", {"years": 12, "run.max_agents": 20, "stocks.Weak.objectives.extinction_limit": 2500}
    )
    comparison = compare_cases(stocks, {"heavy": {RATE: 0.75}}, precision=0.07, workers=1)
    risks = comparison.trials.query("stock == 'Weak'").pivot_table("extinction", "trial", "case")
    row = comparison.stocks.set_index(["stock", "case", "measure"]).loc["Weak", "heavy", "extinction"]
    gaps = risks["heavy"] - risks["baseline"]
    assert row["high"] - row["mean"] <= 0.07 and row["difference"] == pytest.approx(
        gaps.mean(), abs=3 * gaps.sem()
    )
    baseline = comparison.stocks.set_index(["stock", "case", "measure"])["mean"][
        "Weak", "baseline", "extinction"
    ]
    assert says(str(comparison), "- baseline", f"{baseline:.0%}", "Weak")
    means = comparison.estimates.pivot_table("mean", "measure", "case")
    assert row["difference"] == pytest.approx(means.loc["extinction_of_Weak"] @ [-1, 1])
    assert means.loc["extinction"].tolist() == pytest.approx(
        means.filter(like="_of_", axis=0).mean().tolist()
    )
    assert 0 < row["difference_high"] - row["difference"] < 1.96 * gaps.sem()
    assert comparison.decision_table(["extinction_of_Weak"])["extinction_of_Weak"][1] == row["mean"]
    pd.testing.assert_frame_equal(load_comparison(comparison.save(tmp_path)).stocks, comparison.stocks)


@pytest.mark.slow
def test_each_combination_of_a_sweep_has_the_trials_that_it_needs_and_resumes_the_same(short, tmp_path):
    definition = {"scenario": short, "precision": 0.06, "grid": {f"changes.{RATE}": [0, 0.45]}}
    swept = sweep(definition, tmp_path, workers=1)
    alone = run(short, precision=0.06, workers=1)
    assert swept.summary.loc[1, ["extinction", "trials"]].tolist() == pytest.approx(
        [alone.summary["extinction"], alone.trials]
    )
    max((tmp_path / "runs").iterdir()).unlink()
    pd.testing.assert_frame_equal(sweep(definition, tmp_path, workers=2).summary, swept.summary)
    assert len(load_sweep(tmp_path).estimates) == 6
    with pytest.raises(InputError, match="holds a different sweep"):
        sweep(definition | {"precision": 0.1}, tmp_path)


@pytest.mark.slow
def test_a_search_confirms_its_answer_to_the_precision(short):
    found = search(short, {RATE: (0.2, 0.9)}, find="extinction=0.5", precision=0.06, candidates=5)
    numbers = search(short, {RATE: (0.3, 0.95)}, find="extinction=0.5", engine="aggregate", trials=4000)
    answer = found.as_dict()
    assert answer["high"]["extinction"] - answer["measures"]["extinction"] <= 0.06
    assert found.values[RATE] == pytest.approx(numbers.values[RATE], abs=0.05)
