"""Counts, runs and drivers come from files like those that `fit` takes."""

import json
from pathlib import Path

import pytest

from abm import InputError, SettingWarning, load_scenario
from abm.aggregate import read_counts, read_runs
from tests.wording import says

pytestmark = pytest.mark.usefixtures("on_command_line")
CASES = Path(__file__).with_name("cases")


def test_status_reads_an_agencys_columns_as_it_does_ours(sockeye):
    ours, theirs = (
        json.loads(sockeye("status", CASES / f"status_{name}.csv", "--json").stdout)
        for name in ("control", "agency_columns")
    )
    assert (theirs["decline"], theirs["spawners"]) == (ours["decline"], ours["spawners"])
    assert (round(ours["decline"], 2), ours["spawners"]) == (0.7, 2200)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ages_under_total_age.csv", {}),
        ("use_flag.csv", {}),
        ("long_by_age.csv", {}),
        ("side_notes.xlsx", {}),
        ("numeric_stock_ids.csv", {"stock": 7}),
        ("named_column_unused.csv", {"spawners": "eff"}),
        ("repeat_outside_years.csv", {"years": (2001, None)}),
    ],
)
def test_a_brood_table_gives_every_years_spawners(name, options):
    spawners = read_counts(CASES / name, **options).spawners
    assert (spawners.index.tolist(), spawners.sum()) == (list(range(2001, 2013)), 304_200)


@pytest.mark.parametrize(
    ("text", "options", "spawners", "note"),
    [
        ("Escapement in thousands\nYr,Esc,Catch\n2000,1.5,bad 1\n", {}, 1500, "is in thousands"),
        ("year,stock\n2000,15\n", {"units": "hundreds"}, 1500, '"stock" is read as spawners'),
        ("year,Total escapement,PSM (%)\n2000,1000,25\n", {}, 750, "less pre-spawn mortality"),
        ("year,EFS,PSM\n2000,500,0.25\n", {}, 1000, "each assumed to stand for 2 adults"),
        (
            "year,weir,loss\n2000,1000,0.1\n",
            {"spawners": "weir", "column": "prespawn_mortality=loss"},
            900,
            "weir",
        ),
        (
            "Year,Escapement,Peak spawn day,Spawning channel,Weir spawners\n2000,1000,304,5,6\n",
            {},
            1000,
            "every adult",
        ),
        (
            "Year,Escapement,,\n,Lower river,Tributaries,Total\n2000,400,600,1000\n",
            {},
            1000,
            "Escapement Total",
        ),
        ("Year,Escapement,,\n,Males,Females,Total\n2000,400,600,1000\n", {}, 1000, "Escapement Total"),
        ("Year,Spawners,% PSM\n2000,1000,40\n", {}, 600, "less pre-spawn mortality"),
        ("year,spawners\n2000,1000\n1990-2000 mean,5\n", {}, 1000, "every adult"),
    ],
)
def test_counts_say_how_they_were_read(file, text, options, spawners, note):
    counts = read_counts(file(text), **options)
    assert counts.spawners.to_dict() == {2000: spawners}
    assert note in " ".join(counts.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "year,wild spawners,hatchery spawners\n2000,1,2\n",
            "several columns of spawners. Choose with --spawners",
        ),
        ("year,weir,hatchery spawners\n2000,1,1\n", "Name a column with --spawners"),
        ("year,spawners\n2000,1\n20O1,1\n2002,1\n", 'row 3, column "year": "20O1" is not a year'),
        ("year,spawners,prespawn_mortalty\n2000,1,0\n", "Did you mean prespawn_mortality"),
        ("year,spawners\n2000,1\n2001 so far,1\n", '"2001 so far" is not a year'),
        ("Rates are in percent\nyear,spawners,PSM\n2000,10,0.8\n", 'may apply to "PSM"'),
        ("year,age,spawners\n2000,4,10\n2000,5,20\n", "a row for each age, and their values differ"),
    ],
)
def test_doubtful_counts_are_refused_with_the_cause(file, text, message):
    with pytest.raises(InputError, match=message):
        read_counts(file(text))


def test_a_forecast_reads_runs_under_other_names_but_not_a_broods_recruits(file):
    runs = file("River,Return Year,Esc,Harvest,Temp\nLong,2000,10,5,warm\nRound,2000,20,1,cold\n")
    assert read_runs(runs, stock="Round").counts["returns"] == {2000: 21}
    broods = file("Brood year,Escapement,Return\n2000,10,50\n")
    with pytest.raises(InputError, match="recruits of each brood"):
        read_runs(broods)
    assert read_runs(broods, recruits="Return").counts["returns"] == {2000: 50}


def test_drivers_take_the_flags_in_their_key_and_name_the_columns_that_drive_nothing(file, tmp_path):
    file("lake,yr,u,Ocean survival (%),SST\nLong,2006,0.1,5,11\nRound,2006,0.2,6,12\n")
    scenario = tmp_path / "mine.toml"
    scenario.write_text('base = "cultus"\ndrivers.table = "mine.csv"')
    with pytest.raises(InputError, match=r"Choose one with --stock.* such options go in the key"):
        load_scenario(scenario)
    scenario.write_text(
        'base = "cultus"\ndrivers.table = {file = "mine.csv", stock = "Round", column = {harvest_rate = "u"}}'
    )
    with pytest.warns(SettingWarning, match='is read as marine_survival.*drive nothing: "SST"'):
        drivers = load_scenario(scenario).drivers
    assert (drivers.harvest_rate, drivers.marine_survival) == ({2006: 0.2}, {2006: 0.06})


@pytest.mark.parametrize("years", ["Brood year,Smolt year", "Smolt year,Return year", "Brood year,Day"])
def test_drivers_are_not_put_in_a_year_of_another_kind(file, years):
    table = file(f"{years},Marine survival\n2005,2007,0.04\n")
    with pytest.raises(InputError, match="with --year-column"):
        load_scenario("cultus", {"drivers.table": table})
    named = {"drivers.table": {"file": table, "year_column": 2}}
    assert load_scenario("cultus", named).drivers.marine_survival == {2007: 0.04}


def test_an_estimate_that_the_dropped_broods_would_move_has_that_value_beside_it(sockeye):
    broods = CASES / "rare_age_stops.csv"
    whole = json.loads(sockeye("fit", broods, "--json").stdout)
    cut = json.loads(sockeye("fit", broods, "--drop", "2009:2011", "--drop", "2012", "--json").stdout)
    assert whole["with_dropped"] == {}
    assert cut["with_dropped"]["smsy"] == pytest.approx(whole["reference_points"]["smsy"]["estimate"])
    assert says(cut["warnings"][0], *range(2009, 2013), "put back")
    assert "With dropped broods" in sockeye("fit", broods, "--drop", "2009:2012").stdout
    for command in ("capacity", "cycles"):
        assert "The dropped broods matter" in sockeye(command, broods, "--drop", "2009:2012").stderr
