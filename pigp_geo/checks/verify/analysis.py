"""Statics, frequencies and buckling of a loaded mesh, on one factor for each set of supports."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pigp_geo.arrays import Bools, Floats
from pigp_geo.checks.verify.conduction import Steady, conduct
from pigp_geo.checks.verify.contact import seat
from pigp_geo.checks.verify.elasticity import Elasticity, von_mises
from pigp_geo.checks.verify.free import FreeBody
from pigp_geo.checks.verify.held import Held
from pigp_geo.checks.verify.large import deflected
from pigp_geo.checks.verify.linear import Preconditioners, Within
from pigp_geo.checks.verify.modes import Modes
from pigp_geo.checks.verify.plate import Plate
from pigp_geo.checks.verify.structure import Structure
from pigp_geo.physics.material import Material
from pigp_geo.shape.acting.loading import Loading, Restraint
from pigp_geo.shape.acting.steadying import free_motions, pinned
from pigp_geo.shape.meshing.quadratic import BodyMesh
from pigp_geo.threads import shared


@dataclass(eq=False)
class Response:
    """What a mesh does in every load case, in the local axes."""

    forces: Floats  # (n_cases, n_nodes, dim) with the body force, and a free part's inertia
    displacement: Floats  # (n_cases, n_nodes, dim)
    stress: Floats  # (n_cases, n_nodes, 3, 3)
    scatter: Floats  # (n_cases, n_nodes) about the error of the von Mises stress
    errors: Floats  # (n_cases, n_cells) shares of each case's strain energy
    volumes: Floats  # (n_cells,)
    modes: Modes
    sideways: Modes | None = None  # of a flat part, out of its plane
    reactions: dict[tuple[int, int], Floats] = field(default_factory=dict)  # by case and acting support
    residual: float = 0.0  # of the worst static solve
    steady: Steady | None = None
    swelling: Floats | float = 0.0  # (n_nodes, dim) what of `forces` stands for the free strain
    large: list[Floats | None] = field(default_factory=list)  # by case, the displacement at large deflection

    @property
    def all_errors(self) -> list[Floats]:
        """Those of each case, and of any temperature."""
        return [*self.errors, *([self.steady.errors] if self.steady else [])]


class Submodel(NamedTuple):
    """The cells to solve again, while all the others keep the displacement of a coarser mesh."""

    cells: Bools
    displacement: Floats  # (n_cases, n_nodes, dim)


def analyse(
    mesh: BodyMesh,
    material: Material,
    loading: Loading,
    modes: bool,
    buckling: bool,
    submodel: Submodel | None = None,
    large: bool = False,
) -> Response:
    """Raises AuditError if the mesh is a mechanism, or if any solve does not converge."""
    physics, forces = Elasticity(mesh, material), loading.forces
    if loading.body_force is not None:
        forces = forces + np.array([physics.body_forces(field) for field in loading.body_force])
    steady = conduct(physics, material, loading.heat) if loading.heat else None
    swelling: Floats | float = 0.0
    if loading.expansion is not None:
        temperature = steady.temperature if steady else np.zeros(len(mesh.points))
        swelling = physics.expand(loading.expansion[0] * temperature + loading.expansion[1])
        forces = forces + swelling
    response = Response(
        forces=forces,
        displacement=np.zeros(forces.shape),
        stress=np.zeros((*forces.shape[:2], 3, 3)),
        scatter=np.zeros(forces.shape[:2]),
        errors=np.zeros((len(forces), len(mesh.cells))),
        volumes=physics.volumes,
        modes=Modes(physics, len(forces)),
        steady=steady,
        swelling=swelling,
        large=[None] * len(forces),
    )
    if not (loading.supports or loading.is_free):
        return response

    def find_modes(found: Modes, structure: Structure | None, own: Loading, cases: list[int]) -> None:
        if modes and material.density is not None:
            found.vibrate(structure, material.density, own)
        for case in cases if buckling else ():
            mean = np.average(von_mises(response.stress[case])[mesh.cells].mean(1), weights=physics.volumes)
            if mean > 0:  # at this factor the mean strain would be 100 %, so no larger one means anything
                found.buckle(structure, case, response.displacement[case], material.young / mean)

    free = _free_body(response.modes, physics, material, loading)
    if free:
        response.forces = free.relieved(forces.reshape(len(forces), -1).T).T.reshape(forces.shape)
    if submodel:  # the cut holds a free part; and a ball's mean needs all of its nodes
        balls = [each.nodes for each in loading.supports if each.point is not None]
        submodel = submodel._replace(
            cells=submodel.cells | np.isin(mesh.cells, np.hstack([-1, *balls])).any(1)
        )
        loading, free = replace(loading, steadying=()) if free else loading, None
    stiffness = physics.stiffness(submodel and submodel.cells | _supported(mesh, loading))
    preconditioners = Within(mesh, submodel.cells) if submodel else Preconditioners(mesh, mesh.dim)
    for cases, restraints in _groups(loading):
        solver = _Solver(physics, stiffness, preconditioners, free, response, cases, submodel)
        acting = seat(
            restraints, cases[0], solver.solve, submodel.displacement[cases[0]] if submodel else None
        )
        assert solver.structure
        _derive(response, physics, solver.structure.held, cases, loading, dict(zip(restraints, acting)))
        for case in cases if large else ():
            response.large[case] = deflected(
                physics, solver.structure.held, response.forces[case], preconditioners
            )
        is_pinned = not loading.is_free and any(each.cases[cases[0]] for each in loading.steadying)
        find_modes(response.modes, None if is_pinned else solver.structure, loading, cases)
        del solver  # two factors need not fit in memory together
    if physics.plane_stress and (modes or buckling):
        plate = Plate(mesh, material)
        stiffness, preconditioners, own = plate.stiffness(), Preconditioners(mesh, 3), plate.loading(loading)
        response.sideways = Modes(plate, len(forces))
        free = _free_body(response.sideways, plate, material, own)
        for cases, restraints in _groups(own):
            tips = any(mixes.size for _, _, mixes in free_motions(mesh, restraints, plate.rigid_motions))
            held = None if tips else Structure(_held(plate, stiffness, restraints), preconditioners, free)
            find_modes(response.sideways, held, own, cases)
    return response


@dataclass(eq=False)
class _Solver:
    """Puts the displacement of some cases in `response`, under restraints that may change a little."""

    physics: Elasticity
    stiffness: sparse.bsr_array
    preconditioners: Preconditioners | Within
    free: FreeBody | None
    response: Response
    cases: list[int]
    submodel: Submodel | None
    structure: Structure | None = None

    def solve(self, restraints: list[Restraint]) -> Floats:
        """The first case's displacement."""
        response, cases, start = self.response, self.cases, None
        held = _held(self.physics, self.stiffness, restraints)
        if self.structure and not self.submodel:
            self.structure.held, start = held, response.displacement[cases]
        else:
            self.structure = Structure(held, self.preconditioners, self.free)
        if self.submodel:
            moved = self.structure.corrected(response.forces[cases], self.submodel.displacement[cases])
        else:
            moved, residual = self.structure.deflected(response.forces[cases], start)
            response.residual = max(response.residual, residual)
        response.displacement[cases] = moved
        return moved[0]


