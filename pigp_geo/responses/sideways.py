"""`sideways`: whether a flat part may leave its plane, so that its limits must cover that too."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field

from pigp_geo.keys.table import Mistake
from pigp_geo.keys.values import word
from pigp_geo.responses.protocol import Keys


class SidewaysKeys(Keys):
    """What the limits on frequency and buckling mean for a flat part."""

    sideways: Annotated[str, word("free", "guided")] | None = Field(
        None, description='"free" if a flat part may buckle and ring out of its plane, or "guided" if not.'
    )

    @staticmethod
    def mistakes(given: set[str], valid: dict[str, Any]) -> Iterator[Mistake]:
        """A slice of a long body has no sideways."""
        if valid.get("sideways") == "free" and "material" in valid and valid["material"].plane == "strain":
            yield ("sideways",), 'is for a plate, not for plane strain; remove it, or set plane = "stress"'
