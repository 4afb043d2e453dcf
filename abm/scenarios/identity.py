"""What tells one scenario from another, when finished work is to be found again."""

from abm.scenarios.plugins.keeping import kept_code
from abm.scenarios.plugins.loading import sets_sorted
from abm.scenarios.scenario import Scenario


def identity_of(scenario: Scenario) -> bytes:
    """Its values, and the code of any processes of the user's. Stored sweeps hold digests of this."""
    rules = {key.removeprefix("mechanisms."): rule for key, rule in scenario.all_mechanisms.items()}
    plain = {key: value for key, value in scenario.changes.items() if f"changes.{key}" not in rules}
    apart = {"mechanisms", "provenance", "changes"}
    parts = [scenario.model_dump_json(exclude_defaults=True, exclude=apart).encode()]
    if plain:
        parts.append(repr(plain).encode())
    for name, mechanism in rules.items():
        code, neighbours = kept_code(mechanism)
        parts += [repr((name, sets_sorted(mechanism))).encode(), code, *neighbours.values()]
    return b"".join(parts)
