"""What the child process is given and what it answers, as plain data. Lengths are in cells."""

from dataclasses import dataclass

from pigp_geo.arrays import Floats, Ints
from pigp_geo.geometry.curves import Profile
from pigp_geo.grid.surface import FreeSurface


class NoSolid(Exception):
    """A smooth solid could not be made. The text says why, to follow "because"."""


@dataclass(frozen=True, eq=False)
class Placing:
    """A point x in cells is at `origin + cell_size * x @ axes` in the geometry."""

    origin: Floats  # (3,)
    axes: Floats  # (3, 3)
    cell_size: float


@dataclass(frozen=True, eq=False)
class Prism:
    """A profile in the plane `origin + xy @ axes`, drawn along the axes' cross product."""

    profile: Profile
    origin: Floats  # (3,)
    axes: Floats  # (2, 3)
    height: float
    grown: float = 0.0  # by this distance all round, which rounds its edges


@dataclass(frozen=True, eq=False)
class Turned:
    """A profile in the plane `origin + xy @ axes`, turned about the second axis."""

    profile: Profile
    origin: Floats  # (3,)
    axes: Floats  # (2, 3)


@dataclass(frozen=True, eq=False)
class Faceted:
    """Plane faces, each as its outward normal and its loops of vertices, the outer one first."""

    vertices: Floats  # (n, 3)
    faces: list[tuple[Floats, list[list[int]]]]


@dataclass(frozen=True, eq=False)
class Drawn:
    """The solids of the user's CAD model, in the geometry's units; only the one nearest `centre` if given."""

    brep: bytes
    placing: Placing
    centre: Floats | None = None  # (3,) in cells


@dataclass(frozen=True, eq=False)
class Patches:
    """Bicubic B-splines that face out of the material and share their edges. They need not close."""

    controls: Floats  # (patches, n, n, 3)
    knots: Floats  # (n + 4,) both ways


Body = Prism | Turned | Faceted | Drawn


@dataclass(frozen=True, eq=False)
class Recipe:
    """The part is (what `free` encloses, united with `solids`) cut by (`domain` less `voids`)."""

    domain: Body
    solids: list[Body]
    voids: list[Body]
    free: Patches | list[Prism]
    field: (
        FreeSurface | None
    )  # tells the side of a piece that `free` does not touch; without it, all is material
    shells: Floats | None  # (n, 4) the centroid and signed volume of each shell that is no crumb
    placing: Placing  # in the file's unit
    unit: str  # a key of `keys.units.SYSTEMS`


@dataclass(frozen=True, eq=False)
class Reading:
    """A STEP file as Open CASCADE reads it back."""

    is_valid: bool
    is_clean: bool  # the check for self-intersection finds nothing, not even edges that touch
    crosses_itself: bool
    volumes: list[float]  # of each solid
    faces: dict[str, int]  # how many of each kind of surface
    vertices: Floats  # (n, 3)
    triangles: Ints  # (m, 3) close to the faces
    normals: Floats  # (n, 3) of the faces, outward; 0 at a pole
    inherits_flaws: bool = False  # it is not clean, and neither is the user's own model
