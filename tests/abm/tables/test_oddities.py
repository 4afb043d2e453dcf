"""Oddities of real agency files, on made-up numbers. `BASE` is what nearly every one of them should give."""

from pathlib import Path

import pandas as pd
import pytest

from abm import InputError, read_broods
from abm.aggregate import fit
from abm.tables.sheets import read_sheets
from tests.wording import says

pytestmark = pytest.mark.usefixtures("on_command_line")
CASES = Path(__file__).with_name("cases")
BASE = pd.read_csv(CASES / "named_column_unused.csv").to_numpy().tolist()
BASE_FIT = (12, 1.5857, 3.1828e-5)


def table(header, form, rows=BASE):
    return "\n".join([header, *(form(*row) for row in rows)]) + "\n"


def by_age(year, spawners, recruits):
    return f"{year},{spawners},{recruits * 3 // 10},{recruits * 7 // 10}"


def long(ages, spawners=("{}", "{}")):
    def form(year, fish, recruits):
        shares = zip(ages, spawners, (3, 7), strict=True)
        return "\n".join(
            f"{year},{s.format(fish)},{age},{recruits * share // 10}" for age, s, share in shares
        )

    return form


PLAIN = table("year,spawners,recruits", "{},{},{}".format)


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "mine.csv").write_text(text, encoding="utf-8")
        return read_broods(tmp_path / "mine.csv", **options)

    return from_text


def rows_of(found):
    return found.broods.round().astype(int).to_numpy().tolist()


@pytest.mark.parametrize(
    ("file", "options", "expected"),
    [
        ("rare_age_stops.csv", {}, (12, 1.5223, 6.7082e-6)),
        ("ages_control.csv", {}, (10, 1.5916, 3.2425e-5)),
        ("ages_under_total_age.csv", {}, (10, 1.5916, 3.2425e-5)),
        ("use_flag.csv", {}, (9, 1.5805, 3.2364e-5)),
        ("false_zero_main_age.csv", {}, (11, 1.5956, 3.2395e-5)),
        ("total_without_ages.csv", {}, BASE_FIT),
        ("numeric_stock_ids.csv", {"stock": 7}, BASE_FIT),
        ("age_percent_block.csv", {"recruits": "Return"}, BASE_FIT),
        ("age_percent_block.csv", {"recruits": "ages"}, BASE_FIT),
        ("side_notes.xlsx", {"spawners": "Escapement", "recruits": "Return"}, BASE_FIT),
        ("side_notes.xlsx", {}, BASE_FIT),
        ("repeat_outside_years.csv", {"years": (2001, 2012)}, BASE_FIT),
        ("repeat_outside_years.csv", {"drop": 1990}, BASE_FIT),
        ("long_by_age.csv", {}, BASE_FIT),
        ("stray_cell.xlsx", {}, (25, 1.7545, 4.0365e-4)),
    ],
)
def test_each_case_gives_its_least_squares_fit(file, options, expected):
    fitted = fit(read_broods(CASES / file, **options).broods)
    assert (fitted.n, fitted.estimates["alpha"], fitted.estimates["beta"]) == pytest.approx(
        expected, rel=1e-4
    )


