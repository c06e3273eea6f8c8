"""Values and selectors as they are written in a problem file."""

import json
from typing import Any

from pigp_geo.arrays import Floats
from pigp_geo.geometry.domain import Domain, Group

EXACT = 12  # digits for a deck's own figures: more than decks give, and fewer than round-off reaches


def quoted(text: str) -> str:
    """A TOML string. What is not printable is escaped, so that it can stand in a comment too."""
    escaped = json.dumps(text, ensure_ascii=False)
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in escaped)


def vector(values: Floats, digits: int = 6) -> str:
    """A TOML list of numbers."""
    return "[" + ", ".join(f"{value + 0.0:.{digits}g}" for value in values) + "]"


def written(value: Any) -> str:
    """Text, a switch, a number, or a list or a table of those."""
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {written(item)}" for key, item in value.items()) + " }"
    if isinstance(value, float | int):
        return f"{value + 0.0:.{EXACT}g}"
    return "[" + ", ".join(map(written, value)) + "]"


def listed(selectors: list[str]) -> str:
    """The value of `on`."""
    if len(selectors) == 1:
        return selectors[0]
    line = ", ".join(selectors)
    return f"[{line}]" if len(line) < 100 else "[\n" + "".join(f"  {item},\n" for item in selectors) + "]"


def group_selector(group: Group, domain: Domain) -> str:
    """A group's name or number, with its dimension if a group of another has the same."""
    label = quoted(group.name) if group.name else str(group.tag)
    others = [other for other in domain.groups if other.dim != group.dim]
    shared = any(other.name == group.name if group.name else other.tag == group.tag for other in others)
    return f"{{ group = {label}, dim = {group.dim} }}" if shared else label
