"""The seam for a physics: any count of unknowns, any law, and a system that nothing holds."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import torch

from pigp_geo.checks import check
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.kernels.backend import choose_backend
from pigp_geo.physics.law import Physics
from pigp_geo.physics.stiffness import elasticity
from tests.boxes import cantilever, model_of


def solved(model, force, physics=None):
    backend = replace(choose_backend(), compiled=False)
    fem = Equilibrium(model, backend, physics=physics)
    fem.update(backend.floats(model.share))
    u = torch.zeros(force.T.shape)
    gains = list(islice(fem.descend(u, fem.residual(u, backend.floats(force.T))), 60))
    assert gains[-1] < 1e-8 * gains[0]
    return u.numpy().T


def lumped(model, cells):
    """(n_nodes,) a unit in each of the cells, in equal parts on its corners."""
    return np.bincount(model.cell_nodes[cells].ravel(), minlength=len(model.nodes)) / 2**model.dim


@pytest.mark.parametrize("size", [(24, 8), (12, 4, 4)])
def test_one_unknown_and_a_conductivity_give_a_heated_rods_parabola(size):
    model = model_of(cantilever(*size))
    conductivity = np.diag([4.0, 1.0, 0.5][: len(size)])
    model = replace(model, fixed=model.fixed[:, :1])
    found = solved(model, lumped(model, slice(None))[:, None], Physics(conductivity[None, :, None]))
    x = model.nodes[:, 0]
    assert found[:, 0] == pytest.approx(x * (2 * size[0] - x) / 8, abs=1e-3 * size[0] ** 2 / 8)


@pytest.mark.parametrize("size", [(24, 8), (12, 4, 4)])
def test_a_free_bar_under_an_end_load_carries_its_own_inertia(size):
    model = model_of(cantilever(*size, **{"material.poisson": 0.0}))
    model, x = replace(model, fixed=np.zeros_like(model.fixed)), model.nodes[:, 0]
    assert len(elasticity(model).null_space(model.nodes)) == 3 * (len(size) - 1)
    force, mass = np.zeros(model.nodes.shape), lumped(model, slice(None))
    force[:, 0] = 2 * mass * (x == size[0]) - mass / size[0]
    u = solved(model, force + 0.01)  # a rigid share of the force does nothing
    exact = x**2 / (2 * size[0])
    assert u[:, 0] == pytest.approx(exact - exact.mean(), abs=1e-3 * size[0])
    assert np.abs(u[:, 1:]).max() < 1e-3 * size[0]


@pytest.mark.parametrize("size", [(16, 4), (8, 4, 4)])
def test_an_orthotropic_bar_stretches_by_its_own_modulus(size):
    model = replace(model_of(cantilever(*size)), flexibility=np.diag([4.0, 1, 2, 3, 5, 7]))
    force = np.zeros(model.nodes.shape)
    force[:, 0] = 2 * lumped(model, slice(None)) * (model.nodes[:, 0] == size[0])
    u = solved(model, force)
    assert u[:, 0] == pytest.approx(4 * model.nodes[:, 0], abs=0.01)
    assert check.stresses(model, model.share, u[None])[1] == pytest.approx(1, rel=1e-3)
