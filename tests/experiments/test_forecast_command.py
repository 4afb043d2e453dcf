import json

import pytest
import typer
from typer.testing import CliRunner

from abm import InputError
from experiments.cli.forecast import forecast
from experiments.validation import wood_parken
from experiments.validation.checks import FAIL, Effort
from tests.wording import says


def command(*arguments):
    app = typer.Typer()
    app.command()(forecast)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_cultus_gives_the_published_median_and_a_warning_of_its_narrow_interval():
    done = command()
    assert " 281 " in done.stdout
    assert says(done.stderr, "smolts and jacks", "too sure")


def test_a_table_of_catch_and_escapement_gives_a_running_mean(tmp_path):
    (tmp_path / "runs.csv").write_text("Year,Catch,Escapement\n2019,1,1\n2020,40,60\n2021,0,400\n")
    found = json.loads(command(tmp_path / "runs.csv", "--window", 2, "--json").stdout)
    assert found["year"] == 2022
    assert found["forecasts"]["running mean"]["median"] == pytest.approx(200)
    assert list(found["left_out"]) == ["smolts", "smolts and jacks"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["sakinow"], "Did you mean sakinaw"),
        (["--year", 2050], "no forecast of 2050"),
        (["--window", 1], "window must be from 2"),
        (["--jack-index", 0], "jack index must be"),
        (["--smolts", "nan"], "--smolts must be"),
        (["--harvest-rate", 30], "--harvest-rate must be"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        command(*arguments)


def failures(values):
    sections = wood_parken.sections(Effort(True, values, 1, False))
    return [check.name for section in sections for check in section.checks if check.verdict == FAIL]


@pytest.mark.slow
def test_the_published_forecasts_hold_until_the_fish_take_longer_to_reach_the_fishway():
    assert failures({}) == []
    assert "Bayesian 2: Jul 25 on, 70%" in failures({"migration.strait_delay_days": 30})
