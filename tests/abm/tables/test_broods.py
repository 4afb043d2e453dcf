import pandas as pd
import pytest

from abm import InputError, load_scenario, read_broods
from tests.wording import says

pytestmark = pytest.mark.usefixtures("on_command_line")
ROWS = [
    (1990, 26_866, 54_520),
    (1991, 63_984, 1_063_949),
    (1992, 954, 3122),
    (1993, 80_000, 2001),
    (1994, 11_800, 86_400),
]
BY_AGE = """\
Year,Escapement,R1.1,R1.2,R1.3,R2.3
1990,100,1,500,400,2
1991,200,,600,300,
1992,300,3,?,350,1
1993,No weir,1,500,400,3
1994,400,2,700,200,1
1995,500,2,700,250,
1996,600,1,650,0,0
1997,700,4,0,0,0
"""


def lines(form, header="year,spawners,recruits", rows=ROWS):
    return "\n".join([header, *(form(*row) for row in rows)]) + "\n"


CLEAN = lines("{},{},{}".format)


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", **options):
        (tmp_path / "mine.csv").write_bytes(text.encode(encoding))
        return read_broods(tmp_path / "mine.csv", **options)

    return from_text


def counts(table):
    return [tuple(round(value) for value in row) for row in table.broods.to_numpy()]


ODD = {
    "tabs and capitals": lines("{}\t{}\t{}".format, "BROOD YEAR\tEscapement\tTotal Return"),
    "spaces": lines("  {}   {}  {}".format, "BY  S  R"),
    "quoted thousands": lines('{},"{:,}","{:,}"'.format),
    "continental": lines(lambda y, s, r: f"{y};{s:_},0;{r:_}".replace("_", "."), "year;spawners;recruits"),
    "spaced thousands": lines(
        lambda y, s, r: f"{y};{s:_};{r:_}".replace("_", "\u202f"), "sep=;\nyear;spawners;recruits"
    ),
    "title and footer": f"Spawners and recruits, Long Lake\nUpdated,2023\n\n{CLEAN}\n,,\nAverage,1,2\nSource: us\n",
    "empty rows": CLEAN.replace("\n", "\r\n,,\r\n"),
    "three-row header": lines("{},{},{}".format, ",Adult,Total\nBrood,spawners,recruits\nyear,(fish),(fish)"),
    "units in the header": lines(
        lambda y, s, r: f"{y},{s / 1e3},{r / 1e6}", "year,spawners (000s),recruits (millions)"
    ),
    "units in the title": lines(
        lambda y, s, r: f"{y},{s / 1e3},{r / 1e3}", "All in thousands of fish\nyear,spawners,recruits"
    ),
    "units in a footer": lines(lambda y, s, r: f"{y},{s / 1e3},{r / 1e3}") + "Note: all numbers x1000\n",
    "units over two columns": lines(
        lambda y, s, r: f"{y},{s / 1e3},{r / 1e3}", ",Thousands of fish,\nyear,spawners,recruits"
    ),
    "units as powers": lines(
        lambda y, s, r: f"{y},{s / 1e3},{r / 1e6}", "year,spawners \u00d710³,recruits (M)"
    ),
    "a goal in the title": "Escapement goal 250,000\n" + CLEAN,
    "aligned, with a name of two words": lines("{}   {}  {}".format, "Brood Year  Spawners  Total Recruits"),
    "R's row names": lines(lambda y, s, r: f'"{y - 1989}" {y} {s} {r}', '"year" "spawners" "recruits"'),
    "a range of ages": lines("{},{},{}".format, "year,spawners,Recruits (age 3-6)"),
    "ages under a merged cell": lines(
        lambda y, s, r: f"{y},{s},{r - 1},1", ",,Smolts,\nyear,spawners,Age 1,Age 2"
    ),
    "seasons": lines(lambda y, s, r: f"{y}/{y - 1899},{s},{r}"),
    "marked years": lines("BY{} (a),{},{}".format),
    "French": lines("{};{};{}".format, "Année;Géniteurs;Recrues"),
    "a header on each page": CLEAN.replace("1993", "Table 1 (continued)\nyear,spawners,recruits\n1993"),
    "footnotes": lines("{}a,{} b,{}*".format),
    "newest first": lines("{},{},{}".format, rows=ROWS[::-1]),
    "derived columns": lines(
        "7,{0},{1},{2},3.5,{0}".format, ",year,spawners,recruits,recruits per spawner,return year"
    ),
}


