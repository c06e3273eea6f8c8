"""The base of the tables that select places on the part."""

from pydantic import Field

from pigp_geo.keys.selectors import SELECTOR_KEYS, On
from pigp_geo.keys.table import Table
from pigp_geo.keys.values import Switch


class Entry(Table):
    """A table that applies to the places that `on` selects."""

    on: On

    @classmethod
    def unknown_key(cls, key: str) -> str:
        if key in SELECTOR_KEYS:
            return f"is a selector; write on = {{ {key} = ... }}"
        return super().unknown_key(key)


class Interface(Entry):
    """A place where the part meets another."""

    keep: Switch | None = Field(None, description="A bore here stays a whole hole, unless this is false")
