"""Series in the layouts of loggers and agencies, on made-up numbers."""

from pathlib import Path

import pandas as pd
import pytest

from abm import InputError, SettingWarning, load_scenario
from abm.scenarios.inputs import account_of_series, series_in
from abm.tables.series import read_series
from environment import DailySeries
from experiments import run

CASES = Path(__file__).with_name("cases")
AUGUST_15 = (2006, 227)
DAYS = range(13, 18)


def daily(table, **options):
    return read_series("temperature_c", True, {"table": table, **options})


def lines(header, form, days=DAYS):
    return "\n".join([header, *(form.format(day=day, t=f"{day + 0.9:.1f}") for day in days)]) + "\n"


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("format_row.txt", {"column": "water_temp"}),
        ("layout_month_day.csv", {}),
        ("layout_months_across.csv", {}),
        ("layout_spaces.txt", {"column": "Temperature(C)"}),
        ("layout_spaces.txt", {}),
        ("two_sites.csv", {"where": {"site": "Outlet"}}),
        ("two_sites.csv", {"where": "site=outlet"}),
    ],
)
def test_each_layout_gives_the_same_day(name, options):
    assert daily(CASES / name, **options).points[AUGUST_15] == 15.9


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            lines(
                "# Retrieved 2007-03-03\n#\nagency_cd\tsite_no\tdatetime\t1_00010_00003\t1_00010_00003_cd\n"
                "5s\t15s\t20d\t14n\t10s",
                "XYZ\t0042\t2006-08-{day}\t{t}\tA",
            )
            + "XYZ\t0042\t2006-08-18\tEqp\tP\n",
            {},
        ),
        (
            lines("year,mm-dd,location,parameter,unit,datatype,value", "2006,8-{day},DAM,tempc,C,Daily,{t}")
            + "2006,2-29,DAM,tempc,C,Daily,NA\nNotes:\nGenerated 03 Mar 2007 10:00:00 PST.\n",
            {},
        ),
        (
            lines(
                "Daily Discharge (m3/s) (PARAM = 1)\n ID,PARAM,Date,Value,SYM",
                "08XX001,1,2006/08/{day},{t},E",
            )
            + "08XX001,2,2006/08/15,3.2,\n",
            {"where": {"PARAM": 1}},
        ),
        (
            lines(
                '"Longitude (x)","Station Name","Date/Time","Year","Month","Day","Mean Temp (°C)","Mean Temp Flag"',
                '"-121.9","HERON","2006-08-{day}","2006","08","{day}","{t}",""',
            ),
            {},
        ),
        (
            lines(
                '"Plot Title: 42"\n"#","Date Time, GMT-07:00","Temp, °C (LGR S/N: 42)"',
                "{day},08/{day}/06 06:00:00 AM,{t}\n1{day},08/{day}/06 06:00:00 PM,1",
            ),
            {"dates": "%m/%d/%y", "combine": "max", "column": 3},
        ),
        (lines("year,mois,day,t", "2006,8,{day},{t}"), {}),
        (lines("Day,2005,2006", "Aug {day},3,{t}"), {}),
    ],
)
def test_the_agencies_own_exports_are_read(file, text, options):
    assert daily(file(text), **options).points[AUGUST_15] == 15.9


@pytest.mark.parametrize(
    ("text", "question"),
    [
        (lines("year,period,day,temperature_c", "2006,8,{day},{t}"), "month_column"),
        (lines("year,brood year,day,t", "2006,2002,2{day},{t}"), "several columns of years"),
        (
            lines("date,t", "2006-08-{day},{t}") + "\nThe inlet\n" + lines("date,t", "2006-08-{day},3"),
            "header_row",
        ),
        (lines("date,t", "2006-08-{day} 06:00,{t}\n2006-08-{day} 18:00,3"), "combine"),
        ((CASES / "two_sites.csv").read_text(), "where=.*site.*Outlet"),
    ],
)
def test_a_doubt_is_a_question_that_names_its_option(file, text, question):
    with pytest.raises(InputError, match=question):
        daily(file(text))


