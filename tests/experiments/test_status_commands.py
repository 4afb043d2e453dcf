import json

import pytest
import typer
from typer.testing import CliRunner

from abm import InputError, published_table
from abm.results.files import results_as_files
from experiments import run
from experiments.cli.capacity import capacity
from experiments.cli.status import status
from experiments.output.folders import write_folder


@pytest.fixture
def command(tmp_path, monkeypatch):
    app = typer.Typer()
    app.command()(status)
    app.command()(capacity)
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def test_status_with_no_input_judges_cultus_and_says_what_it_is_not(command):
    text = command("status")
    assert all(part in text for part in ("down 93%", "down 51%", "cannot be judged", "no official listing"))


def test_status_reads_a_users_counts(command, tmp_path):
    rows = "".join(f"{year};400;50\n" for year in range(2000, 2020))
    (tmp_path / "counts.csv").write_text(f"Year;Escapement;Pre-spawn mortality (%)\n{rows}")
    found = json.loads(command("status", "counts.csv", "--json"))
    assert (found["spawners"], found["category"], found["projected_decline"]) == (200, "Endangered", None)


def test_a_results_folder_has_the_status_of_its_scenario(command, tmp_path):
    write_folder(
        tmp_path / "out",
        results_as_files(run("cultus-2002", engine="aggregate", trials=100)),
        overwrite=False,
    )
    text = command("status", "out")
    assert text == command("status", "cultus-2002", "--engine", "aggregate", "--trials", "100")
    assert "within 12 years" in text


def test_capacity_gives_all_three_estimates(command):
    adults, smolts = (published_table(f"cultus_{name}_broods") for name in ("adult", "fence"))
    adults.merge(smolts, "outer").to_csv("broods.csv", index=False)
    arguments = ("capacity", "broods.csv", "--smolts", "smolts", "--photosynthesis", "447.2")
    found = json.loads(command(*arguments, "--json"))["estimates"]
    assert [estimate["smax"] for estimate in found] == pytest.approx([84_000, 56_000, 115_300], rel=0.03)
    assert "to unbounded" in command(*arguments)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["capacity"], "Give a brood table"),
        (["status", "--year", "2050"], "from 1925 to 2001"),
        (["status", "--trials", "5"], "only to a scenario"),
        (["status", "--usual-mortality", "7"], "from 0 to 1"),
        (["status", "cultus-2020"], "cultus-2002"),
    ],
)
def test_bad_input_names_its_cause(command, arguments, cause):
    with pytest.raises(InputError, match=cause):
        command(*arguments)