@pytest.mark.parametrize("oddity", ODD)
def test_a_file_as_people_save_it_reads_as_a_clean_one(read, oddity):
    assert counts(read(ODD[oddity])) == ROWS


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "Témis"),
        ("utf-16", "Témis"),
        ("utf-16-be", "Témis"),
        ("cp1252", "Témis"),
        ("cp1251", "Озеро Курильское"),
    ],
)
def test_any_common_encoding_keeps_the_stocks_name(read, encoding, name):
    assert (
        read(lines(f"{name},{{}},{{}},{{}}".format, "stock,year,spawners,recruits"), encoding).stock == name
    )


@pytest.mark.parametrize("ending", ["xlsx", "ods"])
def test_a_workbook_may_have_a_stock_on_each_sheet(tmp_path, ending):
    path = tmp_path / f"mine.{ending}"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Counts since 1990"]}).to_excel(book, sheet_name="Notes")
        for name, factor in (("Long Lake", 1), ("Round Lake", 2)):
            table = pd.DataFrame(ROWS, columns=["Year", "Spawners", "Recruits"]) * [1, factor, 1]
            table.to_excel(book, sheet_name=name, startrow=2, startcol=1, index=False)
    with pytest.raises(InputError, match=r'--stock: "Long Lake", "Round Lake"\.'):
        read_broods(path)
    assert counts(read_broods(path, stock="long_lake")) == ROWS


def test_stocks_may_share_a_table_with_each_name_written_once(read):
    text = (
        "River,"
        + CLEAN.replace("\n", "\n,").replace(",1990", "Long,1990").rstrip(",")
        + "Round,1990,5,6\n,1991,7,8\n"
    )
    assert counts(read(text, stock="Long")) == ROWS
    with pytest.raises(InputError, match='Did you mean "Round"'):
        read(text, stock="Rond")


def test_a_dataframe_is_read_as_a_file_is():
    assert (
        counts(read_broods(pd.DataFrame(ROWS, columns=["year", "spawners", "recruits"]).set_index("year")))
        == ROWS
    )


@pytest.mark.parametrize("missing", ["", " ", "NA", "n/a", "-", "?", "#DIV/0!", "-999", "-989898", "0"])
def test_the_fields_spellings_of_missing_drop_the_brood_with_a_reason(read, missing):
    table = read(CLEAN.replace("3122", missing))
    assert counts(table) == ROWS[:2] + ROWS[3:]
    assert [(row["year"], "recruits" in row["reason"]) for row in table.dropped] == [(1992, True)]


@pytest.mark.parametrize(
    "ages", ["R1.1,R1.2,R1.3,R2.3", "age32,age42,age52,age63", "3.2,4.2,5.2,6.3", "3₂,4₂,5₂,6₃"]
)
def test_broods_that_are_not_whole_are_never_summed_as_if_they_were(read, ages):
    table = read(BY_AGE.replace("R1.1,R1.2,R1.3,R2.3", ages))
    assert counts(table) == [(1990, 100, 903), (1991, 200, 900), (1994, 400, 903)]
    reasons = {row["year"]: row["reason"][:12] for row in table.dropped}
    assert reasons == {1992: "a main age c", 1993: "no count of "} | dict.fromkeys(
        [1995, 1996, 1997], "unfinished: "
    )
    assert table.age_shares[1, 2] == pytest.approx(0.665, abs=0.001)
    assert any("minor age class" in note for note in table.notes)


