"""Surveys find what is there, with the errors that they are given, and change no fish."""

import numpy as np
import pandas as pd
import pytest

import experiments
from abm import InputError, SockeyeModel, load_results
from abm.scenarios.idle.warnings import setting_warnings
from environment import Process
from environment.surveys.counting import spread_of_sizes
from environment.surveys.survey import Survey, log_sd

CAPS = pytest.mark.parametrize("cap", [0, 100])
PLACES = ("estuary", "approach", "river_mouth", "adult_fence", "spawning_ground")
EVERY_KIND = {
    "trap": {"kind": "fry_trap"},
    "echo": {"kind": "acoustic", "date": "Nov 11"},
    "net": {"kind": "trawl", "date": "Nov 11"},
    "out": {"kind": "smolt_fence"},
    "in": {"kind": "adult_fence"},
    "dead": {"kind": "carcasses"},
    "dive": {"kind": "spawners"},
    "pit": {"kind": "tags", "detection": dict.fromkeys(PLACES, 0.7)},
}


@pytest.fixture(scope="module")
def lake(small):
    """One brood and one year's smolts, whose adults all return in 2008."""
    start = {"spawners": {2004: 60, 2005: 60}, "smolts": {2004: 20_000}}
    ocean = {"survival": 0.4, "survival_sd": 0, "starting_anomaly": 0, "age_shares": [0, 1, 0, 0]}
    values = {
        "years": 3,
        "start": start,
        "ocean": ocean,
        "spawning.fecundity": 1500,
        "lake.year_effect": "off",
    }
    return small.with_values(
        values | {"spawning.prespawn_sd": 0, "spawning.egg_survival": 0.3}
    ).as_description()


def surveyed(lake, cap, values=None, **surveys):
    return experiments.run(lake, {"surveys": surveys, **(values or {})}, max_agents=cap, workers=1)


def of(results, survey, quantity, year=2006):
    return results.surveys.query("survey == @survey and quantity == @quantity and year == @year")


@CAPS
def test_a_survey_with_no_error_finds_what_the_books_have_and_changes_no_fish(lake, cap):
    exact = {name: own | ({} if name == "pit" else {"cv": 0}) for name, own in EVERY_KIND.items()}
    values = {
        "run": {"trials": 2, "keep_weeks": not cap},
        "hatchery.enabled": True,
        "lake.subyearling_share": 0.1,
    }
    values |= {"hatchery": {"enabled": True, "share_lake": True, "smolt_releases": 500}}
    results = surveyed(lake, cap, values, **exact)
    pd.testing.assert_frame_equal(results.years, surveyed(lake, cap, values).years, check_exact=True)
    found = results.surveys.set_index(["survey", "quantity", "trial", "year"]).sort_index()["value"]
    years = results.years.set_index(["trial", "year"])
    counted = {"trap": ["fry"], "in": ["escapement"], "dive": ["spawners"]}
    counted["out"] = ["smolts", "hatchery_smolts", "smolts_age0", "smolts_age1", "smolts_age2"]
    for survey, name in ((survey, name) for survey, names in counted.items() for name in names):
        assert years[name].any() and found[survey, name].tolist() == years[name].tolist(), name
    if not cap:
        fry = results.weeks.query(
            "week == 45 and stage == 'fry' and place == 'offshore' and trial == 0 and year == 2006"
        )
        assert found["echo", "fry", 0, 2006] == fry["fish"].item()
        assert of(results, "net", "fry_weight_g")["truth"].iloc[0] == pytest.approx(
            fry["mean_weight_g"].item()
        )


def test_a_count_has_its_bias_and_its_cv(lake):
    found = of(
        surveyed(lake, 50, echo={"kind": "acoustic", "bias": 1.5, "cv": 0.4, "repeats": 1000}), "echo", "fry"
    )
    errors = np.log(found["value"] / found["truth"])
    assert errors.mean() == pytest.approx(np.log(1.5), abs=4 * 0.4 / 1000**0.5)
    assert errors.std() == pytest.approx(log_sd(0.4), rel=4 / 2000**0.5)


@CAPS
def test_a_fence_that_closes_on_the_mean_date_misses_half_the_smolts(lake, cap):
    (found,) = of(
        surveyed(lake, cap, out={"kind": "smolt_fence", "closes": "Apr 26", "cv": 0}), "out", "smolts"
    ).itertuples()
    assert found.value / found.truth == pytest.approx(0.517, abs=4 * 0.5 / found.truth**0.5)


