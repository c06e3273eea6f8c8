from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg

from pigp_geo.checks import check, metrics
from pigp_geo.fe import multigrid
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.kernels.backend import choose_backend
from pigp_geo.physics.stiffness import cell_stiffness
from tests.boxes import cantilever, model_of

MATERIAL = {"material.young": 200.0, "material.poisson": 0.25}


def solved(model, young=None):
    young = np.ones(len(model.cells)) if young is None else young
    solution = check.solve(model, young, model.forces, Equilibrium(model, choose_backend()))
    assert solution.converged
    return solution


@pytest.mark.parametrize("size, plane", [((6, 4), "stress"), ((6, 4), "strain"), ((6, 4, 3), None)])
def test_patch_under_uniform_traction(size, plane):
    dim = len(size)
    rollers = [
        {"on": {"box": [[0] * dim, [0 if i == axis else n for i, n in enumerate(size)]]}, "fix": "xyz"[axis]}
        for axis in range(dim)
    ]
    pull = {"on": {"box": [[6, *[0] * (dim - 1)], list(size)]}, "traction": [5, *[0] * (dim - 1)]}
    flat = {"material.plane": plane, "material.thickness": 2.0} if plane else {}
    model = model_of(cantilever(*size, cell_size=0.5, support=rollers, load=[pull], **MATERIAL, **flat))
    u = solved(model).displacement
    strain = np.array([1 - 0.25**2, -0.25 * 1.25] if plane == "strain" else [1, -0.25, -0.25][:dim]) * 5 / 200
    assert u[0] == pytest.approx(model.grid.position(model.nodes) * strain, abs=1e-5)
    stress, von_mises = check.stresses(model, np.ones(len(model.cells)), u)
    assert abs(stress[0] - [5, 0, 1.25 * (plane == "strain"), 0, 0, 0]).max() < 2e-3
    assert von_mises == pytest.approx(5 * (1 - 0.25 + 0.25**2) ** 0.5 if plane == "strain" else 5, rel=1e-3)


def test_beam_converges_to_timoshenko():
    tip = {"load.0.on": {"box": [[100, 0], [100, 10]]}}
    exact = 0.1**2 * (100**3 / (3 * 200 * 10**3 / 12) + 100 / (5 / 6 * 80 * 10))
    errors = [
        abs(
            solved(model_of(cantilever(100, 10, cell_size=size, **tip, **MATERIAL))).compliance[0] / exact - 1
        )
        for size in (2.5, 1.25, 0.5)
    ]
    assert errors[1] < errors[0] / 3 and errors[2] < 0.003


@pytest.mark.parametrize("size", [(40, 24), (17, 9, 10)])
@pytest.mark.parametrize("budget", [1e9, 1])
def test_matches_a_direct_solve_with_one_coarse_grid_or_many(size, budget, monkeypatch):
    monkeypatch.setattr(multigrid, "FACTOR_OPERATIONS", budget)
    monkeypatch.setattr(multigrid, "FACTOR_OPERATIONS_PER_CELL", 0)
    model = model_of(cantilever(*size))
    young = check.modulus(1.0 * (np.sin(model.cells[:, 0] / 2) * np.cos(model.cells[:, 1] / 3) > -0.3))
    unknowns = (model.cell_nodes[..., None] * model.dim + np.arange(model.dim)).reshape(len(young), -1)
    rows, columns = np.repeat(unknowns, unknowns.shape[1], 1), np.tile(unknowns, unknowns.shape[1])
    matrix = sp.csc_array((np.outer(young, cell_stiffness(model)).ravel(), (rows.ravel(), columns.ravel())))
    free = np.flatnonzero(~model.fixed)
    force = model.forces.ravel()[free]
    direct = force @ scipy.sparse.linalg.spsolve(matrix[free][:, free], force)
    assert solved(model, young).compliance[0] == pytest.approx(direct, rel=1e-5)


def test_metrics_of_a_known_picture():
    model = replace(model_of(cantilever(10, 10)), volume=40.0)
    density = np.clip(4.5 - model.cells[:, 1], 0, 1)
    solid = metrics.binarise(model, density, 40)
    assert metrics.gray_fraction(model, density) == pytest.approx(0.1)
    assert np.array_equal(solid, model.cells[:, 1] < 4)
    assert metrics.interface_fraction(model, solid) == 20 / 40
    assert metrics.converged_epoch(np.r_[np.full(10, 2.0), np.ones(30)]) == 11
