import numpy as np
import pytest

from abm import InputError, SockeyeModel
from environment import Process, Trait


class Boldness(Process):
    boldness: Trait = Trait(mean=10, sd=2, heritability=0.6)


class Remembering(Boldness):
    """Checks that a fish comes home with the value that it had as a smolt."""

    def at_start(self, now):
        now.state.values = set()

    def at_smolting(self, fish, now):
        now.state.values |= set(fish.boldness)

    def at_return(self, fish, now):
        assert set(fish.boldness) <= now.state.values


def model(small, own, cap=0, **values):
    return SockeyeModel(small, max_agents=cap, mechanisms={"own": own}, **{"run.keep_adults": True} | values)


@pytest.mark.parametrize("heritability", [0, 0.6])
def test_young_resemble_their_parents_by_the_heritability(small, heritability):
    own = {"mechanisms.own.boldness.heritability": heritability, "years": 9, "fishery.harvest_rate": 0}
    adults = model(small, Boldness(), **own).run().adults
    by_id, young = adults.set_index("id")["boldness"], adults[adults["mother"].isin(adults["id"])]
    mid_parent = (by_id[young["mother"]].to_numpy() + by_id[young["father"]].to_numpy()) / 2
    # Siblings share their parents' breeding values, so it is families that are independent.
    families = young.assign(mid_parent=mid_parent).groupby("mother")[["mid_parent", "boldness"]].mean()
    (slope, _), covariance = np.polyfit(families["mid_parent"], families["boldness"], 1, cov=True)
    assert slope == pytest.approx(heritability, abs=4 * np.sqrt(covariance[0, 0]))
    assert np.sqrt(covariance[0, 0]) < 0.06
    assert (adults["boldness"].mean(), adults["boldness"].std()) == pytest.approx((10, 2), rel=0.1)


@pytest.mark.parametrize("cap", [0, 20])
def test_a_fish_keeps_its_value_for_life_though_its_group_parts(small, cap):
    assert model(small, Remembering(), cap).run().adults["boldness"].nunique() > 20


def test_a_trait_alone_changes_no_fish_and_takes_no_room_in_a_row(small):
    with_trait, without = model(small, Boldness(), 50), SockeyeModel(small, max_agents=50)
    usual = without.run().years
    assert with_trait.run().years[list(usual)].equals(usual)
    assert with_trait.fry.nbytes == without.fry.nbytes


def test_a_trait_cannot_be_read_before_it_appears(small):
    class Early(Process):
        limit: Trait = Trait(appears="spawner")

        def hazard_in_lake(self, fish, now):
            return fish.limit

    with pytest.raises(InputError, match="limit appears in a spawner, and this is a fry"):
        model(small, Early(), 20)


def test_two_processes_cannot_declare_one_trait(small):
    with pytest.raises(InputError, match="both declare the trait boldness"):
        small.with_values({"mechanisms": {"one": Boldness(), "two": Boldness()}})


def test_a_tagged_fish_has_its_traits_and_cannot_set_them(small):
    tagged = model(small, Boldness(), years=1, **{"tags.spawners": 3})
    adults, fish = tagged.run().adults.set_index("id"), tagged.tags.everyone[0]
    assert fish.boldness == adults["boldness"][fish.unique_id]
    with pytest.raises(AttributeError, match="cannot be set"):
        fish.boldness = 3
