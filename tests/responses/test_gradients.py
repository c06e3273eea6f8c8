"""The sensitivity that training and finishing use, against central differences of the Lagrangian."""

import numpy as np
import pytest

from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.fe.operators import Operators
from pigp_geo.fe.structure import Structure
from pigp_geo.kernels.backend import choose_backend
from pigp_geo.optimise.lagrangian import Lagrangian
from pigp_geo.responses.compliance import read_compliance
from tests.boxes import cantilever, model_of

STEP = 0.02


def set_up(size, key, limit, **changes):
    weight = {"material.density": 1.0, "gravity": [0, -1e-3, 0][: len(size)]}
    problem = cantilever(*size, **weight, **{key: limit}, **changes)
    model, (goal,), backend = model_of(problem), problem.goals, choose_backend()
    operators, fem = Operators(model, backend), Equilibrium(model, backend)

    def structure_of(fill):
        structure = Structure.filled(operators, fem, fill, None, 300)
        structure.tolerance, structure.penalised = 1e-8, True
        return structure

    return goal, structure_of, np.random.default_rng(1).uniform(0.6, 0.9, len(model.cells))


def assert_is_slope(at, fill):
    gradient = at(fill)[1].double().numpy()
    for direction in (gradient / np.abs(gradient).max(), np.random.default_rng(2).uniform(0, 1, len(fill))):
        difference = float(at(fill + STEP * direction)[0] - at(fill - STEP * direction)[0]) / (2 * STEP)
        assert gradient @ direction == pytest.approx(difference, rel=0.03, abs=0.01 * np.abs(gradient).sum())


@pytest.mark.parametrize("size, sideways", [((16, 6), None), ((16, 6), "free"), ((8, 4, 3), None)])
@pytest.mark.parametrize(
    "key, limit", [("max_displacement", 1), ("min_frequency", 0.01), ("min_buckling_factor", 1)]
)
def test_gradients_match_finite_differences(key, limit, size, sideways):
    goal, structure_of, fill = set_up(size, key, limit, sideways=sideways)

    def at(fill):
        structure, memory = structure_of(fill), {}
        for _ in range(12 if goal.needs else 1):  # each reading improves the last one's modes
            reading = goal.read(structure, memory, **({"close": 1e-3} if goal.needs else {}))
        terms = [(reading.by_density, reading.by_displacement)]
        return reading.smooth, Lagrangian([goal], True).gradient(structure, terms)

    assert_is_slope(at, fill)


@pytest.mark.parametrize("size", [(16, 6), (8, 4, 3)])
def test_a_step_descends_the_lagrangian_of_a_limit_at_every_cell(size):
    goal, structure_of, fill = set_up(size, "max_stress", 1.0)
    first = goal.constraints(structure_of(fill), {})
    goal, power = type(goal)(0.8 * float(first.excess.max().exp()), goal.material), 4.0
    share = goal.constraints(structure_of(fill), {}).share

    def at(fill):
        structure = structure_of(fill)
        penalty = (power * goal.constraints(structure, {}).excess).exp().sum() * share / power
        compliance = read_compliance(structure, structure.density.new_ones(1)).smooth
        return compliance + penalty, Lagrangian([goal], False).step(structure, 0.0, power)

    assert_is_slope(at, fill)
    alone = read_compliance(structure_of(fill), share.new_ones(1)).by_density
    assert (at(fill)[1] - alone).abs().sum() > 0.02 * alone.abs().sum()


@pytest.mark.parametrize("size, plane", [((6, 3), "stress"), ((6, 3), "strain"), ((4, 3, 2), "stress")])
def test_a_cells_stress_is_that_of_hookes_law(size, plane):
    model = model_of(cantilever(*size, **{"material.plane": plane} if len(size) == 2 else {}))
    operators, dim, poisson = Operators(model, choose_backend()), len(size), model.poisson_ratio
    strain = np.zeros((3, 3))
    strain[:dim, :dim] = np.array([[1.0, 0.3, -0.2], [0.3, -0.4, 0.5], [-0.2, 0.5, 0.1]])[:dim, :dim]
    if dim == 2 and plane == "stress":
        strain[2, 2] = -poisson / (1 - poisson) * np.trace(strain)
    a, b, c = np.linalg.eigvalsh(strain) / (1 + poisson)
    found = operators.mises.energy(operators.tensor((model.nodes @ strain[:dim, :dim]).T))
    assert found.numpy() == pytest.approx(((a - b) ** 2 + (b - c) ** 2 + (c - a) ** 2) / 2, rel=1e-4)


def test_a_strip_on_the_grid_rings_and_buckles_sideways_as_euler_says():
    load = [{"on": {"box": [[80, 0], [80, 4]]}, "force": [-1, 0]}]
    material = {"young": 7e4, "density": 2.7e-9, "thickness": 0.5}
    problem = cantilever(
        80, 4, material=material, load=load, sideways="free", min_frequency=1, min_buckling_factor=1
    )
    model, backend, bending = model_of(problem), choose_backend(), 7e4 * 4 * 0.5**3 / 12
    solid = Structure.filled(Operators(model, backend), Equilibrium(model, backend), np.ones(320), None, 600)
    frequency, factor = (goal.of_solid(solid) for goal in problem.goals)
    assert frequency == pytest.approx(1.8751**2 / (2 * np.pi * 80**2) * np.sqrt(bending / 5.4e-9), rel=0.02)
    assert factor == pytest.approx(np.pi**2 * bending / 160**2, rel=0.02)
