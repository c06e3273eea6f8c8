"""`[[require]]`: a limit for one place, for some load cases, or both."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field

from pigp_geo.keys.entry import Entry
from pigp_geo.keys.selectors import On
from pigp_geo.keys.table import Mistake
from pigp_geo.keys.values import Listed, Name, Vector
from pigp_geo.responses.buckling import BucklingKeys
from pigp_geo.responses.displacement import DisplacementKeys
from pigp_geo.responses.stress import StressKeys

LIMITS = (DisplacementKeys, StressKeys, BucklingKeys)


class Requirement(*reversed(LIMITS), Entry):  # type: ignore[misc]
    """One [[require]]. A face, an edge or a point that it is on stays material."""

    on: On = ()
    case: Annotated[tuple[Name, ...], Listed] | None = Field(
        None, description="The load cases in which it must hold; by default all"
    )
    direction: Vector | None = Field(None, description="Only the displacement along this counts")

    @classmethod
    def conflicts(cls, given: set[str], valid: dict[str, Any]) -> Iterator[Mistake]:
        """It has a limit, and each of its keys means something for that limit."""
        keys = [key for table in LIMITS for key in table.model_fields]
        if given.isdisjoint(keys):
            yield (), f"has no limit; add one of {', '.join(keys)}"
        if "direction" in given and "max_displacement" not in given:
            yield ("direction",), "is for max_displacement; add that, or remove it"
        if "direction" in valid and not any(valid["direction"]):
            yield ("direction",), "is zero; give a vector such as [0, 0, 1]"
        if given >= {"on", "min_buckling_factor"}:
            yield ("on",), "a part buckles as a whole; write min_buckling_factor in an entry with no place"
        if valid.get("case") == ():
            yield ("case",), "is an empty list; name a load case, or remove the key"

    @classmethod
    def unknown_key(cls, key: str) -> str:
        if key == "min_frequency":
            return "belongs to no place or load case; move it above the first [table]"
        return super().unknown_key(key)