READABLE = {
    "numbered columns above": "V1,V2,V3\n" + PLAIN,
    "lettered columns above": "A,B,C\n" + PLAIN,
    "numbered columns below": PLAIN.replace("recruits\n", "recruits\n(1),(2),(3)\n"),
    "a rule below": PLAIN.replace("recruits\n", "recruits\n----,----,----\n"),
    "a title padded by pandas": "Long Lake,Unnamed: 1,Unnamed: 2\n" + PLAIN,
    "a title padded by R": "Long.Lake,X,X.1\n" + PLAIN,
    "a title padded by readxl": table("Sockeye,...2,...3,...4\nyear,spawners,1.2,1.3", by_age),
    "spawners called stock": PLAIN.replace("spawners", "stock"),
    "stock beside a name": table("Lake,Year,Stock,Recruits", "Long,{},{},{}".format),
    "negative ages": table("year,spawners,-1.2,-1.3", by_age),
    "negative ages with two places": table("year,spawners,(1.20),-1.30", by_age),
    "total ages over ages": table(",,4,5\nyear,spawners,1.2,1.3", by_age),
    "total ages under ages": table("year,spawners,1.2,1.3\n,,Age 4,Age 5", by_age),
    "a heading over ages": table(",,Sockeye salmon,\nyear,spawners,1.2,1.3", by_age),
    "percentages first": table(
        "year,spawners,1.2,1.3,,1.2,1.3", lambda y, s, r: f"{y},{s},30,70,,{r * 0.3},{r * 0.7}"
    ),
    "proportions next": table("year,spawners,1.2,1.3,1.2,1.3", lambda *row: by_age(*row) + ",0.3,0.7"),
    "percentages under a heading": table(
        ",,Return,,Percent,\nyear,spawners,1.2,1.3,1.2,1.3", lambda *row: by_age(*row) + ",30,70"
    ),
    "subtotals by total age": table(
        "year,spawners,1.2,1.3,Age 4,Age 5", lambda *row: by_age(*row) + "," + by_age(*row).split(",", 2)[2]
    ),
    "a calculation at the side": PLAIN.replace("52300", "52300,,0.5"),
    "a calculation close by": PLAIN.replace("recruits", "recruits,").replace("52300", "52300,0.5"),
    "a row for each age": table("year,spawners,age,recruits", long(["1.2", "1.3"])),
    "spawners on the first such row": table("year,spawners,Age class,recruits", long([42, 52], ["{}", ""])),
    "lake and sea ages": table("year,spawners,fw_age,ocean_age,recruits", long(["1,2", "1,3"])),
    "a return year for each age": table(
        "return year,brood year,spawners,age,recruits",
        lambda y, s, r: f"{y + 4},{y},{s},4,{r * 0.3}\n{y + 5},{y},{s},5,{r * 0.7}\n,{y},{s},Total,{r}",
    ),
    "ages written as decimals": table("year,spawners,age,recruits", long(["4.0", "5.0"])),
    "a year written once for its ages": table(
        "year,spawners,age,recruits", lambda y, s, r: f"{y},{s},1.2,{r * 0.3}\n,,1.3,{r * 0.7}"
    ),
    "the brood's total on each such row": table(
        "year,spawners,age,Total recruits", "{0},{1},4,{2}\n{0},{1},5,{2}".format
    ),
    "a subtotal among such rows": table(
        "year,spawners,Age (years),recruits",
        lambda y, s, r: long([4, 5])(y, s, r) + f"\n{y},{s},Subtotal,{r}",
    ),
    "only a return year for each age": table(
        "brood year,return year,spawners,recruits",
        lambda y, s, r: f"{y},{y + 4},{s},{r * 0.3}\n{y},{y + 5},{s},{r * 0.7}",
    ),
    "percentages below": table("year,spawners,1.2,1.3", by_age)
    + "\nPercent\n"
    + table("year,,1.2,1.3", "{},,30,70".format),
    "a calculation below": PLAIN + table("year,ln(R/S)", "{},1.5".format),
    "a number at the side of the header": PLAIN.replace("recruits", "recruits,,alpha,1.5").replace(
        "58900", "58900,,Smsy,2010"
    ),
    "winters in words": table(",,Freshwater 2,\nyear,spawners,Ocean 2,Ocean 3", by_age),
    "a provisional year": PLAIN.replace("2012", "2012 (prelim.)"),
    "a flag that says nothing of use": table("year,spawners,recruits,flag", "{},{},{},0".format),
}


@pytest.mark.parametrize("oddity", READABLE)
def test_the_table_is_found_with_no_help(read, oddity):
    assert rows_of(read(READABLE[oddity])) == BASE


