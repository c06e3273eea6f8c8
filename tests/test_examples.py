"""Every example runs, and gives a number that is known some other way."""

import math
import runpy
from pathlib import Path

import pytest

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


def test_no_example_is_left_out():
    assert {f"test_{path.stem}" for path in EXAMPLES.glob("*.py")} <= set(globals())
