"""The hand-written gradients, against autograd and against finite differences of FEM compliance."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from pigp_geo.checks import check
from pigp_geo.kernels.backend import Backend
from pigp_geo.kernels.elements import Elements
from pigp_geo.physics.stiffness import difference_stiffness
from pigp_geo.solver.collocation import stencils
from pigp_geo.solver.density import evaluate_density
from pigp_geo.solver.displacement import conditioned
from pigp_geo.solver.schedule import Stage
from tests.boxes import cantilever, model_of, trainer_for

TORCH = Backend(torch.device("cpu"), compiled=False)
STAGE = Stage(progress=0.5, power=3, void_modulus=1e-3, linear_share=0, beta=4, excess=1, rate=0, lag=1e-9)
PAPER = {"solver.effort": "paper"}
GRAVITY = {"gravity": [0.3, -1], "material.density": 2e-3}
CASES = [
    {"on": {"point": [12, 0]}, "force": [0, -1], "case": "a"},
    {"on": {"point": [12, 8]}, "force": [2, 0], "case": "b"},
]


def noise(*shape, seed=0):
    return torch.tensor(np.random.default_rng(seed).normal(0, 0.1, shape), dtype=torch.float32)


def gradient_of(trainer, epoch):
    return trainer.gradient(epoch, trainer.lagrangian.step(trainer.structure(epoch), 0.0, 1.0))


def settled(trainer, mean):
    """The fields once the volume's shift and the displacement have converged."""
    for _ in range(12):
        epoch = trainer.fields(mean, trainer.base, STAGE)
    return epoch


@pytest.mark.parametrize(
    "changes",
    [
        {},
        GRAVITY,
        {"load": CASES, "case_weights": {"a": 3}},
        {"min_member_size": 3},
        {"symmetry": [{"normal": "y", "at": 4}]},
        {"draw": "+y", "volume_fraction": 0.6},
        {"draw": "y", "min_member_size": 2, "volume_fraction": 0.6},
    ],
)
def test_detached_gradient_is_the_sensitivity_of_fem_compliance(changes):
    trainer = trainer_for(cantilever(12, 8, **changes))
    trainer.settings, model = replace(trainer.settings, damped=False), trainer.model
    mean = noise(len(model.forces) * 2 + 1, len(model.nodes))
    mean[:-1] = 0
    gradient = gradient_of(trainer, settled(trainer, mean))[-1]

    def log_compliance(step):
        moved = torch.cat([mean[:-1], mean[-1:] + step * gradient / gradient.norm()])
        density = settled(trainer, moved).density.rho.numpy().astype(float)
        solution = check.solve(model, check.modulus(density), check.nodal_forces(model, density), trainer.fem)
        return np.log(model.case_weights @ solution.compliance)

    assert (log_compliance(0.005) - log_compliance(-0.005)) / 0.01 == pytest.approx(
        float(gradient.norm()), rel=0.02
    )


@pytest.mark.parametrize("size", [(8, 6), (5, 4, 3)])
def test_penalty_gradient_is_autograd_of_the_papers_loss(size):
    trainer = trainer_for(cantilever(*size, **{"solver.effort": "paper", "solver.grid": "fixed"}), TORCH)
    grid, dim, settings = trainer.base, len(size), trainer.settings
    mean = noise(dim + 1, grid.free.shape[1]).requires_grad_()
    with torch.no_grad():
        epoch = trainer.fields(mean, grid, STAGE)
        by_hand = gradient_of(trainer, epoch)

    u = (mean[:-1] - grid.supports(mean[:-1].flatten()).view(dim, -1)) * trainer.solid_displacement
    level = grid.level(torch.sigmoid(mean[-1])) + grid.level_offset
    rho = (np.tanh(2) + torch.tanh(4 * (level - 0.5))) / (2 * np.tanh(2))
    energy, fixed = grid.elements.energy(u) * grid.weight, rho.detach() ** 3
    compliance = ((1e-3 + 0.999 * fixed**2 / (rho**3 + 1e-5)) * energy.detach()).sum()
    potential = ((1e-3 + 0.999 * fixed) * energy).sum() / 2 - (grid.forces[0] * u).sum()
    volume = (rho @ grid.volume / epoch.target - 1) ** 2
    (compliance + settings.potential_weight * potential + settings.volume_weight * volume).backward()
    for mine, theirs in zip(by_hand, mean.grad):
        assert (mine - theirs).abs().max() < 1e-3 * theirs.abs().max()


def test_damping_keeps_the_optimum():
    trainer = trainer_for(cantilever(12, 8))
    grid, shift = trainer.base, torch.zeros(())
    density = evaluate_density(
        noise(grid.free.shape[1]), shift, 40, grid, trainer.level_map, STAGE, trainer.settings
    )
    uneven = density.backward(-grid.volume * (1 + noise(len(grid.volume))))
    assert density.backward(-3 * grid.volume).abs().max() < 1e-4 * uneven.abs().max()


def test_finite_differences_are_second_order_up_to_the_boundary():
    def error(size):
        model = model_of(cantilever(2, 1, cell_size=size))
        index, neighbours = stencils(model)
        x, y = model.grid.position(index).T
        u = TORCH.floats([np.sin(2 * x + y), np.cos(x - 2 * y)])
        energy = (
            Elements(neighbours, len(index), difference_stiffness(model), TORCH).energy(u).numpy() / size**2
        )
        a, b = (values[: len(model.nodes)] for values in (np.cos(2 * x + y), np.sin(x - 2 * y)))
        first, shear = 0.3 / (1 - 0.3**2), 1 / 2.6
        exact = first * (2 * a + 2 * b) ** 2 + shear * (8 * a**2 + 8 * b**2 + (a - b) ** 2)
        on_boundary = ((model.nodes == 0) | (model.nodes == model.grid.shape)).any(1)
        return abs(energy - exact).max(), abs(energy - exact)[on_boundary].max()

    assert np.log2(np.divide(error(0.125), error(0.0625))) == pytest.approx([2, 2], abs=0.1)


def test_every_adaptive_grid_feels_a_point_support():
    """If it did not, a spike of the mean at the sample would let the part slide at no cost in energy."""
    pins = [{"on": {"point": [x, 0]}} for x in (0, 13)]
    trainer = trainer_for(cantilever(13, 7, support=pins, **{"load.0.on": {"point": [6, 7]}, **PAPER}))
    for trainer.state.epoch in range(20):
        grid = trainer._draw_grid()
        slid = conditioned(grid.free.clone(), grid)
        assert grid.elements.energy(slid) @ grid.weight > 0.01