OTHER = [[year, 2 * spawners, recruits] for year, spawners, recruits in BASE]
WAYS_OUT = {
    "--year-column 1 or 4": (
        table("year,spawners,recruits,year,spawners,recruits", "{0},1,1,{0},{1},{2}".format),
        {"year_column": 4},
    ),
    "--header-row 1 or 15": (
        PLAIN + "Round\n" + table("year,recruits,spawners", "{},{},{}".format),
        {"header_row": 1},
    ),
    "--header-row 1 or 14": (table("year,recruits,spawners", "{},{},{}".format) + PLAIN, {"header_row": 14}),
    "name that column with --year-column": (PLAIN.replace("year", "Run year"), {"year_column": "run year"}),
    "--stock-column": (
        table("year,spawners,recruits,fry", "{},{},{},1".format) + table("", "{},{},{},2".format, OTHER),
        {"stock_column": "fry", "stock": 1},
    ),
    '--stock: "3", "8"': (
        table("unit,year,spawners,recruits", "3,{},{},{}".format) + table("", "8,{},{},{}".format, OTHER),
        {"stock": "3"},
    ),
    '--stock: "Long", "Round"': (
        table("stock id,lake,year,spawners,recruits", "3,Long,{},{},{}".format)
        + table("", "8,Round,{},{},{}".format, OTHER),
        {"stock": 3},
    ),
    "--header-row 1.": (PLAIN + table("Round Lake", "{},{},{}".format, OTHER), {"header_row": 1}),
    '"sockeye / 1", "sockeye / 2"': (
        table("stock.id,species,year,spawners,recruits", "1,sockeye,{},{},{}".format)
        + table("", lambda y, s, r: f"2,sockeye,{y + 12},{s},{r}"),
        {"stock": 1},
    ),
    "--drop 1990": (PLAIN + "1990,1,1\n1990,2,2\n", {"drop": "1990"}),
    '"12-15" is not a number': (PLAIN + "1990,12-15,1\n", {"years": (2001, None)}),
    "-5 is negative": (PLAIN + "2013,-5,1\n", {"drop": [2013]}),
    "--recruits 3\\+4 or 5\\+6": (
        table("year,spawners,1.2,1.3,1.2,1.3", lambda *row: by_age(*row) + ",500,600"),
        {"recruits": "3+4"},
    ),
    "--ages european": (
        table("year,spawners,3.2,4.2,sum", lambda *row: by_age(*row) + f",{row[2]}"),
        {"recruits": "sum"},
    ),
    "not all European or Gilbert-Rich": (table("year,spawners,9.1,0.9", by_age), {"recruits": "9.1+0.9"}),
    '"see note 3" is not a number': (
        table(
            "year,spawners,1.1,1.2,1.3,Return", lambda y, s, r: f"{y},{s},see note 3,{r * 0.3},{r * 0.7},{r}"
        ),
        {"recruits": "Return"},
    ),
    "name the columns to read": (PLAIN.replace("52300", "52300,7"), {"spawners": 2, "recruits": 3}),
    "no column of spawners": (table("V1,V2,V3", "{},{},{}".format), {"spawners": "V2", "recruits": "V3"}),
    "give --header-row": (
        table("yr,up,back\nverified,by,hand", "{},{},{}".format),
        {"header_row": 1, "spawners": "up", "recruits": "back"},
    ),
    "name one with --spawners": (
        table("Brood,Weir,Brood\nyear,count,output", "{},{},{}".format),
        {"spawners": "Weir", "recruits": "output"},
    ),
}


@pytest.mark.parametrize("message", WAYS_OUT)
def test_a_refusal_has_a_flag_that_is_the_way_out(read, message):
    text, flags = WAYS_OUT[message]
    with pytest.raises(InputError, match=message):
        read(text)
    assert rows_of(read(text, **flags)) == BASE


@pytest.mark.parametrize(
    ("name", "marks"),
    [
        ("Use", ("yes", "no")),
        ("include", ("", "0")),
        ("excluded", ("0", "1")),
        ("omit", ("", "TRUE")),
        ("UseFlag", ("1.0", "0.0")),
        ("Exclude", ("N/A", "Y - flood")),
        ("Use (1=yes)", ("1", "0")),
        ("Include in S-R", ("include", "exclude")),
    ],
)
def test_broods_that_the_authors_flagged_out_are_dropped_unless_they_are_kept(read, name, marks):
    text = table(f"year,spawners,recruits,{name}", lambda y, s, r: f"{y},{s},{r},{marks[y == 2003]}")
    assert read(text).dropped == [{"year": 2003, "reason": f'flagged out by "{name}"'}]
    assert rows_of(read(text, keep=2003)) == BASE


def test_a_blank_among_ticks_drops_nothing_but_is_pointed_out(read):
    found = read(table("year,spawners,recruits,Use", lambda y, s, r: f"{y},{s},{r},{'y' * (y > 2002)}"))
    assert rows_of(found) == BASE
    assert "add --drop 2001,2002." in " ".join(found.notes)


