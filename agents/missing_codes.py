"""The numbers that instruments and agencies write where they have no value."""

import re
from collections.abc import Iterable

_CODE = re.compile(r"-?(9{2,}(\.9+)?|9\.99+|8{3,}(\.8+)?|[67]999|7{4,}|3276[78]|65535)|-9(\.9)?")
_HUGE = 1e20


def looks_like_a_code(value: float) -> bool:
    return abs(value) >= _HUGE or bool(_CODE.fullmatch(f"{value:.7g}"))


def codes_among(values: Iterable[float]) -> set[float]:
    """Those that look like a code, such as 999.9, and lie far outside the rest.

    Far is more than the whole range of the rest, and more than half of their largest.
    """
    distinct = {value for value in values if value == value}
    suspects = {value for value in distinct if looks_like_a_code(value)}
    if not (suspects and any(rest := distinct - suspects)):
        return set()
    low, high = min(rest), max(rest)
    reach = max(high - low, high / 2, -low / 2)
    return {value for value in suspects if not low - reach <= value <= high + reach}
