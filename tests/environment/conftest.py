import pytest

from tests.environment.rules import FISH


@pytest.fixture(scope="module")
def one_run(frozen, request):
    """As many adults as `FISH`, or the test module's own `FISH`, return in 2006, and nothing kills them."""
    return frozen.with_values(
        {
            "years": 1,
            "start": {"spawners": {}, "smolts": {2004: getattr(request.module, "FISH", FISH)}},
            "hatchery.enabled": False,
            "ocean.age_shares": [0, 1, 0, 0],
            "drivers.marine_survival": {2004: 1},
            "fishery.harvest_rate": 0,
            "spawning": {"prespawn_mortality": 0, "fecundity": 1},
        }
    ).as_description()


@pytest.fixture(scope="module")
def one_brood(frozen):
    start = {"spawners": {2005: 100}, "smolts": {}}
    values = {"years": 2, "start": start, "hatchery.enabled": False, "lake.year_effect": "off"}
    return frozen.with_values(values).as_description()
