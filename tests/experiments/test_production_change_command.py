import json

import pytest
from typer import Typer
from typer.testing import CliRunner

from abm import InputError
from experiments.cli.production_change import production_change


def command(*arguments):
    app = Typer()
    app.command()(production_change)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def table(tmp_path):
    """Smolts per spawner halve in 1990, while adults per spawner do not change."""
    rows = ["Brood year,Spawners,Recruits,Smolts"]
    for year in range(1980, 2000):
        spawners, luck = 1000 * (1 + year % 5), 1 + (year % 2) / 10
        rows.append(
            f"{year},{spawners},{3 * spawners * luck:.0f},{spawners * luck * (40 if year < 1990 else 20):.0f}"
        )
    (tmp_path / "lake.csv").write_text("\n".join([*rows, "2000,500,900,"]), encoding="utf-8")
    return tmp_path / "lake.csv"


def test_with_no_file_it_repeats_the_published_test():
    tests = json.loads(command("--json").stdout)["tests"]
    assert [test["p"] for test in tests.values()] == pytest.approx([0.70, 0.69, 0.01], abs=0.01)
    assert "no change is detected" in command().stdout


def test_juveniles_are_tested_and_not_the_adults_beside_them(table):
    done = command(table, "--breaks", 1990, "--log", "--json")
    assert json.loads(done.stdout)["periods"][1]["change"] == pytest.approx(0.5, abs=0.01)
    assert "Dropped 2000" in done.stderr
    assert "differ in the juveniles" in command(table, "--breaks", 1990, "--log").stdout


def test_a_table_of_adults_alone_is_refused(table):
    table.write_text(table.read_text(encoding="utf-8").replace("Smolts", "Trawl"), encoding="utf-8")
    with pytest.raises(InputError, match="Give --juveniles"):
        command(table, "--breaks", 1990)
    assert command(table, "--breaks", 1990, "--juveniles", "Trawl").exit_code == 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "--breaks 1990"),
        (["--breaks", "90s"], "must be years"),
        (["--breaks", 2020], "lake.csv.*from 2020"),
    ],
)
def test_bad_breaks_are_explained(table, flags, cause):
    with pytest.raises(InputError, match=cause):
        command(table, *flags)
