"""Checks on a message that pin its values, and leave its wording free."""

import re


def says(text, *parts):
    """Whether one sentence has all the parts, in order. A figure must stand whole, so 3 is not found in 1,300."""
    patterns = [
        r"(?<![\d.,])" * part[0].isdigit() + re.escape(part) + r"(?![.,]?\d)" * part[-1].isdigit()
        for part in map(str, parts)
    ]
    return any(
        re.search(".*".join(patterns), sentence) for sentence in re.split(r"\n|(?<=\.) (?=[A-Z])", text)
    )
