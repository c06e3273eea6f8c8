"""`displacement`: a support that moves its selection, in the components of `fix` or in all of them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from pigp_geo.conditions import strokes
from pigp_geo.conditions.applied import AppliedSupport
from pigp_geo.conditions.fixed import FixedKeys
from pigp_geo.conditions.protocol import Site, SupportKind
from pigp_geo.conditions.resultant import centre_of
from pigp_geo.geometry.selecting.selection import local_vector
from pigp_geo.geometry.simplices import unit
from pigp_geo.keys.table import Mistake
from pigp_geo.keys.values import Point


class DisplacementKeys(SupportKind):
    """A prescribed displacement."""

    borrows = ("fix",)

    displacement: Point | None = Field(None, description="How far the support moves the selection")

    @staticmethod
    def mistakes(valid: dict[str, Any]) -> Iterator[Mistake]:
        """A component that is left free cannot be moved."""
        for letter, size in zip("xyz", valid.get("displacement", ())):
            if size and letter not in valid.get("fix", "xyz"):
                yield ("displacement",), f"moves along {letter}, which fix leaves free; add it to fix"

    @staticmethod
    def apply(support: Any, site: Site) -> list[AppliedSupport]:
        """The selection stays material, since the lightest part would let go of it."""
        offset = local_vector(site.domain, support.displacement, "the displacement")
        pieces = FixedKeys.apply(support, site)
        if not offset.any():
            return pieces
        start, step = centre_of(pieces[0].selection.simplices), 0.12 * site.size * unit(offset)
        bar = start + 0.025 * site.size * np.outer([-1, 1], strokes.beside(offset))
        arrow = strokes.headed(np.array([[start, start + step]]), 0.03 * site.size)
        drawn = np.concatenate([arrow, [bar, bar + step / 8]])
        return [
            replace(piece, kind="displacement", keeps_skin=True, strokes=drawn, offset=offset)
            for piece in pieces
        ]
