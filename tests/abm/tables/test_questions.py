"""Tables that could mean two things: each is read rightly, or is asked about."""

import json
from pathlib import Path

import pytest

from abm import InputError, load_scenario, read_broods
from abm.tables.life_cycle import read_yearly_counts
from tests.wording import says

pytestmark = pytest.mark.usefixtures("on_command_line")
CASES = Path(__file__).with_name("cases")


@pytest.fixture
def edited(tmp_path):
    def case(name, change):
        (tmp_path / name).write_text(change((CASES / name).read_text()))
        return tmp_path / name

    return case


@pytest.mark.parametrize(
    ("name", "options", "right"),
    [
        ("flag_reason.csv", {}, (12, 1.6244, 3.4936e-5)),
        ("side_years.csv", {"year_column": 5}, (14, 1.6418, 3.7881e-5)),
        ("by_return_year.csv", {}, (12, 1.8093, 3.8131e-5)),
    ],
)
def test_the_right_broods_are_fitted(sockeye, name, options, right):
    flags = [part for key, value in options.items() for part in (f"--{key.replace('_', '-')}", value)]
    found = json.loads(sockeye("fit", CASES / name, *flags, "--json").stdout)
    assert (found["n"], found["alpha"], found["beta"]) == pytest.approx(right, rel=1e-4)


def test_two_tables_side_by_side_are_a_question():
    with pytest.raises(InputError, match=r"side by side.*--year-column 1 or 5"):
        read_broods(CASES / "side_years.csv")


def test_a_flag_that_is_not_understood_is_a_question_that_either_answer_settles(edited):
    table = edited(
        "flag_reason.csv",
        lambda text: text.replace("Include", "A").replace("Exclude: fry were planted", "B"),
    )
    with pytest.raises(
        InputError, match=r"--where exclude_from_curve_fit=A.*--ignore exclude_from_curve_fit"
    ):
        read_broods(table)
    assert len(read_broods(table, where="exclude_from_curve_fit=A").broods) == 12
    assert len(read_broods(table, ignore="exclude_from_curve_fit").broods) > 12


def test_a_year_may_be_repeated_in_a_row_that_is_flagged_out(edited):
    table = edited("flag_reason.csv", lambda text: text + "1990,5,6,Exclude: first count\n")
    assert read_broods(table).broods.equals(read_broods(CASES / "flag_reason.csv").broods)


def test_a_stray_label_does_not_split_a_stock(sockeye):
    found = json.loads(sockeye("status", CASES / "split_by_side_label.csv", "--json").stdout)
    assert (round(found["spawners"], -1), round(found["decline"], 2)) == (500, 0.69)


def test_two_columns_of_years_are_a_question():
    with pytest.raises(InputError, match=r"several columns of years.*--year-column"):
        read_yearly_counts(CASES / "infer_other_year.csv")
    counts = read_yearly_counts(CASES / "infer_other_year.csv", year_column="Brood Year", ages_by="brood")
    assert counts.table.loc[1990, "escapement"] == 42_694


def test_a_broods_ages_are_moved_to_their_years_of_return():
    with pytest.raises(InputError, match="--ages-by brood"):
        read_yearly_counts(CASES / "infer_brood_ages.csv")
    ages = read_yearly_counts(CASES / "infer_brood_ages.csv", ages_by="brood").ages
    assert ages.loc[2001, 4] / ages.loc[2001, 5] == pytest.approx(7519 / 4264)


def test_the_error_of_a_column_that_is_not_used_is_not_used():
    counts = read_yearly_counts(CASES / "infer_spare_cv.csv")
    assert len(counts.table) == 20
    assert says("\n".join(counts.notes), "not used", '"aerial", "aerial_cv".')


def test_any_column_may_be_named_as_an_index_or_an_age():
    named = ["escapement=sonar", "index=tower", "catch=landed", "age_4=n4", "age_5=n5"]
    counts = read_yearly_counts(CASES / "infer_index_name.csv", column=named)
    assert counts.table.loc[2000, "index_tower"] == 10_645
    assert counts.ages.loc[2000, 4] / counts.ages.loc[2000, 5] == pytest.approx(70 / 30)


def test_another_rivers_column_is_not_offered_for_one_that_was_read(edited):
    def with_releases(text):
        header, *rows = text.splitlines()
        return "\n".join(
            [f"{header},bigQ_smolt_releases,smolt_release,smolts", *(f"{row},900,40,50000" for row in rows)]
        )

    counts = read_yearly_counts(edited("infer_spare_cv.csv", with_releases))
    assert set(counts.table["smolt_releases"]) == {40}


def test_survival_by_year_of_return_is_a_question():
    with pytest.raises(InputError, match='"return_year", which may not be those of marine_survival'):
        load_scenario("cultus", {"drivers.table": CASES / "survival_by_return.csv"})
