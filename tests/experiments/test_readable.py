"""What a reader sees: names in words, defined terms, short reprs, and a quick start."""

import re
import subprocess
import sys
from importlib.metadata import version

import pandas as pd
import pytest
from typer.testing import CliRunner

import abm
import abm.aggregate
import experiments
from abm.scenarios.idle.findings import ignored_by_aggregate_engine
from abm.tables.text import stretches
from experiments import figures
from experiments.cli import app
from experiments.output.figures.style import short_number
from experiments.output.page import readable
from experiments.output.reports.run_report import run_report
from experiments.output.wording import plain_name


@pytest.fixture(scope="module")
def results():
    return experiments.run("cultus", {"years": 6, "tags.spawners": 30}, max_agents=50)


@pytest.fixture(scope="module")
def assessment():
    broods = abm.published_table("cultus_adult_broods")[["brood_year", "spawners", "recruits"]].dropna()
    return experiments.Assessment(broods)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("changes.fishery.harvest_rate", "Harvest rate"),
        ("lake.guilds.open_water.half_saturation", "Lake, open water: half saturation"),
        ("fishery.openings.juan_de_fuca.share", "Fishery, Juan de Fuca: share"),
        ("temperature.in_river_c", "Temperature: in river (C)"),
        ("hatchery_fitness.phos", "Hatchery fitness: pHOS"),
        ("Lower Adams", "Lower Adams"),
    ],
)
def test_a_key_is_put_into_words(name, words):
    assert plain_name(name) == words


def test_a_runs_page_has_no_raw_name_and_defines_its_terms(results):
    page = run_report(results)
    text = re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)
    assert set(re.findall(r"\b[a-z]+_\w+", text)) <= {"max_agents", "prespawn_over_one"}
    assert all(
        f"<strong>{term}.</strong>" in page for term in ("Objective I", "Objective II", "Smolt", "Extinction")
    )
    assert "<strong>Smsy" not in page


def test_a_sweeps_page_gives_each_interval_beside_its_own_measure(tmp_path):
    grid = {"changes.fishery.harvest_rate": [0, 0.4]}
    row = experiments.sweep({"engine": "aggregate", "trials": 50, "grid": grid}, tmp_path).summary.iloc[1]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    headings, *_, cells = (re.findall(r">([^<>]+)</t[hd]>", line) for line in re.findall("<tr>.*", page))
    shown = dict(zip(headings, cells, strict=True))
    assert shown["Harvest rate"] == "0.4"
    assert shown["Chance of extinction"] == (
        f"{row['extinction']:.0%} ({row['extinction_low']:.0%} to {row['extinction_high']:.0%})"
    )


@pytest.mark.slow
def test_a_sweeps_table_in_the_terminal_is_in_words(tmp_path):
    plan = tmp_path / "grid.toml"
    plan.write_text('engine = "aggregate"\ntrials = 5\ngrid."changes.fishery.harvest_rate" = [0, 0.4]')
    done = CliRunner().invoke(app, ["sweep", str(plan), "--out", str(tmp_path / "out"), "--workers", "1"])
    _, headings, unfished, _ = (re.split(r"\s\s+", line) for line in done.stdout.splitlines())
    assert headings[:4] == ["Harvest rate", "Objective I", "Objective II", "Chance of extinction"]
    assert dict(zip(headings, unfished, strict=True))["Mean harvest rate"] == "0% (0% to 0%)"
    assert "  Objective II: " in done.stderr


@pytest.mark.parametrize(
    ("command", "terms"),
    [
        ("capacity --photosynthesis 447", ["Smax"]),
        ("cycles --stock Bowron --records 50", ["Alpha", "Time-series bias", "AICc"]),
        ("production-change", ["F test", "p value"]),
        ("forecast", ["Jack index", "MAPE and RMSE"]),
        ("status", ["IUCN criteria"]),
    ],
)
def test_a_command_with_no_page_defines_its_terms_unless_it_prints_json(command, terms):
    text, as_json = (CliRunner().invoke(app, command + flag) for flag in ("", " --json"))
    assert (text.exit_code, as_json.exit_code) == (0, 0)
    for term in terms:
        assert f"  {term}: " in text.stderr
        assert f"  {term}: " not in as_json.output


@pytest.mark.parametrize("flags", ["", " --json"])
def test_status_shows_a_reader_each_warning_once(flags):
    done = CliRunner().invoke(app, f"status cultus --engine aggregate --trials 200 --workers 1{flags}")
    assert (done.stderr if flags else done.output).count("came out above 100%") == 1


def test_years_that_follow_one_another_are_joined():
    assert stretches([1953, 1944, 1945, 1946, 1962, 1963]) == ["1944-1946", "1953", "1962-1963"]


def test_extinction_has_a_chance_and_no_percentiles():
    page = run_report(experiments.run("cultus", engine="aggregate", trials=50))
    assert re.search(r"<td>Chance of extinction</td><td></td><td></td><td></td><td>\d+%</td>", page)