def _supported(mesh: BodyMesh, loading: Loading) -> Bools:
    """(n_cells,) those whose forces make up the reactions."""
    is_held = np.zeros(len(mesh.points), bool)
    for support in loading.supports:
        is_held[support.nodes] = True
    return np.asarray(is_held[mesh.cells].any(1))


def _held(physics: Elasticity, stiffness: sparse.bsr_array, restraints: list[Restraint]) -> Held:
    mesh, others = physics.mesh, [each for each in restraints if each.point is None]
    mooring = Restraint(np.zeros(0, int), np.zeros((0, physics.components)), np.zeros(0, bool))
    if len(others) < len(restraints):
        mooring = pinned(mesh, others, physics.rigid_motions, mooring.cases)
    return Held(stiffness, restraints, mesh.points, mooring)


def _free_body(modes: Modes, physics: Elasticity, material: Material, loading: Loading) -> FreeBody | None:
    if not (loading.is_free and material.density):
        return None
    arms = physics.mesh.points - physics.mesh.points.mean(0)
    return FreeBody(physics.rigid_motions(arms), modes.mass(material.density, loading))


def _groups(loading: Loading) -> Iterator[tuple[list[int], list[Restraint]]]:
    """Each set of restraints that act together, and its cases. On a seat, each case stands alone."""
    restraints, count = (*loading.supports, *loading.steadying, *loading.bodies), len(loading.forces)
    acting = np.column_stack([np.zeros(count, int), *(restraint.cases for restraint in restraints)])
    for restraint in (each for each in restraints if each.closed is not None):
        acting[restraint.cases, 0] = 1 + np.flatnonzero(restraint.cases)
    for chosen in np.unique(acting, axis=0):
        cases = np.flatnonzero((acting == chosen).all(1)).tolist()
        yield cases, [restraints[number] for number in np.flatnonzero(chosen[1:])]


def _derive(
    response: Response,
    physics: Elasticity,
    held: Held,
    cases: list[int],
    loading: Loading,
    seated: dict[Restraint, Restraint],
) -> None:
    """The stresses and the reactions. `seated` has each restraint that acts, as `held` has it."""

    def derive(case: int) -> dict[tuple[int, int], Floats]:
        moved = response.displacement[case]
        response.stress[case], response.scatter[case], response.errors[case] = physics.stress(moved)
        acting = {(case, row): seated[each] for row, each in enumerate(loading.supports) if each in seated}
        return dict(zip(acting, held.reactions([*acting.values()], moved, response.forces[case])))

    for reactions in shared(derive, cases):
        response.reactions.update(reactions)
