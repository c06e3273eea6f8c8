"""The outside judge against closed forms."""

import shutil
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.judge import JudgeError
from benchmarks.judge.calculix import program
from benchmarks.judge.meshing import Mesher
from benchmarks.judge.placing import Placed
from benchmarks.judge.statics import STRESS, solve_whole
from benchmarks.judge.study import Study
from benchmarks.judge.verdict import judge_part
from pigp_geo.geometry import read_domain
from pigp_geo.problem import Problem

pytestmark = pytest.mark.skipif(not shutil.which(program()), reason="needs CalculiX")

YOUNG, POISSON, DENSITY = 70e3, 0.3, 2.7e-9
WRITE = "import gmsh, sys; gmsh.initialize(); gmsh.open(sys.argv[1]); gmsh.write(sys.argv[2])"


def box(*corners):
    return {"box": list(corners)}


def part(folder, shape, thickness=None, **keys):
    """A study and the STEP file of its whole domain; a flat one is the surface 9."""
    geometry, solid, step = folder / "domain.geo", folder / "solid.geo", folder / "design.step"
    geometry.write_text(f'SetFactory("OpenCASCADE");\n{shape}\n')
    prism = f"Extrude {{0, 0, {thickness}}} {{ Surface{{9}}; }}\n" if thickness else ""
    solid.write_text(geometry.read_text() + prism)
    subprocess.run([sys.executable, "-c", WRITE, solid, step], check=True, capture_output=True)
    material = {"young": YOUNG, "poisson": POISSON, "density": DENSITY}
    material |= {"thickness": thickness} if thickness else {}
    problem = Problem(geometry=geometry, needs_volume=False, material=material, **keys)
    return Study(problem, read_domain(geometry), 1.0), step


def judged(folder, shape, thickness=None, asks=(), **keys):
    return judge_part(*part(folder, shape, thickness, **keys), **dict.fromkeys(asks, True))


def strip(folder, thickness, asks, force=(0, -1), **keys):
    load = {"on": box([100, 0], [100, 5]), "force": force}
    shape, wall = "Rectangle(9) = {0, 0, 0, 100, 5};", {"on": box([0, 0], [0, 5])}
    return judged(folder, shape, thickness, asks, support=wall, load=load, **keys)


def first_frequency(depth, length=100):
    return 1.8751**2 / (2 * np.pi * length**2) * depth * np.sqrt(YOUNG / DENSITY / 12)


def test_kirsch_hole_on_symmetry_planes(tmp_path):
    shape = """Rectangle(1) = {0, 0, 0, 50, 50}; Disk(2) = {0, 0, 0, 1};
    BooleanDifference(9) = { Surface{1}; Delete; }{ Surface{2}; Delete; };"""
    planes = [{"on": box([0, 0], [0, 50]), "fix": "x"}, {"on": box([0, 0], [50, 0]), "fix": "y"}]
    found = judged(tmp_path, shape, 30, support=planes, load={"on": box([50, 0], [50, 50]), "pressure": -10})
    assert found["settled"] and found["stress"] == pytest.approx(30, rel=0.015)
    assert found["position"] == pytest.approx([0, 1, 0], abs=0.1)


def test_beam_in_its_plane(tmp_path):
    found, stiffness = strip(tmp_path, 2, ["modes", "buckling"], (-1, -1)), YOUNG * 2 * 5**3 / 12
    assert found["displacement"] == pytest.approx(100**3 / 3 / stiffness, rel=0.005)
    assert found["frequency"] == pytest.approx(first_frequency(5), rel=0.005)
    assert found["buckling_factor"] == pytest.approx(np.pi**2 * stiffness / 200**2, rel=0.01)
    assert (found["volume"], found["pieces"]) == (pytest.approx(1000), 1)


def test_strip_goes_sideways(tmp_path):
    found = strip(tmp_path, 0.5, ["sideways"], (0, -10))
    bending, twisting = YOUNG * 5 * 0.5**3 / 12, YOUNG / (2 + 2 * POISSON) * 0.312 * 5 * 0.5**3
    warping = np.sqrt(bending * 5**2 / 12 / twisting) / 100  # Timoshenko and Gere's correction
    critical = 4.013 * np.sqrt(bending * twisting) / 100**2 / (1 - warping) ** 2
    assert found["buckling_factor"] == pytest.approx(critical / 10, rel=0.03)
    assert found["frequency"] == pytest.approx(first_frequency(0.5), rel=0.015)