def test_the_limits_of_one_stock_are_not_drawn_against_several():
    adults = figures.abundance(experiments.run("fraser", {"years": 4}, engine="aggregate")).axes[1]
    assert [line.get_label() for line in adults.lines] == ["Adults that returned", "Adults that spawned"]


@pytest.mark.parametrize("limits", [(2e6, 9e6), (410, 480), (1, 1e8), (0, 3)])
def test_a_log_axis_has_at_least_three_labels(limits):
    _, axes = figures.new_figure("?")
    figures.log_axis(axes, with_zero=not limits[0])
    axes.set_ylim(limits)
    assert sum(limits[0] <= tick <= limits[1] for tick in axes.get_yticks()) >= 3


def test_a_fits_page_gives_every_meaning_and_draws_replacement_and_smsy(assessment):
    page = assessment.report()
    lines = {
        line.get_label().partition(",")[0].partition(":")[0]: line
        for line in page.figures["curve"].axes[0].lines
    }
    assert lines["Smsy"].get_xdata()[0] == assessment.reference_points.loc["smsy", "estimate"]
    assert (lines["Replacement"].get_xdata() == lines["Replacement"].get_ydata()).all()
    assert "<td></td></tr>" not in page.html()


def test_a_figure_shows_in_a_notebook_without_pyplot(results):
    assert figures.abundance(results)._repr_png_().startswith(b"\x89PNG")


def test_reprs_are_short_and_say_what_matters(results, assessment):
    changed = results.scenario.with_changes({"lake.predation": 0.5})
    for thing, word in (
        (changed, "lake.predation"),
        (results, "spawners a year"),
        (assessment, "Smsy"),
        (assessment.table, "broods of"),
        (assessment.posterior, "converged"),
        (abm.calibrate(changed), "spawning.redd_sites"),
        (experiments.CycleAnalysis(assessment.table, records=10), "Lines fitted: 1948, 1949"),
        (abm.aggregate.read_runs("cultus"), "returns of 1953-"),
        (abm.aggregate.status(abm.published_table("cultus_years")), "meets Critically Endangered"),
        (abm.SockeyeModel(years=1, max_agents=50).fry, "50 rows of id"),
    ):
        assert word in repr(thing)
        assert len(repr(thing)) < 1500


def test_the_help_lists_every_command_by_purpose_and_the_version_is_told(sockeye):
    listed = re.findall(r"^  ([a-z-]+)  ", sockeye("--help").stdout, re.MULTILINE)
    commands = [command.callback.__name__.replace("_", "-") for command in app.registered_commands]
    assert [name for name in listed if name[0] != "-"] == commands
    assert sockeye("--version").stdout == f"sockeye-abm {version('sockeye-abm')}\n"


def test_a_fit_as_json_loads_nothing_that_simulates_or_draws(assessment, tmp_path):
    assessment.table.broods.to_csv(tmp_path / "broods.csv", index=False)
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "experiments",
        "fit",
        tmp_path / "broods.csv",
        "--json",
    ]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert re.findall(r"\| +(pandas|numba|mesa|matplotlib)$", imports, re.MULTILINE) == ["pandas"]


def test_the_smolts_of_the_shown_trial_are_set_against_its_own_fry():
    results = experiments.run("cultus", {"years": 4, "run.shown_trial": 2}, trials=3, workers=1)
    drawn = figures.smolt_size(results).axes[0].lines[0].get_xdata()
    assert list(drawn) == results.years.query("trial == 2")["fry"].tolist()[:3]


def test_a_sweeps_figures_can_show_a_measure_that_is_no_share():
    summary = pd.DataFrame({"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "seals.deaths": [100, 200, 300, 4000]})
    summary["seals.deaths_low"] = summary["seals.deaths_high"] = summary["seals.deaths"]
    cells = figures.heat_map(summary, "a", "b", "seals.deaths").axes[0].texts
    assert [cell.get_text() for cell in cells] == ["100", "300", "200", "4k"]
    assert figures.lines(summary, "a", "b", ["seals.deaths"]).axes[0].get_ylim()[1] > 4000


def test_a_number_that_rounds_up_to_a_thousand_is_not_put_in_powers_of_ten():
    assert (readable(999.6), short_number(999_600)) == ("1,000", "1M")


def test_a_run_of_one_year_is_drawn_on_an_axis_of_a_few(frozen):
    year = experiments.run(frozen, {"years": 1}, max_agents=50)
    (only,) = year.years["year"]
    assert figures.abundance(year).axes[1].get_xlim() == (only - 1, only + 1)


def test_a_rule_that_the_twins_lack_is_named_once():
    scenario = abm.load_scenario("cultus", {"spawning.mate_search.half_saturation_males": 5})
    assert ignored_by_aggregate_engine(scenario) == ["spawning.mate_search"]
