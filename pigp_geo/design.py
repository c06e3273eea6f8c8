"""The result of a run: the trained fields, their finite-element check, and the problem they solve."""

from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

import pigp_geo  # its names load on first use, so `save` and `plot` import nothing above this module
from pigp_geo.arrays import Bools, Floats
from pigp_geo.errors import InputError
from pigp_geo.fields.trained import TrainedDensity, interpolate_nodes
from pigp_geo.geometry.domain import Domain
from pigp_geo.grid.model import Model
from pigp_geo.grid.surface import FreeSurface
from pigp_geo.physics.material import Material
from pigp_geo.problem import Problem

if TYPE_CHECKING:
    import meshio
    import pyvista

IN_MEMORY = {"stored": False}  # marks a field that the model file leaves out


@dataclass(eq=False)
class Design:
    """An optimised part. Arrays follow `model`'s cells and nodes, in the domain's local axes."""

    problem: Problem
    domain: Domain
    model: Model
    trained: TrainedDensity
    cell_density: Floats  # (n_cells,) after cleaning
    trained_displacement: Floats  # (n_cases, n_nodes, dim) the posterior at the nodes
    fem_displacement: Floats  # (n_cases, n_nodes, dim) from the check
    stress: Floats  # (n_cases, n_cells, 6) xx, yy, zz, xy, yz, xz at cell centres, from the check
    von_mises: Floats  # (n_cases, n_cells)
    result: dict[str, Any]  # what result.json holds
    history: dict[str, list[float]] = field(default_factory=dict)  # columns, one row an epoch
    snapshots: dict[int, Floats] = field(default_factory=dict)  # cell densities by epoch
    cell_fields: dict[str, Floats] = field(default_factory=dict)  # more for fields.vtu, in world axes
    node_fields: dict[str, Floats] = field(default_factory=dict)
    finished: FreeSurface | None = None  # without it, the part is the trained field's own contour
    lessons: dict[str, Floats] = field(default_factory=dict, repr=False)  # finishing's, for a later `start`
    # (n_cells,) those that only join pieces. They carry nothing, so finishing would else thin them away.
    tied: Bools | None = field(default=None, repr=False, metadata=IN_MEMORY)
    # The `Verification` behind `result["verify"]`, from a layer above this one.
    verification: Any = field(default=None, repr=False, metadata=IN_MEMORY)
    # The exported `Part`, with the fingerprint of the design that it was built for.
    built: tuple[str, Any] | None = field(default=None, repr=False, metadata=IN_MEMORY)

    @property
    def material(self) -> Material:
        """The problem's, with any layers in the local axes."""
        return self.problem.material_in(self.domain.frame)

    @property
    def is_sketched(self) -> bool:
        """Whether a rule makes it of upright walls along one line."""
        return self.model.extrude is not None or bool(self.problem.mill and self.problem.mill.axis)

    @property
    def compliance(self) -> float:
        return float(self.result["compliance"])

    @property
    def volume_fraction(self) -> float:
        return float(self.result["volume_fraction"])

    @property
    def warnings(self) -> list[str]:
        return list(self.result["warnings"])

    def density(self, points: ArrayLike) -> Floats:
        """Density from 0 to 1 at (n, 2) or (n, 3) points in the geometry's axes; 0 outside the part."""
        from pigp_geo.geometry.inside import contains
        from pigp_geo.rules.regions import kept_regions

        local = self._local(points)
        flat = local.reshape(-1, self.model.dim)
        density = self.trained.density(flat)
        solids, voids = kept_regions(self.problem, self.domain, self.model.grid.cell_size)
        for value, regions in ((1.0, solids), (0.0, voids)):
            for region in regions:
                density[region.contains(flat)] = value
        return (density * contains(self.domain, flat)).reshape(local.shape[:-1])

    def distance(self, points: ArrayLike) -> Floats:
        """The signed distance to the finished part, negative inside. For a flat part it is in the plane."""
        local = self._local(points)
        return pigp_geo.distance_to_part(self, local.reshape(-1, self.model.dim)).reshape(local.shape[:-1])

    def displacement(self, points: ArrayLike, case: str | None = None) -> Floats:
        """The trained displacement under one load case, the first by default; 0 off the grid's cells.

        It has as many components as the points have coordinates.
        """
        names = self.model.case_names
        if case is not None and case not in names:
            raise InputError(f"There is no load case {case!r}. Use one of: {', '.join(names)}.")
        local, given = self._local(points), np.shape(points)[-1]
        nodal = self.trained_displacement[0 if case is None else names.index(case)]
        values = interpolate_nodes(self.model, nodal, local.reshape(-1, self.model.dim))
        return (values @ self.domain.frame.axes)[:, :given].reshape(*local.shape[:-1], given)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write every file that `pigp-geo solve` writes."""
        pigp_geo.save(self, folder)

    def to_meshio(self) -> "meshio.Mesh":
        """The grid's cells and fields, as in fields.vtu."""
        return pigp_geo.to_meshio(self)

    def to_pyvista(self) -> "pyvista.UnstructuredGrid":
        import pyvista

        return pyvista.from_meshio(self.to_meshio())

    def plot(self, **options: Any) -> Any:
        """Show the part in a window or a notebook; `screenshot=FILE` needs no display."""
        return pigp_geo.plot(self, **options)

    def _local(self, points: ArrayLike) -> Floats:
        array, frame = np.asarray(points, dtype=float), self.domain.frame
        allowed = (3,) if frame.axes[:, 2].any() else (2, 3)
        if array.ndim == 0 or array.shape[-1] not in allowed or not np.isfinite(array).all():
            counts = " or ".join(map(str, allowed))
            raise InputError(f"Points need {counts} finite coordinates each; got shape {array.shape}.")
        return frame.to_local(array)