@pytest.mark.parametrize("at", [None, [120, 2.5]])
def test_heavy_mass_on_a_beam(tmp_path, at):
    mass = {"on": box([100, 0], [100, 5]), "mass": 1e-3, "at": at}
    found = strip(tmp_path, 2, ["modes"], (0, 1e-6), mass=mass, gravity=[0, -9810])
    arm, stiffness = (at[0] - 100 if at else 0), YOUNG * 2 * 5**3 / 12
    give = (100**3 / 3 + 100**2 * arm + 100 * arm**2) / stiffness
    assert found["frequency"] == pytest.approx(1 / np.sqrt(give * 1e-3) / (2 * np.pi), rel=0.01)
    assert found["displacement"] == pytest.approx(
        9.81 * (100**3 / 3 + 100**2 * arm / 2) / stiffness, rel=0.01
    )


def test_sharp_inner_corner_is_a_notch(tmp_path):
    shape = """Rectangle(1) = {0, 0, 0, 30, 30}; Rectangle(2) = {10, 10, 0, 30, 30};
    BooleanDifference(9) = { Surface{1}; Delete; }{ Surface{2}; Delete; };"""
    load = {"on": {"point": [30, 5]}, "force": [0, -10]}
    found = judged(tmp_path, shape, 1, support={"on": box([0, 30], [10, 30])}, load=load)
    assert not found["settled"] and found["position"] == pytest.approx([10, 10, 0], abs=0.01)
    assert found["stress_clear"] < 0.6 * found["stress"]


def test_lever_on_a_pin_and_a_spring(tmp_path):
    shape = """Rectangle(1) = {-5, -5, 0, 50, 10}; Disk(2) = {0, 0, 0, 2}; Disk(3) = {20, 0, 0, 2};
    BooleanDifference(9) = { Surface{1}; Delete; }{ Surface{2, 3}; Delete; };"""
    pin = {"on": box([-3, -3], [3, 3]), "type": "pin"}
    load = {"on": box([17, -3], [23, 3]), "bearing": [0, -1]}
    spring = {"on": box([45, -5], [45, 5]), "stiffness": [0, 1]}
    found = judged(tmp_path, shape, 5, support=[pin, spring], load=load)
    assert found["displacement"] == pytest.approx(20 / 45 * np.hypot(1, 5 / 45), rel=0.002)
    with pytest.raises(JudgeError, match="free to move"):
        judged(tmp_path, shape, 5, support=pin, load=load)


def test_solid_bar_in_two_cases(tmp_path):
    planes = [
        {"on": box([0, 0, 0], np.where(np.arange(3) == i, 0, 20).tolist()), "fix": "xyz"[i]} for i in range(3)
    ]
    end = box([20, 0, 0], [20, 5, 5])
    loads = [
        {"on": end, "force": [100, 0, 0], "case": "low"},
        {"on": end, "traction": [8, 0, 0], "case": "high"},
    ]
    study, step = part(tmp_path, "Box(1) = {0, 0, 0, 20, 5, 5};", support=planes, load=loads)
    placed = Placed(study, Mesher(study, step)(np.zeros((0, 4))))
    for case, stress in (("low", 4), ("high", 8)):
        whole, cloud = solve_whole(placed, case, 40 / 9)
        assert cloud[:, STRESS] == pytest.approx(stress, rel=0.002)
        assert whole.displacement[:, 0].max() == pytest.approx(20 * stress / YOUNG, rel=1e-4)


def test_small_clamp_on_a_face_is_judged_by_its_mean(tmp_path):
    load = {"on": box([10, 0, 0], [10, 10, 10]), "force": [160, 160, 0]}
    clamp = {"on": box([0, 3, 3], [0, 7, 7])}
    study, step = part(tmp_path, "Box(1) = {0, 0, 0, 10, 10, 10};", support=clamp, load=load)
    whole, _ = solve_whole(Placed(study, Mesher(study, step)(np.zeros((0, 4)))), "default", 20 / 3)
    assert [mean for mean, _ in whole.means] == pytest.approx([20], rel=1e-3)


def test_a_beam_on_balls_under_a_rigid_load(tmp_path):
    balls = [{"on": box([x, 0], [x, 3]), "type": "ball", "at": [5 * x - 120, 1.5]} for x in (0, 60)]
    load = {"on": box([20, 0], [40, 3]), "force": [0, -2], "rigid": True}
    study, step = part(tmp_path, "Rectangle(9) = {0, 0, 0, 60, 3};", 2, support=balls, load=load)
    whole, _ = solve_whole(Placed(study, Mesher(study, step)(np.zeros((0, 3)))), "default", 3)
    sag = (140**3 - 120**3) / 3 / (YOUNG * 2 * 3**3 / 12)
    assert -whole.displacement[:, 1].min() == pytest.approx(sag, rel=0.03)