def test_keep_and_drop_act_or_say_why_not(read):
    found = read_broods(CASES / "ages_control.csv", keep="2011", drop="2001:2002,2005")
    assert found.broods["brood_year"].tolist() == [2003, 2004, *range(2006, 2012)]
    assert [row["year"] for row in found.dropped] == [2001, 2002, 2005, 2012]
    for options, message in (
        ({"drop": 1950}, "1950, which is not in the table"),
        ({"keep": 2003, "drop": 2003}, "which --years or --drop leaves out"),
        ({"keep": 2004}, "row 5: --keep names 2004, which has no count of recruits"),
        ({"drop": "last"}, "must be years"),
        ({"header_row": 0}, "a row from 1"),
        ({"header_row": 90}, "row 90, which is empty"),
        ({"year_column": "spawners"}, "which has no years"),
    ):
        with pytest.raises(InputError, match=message):
            read(PLAIN.replace("52300", ""), **options)


def test_a_number_split_by_its_comma_is_refused_even_in_a_named_column(read):
    with pytest.raises(InputError, match="row 2 has more numbers"):
        read(PLAIN.replace("12500", "12,500"), spawners=2, recruits=3)


def test_a_zero_is_believed_where_the_age_often_fails_or_the_total_holds_its_fish(read):
    often = table("year,spawners,1.2,1.3", lambda y, s, r: f"{y},{s},{r},0" if y % 2 else by_age(y, s, r))
    assert rows_of(read(often)) == BASE
    text = table("year,spawners,1.2,1.3,recruits", lambda *row: f"{by_age(*row)},{row[2]}")
    assert (
        rows_of(read(text.replace(",36610,", ",0,"))) == rows_of(read(text.replace(",36610,", ",,"))) == BASE
    )


def test_a_total_with_no_ages_is_unfinished_after_a_brood_that_is(read):
    text = table("year,spawners,1.2,1.3,recruits", lambda *row: f"{by_age(*row)},{row[2]}")
    assert rows_of(read(text + "2013,5000,900,,950\n2014,5000,,,40\n")) == BASE


@pytest.mark.parametrize(
    "ages", ["1.2a,1.3", "Age 4 (1.2),Age 5 (1.3)", "2-ocean,3-ocean", "Number of fish returning at age 4,5"]
)
def test_unfinished_broods_are_seen_under_other_names_for_ages(read, ages):
    text = table(f"year,spawners,{ages},Total", lambda *row: f"{by_age(*row)},{row[2]}")
    assert rows_of(read(text + "2013,5000,900,0,900\n2014,5000,0,0,40\n")) == BASE


def test_unfinished_broods_are_seen_in_ages_that_are_only_percentages(read):
    text = table("year,spawners,1.2,1.3,Return", "{0},{1},30,70,{2}".format)
    assert rows_of(read(text + "2013,5000,100,,900\n2014,5000,,,40\n")) == BASE


def test_counts_near_2000_are_not_taken_for_missing_years(read):
    with pytest.raises(InputError, match='no column of years was found, unless it is "spawners"'):
        read(table("year,spawners,recruits", lambda y, s, r: f",{2000 + s // 200},{r}"))


def test_an_unfinished_brood_is_seen_in_a_table_with_a_row_for_each_age(read):
    text = table("year,spawners,age,recruits", long([4, 5]))
    assert read(text.rsplit("2012", 1)[0]).dropped == [
        {"year": 2012, "reason": "unfinished: 5 had yet to return"}
    ]
    with pytest.raises(InputError, match=r"row 3.*other spawners in row 2"):
        read(text.replace("2001,12500,5", "2001,9000,5"))


def test_only_columns_that_were_not_read_are_listed_as_unused():
    assert "not used" not in " ".join(read_broods(CASES / "named_column_unused.csv", spawners="eff").notes)
    assert says(
        "\n".join(read_broods(CASES / "age_percent_block.csv").notes), "not used", '"R/S", "3", "4", "5".'
    )


def test_a_name_for_a_file_with_no_stocks_is_said_to_choose_nothing(read):
    found = read(PLAIN, stock="Long")
    assert (found.stock, "every row is taken" in found.notes[-1]) == ("Long", True)


@pytest.mark.parametrize("cell", ["J1048576", "XFD2", "XFD1048576"])
def test_a_stray_cell_does_not_stretch_the_sheet(tmp_path, cell):
    with pd.ExcelWriter(tmp_path / "mine.xlsx", engine="openpyxl") as book:
        pd.DataFrame(BASE * 3).to_excel(book, index=False)
        book.sheets["Sheet1"][cell] = "stray"
    (sheet,) = read_sheets(tmp_path / "mine.xlsx")
    assert (len(sheet.rows), max(map(len, sheet.rows))) == (37, 3)
    assert cell in sheet.notes[0]
