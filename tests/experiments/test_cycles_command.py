import json

import numpy as np
import pytest

from abm import InputError, published_table
from experiments.cli.cycles import cycles


@pytest.fixture
def answer(capsys):
    def ask(*arguments, **flags):
        cycles(*arguments, json=True, **flags)
        return json.loads(capsys.readouterr().out)

    return ask


@pytest.fixture
def bowron():
    return (
        published_table("cass_broods")
        .query("stock == 'Bowron'")
        .drop(columns="stock")
        .set_index("brood_year")
    )


def test_a_shipped_stock_is_reported_in_full(capsys):
    cycles(stock="lower adams")
    out, err = capsys.readouterr()
    for heading in ("by cycle line", "Autocorrelation", "Time-series bias", "maximum catch", "Beverton-Holt"):
        assert heading in out
    assert "Dropped 1983-1985:" in err


def test_a_table_in_thousands_gives_the_same_answer_as_in_fish(answer, bowron, tmp_path):
    (bowron / 1000).to_csv(tmp_path / "mine.csv")
    mine, shipped = answer(tmp_path / "mine.csv", units="thousands"), answer(stock="Bowron")
    assert mine["optima"]["all"] == pytest.approx(shipped["optima"]["all"], rel=1e-4)


def test_counting_females_halves_the_optimum_and_leaves_the_catch(answer, bowron, tmp_path):
    bowron.assign(spawners=bowron["spawners"] / 2).to_csv(tmp_path / "mine.csv")
    females = answer(tmp_path / "mine.csv", spawners_are="females", units="fish")["optima"]["all"]
    adults = answer(stock="Bowron")["optima"]["all"]
    assert 2 * females["optimum_corrected"] == pytest.approx(adults["optimum_corrected"], rel=1e-4)
    assert females["catch_mean_year"] == pytest.approx(adults["catch_mean_year"], rel=1e-4)


def test_no_optimum_is_given_without_density_dependence_or_for_smolts(answer):
    assert answer(stock="Horsefly")["optima"]["all"]["optimum"] is None
    smolts = answer(stock="Bowron", recruits_are="smolts")
    assert not any(smolts["optima"].values())
    assert "Smolts are not catch" in " ".join(smolts["warnings"])


def test_a_stock_that_cannot_replace_itself_has_no_optimum(answer, bowron, tmp_path):
    bowron.assign(recruits=np.ceil(bowron["recruits"] / 20)).to_csv(tmp_path / "mine.csv")
    found = answer(tmp_path / "mine.csv")
    assert set(found["optima"]["all"].values()) == {None}
    assert "does not replace itself" in " ".join(found["warnings"])


def test_short_lines_are_listed_but_not_fitted(answer):
    found = answer(stock="Bowron", years="1948:1968", generation=5)
    assert [line["broods"] for line in found["lines"].values()] == [21, 5, 4, 4, 4, 4]
    assert list(found["bias"]) == ["all", "1948"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({}, "Lower Adams"),
        ({"stock": "Bowren"}, "Did you mean"),
        ({"stock": "Bowron", "years": "1948:1950"}, "at least 5 broods"),
        ({"stock": "Bowron", "generation": 0}, "--generation"),
        ({"stock": "Bowron", "records": 1}, "--records"),
        ({"stock": "Bowron", "seed": -1}, "--seed"),
    ],
)
def test_bad_input_is_refused_with_its_cause(on_command_line, flags, cause):
    with pytest.raises(InputError, match=cause):
        cycles(**flags)
