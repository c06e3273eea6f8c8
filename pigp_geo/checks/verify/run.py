"""Mesh the exported part, and solve it on finer meshes until its figures settle."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pigp_geo.arrays import Bools, Floats
from pigp_geo.checks.verify.edited import edited_part
from pigp_geo.checks.verify.figures import figures_of
from pigp_geo.checks.verify.functions import function_figures
from pigp_geo.checks.verify.modes import Modes
from pigp_geo.checks.verify.outputs import stroke_figures
from pigp_geo.checks.verify.settling import Notify, Round, Statics, settle_modes, settle_statics
from pigp_geo.design import Design
from pigp_geo.geometry.domain import Frame
from pigp_geo.shape import Part, PartBuilder
from pigp_geo.shape.acting.conditions import Conditions
from pigp_geo.shape.meshing.body_mesh import mesh_part
from pigp_geo.shape.meshing.quadratic import BodyMesh
from pigp_geo.threads import on_threads

TENSOR_ORDER = ([0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2])


@dataclass(frozen=True, eq=False)
class Verification:
    """Fields on `mesh`'s nodes, in the domain's local axes, and the figures that `verify --json` prints.

    Under `sideways = "free"`, a shape has a third component, along the flat part's normal.
    """

    figures: dict[str, Any]
    mesh: BodyMesh
    conditions: Conditions
    displacement: Floats  # (n_cases, n_nodes, dim)
    stress: Floats  # (n_cases, n_nodes, 6) xx, yy, zz, xy, yz, xz
    von_mises: Floats  # (n_cases, n_nodes)
    judged: Bools  # (n_cases, n_nodes) clear of the singularities that supports and loads make
    judged_von_mises: Floats  # (n_cases, n_nodes) elsewhere 0, or the mean stress of a section
    mode_shapes: Floats  # (n_frequencies, n_nodes, dim) each moving by 1 at most
    buckling_shapes: Floats  # (n_cases, n_nodes, dim) likewise; 0 in a case that does not buckle
    temperature: Floats | None = None  # (n_nodes,) in °C
    crease_von_mises: Floats | None = None  # (n_cases, n_nodes) foreseen in sharp inner corners; elsewhere 0

    def axes(self, frame: Frame) -> Floats:
        """The directions of a shape's components, in the geometry's axes."""
        return frame.whole[: self.mode_shapes.shape[2]]

    @property
    def compliance(self) -> float:
        """f·u, summed over the cases by their weights."""
        return float(self.figures["compliance"])

    @property
    def max_displacement(self) -> float:
        """At any node in any case."""
        return float(self.figures["max_displacement"])

    @property
    def max_von_mises(self) -> float:
        """At any node in any case, singular or not."""
        return float(self.figures["max_von_mises"])


def verify(
    design: Design,
    upsample: int | None = None,
    mesh_size: float | None = None,
    *,
    modes: bool = True,
    buckling: bool = True,
    notify: Notify | None = None,
    step: str | PathLike[str] | None = None,
    part: Part | None = None,
) -> Verification:
    """Solve every load case, with self-weight. A `mesh_size`, in the geometry's units, is not refined.

    `modes=False` leaves `frequencies` empty, and `buckling=False` leaves `buckling_factor` out. `notify`
    hears of each mesh. Raises AuditError if the part is not held, or if a solve does not converge.
    With `step`, the solid in that file is checked in place of the design's own. `part` is the design's own,
    if that is built already.
    """
    builder = PartBuilder(design, upsample)
    part = edited_part(builder, Path(step)) if step is not None else part or builder.build()
    return verify_part(builder, part, mesh_size, modes=modes, buckling=buckling, notify=notify)


def verify_part(
    builder: PartBuilder,
    part: Part,
    mesh_size: float | None = None,
    *,
    modes: bool,
    buckling: bool,
    notify: Notify | None = None,
    ceiling: float = np.inf,
    large: bool = True,
) -> Verification:
    """As `verify`, for a part that is built already. A stress that is over `ceiling` need not settle.

    Without `large`, a mechanism is not solved at large deflection.
    """
    design, notify = builder.design, notify or (lambda text: None)
    with on_threads(design.problem.solver.threads):
        mesh = mesh_part(builder, part, mesh_size)
        notify(f"Checking the part on mesh 1, of {len(mesh.cells):,} elements.")
        first = Round(design, mesh, modes, buckling)
        if mesh_size is None:
            statics, modal = (
                settle_statics(first, notify, ceiling),
                settle_modes(first, modes, buckling, notify),
            )
        else:
            statics, modal = Statics(first, first), first
    last, shapes = statics.last, _shapes(first, modal)
    for carry in statics.carry:
        shapes = [carry(each) for each in shapes]
    stress = last.response.stress[..., *TENSOR_ORDER]
    return Verification(
        figures_of(statics, modal, buckling, part, stroke_figures(first, last, large))
        | function_figures(last, stress),
        last.mesh,
        last.conditions,
        last.response.displacement,
        stress,
        last.peaks.stress,
        last.peaks.judged,
        last.peaks.counted,
        shapes[0],
        shapes[1],
        last.response.steady and last.response.steady.temperature,
        last.peaks.in_creases,
    )


def _shapes(first: Round, modal: Round) -> list[Floats]:
    """Of the frequencies and of buckling, on the first mesh, in the order of the last one's figures."""
    flat, lifted = first.response.modes, first.response.sideways
    if lifted is None or first.design.problem.sideways != "free":
        return [flat.mode_shapes, flat.buckling_shapes]
    own: Modes = modal.response.modes
    other: Modes = modal.response.sideways or lifted
    in_plane = [np.pad(each, ((0, 0), (0, 0), (0, 1))) for each in (flat.mode_shapes, flat.buckling_shapes)]
    normal = [each[..., :1] * [0, 0, 1] for each in (lifted.mode_shapes, lifted.buckling_shapes)]
    lowest = np.argsort(np.append(own.frequencies, other.frequencies))[: len(own.frequencies)]
    is_sideways = (other.buckling_factors < own.buckling_factors)[:, None, None]
    return [np.concatenate([in_plane[0], normal[0]])[lowest], np.where(is_sideways, normal[1], in_plane[1])]
