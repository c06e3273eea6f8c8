"""The places and load cases to which a limit applies."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pigp_geo.arrays import Bools, Floats
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.inside import within
from pigp_geo.geometry.selecting.selection import Selection, local_vector, select
from pigp_geo.geometry.simplices import unit


@dataclass(frozen=True, eq=False)
class Scope:
    """Of one [[require]], in the domain's local axes."""

    selection: Selection | None
    cases: Bools  # (n_cases,)
    axes: Floats  # (k, dim) along which a displacement counts

    @classmethod
    def of(cls, entry: Any, names: tuple[str, ...], domain: Domain) -> "Scope":
        """Raises InputError if the entry does not fit the domain."""
        axes = np.eye(domain.dim)
        if entry.direction:
            axes = unit(local_vector(domain, entry.direction, "direction"))[None]
        cases = np.isin(names, entry.case or names)
        return cls(select(domain, entry.on) if entry.on else None, cases, axes)

    def covers(self, points: Floats, reach: float) -> Bools:
        """(n_cases, n) for (n, dim) points. The reach grows until it takes in some of them."""
        near = np.ones(len(points), bool)
        while self.selection is not None and not (near := within(self.selection, points, reach)).any():
            reach *= 2
        return self.cases[:, None] & near
