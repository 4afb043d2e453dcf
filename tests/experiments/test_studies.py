import pandas as pd
import pytest

from experiments.studies import STUDIES
from experiments.studies.predator_pit import SPAWNERS, threshold


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_a_study_writes_a_table_figures_and_its_findings(sockeye, tmp_path, name):
    done = sockeye("experiment", name, "--quick", "--out", "out")
    assert done.returncode == 0, done.stderr
    assert len(pd.read_csv(tmp_path / f"out/{name}.csv")) > 5
    assert list((tmp_path / "out").glob("*.png"))
    assert done.stdout.count("\n- ") >= 2
    assert "nan" not in done.stdout.split()


def test_the_threshold_is_where_replacement_rises_through_one():
    assert threshold(SPAWNERS / 500) == pytest.approx(500)
    assert threshold(SPAWNERS * 0 + 2) == 0
    assert pd.isna(threshold(SPAWNERS * 0))
    assert threshold(20 / SPAWNERS + SPAWNERS / 200_000) == float("inf")


def test_studies_are_listed_and_a_misspelt_one_is_suggested(sockeye):
    assert [line.split()[0] for line in sockeye("experiment").stdout.splitlines()] == list(STUDIES)
    assert "Did you mean predator-pit?" in sockeye("experiment", "predator_pitt").stderr
    assert sockeye("experiment", "predator-pit", "--engine", "aggregate").returncode == 2
