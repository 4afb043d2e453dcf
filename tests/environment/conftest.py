import pytest


@pytest.fixture(scope="module")
def one_run(frozen, request):
    """As many adults as the test module's `FISH` return in 2006, and nothing kills them."""
    return frozen.with_values(
        {
            "years": 1,
            "start": {"spawners": {}, "smolts": {2004: request.module.FISH}},
            "hatchery.enabled": False,
            "ocean.age_shares": [0, 1, 0, 0],
            "drivers.marine_survival": {2004: 1},
            "fishery.harvest_rate": 0,
            "spawning": {"prespawn_mortality": 0, "fecundity": 1},
        }
    ).as_description()