@pytest.mark.parametrize(
    ("text", "message", "flag"),
    [
        (
            lines("{0},{1},{1},{2}".format, "year,spawners,EFS,recruits"),
            '--spawners: "spawners", "EFS"',
            {"spawners": "efs"},
        ),
        (lines("{0},{1},{2},1".format, "year,spawners,recruits,R.no.jacks"), "--recruits", {"recruits": "3"}),
        (lines("{},{},{},0".format, "year,spawners,4.2,3.2"), "--ages european", {"ages": "gilbert-rich"}),
        (lines(lambda y, s, r: f"{y},{s / 1e6},{r / 1e6}"), "--units millions", {"units": "millions"}),
        (
            lines("{},{},{}".format, "year,S_obs,young"),
            "--spawners",
            {"spawners": "S_obs", "recruits": "young"},
        ),
    ],
    ids=["spawners", "recruits", "ages", "units", "names"],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(read, text, message, flag):
    with pytest.raises(InputError, match=message):
        read(text)
    assert counts(read(text, **flag)) == ROWS


def test_a_point_between_semicolons_could_be_either_mark(read):
    text = "year;spawners;recruits\n1990;26.866;54.520\n1991;954;3.122\n"
    with pytest.raises(InputError, match="--decimal comma"):
        read(text)
    assert counts(read(text, decimal="comma")) == [(1990, 26_866, 54_520), (1991, 954, 3122)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("1993", "1991"), "row 5.*1991 is also in row 3"),
        (CLEAN.replace("954", "-954"), 'row 4, column "spawners": -954 is negative'),
        (CLEAN.replace("954", "9S4"), 'row 4, column "spawners": "9S4" is not a number'),
        (CLEAN.replace("26866", "26,866"), "row 2 has more numbers"),
        (lines("{},{},{}".format, "Year,Escapement,Catch"), "not a brood table"),
        (
            lines(lambda y, s, r: f"{y},{s},{r},{s + r}", "Year,Escapement,Catch,Total return"),
            "not a brood table",
        ),
        (BY_AGE.replace("R1.2", "R1.2x"), "stands among the ages"),
        (CLEAN.split("\n", 1)[1], "needs a header"),
        ("name,price\nfish,3\n", "no column of years"),
        ("", "empty"),
        ("PK\x03\x04 broken", "damaged"),
        ("1" * 20_000_001, "limit of 20 MB"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_table_is_named_with_the_place_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=rf"mine\.csv.*{message}"):
        read(text)


def test_drivers_go_through_the_same_reader(tmp_path):
    path = tmp_path / "drivers.txt"
    path.write_text(
        "Our years\n\nYear;Harvest Rate (%);Marine survival;Notes\n2006;30;0,064;warm\n2007;NA;2%;\n",
        "utf-16",
    )
    drivers = load_scenario("cultus", {"drivers.table": path}).drivers
    assert (drivers.harvest_rate, drivers.marine_survival) == ({2006: 0.3}, {2006: 0.064, 2007: 0.02})
    for text, message in (
        ("year,harvest_rat\n2006,0.3", "Did you mean harvest_rate"),
        ("year,harvest_rate\n2006,30", "row 2"),
    ):
        path.write_text(text)
        with pytest.raises(InputError, match=message):
            load_scenario("cultus", {"drivers.table": path})


DOUBTFUL = {
    "may not apply to every column": "Harvest in thousands\n" + CLEAN,
    "different units": lines(lambda y, s, r: f"{y},{s},{r // 1000}"),
    '"954k" is not a number': CLEAN.replace("954", "954k"),
    "fewer cells": lines("{} {} {}".format, "Brood Year Spawners Recruits"),
    '"about 1.2" stands among the ages': lines("{0},{1},{2},{2}".format, "year,spawners,about 1.2,1.3"),
    "side by side": lines("{0},{1},{2},{0},{1},{2}".format, "year,spawners,recruits,year,spawners,recruits"),
    '"Round Lake" opens another table': CLEAN.replace("1993", "Round Lake\nyear,spawners,recruits\n1993"),
    "runs by return year": lines("{},{},{}".format, "Recruit year,spawners,recruits"),
    "plus its catch": lines(
        lambda y, s, r: f"{y},{s},{r},{r},{s + 2 * r}", "year,escapement,sport catch,net catch,return"
    ),
    "no column of recruits": lines("{},{},{}".format, "year,spawners,total"),
    "several columns of recruits": lines("{0},{1},{2},{2}".format, "year,spawners,age 0 fry,age 1 smolts"),
    '"Other" stands among the ages': lines("{0},{1},{2},{2},5".format, "year,spawners,1.2,1.3,Other"),
}


@pytest.mark.parametrize("cause", DOUBTFUL)
def test_a_table_that_could_be_misread_is_refused_with_the_cause(read, cause):
    with pytest.raises(InputError, match=cause):
        read(DOUBTFUL[cause])


def test_a_year_that_cannot_be_read_does_not_join_the_header(read):
    table = read(CLEAN.replace("1990", "199O"))
    assert counts(table) == ROWS[1:]
    assert says("\n".join(table.notes), "skipped", 2, "199O")


@pytest.mark.parametrize(
    ("name", "taken"), [("Spawners (males and females)", "adults"), ("eff_fem", "females")]
)
def test_spawners_are_females_only_if_the_header_names_them_alone(read, name, taken):
    assert read(CLEAN.replace("spawners", name)).spawners_are == taken


def test_a_sheet_that_is_asked_for_is_never_swapped_for_another(tmp_path):
    with pd.ExcelWriter(tmp_path / "mine.xlsx") as book:
        for name, columns in (("Long", ["Year", "Spawners", "Recruits"]), ("Round", ["Year", "Up", "Back"])):
            pd.DataFrame(ROWS, columns=columns).to_excel(book, sheet_name=name, index=False)
    with pytest.raises(InputError, match='sheet "Round" has no column of spawners'):
        read_broods(tmp_path / "mine.xlsx", stock="Round")
    assert counts(read_broods(tmp_path / "mine.xlsx", stock="Round", spawners=2, recruits=3)) == ROWS
    with pytest.raises(InputError, match="a first and a last year"):
        read_broods(tmp_path / "mine.xlsx", years="1990")
