"""The default support: the components in `fix`, or all of them, are held at zero."""

import re
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from pigp_geo.conditions.applied import AppliedSupport, along
from pigp_geo.conditions.protocol import Site, SupportKind
from pigp_geo.errors import InputError
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.places import direction
from pigp_geo.geometry.selecting.selection import IN_PLANE, select_all
from pigp_geo.keys.wording import shown


def _to_components(value: Any) -> str:
    letters = "".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    letters = re.sub(r"[\s,]", "", letters.lower())
    if not re.fullmatch("[xyz]+", letters):
        raise ValueError(f'must be letters from "xyz", as in "xy", not {shown(value)}; omit it to fix all')
    return "".join(sorted(set(letters)))


class FixedKeys(SupportKind):
    """A clamp, or a roller along the axes."""

    word = "fixed"

    fix: Annotated[str, BeforeValidator(_to_components)] | None = Field(
        None, description='The components that are held, such as "xy"; by default all'
    )

    @staticmethod
    def apply(support: Any, site: Site) -> list[AppliedSupport]:
        """One piece for each dimension that is selected."""
        held = held_components(site.domain, support.fix)
        directions = along(np.eye(len(held))[list(held)])
        selections = select_all(site.domain, site.on, strays=True)
        return [AppliedSupport(selection, directions, "fixed", held) for selection in selections]


def held_components(domain: Domain, fix: str | None) -> tuple[bool, ...]:
    """The local axes that stand for the world axes in `fix`."""
    if fix is None:
        return (True,) * domain.dim
    shadows = domain.frame.axes[:, ["xyz".index(letter) for letter in fix]]
    held = np.abs(shadows).max(1) > IN_PLANE
    if not held.any():
        raise InputError(
            f'fix = "{fix}" is normal to the flat part and holds nothing; name an axis in its plane'
        )
    if np.linalg.matrix_rank(shadows, tol=IN_PLANE) < held.sum():
        slanted = " and ".join(direction(domain, axis) for axis in np.eye(domain.dim))
        raise InputError(
            f'fix = "{fix}" is slanted to the grid, whose axes are {slanted}; omit it to fix all'
        )
    return tuple(held.tolist())
