"""Joints in the multigrid and in the sensitivities, against a dense solve and finite differences."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from pigp_geo.checks import check
from pigp_geo.fe import multigrid
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.fe.operators import Operators
from pigp_geo.fe.structure import Structure
from pigp_geo.kernels.backend import choose_backend
from pigp_geo.optimise.lagrangian import Lagrangian
from pigp_geo.responses.compliance import read_compliance
from tests.raster.parts import PLATE, box, model_on

LEFT, RIGHT, TOP = box((0, 0), (0, 20)), box((40, 6), (40, 14)), box((16, 20), (24, 20))
PUSH = [{"on": TOP, "force": [1, -2]}]
JOINTS = {
    "balls": {
        "support": [{"on": LEFT, "type": "ball", "at": [-5, 3]}, {"on": RIGHT, "type": "ball", "fix": "y"}],
        "load": [PUSH[0] | {"rigid": True}],
    },
    "seat": {
        "support": [{"on": box((0, 0), (40, 0)), "type": "seat"}, {"on": RIGHT, "stiffness": [1, 0.1]}],
        "load": [{"on": TOP, "force": [-3, -1]}],
    },
    "free": {
        "support": None,
        "inertia_relief": True,
        "material": {"density": 1.0},
        "mass": [{"on": LEFT, "mass": 100.0, "at": [-5, 3]}],
        "load": PUSH,
    },
    "moved": {"support": [{"on": LEFT}, {"on": RIGHT, "displacement": [0, 30], "fix": "y"}], "load": PUSH},
}


@pytest.mark.parametrize("name", JOINTS)
def test_every_level_of_the_multigrid_knows_a_joint(name, monkeypatch):
    model, backend = model_on(PLATE, **JOINTS[name]), choose_backend()
    density = np.random.default_rng(0).uniform(0.3, 1, len(model.cells))
    problem = model, density, check.nodal_forces(model, density)
    factored = check.solve(*problem, Equilibrium(model, backend))
    monkeypatch.setattr(multigrid, "DENSE_UNKNOWNS", 30)
    iterated = check.solve(*problem, fem := Equilibrium(model, replace(backend, compiled=False)))
    assert factored.converged and iterated.converged and isinstance(fem.coarse.top, multigrid.Iterated)
    assert iterated.compliance == pytest.approx(factored.compliance, rel=1e-4)
    assert iterated.steps <= 1.5 * factored.steps and (name == "seat" or factored.steps < 45)


@pytest.mark.parametrize("name", JOINTS)
def test_sensitivities_follow_finite_differences(name, monkeypatch):
    monkeypatch.setattr("pigp_geo.fe.structure.SEATED", 0.0)
    model, backend = model_on(PLATE, cell_size=2.0, **JOINTS[name]), choose_backend()
    ops, fem = Operators(model, backend), Equilibrium(model, backend)
    fill, watched = np.where(model.loaded, 1, 0.6), torch.zeros_like(ops.forces)
    watched[0, :, model.nodes[:, 1] == 10] = 1
    change = 0.03 * ~model.loaded * (model.centres[:, 0] < 20 + model.centres[:, 1] / 2)

    def solved(step):
        return Structure.filled(ops, fem, fill + step * change, None, 300)

    def responses(structure):
        """A support that moves does the more work the stiffer the part is, so its work counts against."""
        own = (ops.forces * structure.displacement).sum()
        return np.array(
            [float(2 * own - structure.works[0]), float((watched * structure.displacement).sum())]
        )

    wanted = (responses(solved(1)) - responses(solved(-1))) / 2
    structure = solved(0)
    structure.tolerance = 1e-8
    stiffness = read_compliance(structure, ops.case_weights).by_density * structure.works[0]
    motion = Lagrangian((), False).gradient(structure, [(0.0, watched)])
    assert [float(each @ ops.tensor(change)) for each in (stiffness, motion)] == pytest.approx(
        wanted, rel=0.02
    )
