"""What a kind of load or support is: its keys, and what they put on a domain."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from pigp_geo.arrays import Floats
from pigp_geo.conditions.applied import AppliedLoad, AppliedSupport
from pigp_geo.errors import InputError
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.places import diagonal, numbers, place
from pigp_geo.geometry.selecting.bores import Cylinder
from pigp_geo.geometry.selecting.holes import selected_bores
from pigp_geo.geometry.selecting.selection import FACETING, KINDS, Selection, select
from pigp_geo.geometry.selecting.shapes import to_world
from pigp_geo.geometry.simplices import length, measures
from pigp_geo.keys.selectors import Selector
from pigp_geo.keys.table import Mistake, Table

# A seat or a rigid body gives as a layer of the part's material does, that is this share of the domain's
# width thick. A thinner one comes nearer to rigid, and needs finer meshes for the stress at its edge.
LAYER = 0.01


@dataclass(frozen=True, eq=False)
class Site:
    """The selectors of one entry, on a domain. Each method raises InputError with the cause and the cure."""

    domain: Domain
    on: tuple[Selector, ...]
    thickness: float  # of a flat part, and 1 for a solid
    young: float = 1.0
    unit: str | None = None  # of length

    @property
    def size(self) -> float:
        """The part's diagonal, by which symbols are scaled."""
        return diagonal(self.domain)

    def layer_stiffness(self, faces: Selection) -> float:
        """The force per length of that layer, under all of the faces."""
        domain = self.domain
        width = 2 * (domain.dim - 1) * domain.measure / measures(domain.vertices[domain.facets]).sum()
        return float(self.young * faces.measure * self.thickness / (LAYER * width))

    def faces(self, what: str, cure: str, outward: bool = True) -> Selection:
        """The selection, which must be a piece of the boundary for `what`."""
        selection, dim = select(self.domain, self.on, outward), self.domain.dim
        if selection.dim != dim - 1:
            raise InputError(
                f"{what} acts on {KINDS[dim - 1]}, but this selects {KINDS[selection.dim]}; {cure}"
            )
        return selection

    def bores(self, what: str, cure: str) -> list[tuple[Floats, Cylinder]]:
        """The facets of each selected bore, and its cylinder."""
        cure = f"select a bore that `pigp-geo inspect` lists, or {cure}"
        facets, found = self.faces(what, cure).simplices, []
        for own, bore in selected_bores(self.domain, facets):
            if bore is None or not bore.is_bore:
                where = place(self.domain, own[len(own) // 2].mean(0))
                raise InputError(f"{what} needs a round bore, and the selection at {where} is none; {cure}")
            found.append((own, bore))
        return found

    def point(self, values: tuple[float, ...]) -> Floats:
        """The local position of `at`, which may lie off the part but not off a flat part's plane."""
        frame, world = self.domain.frame, to_world(self.domain, values, "the point at =")
        if length(frame.to_world(frame.to_local(world)) - world) > FACETING * self.size:
            raise InputError(
                f"at = {numbers(values)} is off the flat part's plane; move it there, or model in 3D"
            )
        return frame.to_local(world)


class LoadKind(Table):
    """The keys of one kind of load, which `Load` inherits."""

    sizes: ClassVar[tuple[str, ...]] = ()  # any of these keys asks for this kind

    @staticmethod
    def mistakes(given: set[str], valid: dict[str, Any]) -> Iterator[Mistake]:
        """Mistakes between a load's keys, with the arguments of `Table.conflicts`."""
        return iter(())

    @staticmethod
    def apply(load: Any, site: Site) -> AppliedLoad:
        """What the table `load` puts on its site."""
        raise NotImplementedError


class SupportKind(Table):
    """The keys of one kind of support, which `Support` inherits."""

    word: ClassVar[str] = ""  # the `type` that asks for this kind; without one, its own keys do
    borrows: ClassVar[tuple[str, ...]] = ()  # the keys of other kinds that it takes too

    @staticmethod
    def mistakes(valid: dict[str, Any]) -> Iterator[Mistake]:
        """Mistakes between the keys of a support of this kind."""
        return iter(())

    @staticmethod
    def apply(support: Any, site: Site) -> list[AppliedSupport]:
        """The pieces in which the table `support` holds its site."""
        raise NotImplementedError
