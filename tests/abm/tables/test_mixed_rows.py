"""Tables whose rows would give a wrong result if they were all taken alike."""

import pandas as pd
import pytest

from abm import InputError, read_broods
from abm.tables.series import read_series

MONTHS = "Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep"


@pytest.fixture
def read(file):
    def reading(text, by_day=True, **options):
        return read_series("river_c", by_day, {"table": file(text), **options})

    return reading


@pytest.mark.parametrize(
    ("name", "good", "other"),
    [
        ("Site", "Hope", "Mission"),
        ("PARAM", 1, 2),
        ("Unit", "degC", "degF"),
        ("exclude", "no", "yes"),
        ("QC", "Pass", "Fail"),
    ],
)
def test_rows_of_another_kind_are_asked_about_though_their_dates_differ(read, name, good, other):
    text = f"Date,{name},Value\n2006-01-01,{good},18\n2006-01-02,{other},9\n2006-01-03,{good},17\n"
    with pytest.raises(InputError, match=f"{name}.*where.*ignore"):
        read(text)
    assert list(read(text, where={name: good}).points.values()) == [18, 17]
    assert list(read(text, ignore=name).points.values()) == [18, 9, 17]


@pytest.mark.parametrize(("how", "years"), [("mean", [2007, 2008, 2009]), ("sum", [2008, 2009])])
def test_a_year_with_few_of_its_days_is_left_out(read, how, years):
    days = {2006: 1, 2007: 20, 2008: 31, 2009: 31}
    rows = [f"{year}-07-{day + 1:02},10" for year, many in days.items() for day in range(many)]
    found = read("\n".join(["Date,Rain", *rows]), False, combine=how)
    assert [year for year, _ in found.points] == years
    assert "2006" in found.warnings[0]


def test_a_water_year_begins_in_the_october_before(read):
    rows = "".join(f"\n{year}" + f",{value}" * 12 for year, value in ((2005, 10), (2006, 20)))
    found = read(f"Water Year,{MONTHS}{rows}", False, year_column="Water Year", months="Nov:Mar")
    assert found.points == {(2005, 0): 10, (2006, 0): 20}
    with pytest.raises(InputError, match="may not be calendar years"):
        read(f"Year,{MONTHS}{rows}", False)
    daily = read("WY,Month,Day,Temp\n2006,12,31,4\n2006,1,1,3\n", year_column="WY")
    assert daily.points == {(2005, 365): 4, (2006, 1): 3}


def test_an_empty_column_does_not_give_way_to_another_quantity(read):
    rows = "\n2006-01-01,,1.5\n2006-01-02,,1.6\n"
    with pytest.raises(InputError, match="give the series a column"):
        read(f"Date,Water temp (C),Stage (m){rows}")
    assert list(read(f"Date,Notes,Stage (m){rows}").points.values()) == [1.5, 1.6]


def test_a_stray_reading_that_a_mean_would_hide_is_named(read):
    times = pd.date_range("2006-07-01", periods=40, freq="6h")
    rows = [f"{time},{-40 if row == 9 else 15 + row % 4}" for row, time in enumerate(times)]
    (warning,) = read("\n".join(["Date,Temp", *rows]), combine="mean").warnings
    assert "row 11 has -40" in warning
    assert min(read("\n".join(["Date,Temp", *rows]), combine="mean", missing=-40).points.values()) > 15


def test_dates_that_a_spreadsheet_has_half_turned_are_refused(read):
    with pytest.raises(InputError, match=r"row 4.*two forms"):
        read("Date,Temp\n2006-11-01,3\n2006-12-01,4\n13/01/2006,5\n")


def test_a_second_stock_with_a_title_and_no_header_is_asked_about(tmp_path):
    rows = [f"{1990 + n},{1000 + 100 * n},{5000 - 70 * n}" for n in range(16)]
    (file := tmp_path / "two.csv").write_text(
        "\n".join(["year,spawners,recruits", *rows[:8], "", "Stellako", *rows[8:]])
    )
    with pytest.raises(InputError, match=r"row 11.*Stellako.*years"):
        read_broods(file)
    assert [len(read_broods(file, years=years).broods) for years in ("1990:1997", (1990, 2005))] == [8, 16]


def test_a_site_in_another_spelling_is_left_out_with_a_warning(read):
    sites = ["Outlet", "Inlet", "Outlet.", "OUTLET", "Outlet."]
    text = "date,site,value\n" + "".join(f"2006-08-0{n},{site},1{n}\n" for n, site in enumerate(sites, 1))
    one = read(text, where={"site": "Outlet"})
    assert list(one.points.values()) == [11, 14]
    assert len(one.warnings) == 1 and '"Outlet.", from row 4' in one.warnings[0]
    both = read(text, where={"site": ["Outlet", "Outlet."]})
    assert (list(both.points.values()), both.warnings) == ([11, 13, 14, 15], [])
