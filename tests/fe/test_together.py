"""Load cases that are solved two at a time, or as one block, take the same steps as they do alone."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import torch

from pigp_geo.fe import multigrid, pairs
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.kernels.backend import choose_backend
from pigp_geo.physics.law import Physics
from pigp_geo.physics.stiffness import elasticity
from tests.boxes import cantilever, model_of


def loaded(model, count, physics=None, **backend):
    random, backend = np.random.default_rng(0), replace(choose_backend(), **backend)
    fem = Equilibrium(model, backend, physics=physics)
    fem.update(backend.floats(random.uniform(0.01, 1, len(model.cells))))
    return fem, [fem.constrained(backend.floats(random.normal(size=fem.free.shape))) for _ in range(count)]


ROOT, TOP = {"box": [[0, 0, 0], [0, 9, 10]]}, {"box": [[16, 9, 0], [20, 9, 10]]}
HELD = {
    "clamped": [{"on": ROOT}],
    "on springs": [{"on": ROOT, "stiffness": [1, 0.1, 0.1]}],
    "on a ball too": [{"on": ROOT}, {"on": TOP, "type": "ball", "at": [18, 12, 5], "rigid": True}],
}


@pytest.mark.parametrize("held", HELD)
@pytest.mark.parametrize(("grids", "threads"), [(1, 1), (2, 2)])
def test_three_cases_move_as_each_does_alone(grids, threads, held, monkeypatch):
    if grids > 1:
        monkeypatch.setattr(multigrid, "FACTOR_OPERATIONS", 3e5)
        monkeypatch.setattr(multigrid, "FACTOR_OPERATIONS_PER_CELL", 0)
    fem, forces = loaded(model_of(cantilever(22, 9, 10, support=HELD[held])), 3, threads=threads)
    forces[1].zero_()
    alone, together = ([torch.zeros_like(force) for force in forces] for _ in range(2))
    for u, force in zip(alone, forces):
        list(islice(fem.descend(u, force.clone()), 5))

    assert len(fem.coarse.grids) == grids and pairs.suits(fem, together)
    assert pairs.Paired(fem, together, forces).descend(lambda own: own.steps == 5) == [5] * 3
    for one, other in zip(alone, together):
        assert other.numpy() == pytest.approx(one.numpy(), abs=1e-3 * float(one.abs().max()))


@pytest.mark.parametrize("held", HELD)
@pytest.mark.parametrize(("unknowns", "grids"), [(1000, 1), (200, 2)])
def test_a_block_on_the_torch_path_moves_as_each_case_does_alone(unknowns, grids, held, monkeypatch):
    monkeypatch.setattr(multigrid, "DENSE_UNKNOWNS", unknowns)
    fem, forces = loaded(model_of(cantilever(22, 9, 10, support=HELD[held])), 3, compiled=False)
    forces[1].zero_()
    forces[2] *= 1e-3
    alone, together = torch.zeros(2, 3, *fem.free.shape)
    for u, force in [*zip(alone, forces), (together, torch.stack(forces))]:
        list(islice(fem.descend(u, force.clone()), 5))

    assert len(fem.coarse.grids) == grids and fem.takes_blocks and alone[2].any()
    for one, other in zip(alone, together):
        assert other.numpy() == pytest.approx(one.numpy(), abs=1e-3 * float(one.abs().max()))


@pytest.mark.parametrize("held", HELD)
def test_pairs_that_are_under_way_take_the_coarse_step_of_each_case_alone(held):
    fem, forces = loaded(model_of(cantilever(22, 9, 10, support=HELD[held])), 3)
    alone = [0.3 * fem.precondition(force) for force in forces]
    together = [u.clone() for u in alone]
    fem.update(1.5 * fem.young, refactor=False)  # so that no step has the length 1
    paired = pairs.Paired(fem, together, forces)
    found = zip(*paired.coarse_step(), paired.residuals())
    assert paired.descend(lambda own: True) == [0] * 3

    for u, force, other, (length, gain, left) in zip(alone, forces, together, found):
        residual = fem.residual(u, force)
        assert [length, gain] == pytest.approx(list(map(float, fem.coarse_step(u, residual))), rel=1e-3)
        for one, two in ((u, other), (residual, left)):
            assert two.numpy() == pytest.approx(one.numpy(), abs=1e-3 * float(one.abs().max()))


def test_a_material_that_lies_askew_is_left_to_the_general_steps():
    model = model_of(cantilever(8, 4, 4))
    fibre = np.outer([0.6, 0.8, 0], [0.6, 0.8, 0])
    fem, forces = loaded(model, 2, Physics(elasticity(model).law + np.multiply.outer(fibre, fibre)))
    assert not pairs.suits(fem, forces)