@CAPS
def test_a_trawl_samples_by_its_selectivity_and_reports_its_own_error(lake, cap):
    net = {"kind": "trawl", "date": "Nov 11", "cv": 0, "repeats": 200, "sample": 30}
    model = SockeyeModel(
        lake, max_agents=cap, years=1, surveys={"net": net | {"dodging_mm": 65}, "fair": net}
    )
    while model.week < 45:
        model.step()
    fry = model.fry.take(model.fry.alive())
    held = fry.count / (1 + (fry.length_mm / 65.0) ** 6)
    results = model.run()
    for name, weights in (("net", held), ("fair", fry.count)):
        found = of(results, name, "fry_weight_g")
        error = found["value"].std()
        assert found["value"].mean() == pytest.approx(
            np.average(fry.weight_g, weights=weights), abs=4 * error / 200**0.5
        )
        assert (found["cv"] * found["value"]).mean() == pytest.approx(error, rel=0.2)
    assert of(results, "net", "fry_weight_g")["value"].mean() < 0.97 * found["truth"].mean()
    assert len(results.sampled_fish) == 2 * 200 * 30


@CAPS
def test_carcasses_overstate_the_odds_of_dying_unspawned_by_their_bias(lake, cap):
    results = surveyed(
        lake, cap, dead={"kind": "carcasses", "bias": 3, "cv": 0, "repeats": 300, "sample": 20}
    )
    found = of(results, "dead", "spawning_success", 2006)
    truth = found["truth"].mean()
    assert truth == pytest.approx(results.years.eval("spawners / escapement")[0], abs=0.04)
    assert found["value"].mean() == pytest.approx(truth / (truth + 3 * (1 - truth)), abs=4 * 0.5 / 6000**0.5)


class Mergansers(Process):
    def hazard_downstream(self, fish, now):
        return 0.05


@CAPS
def test_tags_follow_single_fish_from_the_fence_to_the_spawning_ground(lake, cap):
    pit = EVERY_KIND["pit"] | {"sample": 1_000_000, "last_year": 2006, "tag_loss": 0.1}
    results = surveyed(
        lake, cap, {"years": 5, "mechanisms.birds": Mergansers(), "spawning.fecundity": 1000}, pit=pit
    )
    tags, years = results.detections, results.years.set_index("year")
    truly, seen = (
        np.array([list(map(int, history)) for history in tags[name]]) for name in ("true_ch", "ch")
    )
    assert (np.diff(truly) <= 0).all() and (seen <= truly).all() and tags["tag"].is_unique
    assert len(tags) == years["smolts"][2006] and tags["finished"].all()
    lost = results.deaths.query("year == 2006 and cause in ('birds', 'died going downstream')")[
        "deaths"
    ].sum()
    assert truly[:, 1].sum() == len(tags) - lost
    assert truly[:, -2:].sum(axis=0).tolist() == years.loc[2008, ["escapement", "spawners"]].tolist()
    passed = truly[:, 1:].sum(axis=0)
    assert (
        np.abs(seen[:, 1:].sum(axis=0) / passed - 0.7 * 0.9 ** np.arange(1, 6)) < 4 * 0.5 / passed**0.5
    ).all()


def test_under_the_cap_tags_reach_the_estuary_with_no_more_than_binomial_scatter(lake):
    pit = {"kind": "tags", "sample": 20_000, "detection": {"estuary": 1}}
    results = experiments.run(lake, {"surveys.pit": pit, "years": 1}, trials=16, max_agents=20, workers=1)
    reached = results.detections["ch"].eq("11").groupby(results.detections["trial"])
    shares = reached.mean()
    assert shares.mean() == pytest.approx(0.4**0.1, abs=0.005)
    assert shares.std() < 1.6 * np.sqrt(shares.mean() * (1 - shares.mean()) / reached.size().mean())


@CAPS
def test_a_mark_recapture_estimate_from_the_file_gives_the_winters_survival(lake, cap):
    pit = {"kind": "tags", "stage": "fry", "sample": 4000, "detection": {"smolt_fence": 0.6, "estuary": 0.8}}
    results = surveyed(lake, cap, {"lake.holdover_share": 0}, pit=pit, echo={"kind": "acoustic"})
    lines = results.mark_input("pit").splitlines()
    assert lines[:2] == ["/* Occasions: release, smolt_fence, estuary */", "/* Groups: 2006 */"]
    fish = {history: int(number) for history, number in (line.rstrip(";").split() for line in lines[2:])}
    detection = fish["111"] / (fish["111"] + fish["101"])
    survival = (fish["111"] + fish["110"]) / detection / sum(fish.values())
    truth = results.years["smolts"][1] / of(results, "echo", "fry")["truth"].item()
    assert (detection, survival) == pytest.approx((0.6, truth), rel=0.16)