def test_a_code_is_never_data_unless_the_user_says_so():
    coded, control = daily(CASES / "code_daily.csv"), daily(CASES / "code_daily_control.csv")
    assert coded.points == control.points
    assert DailySeries(coded.points)[2006, 253] == pytest.approx(14.1, abs=0.05)
    assert "999.9 in row" in coded.warnings[0]
    assert not control.warnings
    assert max(daily(CASES / "code_daily.csv", missing="none").points.values()) == 999.9
    with pytest.warns(SettingWarning, match="code for no value"):
        given = DailySeries.of(pd.read_csv(CASES / "code_daily.csv", index_col=0)["temperature_c"])
    assert given.points == control.points


def test_a_value_that_only_looks_like_a_code_is_data_among_its_like(file):
    flows = file("date,flow\n2006-08-14,700\n2006-08-15,999\n2006-08-16,1200")
    assert daily(flows).points[AUGUST_15] == 999


def test_blank_may_mean_none():
    counts = DailySeries(daily(CASES / "blank_means_none.csv", blank=0).points)
    assert sum(counts[2006, day] for day in range(1, 366)) == 60


def test_months_make_a_yearly_series(file):
    def index(table=CASES / "monthly_index.csv", **options):
        return read_series("index", False, {"table": table, **options}).points

    assert index()[2006, 0] == pytest.approx(0.65)
    assert index(months="Jun:Aug")[2006, 0] == index(months=[6, 7, 8])[2006, 0] == pytest.approx(0.7)
    across = file("Year Jan Feb Nov Dec\n2005 1 2 3 4\n2006 5 6 7 8\n2007 9 10 99.99 99.99\n")
    assert index(across, months="Dec:Feb") == pytest.approx({(2006, 0): 5, (2007, 0): 9})
    assert list(index(across)) == [(2005, 0), (2006, 0)]


def test_too_many_rows_are_refused_before_they_are_read(file):
    with pytest.raises(InputError, match="1,000,001 rows, and the limit is 250,000"):
        daily(file("date,t\n" + "2006-08-15,3\n" * 1_000_000))


@pytest.mark.parametrize(
    ("kept", "is_met"),
    [(slice(None), False), (slice(150, 350), False), (slice(222), True), (slice(15, 16), True)],
)
def test_a_gap_is_a_warning_only_where_fish_meet_it(small, tmp_path, kept, is_met):
    days = pd.DataFrame({"date": pd.date_range("2006-01-01", "2006-12-31"), "t": 12.0})
    days[kept].to_csv(tmp_path / "river.csv", index=False)
    river = {
        "temperature.enabled": True,
        "temperature.river_c": {"table": tmp_path / "river.csv"},
        "years": 1,
    }
    warnings = [own for own in run(small, river, workers=1).warnings if "no reading" in own]
    assert ["temperature.river_c lacks" in own for own in warnings] == [True] * is_met


def test_a_run_says_how_each_series_was_read_and_draws_it(sockeye, tmp_path):
    (tmp_path / "mine.toml").write_text(
        f"""base = "cultus"
        years = 1
        [temperature]
        enabled = true
        river_c = {{table = '{CASES / "two_sites.csv"}', where = {{site = "Outlet"}}}}"""
    )
    scenario = load_scenario(tmp_path / "mine.toml", {"years": 2})
    account = account_of_series(*series_in(scenario).popitem())
    for part in (
        '"temperature_c" in',
        'where "site" is "Outlet"',
        "from 2006-08-01",
        "It lacks Jan 1 to Jul 31",
    ):
        assert part in account
    done = sockeye("run", "mine.toml", "--max-agents", 50, "--out", "out")
    assert account.partition("two_sites.csv")[2] in done.stderr
    assert "What was read for temperature.river_c?" in (tmp_path / "out/report.html").read_text()
