"""The problem's supports and loads on a body-fitted mesh, taken from the geometry and not from the grid."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.conditions import AppliedSupport, apply
from pigp_geo.design import Design
from pigp_geo.geometry.places import diagonal
from pigp_geo.geometry.simplices import measures
from pigp_geo.physics.attachments import spring_rows
from pigp_geo.shape.acting.heating import heat_on
from pigp_geo.shape.acting.integration import NOTABLE, covered_facets, integrated, nodes_on
from pigp_geo.shape.acting.loading import Loading, PointMass, Restraint
from pigp_geo.shape.acting.steadying import steady
from pigp_geo.shape.meshing.patches import Patch, patches_of
from pigp_geo.shape.meshing.quadratic import FACET_SHARES, BodyMesh

# A ball joint's stiffness over that of a block of the material as large as the domain.
BALL = 1e4


@dataclass(frozen=True, eq=False)
class NodeSet:
    """The nodes on one piece of a support, a load or a mass."""

    patch: Patch
    nodes: Ints
    number: int = 0  # of a [[support]], from 0

    @property
    def name(self) -> str:
        """Such as support_1_wall."""
        return self.patch.name

    @property
    def dim(self) -> int:
        """Of the selection."""
        return self.patch.dim


@dataclass(frozen=True, eq=False)
class Conditions:
    """What acts on the mesh, and the named places where it does. In the domain's local axes."""

    supports: tuple[NodeSet, ...]
    loads: tuple[NodeSet, ...]  # and masses
    loading: Loading
    pins: Ints  # (n, 2) node and component, held only to stop an unloaded rigid motion
    notes: tuple[str, ...]

    @property
    def forces(self) -> Floats:
        """(n_cases, n_nodes, dim) without the part's own weight."""
        return self.loading.forces

    @property
    def fixed(self) -> Bools:
        """(n_nodes, dim) the components that are rigidly held in every case."""
        fixed = np.zeros(self.forces.shape[1:], bool)
        for restraint in (*self.loading.supports, *self.loading.steadying * (not self.loading.is_free)):
            if restraint.stiffness is None and restraint.cases.all():
                np.logical_or.at(fixed, restraint.nodes, np.abs(restraint.directions) > 1 - 1e-9)
        return fixed


def apply_conditions(design: Design, mesh: BodyMesh) -> Conditions:
    """Every load keeps its total force and, where it lies on the part, its moment."""
    applied, names, notes = apply(design.problem, design.domain), design.model.case_names, []
    points, forces = design.model.grid.index(mesh.points), np.zeros((len(names), *mesh.points.shape))
    loads, held = [], patches_of(design, applied.supports)

    def on_nodes(patch: Patch, values: Floats) -> Floats:
        nodal, missed = integrated(design, mesh, patch, values)
        if missed > NOTABLE:
            notes.append(
                f"{100 * missed:.0f} % of {patch.name} lies off the part, and acts on the nearest material."
            )
        return nodal

    for load, patch in zip(applied.loads, patches_of(design, applied.loads)):
        forces[names.index(load.case)] += on_nodes(patch, load.forces)
        loads.append(NodeSet(patch, nodes_on(patch, mesh, points)))
    nodal_masses, point_masses = np.zeros(len(points)), []
    for mass, patch in zip(applied.masses, patches_of(design, applied.masses)):
        pulls = [mass.forces(acceleration) for acceleration in applied.accelerations]
        units, weights = np.split(on_nodes(patch, np.concatenate([mass.unit_forces, pulls])), [mesh.dim])
        forces += weights
        if mass.centre is None:
            nodal_masses += mass.mass * _shares(units[0, :, 0])
        else:
            point_masses.append(_mean(design, mesh, patch, units, mass.centre, mass.mass))
        loads.append(NodeSet(patch, nodes_on(patch, mesh, points)))
    forces[np.abs(forces) < 1e-12 * np.abs(forces).max((1, 2), keepdims=True)] = 0

    supports = [
        NodeSet(patch, nodes_on(patch, mesh, points), own.number)
        for patch, own in zip(held, applied.supports)
    ]
    pieces = [_restraint(design, mesh, *each) for each in zip(applied.supports, held, supports)]
    supports = [  # a head or a seat need not end on the mesh's edges
        replace(on, nodes=np.union1d(on.nodes, piece.nodes)) if piece.is_joint and on.dim else on
        for on, piece in zip(supports, pieces)
    ]
    bodies = [
        _restraint(design, mesh, body, patch, NodeSet(patch, np.zeros(0, int)))
        for body, patch in zip(applied.bodies, patches_of(design, applied.bodies))
    ]
    restraints = [
        _joined([piece for piece, own in zip(pieces, applied.supports) if own.number == number])
        for number in range(len(design.problem.support))
    ]
    body = applied.accelerations * (design.problem.material.density or 0.0)
    loading = Loading(
        forces, tuple(restraints), (), body if body.any() else None, nodal_masses, tuple(point_masses)
    )
    loading = replace(loading, bodies=tuple(bodies), is_free=design.problem.inertia_relief)
    expansion = design.problem.free_strain(design.problem.material.expansion)
    loading = replace(loading, heat=heat_on(design, mesh, applied), expansion=expansion)
    pins, steadying = steady(mesh, loading, design.model.thickness)
    if len(pins):
        notes.append(
            f"The supports that the part reaches leave {len(pins)} unloaded rigid motions, now pinned."
        )
    return Conditions(
        tuple(supports), tuple(loads), replace(loading, steadying=steadying), pins, tuple(notes)
    )


