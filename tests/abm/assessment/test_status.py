import numpy as np
import pandas as pd
import pytest

from abm.assessment.extinction import quasi_extinct
from abm.assessment.iucn import CATEGORIES, NOT_JUDGED, NOT_MET, status
from abm.assessment.spawner_series import cultus_counts, read_counts, three_generation_decline
from experiments import run

CRITICAL, ENDANGERED, VULNERABLE = CATEGORIES


def counts(last, decline=0.0, years=20):
    """A series that loses `decline` in any 11 years."""
    ago = np.arange(years)[::-1]
    return pd.DataFrame({"year": 2020 - ago, "spawners": last / (1 - decline) ** (ago / 11)})


def verdicts(found):
    return {criterion.name: criterion.verdict for criterion in found.criteria}


def projected(mortality, **values):
    values |= {"spawning.prespawn_mortality": mortality}
    return run("cultus-2002", {"run.trials": 400} | values, engine="aggregate")


def test_cultus_has_the_published_declines():
    found = status(cultus_counts())
    assert found.measures["decline_as_counted"] == pytest.approx(0.51, abs=0.01)
    assert found.measures["decline"] == pytest.approx(0.93, abs=0.01)
    assert found.category == CRITICAL


def test_a_dominant_cycle_and_a_missing_year_do_not_make_a_trend():
    cyclic = pd.Series(np.tile([100.0, 50, 9000, 400], 5), range(2001, 2021))
    assert three_generation_decline(cyclic.drop(2015)) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("decline", "ongoing", "ceased"),
    [
        (0.29, NOT_MET, NOT_MET),
        (0.31, VULNERABLE, NOT_MET),
        (0.51, ENDANGERED, VULNERABLE),
        (0.81, CRITICAL, ENDANGERED),
        (0.91, CRITICAL, CRITICAL),
    ],
)
def test_a_decline_is_judged_by_whether_its_causes_have_ceased(decline, ongoing, ceased):
    assert verdicts(status(counts(1e5, decline)))["A2"] == ongoing
    assert verdicts(status(counts(1e5, decline), causes_ceased=True))["A1"] == ceased


@pytest.mark.parametrize(
    ("spawners", "decline", "small", "very_small"),
    [(49, 0, NOT_MET, CRITICAL), (50, 0, NOT_MET, ENDANGERED), (900, 0.1, ENDANGERED, VULNERABLE)],
)
def test_a_small_stock_meets_c_only_if_it_declines(spawners, decline, small, very_small):
    found = verdicts(status(counts(spawners, decline)))
    assert (found["C2"], found["D1"]) == (small, very_small)


def test_a_few_counts_leave_the_trends_and_the_risk_unjudged():
    found = verdicts(status(counts(500, years=6)))
    assert {name for name, verdict in found.items() if verdict != NOT_JUDGED} == {"D1"}


def test_a_stock_that_is_gone_has_lost_everything():
    table = counts(500)
    table.loc[14:, "spawners"] = 0
    assert status(table).measures["decline"] == 1


def test_years_with_no_mortality_take_the_median_of_the_others():
    table = counts(1000, years=4).assign(prespawn_mortality=[0.1, 0.2, 0.9, None])
    assert read_counts(table).spawners.tolist() == pytest.approx([900, 800, 100, 800])


def test_extinction_needs_every_year_of_a_generation_to_be_low():
    years = np.array([[500, 9, 9, 9, 9, 500], [9, 9, 9, 500, 9, 9]])
    assert quasi_extinct(years, 100).tolist() == [True, False]


def test_a_projection_is_judged_on_its_risk_of_extinction():
    results = projected(0.9, **{"fishery.harvest_rate": 0.3})
    found = status(projection=results)
    assert found.measures["extinction_in_20_years"] == results.measures["extinction"].mean()
    assert [verdicts(found)[name] for name in ("A2", "A3", "E")] == [NOT_JUDGED, CRITICAL, CRITICAL]
    with_counts = status(cultus_counts(), results)
    assert verdicts(with_counts)["A4"] == CRITICAL
    assert "not what was counted" in str(with_counts)
    assert "not what was counted" not in str(found)


def test_a_safe_stock_is_cleared_of_e_only_by_a_century_of_many_trials():
    assert verdicts(status(projection=projected(0.4)))["E"] == NOT_JUDGED
    assert verdicts(status(projection=projected(0.4, years=100, **{"run.trials": 5})))["E"] == NOT_JUDGED
    assert verdicts(status(projection=projected(0.4, years=100)))["E"] == NOT_MET
