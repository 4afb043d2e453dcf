"""Every command that takes a scenario works on every built-in one."""

import json
import tomllib

import pytest

from abm.scenarios.files import built_in_names
from experiments.validation import hindcast, korman_fits, korman_viability
from experiments.validation.checks import Effort
from tests.wording import says

SHORT = ("--set", "years=5", "--set", "run.max_agents=20")
EVERY = pytest.mark.parametrize("name", built_in_names())


@EVERY
@pytest.mark.usefixtures("no_report")
@pytest.mark.slow
def test_each_can_be_printed_run_and_judged(sockeye, name):
    assert tomllib.loads(sockeye("scenarios", name).stdout)["years"] > 0
    assert sockeye("run", name, *SHORT, "--out", "out").returncode == 0
    for source in (["out"], [name, *SHORT, "--engine", "aggregate", "--trials", 5]):
        done = sockeye("status", *source)
        assert (done.returncode, "the series meets" in done.stdout) == (0, True)


@EVERY
@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ("run", *SHORT, "--trials", 2),
        ("run", "--engine", "aggregate", "--typical"),
        ("compare", *SHORT, "--trials", 2, "--case", "closed:fishery.harvest_rate=0"),
        ("status", *SHORT, "--trials", 2),
        ("validate", "--quick"),
        ("animate", "--set", "run.max_agents=200"),
        ("sweep",),
    ],
    ids=lambda command: " ".join(map(str, command[:3])),
)
def test_each_works_in_every_command(sockeye, tmp_path, name, command):
    sweep = f'scenario = "{name}"\ntrials = 2\nmax_agents = 20\nset.years = 5\ngrid."changes.ocean.survival" = [0.03]'
    (tmp_path / "sweep.toml").write_text(sweep)
    done = sockeye(command[0], "sweep.toml" if command == ("sweep",) else name, *command[1:])
    assert done.returncode == 0, done.stdout + done.stderr


def test_several_stocks_are_judged_one_by_one(sockeye):
    fraser = ("status", "fraser", "--engine", "aggregate", "--trials", 5, "--json")
    every, one = (json.loads(sockeye(*fraser, *flags).stdout) for flags in ([], ["--stock", "Cultus"]))
    assert (len(every["stocks"]), every["stocks"]["Cultus"]) == (22, one)
    assert "The stocks are Early Stuart" in sockeye(*fraser, "--stock", "Cultis").stderr


def test_the_engines_are_compared_on_what_both_model_and_the_rest_is_named(sockeye):
    done = sockeye("validate", "sakinaw", "--quick", "--set", "years=8", "--workers", 1)
    assert done.returncode == 0 and says(done.stdout, "Left out", "dates")


@pytest.mark.slow
@pytest.mark.parametrize("values", [{"hatchery.enabled": False}, {"years": 4}])
def test_the_reports_checks_give_verdicts_whatever_is_set(values):
    effort = Effort(True, values, None, False)
    sections = [korman_fits.inputs(effort), *korman_viability.viability(effort), *hindcast.hindcast(effort)]
    assert "FAIL" in {check.verdict for section in sections for check in section.checks}
    assert ("leaves out years" in sections[-1].note) == ("years" in values)


@pytest.mark.slow
def test_a_sweeps_values_stay_text_in_its_figures(sockeye, tmp_path):
    sweep = 'trials = 2\nengine = "aggregate"\nset.years = 4\ngrid.description = ["$x^$", "$y_{$", "$z^$"]'
    (tmp_path / "sweep.toml").write_text(sweep)
    assert sockeye("sweep", "sweep.toml", "--workers", 1).returncode == 0
    assert "$y_{$" in (tmp_path / "results/sweep/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_engines_are_not_compared_on_a_lake_whose_curve_needs_its_living_rules(sockeye):
    done = sockeye("validate", "living-lake", "--quick", "--out", "checked")
    assert (done.returncode, "The engines are not compared" in done.stdout) == (0, True)