def test_surveys_are_kept_by_a_save_a_folder_a_comparison_and_a_sweep(lake, tmp_path, no_report):
    scenario = lake.with_values({"surveys": EVERY_KIND, "stocks": {"a": {}, "=b": {}}})
    scenario = scenario.with_values({"run.max_agents": 40, "stocks.=b.surveys.echo.bias": 2})
    whole, model = experiments.run(scenario), SockeyeModel(scenario)
    for _ in range(70):
        model.step()
    assert set(model.results().surveys["year"]) == {2006}
    resumed = SockeyeModel.load(model.save(tmp_path / "half.model")).run()
    opened = load_results(experiments.save(whole, tmp_path / "run"))
    cases = experiments.compare_cases(scenario, {"few": {"lake.predation": 2}}, trials=1, workers=1)
    cases = experiments.load_comparison(cases.save(tmp_path / "cases"))
    for name in ("surveys", "sampled_fish", "detections"):
        baseline = getattr(cases, name).query("case == 'baseline'").drop(columns="case")
        for other in (getattr(resumed, name), getattr(opened, name), baseline):
            pd.testing.assert_frame_equal(other, getattr(whole, name))
    assert set(whole.of("=b").surveys["stock"]) == {"=b"}
    assert len(experiments.figures.surveys(whole).axes) == 12
    plan = {"trials": 1, "set": {"years": 1}, "grid": {"surveys.echo.cv": [0, 0.5]}}
    swept = experiments.sweep(
        plan | {"scenario": lake.with_values({"surveys": EVERY_KIND})}, tmp_path / "sweep", workers=1
    )
    errors = swept.surveys().query("survey == 'echo'").eval("value != truth")
    assert errors.tolist() == [False, True]


OTHER_VALUES = {
    "first_year": 2007,
    "last_year": 2006,
    "every": 2,
    "repeats": 2,
    "date": "Aug 1",
    "opens": "Oct 1",
    "closes": "Apr 30",
    "bias": 3,
    "cv": 2,
    "sample": 7,
    "mesh_mm": 80,
    "dodging_mm": 50,
    "selection_power": 2,
    "stage": "fry",
    "detection": {"strait": 0.1},
    "tag_loss": 0.5,
}


@pytest.mark.parametrize("name", EVERY_KIND)
def test_every_key_of_every_kind_acts_or_draws_a_warning(lake, name):
    assert OTHER_VALUES.keys() == Survey.model_fields.keys() - {"kind"}
    usual = lake.with_values(
        {"years": 2, "run.max_agents": 20, "start.smolts.2005": 500, f"surveys.{name}": EVERY_KIND[name]}
    ).as_description()
    tables = experiments.run(usual)._surveys
    for key, value in OTHER_VALUES.items():
        other = usual.with_values({f"surveys.{name}.{key}": value})
        acts = any(not table.equals(tables[each]) for each, table in experiments.run(other)._surveys.items())
        assert acts != bool(setting_warnings([other])), key


@pytest.mark.parametrize(
    ("survey", "message"),
    [
        ({"kind": "seine"}, 'one of "fry_trap"'),
        ({"kind": "tags"}, "need the chance of detection"),
        (
            {"kind": "tags", "stage": "adults", "detection.estuary": 1},
            "tagged adults can be detected at strait",
        ),
        ({"kind": "adult_fence", "opens": "Oct 1", "closes": "Sep 1"}, "opens must not be after closes"),
    ],
)
def test_a_survey_that_cannot_be_made_is_refused(lake, survey, message):
    with pytest.raises(InputError, match=message):
        lake.with_values({"surveys.own": survey})


def test_a_survey_that_gives_no_rows_draws_a_warning(lake):
    late = lake.with_values({"surveys.own": {"kind": "acoustic", "first_year": 2050}})
    assert "made in no year" in setting_warnings([late])[0]
    assert "no individuals" in setting_warnings([late.with_values({"run.engine": "aggregate"})])[0]


def test_the_figure_says_when_it_has_no_room_and_can_show_one_stock(lake):
    results = surveyed(lake, 40, {"stocks": {"a": {}, "b": {}}}, **EVERY_KIND)
    assert "(12 of " in experiments.figures.surveys(results).get_suptitle()
    titles = [axes.get_title("left") for axes in experiments.figures.surveys(results, stock="b").axes]
    assert {title.split(",")[0] for title in titles if title} == {"b"}


@pytest.mark.parametrize("name", ["net", "dead", "pit"])
def test_a_sample_of_no_fish_is_refused(lake, name):
    with pytest.raises(InputError, match="sample must be at least 1"):
        lake.with_values({f"surveys.{name}": EVERY_KIND[name] | {"sample": 0}})


def test_small_fry_slip_through_a_trawl_and_large_ones_dodge_it():
    lengths = np.array([20, 40, 80])
    for limit, held in (("mesh_mm", [0.2, 0.5, 0.8]), ("dodging_mm", [0.8, 0.5, 0.2])):
        trawl = Survey(kind="trawl", date="Nov 11", selection_power=2, **{limit: 40})
        assert trawl.selectivity(lengths) == pytest.approx(held)


def test_the_reported_error_of_a_spread_of_sizes_is_its_scatter_among_small_samples():
    sizes, count = np.array([60.0]), np.ones(1)
    samples = np.random.default_rng(0).normal(60, 6, (4000, 6))
    found = pd.DataFrame([spread_of_sizes("cv", sample, sizes, count)[0] for sample in samples])
    assert found["cv"].mean() == pytest.approx(found["value"].std() / found["value"].mean(), rel=0.06)
