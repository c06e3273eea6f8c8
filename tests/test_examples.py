"""Every example runs, and gives a number that is known some other way."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest

import pigp_geo as pg

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"


@pytest.fixture
def example(request, tmp_path, monkeypatch):
    """The variables of the example that the test is named after, once it has run."""
    monkeypatch.chdir(tmp_path)
    return runpy.run_path(str(EXAMPLES / f"{request.node.name.removeprefix('test_')}.py"))


def test_solve_file(example):
    assert example["design"].compliance == pytest.approx(0.709, rel=0.1)  # the published figure
    assert -0.1 * example["deflection"] == pytest.approx(example["design"].compliance, rel=0.03)


def test_pygmsh_hook(example):
    area = 120 * 60 - (4 - math.pi) * 8**2 - 3 * math.pi * 5**2
    assert example["design"].result["mass"] == pytest.approx(0.35 * area * 6 * 2.7e-6, rel=0.01)
    assert example["design"].density([[108, 20], [108, 26.5]]).tolist() == [0, 1]  # the hole and its sleeve


def test_pyvista_stress(example):
    assert example["material"].volume / example["grid"].volume == pytest.approx(0.3, abs=0.02)
    assert Path("out/pyvista_stress.png").stat().st_size > 20_000


def test_own_response(example):
    design, stored = example["design"], pg.load("out/own_response")
    check = pg.verify(stored, modes=False, buckling=False)
    near, far = (np.linalg.norm(check.mesh.points - at, axis=1).argmin() for at in ([110, 100], [160, 100]))
    assert check.compliance / 0.1 == pytest.approx(design.result["objective"], rel=0.15)
    assert check.displacement[0, near, 1] <= check.displacement[0, far, 1] < 0
    with pytest.raises(pg.InputError, match="only a stored name; give the function again"):
        pg.solve(stored.problem)


def test_no_example_is_left_out():
    assert {f"test_{path.stem}" for path in EXAMPLES.glob("*.py")} <= set(globals())