def _spread_evenly(design: Design, mesh: BodyMesh, patch: Patch) -> Floats:
    """(n_nodes,) each node's share of the patch."""
    return integrated(design, mesh, patch, measures(patch.simplices)[:, None])[0][:, 0]


def _shares(weights: Floats) -> Floats:
    """Nodal weights that sum to 1. Quadratic shape functions give a few negative ones, which go."""
    weights = weights * (weights > 1e-6 * weights.max())
    return weights / weights.sum()


def _mean(
    design: Design, mesh: BodyMesh, patch: Patch, units: Floats, centre: Floats, mass: float = 0.0
) -> PointMass:
    """A point that moves with the patch. `units` is (k, n_nodes, dim), from a unit force on it each way."""
    nodes, shares = np.flatnonzero(units.any((0, 2))), _shares(_spread_evenly(design, mesh, patch))
    return PointMass(mass, nodes, units[:, nodes], centre, shares[nodes])


def _closed(design: Design, points: Floats) -> Bools:
    """(n_cases, n) whether the grid's seat is pressed nearest to each point. It is the first guess."""
    model, found = design.model, np.ones((len(design.fem_displacement), len(points)), bool)
    if (springs := model.springs) is not None and springs.one_way is not None:
        for case, u in enumerate(design.fem_displacement):
            acting, cells, rows = spring_rows(model, case)
            if (seats := springs.one_way[acting]).any():
                nearest = KDTree((springs.cells + springs.places)[acting[seats]]).query(
                    model.grid.index(points)
                )
                found[case] = ((rows * u[model.cell_nodes[cells]])[seats].sum((1, 2)) >= 0)[nearest[1]]
    return found


def _restraint(
    design: Design, mesh: BodyMesh, support: AppliedSupport, patch: Patch, on: NodeSet
) -> Restraint:
    names, nodes, stiffness = design.model.case_names, on.nodes, None
    cases = np.array([name in (support.cases or names) for name in names])
    if support.at is not None and support.unit_forces is not None:
        point = _mean(
            design, mesh, patch, integrated(design, mesh, patch, support.unit_forces)[0], support.at
        )
        block = (
            design.model.young_modulus * design.model.thickness * diagonal(design.domain) ** (mesh.dim - 2)
        )
        return Restraint.of_point(point, cases, BALL * block)
    if support.one_way:
        shares = _resting(design, mesh, patch)
    elif support.stiffness is not None:
        shares = _shares(_spread_evenly(design, mesh, patch))
    if support.stiffness is not None:
        nodes = np.flatnonzero(shares)
        stiffness = np.outer(shares[nodes], support.stiffness).ravel()
    directions = support.directions(mesh.points[nodes])
    clamps = (
        stiffness is None and patch.dim > 0 and (support.kind == "pin" or directions.shape[1] == mesh.dim)
    )
    nodes = np.repeat(nodes, directions.shape[1])
    directions = directions.reshape(-1, mesh.dim)
    return Restraint(
        nodes,
        directions,
        cases,
        stiffness,
        clamps,
        None if support.offset is None else directions @ support.offset,
        _closed(design, mesh.points[nodes]) if support.one_way else None,
        support.floats,
        is_joint=support.floats or support.one_way or support.bolt is not None or support.kind == "output",
    )


def _resting(design: Design, mesh: BodyMesh, patch: Patch) -> Floats:
    """(n_nodes,) each node's share of a whole seat. The part may cover only some of it."""
    grid, shares = design.model.grid, np.zeros(len(mesh.points))
    facets = np.flatnonzero(covered_facets(patch, mesh, grid.index(mesh.points)))
    np.add.at(shares, mesh.facets[facets], np.outer(mesh.facet_measures[facets], FACET_SHARES[mesh.dim]))
    return shares / (measures(patch.simplices).sum() * grid.cell_size ** (mesh.dim - 1))


def _joined(pieces: list[Restraint]) -> Restraint:
    """The pieces of one support are of one kind."""
    rows = {
        key: np.concatenate([getattr(piece, key) for piece in pieces], axis)
        for key, axis in {"nodes": 0, "directions": 0, "stiffness": 0, "offsets": 0, "closed": 1}.items()
        if getattr(pieces[0], key) is not None
    }
    return replace(pieces[0], **rows)  # type: ignore[arg-type]
