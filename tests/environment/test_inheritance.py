"""The built-in traits, inbreeding and hatchery fitness, in whole runs of the laboratory stock."""

import copy

import numpy as np
import pytest

from abm import InputError, SockeyeModel
from abm.scenarios.idle.warnings import setting_warnings
from environment import Process, Trait
from experiments import figures
from experiments.validation.laboratory import TRAITS, SibMating, Weir, heritable, laboratory

KEEP = {"run.keep_adults": True}
AGES = {"ocean": {"age_shares": [0.1, 0.3, 0.4, 0.2], "main_age_sd": 0}}
HATCHERY = {
    "hatchery": {"enabled": True, "last_year": 9999, "max_take": 200, "fecundity": 20, "marine_survival": 1},
    "start": {name: {} for name in ("hatchery_spawners", "hatchery_smolts", "hatchery_fry", "hatchery_eggs")},
    "start.captive_eggs": {},
    "start.captive_broods": {},
}


def lived(spawners, generations, values, **model):
    return SockeyeModel(laboratory(spawners, generations, values), **model).run()


class Favour(Process):
    """Only the upper half in a trait may spawn."""

    name: str

    def chance_of_prespawn_death(self, fish, usual, now):
        return fish.trait(self.name) < np.median(fish.trait(self.name))


def test_the_starting_fish_are_alike_whether_or_not_their_traits_are_heritable():
    def described(heritability):
        adults = lived(4000, 1, heritable(heritability) | AGES | KEEP | {"years": 7}).adults
        adults = adults[adults["brood_year"].between(2004, 2005)].eval("delay = entry_day - arrival_day")
        columns = adults[["arrival_day", "delay", "spawn_day", "length_cm", "smolt_weight_g", "ocean_age"]]
        return columns.mean(), columns.std(), columns["delay"].skew(), len(columns)

    (means, sds, skew, fish), inherited = described(0), described(0.7)
    assert (abs(inherited[0] - means) < 4 * sds * np.sqrt(2 / fish)).all()
    assert inherited[1].to_numpy() == pytest.approx(sds, rel=0.03)
    assert inherited[2] == pytest.approx(skew, abs=0.15) and skew > 0.8


@pytest.mark.parametrize(
    ("trait", "column", "sign"),
    [
        ("arrival_day", "arrival_day", 1),
        ("strait_delay", "entry_day", 1),
        ("spawn_day", "spawn_day", 1),
        ("vigour", "smolt_weight_g", 1),
        ("maturity", "ocean_age", -1),
        ("length", "length_cm", 1),
    ],
)
def test_selection_on_a_trait_changes_the_young_themselves_and_only_if_it_is_heritable(trait, column, sign):
    def shift(heritability):
        rules = {"mechanisms": {"favour": Favour(name=trait)}} | (AGES if trait == "maturity" else {})
        rules |= {"lake.emergence.vigour_cv": 0.12}
        adults = lived(400, 3, heritable(heritability, (trait,)) | rules | KEEP).adults
        parents, young = (
            adults.loc[adults["brood_year"].between(*years), column] for years in ((2003, 2005), (2008, 2009))
        )
        return sign * (young.mean() - parents.mean()) / parents.std()

    assert shift(0.8) > 0.25 > 0.12 > abs(shift(1e-6))


def test_the_results_are_those_of_the_fish():
    results = lived(
        500, 2, heritable(0.5, ("arrival_day",)) | KEEP | {"mechanisms.late": Favour(name="arrival_day")}
    )
    years, adults = results.years.set_index("year"), results.adults
    runs = adults.groupby("year")["arrival_day"].mean()
    parents = adults[adults["fate"] == "spawned"].groupby("year")["arrival_day"].mean()
    assert years["traits.arrival_day.mean"].to_numpy() == pytest.approx(runs, abs=0.05)
    assert years["traits.arrival_day.selection_differential"].to_numpy() == pytest.approx(
        parents - runs, abs=1
    )
    assert years["traits.arrival_day.genetic_variance"][:4].mean() == pytest.approx(0.5 * 11**2, rel=0.08)
    assert "traits.arrival_day.mean" in results.measures
    assert len(figures.traits(results).axes) == 3


def test_sib_mating_gives_wrights_inbreeding_and_shrinks_the_variance_within_families():
    values = heritable(1, ("length",)) | KEEP | {"mechanisms.sibs": SibMating(), "start.spawners": {}}
    adults = lived(0, 5, values | {"start.smolts": {2004: 60}}).adults
    by_year = adults.groupby("year")
    assert by_year["inbreeding"].mean().tolist() == pytest.approx([0, 0, 0.25, 0.375, 0.5], abs=0.01)
    within = adults.groupby(["year", "mother"])["length"].var().groupby("year").mean()
    assert within[[2018, 2022]].tolist() == pytest.approx(
        2.2**2 / 2 * (1 - np.array([0.25, 0.375])), rel=0.05
    )


def test_inbred_fish_survive_as_the_load_says_even_when_it_comes_as_a_late_change():
    values = {"mechanisms.sibs": SibMating(), "start": {"spawners": {}, "smolts": {2004: 200}}}
    late = {"changes": {"inbreeding.lethal_equivalents": 3, "from_year": 2015}}
    years = lived(0, 4, values | late).years.set_index("year")
    survival = years["returns"] / years["smolts"].shift(2)
    assert survival[[2014, 2018]].tolist() == pytest.approx([0.5, 0.5 * np.exp(-3 * 0.375)], abs=0.015)


def test_asking_for_inbreeding_that_is_not_tracked_says_how_to_track_it():
    class Asks(Process):
        def at_return(self, fish, now):
            fish.inbreeding.mean()

    with pytest.raises(InputError, match=r"Give inbreeding\.tracked = true"):
        lived(20, 1, {"mechanisms.asks": Asks()})


