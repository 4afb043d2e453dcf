"""Real agency files, which may not be redistributed. These tests skip where the files are absent."""

import tomllib
from pathlib import Path

import pytest

from abm import InputError, Scenario, read_broods
from abm.aggregate import fit, read_counts
from abm.individual.curve_check import curve_check
from abm.scenarios.overrides import overridden
from experiments import Assessment

FOLDER = Path(__file__).parents[4] / "shared" / "brood-tables"
CHILKO = {"stock": "Chilko", "spawners": "total_broodyr_EFS", "years": (1948, 2015)}
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the agency files are not here")


@pytest.mark.parametrize(
    ("file", "options", "n", "alpha", "beta"),
    [
        ("coghill_sr.csv", {}, 53, 1.7512, 1.4083e-5),
        ("fsadata_skeena.csv", {"units": "thousands"}, 28, 1.1034, 6.1716e-7),
        ("kenai_brood_2025.csv", {}, 49, 1.7913, 5.5450e-7),
        ("bristol_bay_brood_2025.csv", {"stock": "Kvichak", "years": (1963, 2016)}, 54, 0.8822, 3.8896e-8),
        ("eshamy_brood.csv", {"years": (1996, 2005)}, 9, 2.0879, 4.8250e-5),
        ("fraser_psc_production_summary.csv", CHILKO, 68, 2.6246, 2.9975e-6),
        ("psf_spawner_recruit_2023.csv", {"stock": "Owikeno"}, 58, 0.6846, 6.1390e-7),
        ("bc_north_central_coast_brood.txt", {"stock": "alastair_lake"}, 49, 1.1022, 3.7755e-5),
    ],
)
def test_each_file_gives_its_least_squares_fit(file, options, n, alpha, beta):
    fitted = fit(read_broods(FOLDER / file, **options).broods)
    assert [fitted.n, fitted.estimates["alpha"], fitted.estimates["beta"]] == pytest.approx(
        [n, alpha, beta], rel=1e-4, abs=0
    )


def test_the_workbooks_give_brood_year_totals_and_drop_unfinished_broods():
    coghill = read_broods(FOLDER / "coghill_brood.xls")
    assert coghill.broods.iloc[0].tolist() == [1962, 26_866, 54_520]
    assert {row["year"]: row["reason"] for row in coghill.dropped}[2010].startswith("unfinished")
    stuart = read_broods(FOLDER / "fraser_brood_tables_2017.xlsx", stock="E.Stuart", recruits="R")
    assert stuart.broods.iloc[0].tolist() == [1948, 10_859, 198_153]
    assert max(stuart.age_shares, key=stuart.age_shares.get) == (1, 2)
    assert stuart.broods["brood_year"].max() < 2012


@pytest.mark.parametrize(
    ("file", "options", "year", "fish"),
    [
        ("coghill_brood.xls", {}, 1962, 26_866),
        ("eshamy_brood.csv", {}, 1961, 47_275),
        ("kenai_brood_2025.csv", {}, 2018, 886_761),
        ("bristol_bay_brood_2025.csv", {"stock": "Egegik"}, 1970, 919_734),
        ("fraser_brood_tables_2017.xlsx", {"stock": "E.Stuart", "spawners_are": "females"}, 1948, 2 * 10_859),
    ],
)
def test_status_takes_the_spawners_of_the_same_files(file, options, year, fish):
    assert read_counts(FOLDER / file, **options).spawners[year] == fish


def test_runs_by_return_year_are_refused_and_misfiled_smolts_are_doubted():
    with pytest.raises(InputError, match="not a brood table"):
        read_broods(FOLDER / "noaa_naknek_kvichak_runs.csv")
    columns = {"spawners": "total_broodyr_spawners", "recruits": "total_broodyr_age1_smolt"}
    assert (
        "2 years before"
        in read_broods(FOLDER / "fraser_psc_production_summary.csv", stock="Cultus", **columns).notes[-1]
    )


def test_coghill_agrees_with_the_agencys_bayesian_fit():
    assessment = Assessment(FOLDER / "coghill_sr.csv", "ricker-ar1", bayesian=True, bias_corrected=True)
    found = [
        assessment.estimates["alpha"],
        assessment.estimates["beta"],
        assessment.reference_points["estimate"]["smsy"],
    ]
    assert found == pytest.approx([1.745, 1.400e-5, 55_700], rel=0.05)


@pytest.mark.parametrize(
    ("file", "options"), [("coghill_sr.csv", {}), ("fraser_psc_production_summary.csv", CHILKO)]
)
def test_simulated_recruits_are_within_10_percent_of_the_fitted_curve(file, options):
    assessment = Assessment(read_broods(FOLDER / file, **options))
    check = curve_check(overridden(Scenario, tomllib.loads(assessment.scenario())), 2)
    assert check["fish"].tolist() == pytest.approx(
        assessment.fit.recruits(check["spawners"]).tolist(), rel=0.1
    )
