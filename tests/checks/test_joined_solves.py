"""The shortcuts that `verify` takes on large meshes, with each kind of joint, against its direct solve."""

import numpy as np
import pytest

import pigp_geo as pg
from pigp_geo.checks.verify import linear
from pigp_geo.checks.verify.analysis import Submodel, analyse
from pigp_geo.storage.store import write_model
from tests.fe.test_joints import JOINTS
from tests.raster.parts import PLATE, problem_on


@pytest.mark.parametrize("name", JOINTS)
def test_a_trained_design_is_stored_and_solved_alike_in_three_ways(name, monkeypatch, tmp_path):
    solver = {"effort": "draft", "epochs": 40, "finish": "none"}
    trained = pg.solve(problem_on(PLATE, solver=solver, volume_fraction=0.6, **JOINTS[name]), verify=False)
    write_model(trained, tmp_path / "model.safetensors")
    design = pg.load(tmp_path)
    check = pg.verify(design, mesh_size=3, modes=False, buckling=False)
    assert check.compliance == pytest.approx(design.result["compliance"], rel=0.1)

    mesh, size = check.mesh, np.abs(check.displacement).max()
    given = mesh, design.problem.material, check.conditions.loading, False, False
    cells = mesh.points[mesh.cells, 0].max(1) < 22
    start = check.displacement.copy()
    start[:, np.setdiff1d(mesh.cells[cells], mesh.cells[~cells])] *= 1.01
    assert (
        np.abs(analyse(*given, Submodel(cells, start)).displacement - check.displacement).max() < 1e-4 * size
    )
    monkeypatch.setattr(linear, "MAX_FACTOR", 0)
    assert np.abs(analyse(*given).displacement - check.displacement).max() < 1e-4 * size