def test_hatchery_fish_and_captives_resemble_their_parents():
    captives = {"hatchery.captive": {"last_year": 9999, "eggs": 600, "fecundity": [20, 20, 20]}}
    seen = []

    class Watch(Process):
        def at_hatchery_spawning(self, fish, now):
            seen.extend(
                zip(
                    fish.id.tolist(),
                    fish.mother.tolist(),
                    fish.father.tolist(),
                    fish.trait("length"),
                    strict=True,
                )
            )

    values = heritable(1, ("length",)) | HATCHERY | captives | KEEP
    adults = lived(200, 3, values | {"mechanisms": {"weir": Weir(spawners=100), "watch": Watch()}}).adults
    own = {fish: value for fish, *_, value in seen}
    reared = [row[1:] for row in seen if row[1] in own and row[0] not in set(adults["id"])]
    released = adults.loc[adults["origin"] == "hatchery", ["mother", "father", "length"]].to_numpy()
    for young in (reared, released):
        mid_parent, value = np.array(
            [((own[mother] + own[father]) / 2, value) for mother, father, value in young]
        ).T
        assert np.polyfit(mid_parent, value, 1)[0] == pytest.approx(1, abs=4 / np.sqrt(len(young)))
        assert len(young) > 500


def test_the_hatchery_pulls_the_trait_its_way_at_no_cost_to_its_own_survival():
    rule = {
        "hatchery": {"take_clipped": True, "unclipped_share": 0.25, "captive.eggs": 0},
        "hatchery_fitness.enabled": True,
    }
    scenario = laboratory(
        300, 8, HATCHERY | {"mechanisms.weir": Weir(spawners=300, hatchery_share=0.5)} | KEEP
    )
    results = SockeyeModel(scenario.with_values(rule)).run()
    last = (
        results.years.rename(columns=lambda name: name.rpartition(".")[2]).iloc[-4:].mean(numeric_only=True)
    )
    assert last[["phos", "pnob", "pni"]].tolist() == pytest.approx([0.5, 0.25, 1 / 3], abs=0.01)
    assert last["hatchery_mean"] < last["natural_mean"] < 98.5
    returned = results.adults.query("year > 2033").groupby("origin").size()["hatchery"]
    assert returned / results.years.query("2031 < year < 2036")["hatchery_smolts"].sum() == pytest.approx(
        0.5, abs=0.03
    )


def test_natural_fish_that_are_off_their_optimum_survive_as_fords_fitness_says():
    years = lived(3000, 1, {"hatchery_fitness": {"enabled": True, "starting_mean": 90}}).years.set_index(
        "year"
    )
    expected = np.exp(-100 / 220)
    assert years["returns"][2008] / years["smolts"][2006] == pytest.approx(0.5 * expected, abs=0.01)
    assert years["hatchery_fitness.fitness"][2006] == pytest.approx(expected, abs=0.01)


def test_captives_are_selected_too():
    class Watch(Process):
        def at_hatchery_spawning(self, fish, now):
            means.append(fish.adaptation.mean())

    means, captives = (
        [],
        {"start.captive_broods": {2003: 9000}, "hatchery.max_take": 0, "mechanisms.watch": Watch()},
    )
    SockeyeModel(laboratory(10, 1, HATCHERY | {"hatchery_fitness.enabled": True}).with_values(captives)).run()
    assert means[0] == pytest.approx(100 - 20 * 10 / 110, abs=0.35)


def test_the_cap_warns_of_drift_only_once_it_could_bias_it():
    def warnings(cap):
        return " ".join(lived(40, 1, heritable(0.3), max_agents=cap).limit_warnings)

    assert "drift" in warnings(100)
    assert "drift" not in warnings(1000) + warnings(0)


def test_with_everything_on_a_row_does_not_grow_and_a_copy_goes_on_alike(small):
    on = heritable(0.4) | {
        "inbreeding.lethal_equivalents": 2,
        "hatchery_fitness.enabled": True,
        "temperature.enabled": True,
    }
    model = SockeyeModel(small, **on)
    for _ in range(4 * 52 + 30):
        model.step()
    assert model.fry.nbytes == 24 * len(model.fry) > 0
    assert copy.deepcopy(model).run().years.equals(model.run().years)
    assert {f"traits.{name}.mean" for name in (*TRAITS, "adaptation")} < set(model.results().years)


def test_a_users_trait_cannot_take_the_name_of_one_that_is_on(small):
    class Own(Process):
        vigour: Trait = Trait()

    with pytest.raises(InputError, match="both declare the trait vigour"):
        small.with_values({"mechanisms.own": Own(), "traits.vigour.heritability": 0.2})


def test_a_trait_says_what_it_needs_only_while_it_is_heritable(cultus):
    def said(heritability):
        return " ".join(
            setting_warnings([cultus.as_description().with_changes(heritable(heritability, ("vigour",)))])
        )

    assert "Give ocean.size_drives_survival" in said(0.3)
    assert said(0) == ""


@pytest.mark.parametrize("cap", [0, 500])
def test_a_run_whose_dates_are_inherited_is_early_and_late_in_the_same_years(cultus, cap):
    def mean_arrivals(heritability):
        values = {"migration.arrival_year_sd_days": 10, "traits.arrival_day.heritability": heritability}
        timing = SockeyeModel(cultus, years=2, max_agents=cap, **values).run().tables["timing"]
        years = timing.query("event == 'adults reach the coast'").groupby("year")
        return [np.average(own["day"], weights=own["fish"]) for _, own in years]

    usual = mean_arrivals(0)
    assert np.ptp(usual) > 10 and mean_arrivals(0.3) == pytest.approx(usual, abs=2)
