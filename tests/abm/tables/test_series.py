import datetime

import pandas as pd
import pytest

from abm import InputError, load_scenario
from abm.scenarios.files import scenario_as_files
from abm.tables.series import read_series
from environment import DailySeries, Process, YearlySeries

RULES = """
from environment import DailySeries, Process
class Heat(Process):
    temperature_c: DailySeries = 10
    def hazard_in_river(self, fish, now): return 0
"""


class Heat(Process):
    temperature_c: DailySeries = 10
    flow: YearlySeries = 1

    def hazard_in_river(self, fish, now):
        return 0


@pytest.fixture
def read(tmp_path):
    def series(contents, name="temperature_c", **options):
        (file := tmp_path / "mine.csv").write_bytes(
            contents if isinstance(contents, bytes) else contents.encode()
        )
        own = Heat(**{name: {"table": file, **options}})
        return getattr(load_scenario("cultus", {"mechanisms.heat": own}).mechanisms["heat"], name)

    return series


@pytest.mark.parametrize(
    "contents",
    [
        "date,temperature_c\n2008-08-01,20.5\n2008-08-21,-1.5\n",
        "Fraser at Hope\n\nDate;Water (°C)\n01.08.2008;20,5\n\n21.08.2008;-1,5\n".encode("cp1252"),
        "DATE\tTEMP\r\n8/1/2008\t20.5\r\n8/10/2008\tNA\r\n8/21/2008\t-1.5\r\nMean\t9.5".encode("utf-16"),
        "year,month,day,flow,temperature_c\n2008,8,1,3,20.5\n2008,Aug,21,3,-1.5\n",
        "Year,Day of year,t,notes\n2008,214,20.5,warm\n2008,234,-1.5,\n",
        'date,t\n"Aug 1, 2008",20.5\n21-Aug-2008,-1.5\n2008-02-29 00:00:00,99',
    ],
)
def test_a_table_as_people_save_it_gives_the_same_days(read, contents):
    series = read(contents)
    assert series == DailySeries.of({"2008-08-01": 20.5, datetime.date(2008, 8, 21): -1.5})
    assert [series[2008, day] for day in (1, 213, 223, 233, 365)] == [20.5, 20.5, 9.5, -1.5, -1.5]


def test_days_without_a_year_stand_for_every_year_that_has_none_of_its_own(read):
    assert read("day,t\n213,20\n233,10")[1990, 223] == read("day;t\nAug 1;20\n21 August;10")[2050, 223] == 15
    mixed = DailySeries.of({"Aug 1": 20, "2008-08-01": 25})
    assert (mixed[2007, 213], mixed[2008, 213]) == (20, 25)


def test_a_year_that_is_missing_is_an_error(read):
    flow = read("Year,Flow\n2006,3\n2008,5", "flow")
    assert flow == YearlySeries.of(pd.Series({2006: 3, 2007: None, 2008: 5}))
    assert flow[2008] == 5
    with pytest.raises(InputError, match="no value for 2007"):
        flow[2007]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("date,t\n01/08/2008,20\n02/08/2008,21", "the day or the month could come first"),
        ("date,a,b\n2008-08-01,20,1", 'give the series a column, of "a", "b"'),
        ("date,t\n2008-08-01,20\n2008-08-01,21", "row 3.*row 2 has another value"),
        ("date,t\n2008-08-01,2O", 'row 2, column "t": "2O" is not a number'),
        ("date,t\n2008-08-32,20", "row 2.*is not a date"),
        ("date,t\n21/8/08,20", "row 2.*is not a date"),
        ("year,t\n2008,20", "needs a column named date or day"),
        ("date,t\n2008-08-01,NA", "no values"),
        ("date,t\n38930,19.8\n38938,16.3", '"38930" may be a spreadsheet'),
        ("date,t\n2006-08-01,\n2006-08-09,", 'no values under "t"'),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(read, contents, message):
    with pytest.raises(InputError, match=f"mechanisms.heat: temperature_c: .*mine.csv.*{message}"):
        read(contents)


def test_a_series_is_found_beside_its_scenario_replaced_whole_by_a_change_and_saved_with_it(tmp_path):
    for name, text in {
        "rules.py": RULES,
        "now.csv": "date,t\n2008-08-01,20\n2009-08-01,21",
        "later.csv": "date,t\n2008-08-01,23",
        "mine.toml": 'base = "cultus"\nchanges.mechanisms.heat.temperature_c.table = "later.csv"\n'
        '[mechanisms.heat]\nsource = "rules.py:Heat"\ntemperature_c.table = "now.csv"',
    }.items():
        (tmp_path / name).write_text(text)
    files, saved = scenario_as_files(load_scenario(tmp_path / "mine.toml")), tmp_path / "saved"
    saved.mkdir()
    for name, contents in files.items():
        (saved / name).write_bytes(contents)
    for table in tmp_path.glob("*.csv"):
        table.unlink()
    again = load_scenario(saved)
    assert again.mechanisms["heat"].temperature_c == DailySeries.of({"2008-08-01": 20, "2009-08-01": 21})
    assert again.changed.mechanisms["heat"].temperature_c == DailySeries.of({"2008-08-01": 23})


def test_several_readings_for_one_day_are_refused_and_the_leap_day_is_left_out():
    readings = pd.Series([10, 20], pd.to_datetime(["2006-08-15 06:00", "2006-08-15 18:00"]))
    with pytest.raises(InputError, match="more than one value for 2006-08-15"):
        DailySeries.of(readings)
    assert DailySeries.of({"Feb 28": 3, "Feb 29": 99}) == DailySeries.of({"Feb 28": 3})
    assert DailySeries.of({"2008-02-28": 3, "2008-02-29": 99}) == DailySeries.of({"2008-02-28": 3})


def test_a_yearly_series_keeps_minus_nine_and_is_not_misled_by_a_column_of_dates():
    table = pd.DataFrame({"year": [2001, 2002, 2003], "early": [-8, -9, -999], "Peak date": ["Aug 3"] * 3})
    assert read_series("early", False, {"table": table}).points == {(2001, 0): -8, (2002, 0): -9}
    assert YearlySeries.of(pd.Series([1.5], [2006.0]))[2006] == 1.5
