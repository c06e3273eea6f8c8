"""Statics, frequencies and buckling of a loaded mesh, on one factor for each set of supports."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pigp_geo.arrays import Bools, Floats
from pigp_geo.checks.verify.elasticity import Elasticity, von_mises
from pigp_geo.checks.verify.held import Held
from pigp_geo.checks.verify.linear import Preconditioners, Within
from pigp_geo.checks.verify.modes import Modes
from pigp_geo.checks.verify.plate import Plate
from pigp_geo.checks.verify.structure import Structure
from pigp_geo.physics.material import Material
from pigp_geo.shape.acting.loading import Loading, Restraint
from pigp_geo.shape.acting.steadying import free_motions
from pigp_geo.shape.meshing.quadratic import BodyMesh


@dataclass(eq=False)
class Response:
    """What a mesh does in every load case, in the local axes."""

    forces: Floats  # (n_cases, n_nodes, dim) with the body force
    displacement: Floats  # (n_cases, n_nodes, dim)
    stress: Floats  # (n_cases, n_nodes, 3, 3)
    scatter: Floats  # (n_cases, n_nodes) about the error of the von Mises stress
    errors: Floats  # (n_cases, n_cells) shares of each case's strain energy
    volumes: Floats  # (n_cells,)
    modes: Modes
    sideways: Modes | None = None  # of a flat part, out of its plane
    reactions: dict[tuple[int, int], Floats] = field(default_factory=dict)  # by case and acting support
    residual: float = 0.0  # of the worst static solve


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
) -> Response:
    """Raises AuditError if the mesh is a mechanism, or if any solve does not converge."""
    physics, forces = Elasticity(mesh, material), loading.forces
    if loading.body_force is not None:
        forces = forces + np.array([physics.body_forces(field) for field in loading.body_force])
    response = Response(
        forces=forces,
        displacement=np.zeros(forces.shape),
        stress=np.zeros((*forces.shape[:2], 3, 3)),
        scatter=np.zeros(forces.shape[:2]),
        errors=np.zeros((len(forces), len(mesh.cells))),
        volumes=physics.volumes,
        modes=Modes(physics, len(forces)),
    )

    def find_modes(found: Modes, structure: Structure | None, own: Loading, cases: list[int]) -> None:
        if modes and material.density is not None:
            found.vibrate(structure, material.density, own)
        for case in cases if buckling else ():
            mean = np.average(von_mises(response.stress[case])[mesh.cells].mean(1), weights=physics.volumes)
            if mean > 0:  # at this factor the mean strain would be 100 %, so no larger one means anything
                found.buckle(structure, case, response.displacement[case], material.young / mean)

    stiffness = physics.stiffness()
    preconditioners = Within(mesh, submodel.cells) if submodel else Preconditioners(mesh, mesh.dim)
    for cases, restraints in _groups(loading):
        structure = Structure(Held(stiffness, restraints), preconditioners)
        if submodel:
            response.displacement[cases] = structure.corrected(forces[cases], submodel.displacement[cases])
        else:
            response.displacement[cases], residual = structure.deflected(forces[cases])
            response.residual = max(response.residual, residual)
        _derive(response, physics, structure.held, cases, loading)
        is_pinned = any(each.cases[cases[0]] for each in loading.steadying)
        find_modes(response.modes, None if is_pinned else structure, loading, cases)
        del structure  # two factors need not fit in memory together
    if physics.plane_stress and (modes or buckling):
        plate = Plate(mesh, material)
        stiffness, preconditioners, own = plate.stiffness(), Preconditioners(mesh, 3), plate.loading(loading)
        response.sideways = Modes(plate, len(forces))
        for cases, restraints in _groups(own):
            tips = any(free.size for _, _, free in free_motions(mesh, restraints, plate.rigid_motions))
            held = None if tips else Structure(Held(stiffness, restraints), preconditioners)
            find_modes(response.sideways, held, own, cases)
    return response


def _groups(loading: Loading) -> Iterator[tuple[list[int], list[Restraint]]]:
    """Each set of restraints that act together, and its cases."""
    restraints = (*loading.supports, *loading.steadying)
    acting = np.array([restraint.cases for restraint in restraints]).T
    for chosen in np.unique(acting, axis=0):
        cases = np.flatnonzero((acting == chosen).all(1)).tolist()
        yield cases, [restraints[number] for number in np.flatnonzero(chosen)]


def _derive(response: Response, physics: Elasticity, held: Held, cases: list[int], loading: Loading) -> None:
    """The stresses and the reactions."""
    for case, moved in zip(cases, response.displacement[cases]):
        response.stress[case], response.scatter[case], response.errors[case] = physics.stress(moved)
        acting = {(case, number): each for number, each in enumerate(loading.supports) if each.cases[case]}
        exerted = held.reactions([*acting.values()], moved, response.forces[case])
        response.reactions.update(zip(acting, exerted))
