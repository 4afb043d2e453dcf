import numpy as np
import pytest

from abm import SockeyeModel
from abm.individual.pedigree import Pedigree, effective_number
from agents import Spawner
from agents.families import Families, Registry


def test_brother_sister_mating_gives_wrights_series():
    registry = Registry()
    pedigree, family, inbreeding = Pedigree(registry), registry.register(Families(1, brood_year=1996)), []
    for year in range(2000, 2024, 4):
        ids = registry.new_ids(2) + np.arange(2)
        pair = Spawner(2, id=ids, female=np.array([True, False]), family=family.number[0])
        inbreeding.append(pedigree.add(year, pair, []))
        family = registry.register(Families(1, brood_year=year, mother=ids[0], father=ids[1]))
    assert inbreeding == pytest.approx([0, 0, 0.25, 0.375, 0.5, 0.59375])


@pytest.mark.parametrize(("females", "males"), [(500, 500), (900, 100)])
def test_the_effective_number_of_an_ideal_population_is_wrights(females, males):
    rng = np.random.default_rng(0)
    young = np.concatenate([rng.multinomial(20_000, np.full(sex, 1 / sex)) for sex in (females, males)])
    expected = 4 * females * males / (females + males)
    assert effective_number(young, np.arange(1000) < females) == pytest.approx(expected, rel=0.01)


def test_family_sizes_account_for_every_fish_that_bred(small):
    no_spread = {"ocean.age_shares": [0, 1, 0, 0], "lake.holdover_share": 0, "years": 16}
    results = SockeyeModel(small, **no_spread).run()
    spawners = results.years.set_index("year")["spawners"]
    young = results.family_sizes.eval("n = young * mothers").groupby("year")["n"].sum()
    assert young.tolist() == spawners[young.index + 4].tolist()
    broods = results.pedigree.dropna()
    assert broods["parents"].tolist() == spawners[broods["year"]].tolist()
    assert (broods["effective_breeders"] / broods["parents"]).median() < 0.8
    assert results.pedigree["inbreeding"][:4].sum() == 0 < results.pedigree["inbreeding"].sum()


def test_the_pedigree_is_withheld_when_the_cap_has_grouped_fish(small):
    results = SockeyeModel(small, max_agents=100, years=12).run()
    assert results.pedigree.empty
    assert results.family_sizes.empty
