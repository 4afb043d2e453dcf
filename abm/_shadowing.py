"""Says so plainly if a user's own `agents.py` or `environment.py` hides our package of that name."""

from importlib.util import find_spec
from pathlib import Path

for _name in ("agents", "environment"):
    _spec = find_spec(_name)
    _ours = Path(__file__).resolve().parent.parent / _name / "__init__.py"
    if _spec is not None and (_spec.origin is None or Path(_spec.origin).resolve() != _ours):
        _theirs = _spec.origin or next(iter(_spec.submodule_search_locations or []), _name)
        raise ImportError(
            f"{_theirs} hides the package '{_name}' that sockeye-abm needs. "
            f"Rename it, for example to my_{_name}, and change your own imports to match."
        )
