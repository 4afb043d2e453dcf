import pytest

from abm import InputError, load_scenario
from abm.scenarios.files import parse_setting, scenario_as_toml

MINE = 'base = "cultus"\nstock = "Lac Témiscouata"\n\n[fishery]\nharvest_rate = 0.1\n'


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("fishery.harvest_rat=0.2", "fishery.harvest_rat is not a key. Did you mean fishery.harvest_rate?"),
        ("harvest_rate=0.2", "Did you mean fishery.harvest_rate?"),
        ("fishry.harvest_rate=0.2", "Did you mean fishery.harvest_rate?"),
        ("Years=3", "Did you mean years?"),
        ("lake.guilds.shore.raton=1", "Did you mean lake.guilds.shore.ration?"),
        ("lake.guilds.shoer.ration=1", "Did you mean shore?"),
        ("fishery.harvest_rate=30", "fishery.harvest_rate must be a number from 0 to 1, not 30."),
        ("fishery.harvest_rate=nan", "fishery.harvest_rate must be a number from 0 to 1"),
        ("fishery.harvest_rate=true", "fishery.harvest_rate must be a number"),
        ("years=2.5", "years must be a whole number from 1 to 2,000"),
        ("years.more=2", "years is a single value"),
        ("fishery=2", "fishery must be a table"),
        ("lake.guilds.shore.response=4", "one of 1, 2, 3"),
        ("migration.arrival_day=Agust 3", 'migration.arrival_day must be a date such as "Aug 15"'),
        ("ocean.age_shares=[0.1, 0.5, 0.1, 0]", "ocean.age_shares must be shares that add up to 1"),
        ("ocean.age_shares=[0, 1]", "a list of 4 numbers"),
        ("start.spawners.2005=-1", "start.spawners.2005 is -1"),
        ("start.spawners.2005=false", "each year needs a number"),
        ("temperature.river_c=false", "which is not a number"),
        ("lake.guilds.shor=false", 'has no "shor" to remove. Did you mean shore?'),
        ("from_year=2010", "Give it as changes.from_year"),
        ("first_year=1950", "from 1942 to 1949"),
        ("format_version=2", "reads version 1"),
        ("calibration.fit=['years']", "may only list spawning.redd_sites"),
        ("mechanisms.mine.source=absent.py:Mine", "cannot read absent.py"),
    ],
)
def test_a_bad_value_is_named_with_what_is_allowed(setting, message):
    with pytest.raises(InputError) as error:
        load_scenario("cultus", dict([parse_setting(setting)]))
    assert message in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_file_lists_only_what_differs_however_it_was_saved(tmp_path, encoding, line_end):
    (tmp_path / "mine.toml").write_bytes(MINE.replace("\n", line_end).encode(encoding))
    expected = load_scenario("cultus", {"stock": "Lac Témiscouata", "fishery.harvest_rate": 0.1})
    assert load_scenario(tmp_path / "mine.toml") == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("years = = 3", "line 1"),
        ("years = 3\nstock = \u201cmine\u201d", "straight quotes"),
        ('base = "cultis"', "Did you mean cultus?"),
        ('base = "cultus-today/milfoll"', "Did you mean cultus-today/milfoil?"),
        ('base = "mine.toml"', "leads back"),
        ("years = 3", "start.spawners is needed"),
        ('base = "cultus"\n[lake]\npredaton = 2', "Did you mean lake.predation?"),
        ("#" * 20_000_001, "limit of 20 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"mine\.toml") as error:
        load_scenario(tmp_path / "mine.toml")
    assert message in str(error.value)


def test_a_scenario_written_in_full_reads_back_the_same(tmp_path):
    (tmp_path / "full.toml").write_text(scenario_as_toml(load_scenario()), encoding="utf-8")
    assert load_scenario(tmp_path / "full.toml") == load_scenario()


def test_a_table_of_years_is_replaced_whole_and_a_dotted_year_alone():
    assert load_scenario("cultus", {"start": {"spawners": {"2005": 9}}}).start.spawners == {2005: 9}
    one_year = load_scenario("cultus", {"start.spawners.2005": 9}).start.spawners
    assert (one_year[2005], one_year[2004]) == (9, 43)


def test_a_named_entry_can_be_added_and_removed():
    values = {"lake.guilds.shore": False, "lake.guilds.trout": {"zone": "offshore"}}
    scenario = load_scenario("cultus", values)
    assert list(scenario.lake.guilds) == ["open_water", "pikeminnow", "trout"]
    assert not any("shore" in key for key in scenario.calibration.fit)
