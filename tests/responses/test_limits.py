"""Limits hold on the exported part, and the frequency and the buckling factor that judge them are right."""

import dataclasses
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import shapely

import pigp_geo as pg
from pigp_geo.shape import build_part
from pigp_geo.shape.acting.conditions import apply_conditions
from tests.boxes import cantilever

STEEL = {"young": 2e5, "poisson": 0.3, "density": 8e-9, "yield_strength": 300.0}


def plate(**changes):
    load = [{"on": {"box": [[60, 12], [60, 18]]}, "force": [0, -100]}]
    return cantilever(60, 30, material=STEEL, load=load, volume_fraction=None, **changes)


def by_calculix(deck, step):
    """The first number that CalculiX finds when the deck's static step is of another kind."""
    text = re.sub(r"\*STATIC[^\n]*\n", f"{step}\n", deck.read_text())
    deck.write_text(re.sub(r"\*(EL|NODE) (PRINT|FILE)[^\n]*\n[^*]*", "", text))
    subprocess.run(["ccx", deck.stem], cwd=deck.parent, capture_output=True, check=True)
    row = re.search(r"^ +1 +(\S.*)$", deck.with_suffix(".dat").read_text(), re.MULTILINE)[1].split()
    return float(row[2] if "FREQUENCY" in step else row[0])


@pytest.mark.parametrize("size", [(120, 4), (120, 4, 6)])
def test_a_column_rings_and_buckles_as_euler_says(size, tmp_path):
    rest = [0] * (len(size) - 1)
    load = [{"on": {"box": [[120, *rest], list(size)]}, "force": [-100, *rest]}]
    design = pg.analyze(cantilever(*size, material=STEEL, load=load))
    figures, area = pg.verify(design).figures, np.prod(size[1:])
    bending = STEEL["young"] * area * 4**2 / 12
    frequency = 1.8751**2 / (2 * np.pi * 120**2) * np.sqrt(bending / (STEEL["density"] * area))
    assert figures["frequencies"][0] == pytest.approx(frequency, rel=0.01)
    assert figures["buckling_factor"] == pytest.approx(np.pi**2 * bending / 240**2 / 100, rel=0.01)
    if len(size) == 3 and shutil.which("ccx"):
        for step, ours in (
            ("*FREQUENCY\n3", figures["frequencies"][0]),
            ("*BUCKLE\n3, 1e-5", figures["buckling_factor"]),
        ):
            (deck,) = pg.export(design, tmp_path / step[1:5], ["inp"])
            assert by_calculix(deck, step) == pytest.approx(ours, rel=0.005)


def test_the_lightest_part_holds_a_safety_factor_on_a_finer_mesh_too():
    design = pg.solve(plate(min_safety_factor=4))
    (row,), size = design.result["limits"], design.result["verify"]["mesh_size"]
    assert row["holds"] and 4 <= row["value"] < 4 / 0.9 and design.volume_fraction < 0.6
    assert design.result["safety_factor_from"] == "verify"
    assert pg.verify(design, mesh_size=size / 2, modes=False, buckling=False).figures["safety_factor"] > 3.88


def test_a_limit_beyond_the_solid_part_is_refused_with_its_figure():
    with pytest.raises(pg.InputError, match=r"min_buckling_factor = 1e\+07 cannot be met.*solid part"):
        pg.solve(plate(min_buckling_factor=1e7))


def test_a_limit_that_the_volume_cannot_hold_fails_the_audit():
    problem = plate(max_displacement=0.024, **{"solver.finish": "none"})
    with pytest.raises(pg.AuditError, match="max_displacement = 0.024 does not hold"):
        pg.solve(problem.with_changes({"volume_fraction": 0.4}))


def test_a_stress_limit_rounds_the_inner_corner_of_an_l_bracket():
    load = [{"on": {"box": [[94, 40], [100, 40]]}, "force": [0, -1]}]
    changes = {"volume_fraction": 0.35, "max_stress": 0.7, "material": {}, "load": load}
    path = Path(__file__).parents[2] / "geometries/l_beam.toml"
    design = pg.solve(pg.Problem.from_file(path).with_changes(changes))
    assert design.result["limits"][0]["holds"]
    assert 0.1 < build_part(design).outline.distance(shapely.Point(40, 40)) < 5
    assert pg.verify(design, mesh_size=0.5, modes=False, buckling=False).figures["max_von_mises_judged"] < 0.7


def test_a_point_load_is_excused_as_far_as_no_shape_could_hold_it():
    """Flamant's stress under a force on a half plane is 2 F / (pi r t)."""
    box = {"box": [[0, 0], [60, 0]]}
    problem = plate(max_stress=200.0).with_changes(
        {"support": [{"on": box}], "load": [{"on": {"point": [30, 30]}, "force": [0, -1000]}]}
    )
    solid = pg.analyze(problem.with_changes({"max_stress": None, "volume_fraction": 1.0}))
    limited = dataclasses.replace(solid, problem=problem)
    figures = pg.verify(limited, modes=False, buckling=False).figures
    assert "Stress within 5 of the point load" in figures["left_out"][0]
    assert figures["max_von_mises_judged"] == pytest.approx(2 * 1000 / (np.pi * 5), rel=0.1)


def test_under_a_limit_the_displacement_at_a_point_load_converges_and_the_load_stays_exact():
    load = [{"on": {"point": [30, 30]}, "force": [300, -1000]}]
    changes = {"support": [{"on": {"box": [[0, 0], [60, 0]]}}], "load": load}
    problem = plate(max_displacement=1.0).with_changes(changes)
    solid = pg.analyze(problem.with_changes({"max_displacement": None, "volume_fraction": 1.0}))
    limited = dataclasses.replace(solid, problem=problem)
    coarse, fine = (pg.verify(limited, mesh_size=size, modes=False, buckling=False) for size in (2, 0.5))
    assert coarse.max_displacement == pytest.approx(fine.max_displacement, rel=0.01)
    forces = apply_conditions(limited, fine.mesh).forces[0]
    assert forces.sum(0) == pytest.approx([300, -1000])
    assert np.linalg.det(np.stack([fine.mesh.points - 30, forces], 1)).sum() == pytest.approx(0, abs=1e-3)


def test_the_lightest_l_bracket_is_evenly_stressed_and_under_a_third_of_its_domain():
    load = [{"on": {"box": [[94, 40], [100, 40]]}, "force": [0, -1]}]
    changes = {"volume_fraction": None, "max_stress": 0.6, "material": {}, "load": load, "cell_size": 1}
    design = pg.solve(
        pg.Problem.from_file(Path(__file__).parents[2] / "geometries/l_beam.toml").with_changes(changes)
    )
    assert design.volume_fraction <= 0.32 and design.result["verify"]["von_mises_99"] > 0.8 * 0.6


@pytest.mark.parametrize("key, limit", [("min_frequency", 800.0), ("min_buckling_factor", 40.0)])
def test_the_lightest_part_uses_up_a_limit_on_its_modes(key, limit):
    mass = [{"on": {"box": [[60, 12], [60, 18]]}, "mass": 1e-4}]
    design = pg.solve(plate(**{key: limit}, mass=mass), effort="draft")
    (row,) = design.result["limits"]
    assert row["holds"] and row["value"] < limit / 0.9 and design.result["converged"]
    assert design.volume_fraction < 0.8
