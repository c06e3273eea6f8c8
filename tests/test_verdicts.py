"""Problems whose limits once held only by a check that was too coarse, or that looked away."""

import re
import shutil
from pathlib import Path

import pytest

import pigp_geo as pg
from benchmarks.judge import judge

FAULTS = Path(__file__).with_name("faults") / "verdict"
needs_calculix = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")


def solved(name, **changes):
    design = pg.solve(pg.Problem.from_file(FAULTS / f"{name}.toml").with_changes(changes), check=False)
    return design, {row["name"]: row for row in design.result["limits"]}


def exported(design, folder):
    said = []
    design.save(folder)
    pg.export(design, folder, ["step"], notify=said.append)
    return said


@pytest.mark.parametrize(("name", "most"), [("patch", 0.88), ("stud", 0.89)])
def test_a_section_that_force_over_area_breaks_does_not_hold(name, most):
    design, limits = solved(name, cell_size={"stud": 5.0}.get(name))
    assert not design.result["audit"]["passed"] and not limits["min_safety_factor"]["holds"]
    assert limits["min_safety_factor"]["value"] <= most and design.result["checks"] <= 3


def test_a_load_whose_own_shear_is_too_much_ends_the_run_early_and_is_named(beam):
    load = [{"on": {"box": [[44, 24], [45, 24]]}, "force": [0.1, 0]}]
    changes = {"volume_fraction": None, "load": load, "max_stress": 0.17}
    result = pg.solve(pg.Problem.from_file(beam).with_changes(changes), check=False).result
    assert result["verify"]["load_stresses"] == {"load_1": pytest.approx(3**0.5 * 0.1)}
    assert result["verify"]["max_von_mises_judged"] >= 3**0.5 * 0.1 and result["checks"] <= 3
    assert "The shear of load_1 on its own face makes 0.1732" in result["audit"]["failures"][0]


@needs_calculix
def test_a_frequency_holds_only_if_the_part_reaches_its_supports(tmp_path):
    design, limits = solved("unreached")
    exported(design, tmp_path)
    found = judge(tmp_path, modes=True)
    assert limits["min_frequency"]["holds"] == (found["frequency"] >= 500)
    assert limits["min_frequency"]["value"] == pytest.approx(found["frequency"], rel=0.015)


def test_with_no_key_the_sideways_figures_stand_beside_the_limits_with_a_warning():
    design, limits = solved("sideways", cell_size=1.5, **{"solver.effort": "draft"})
    assert design.result["audit"]["passed"] and design.result["verdict"]["level"] == "doubtful"
    assert limits["min_buckling_factor"]["sideways"] < 3 and limits["min_frequency"]["sideways"] < 500
    assert sum(text.startswith("Sideways") for text in design.warnings) == 2


@needs_calculix
def test_a_part_that_is_free_sideways_is_designed_not_to_buckle_that_way(tmp_path):
    changes = {"sideways": "free", "min_frequency": None, "min_buckling_factor": 1.0, "cell_size": 2.0}
    design, limits = solved("sideways", **changes, **{"solver.effort": "draft"})
    exported(design, tmp_path)
    assert design.result["audit"]["passed"] and design.volume_fraction < 0.9
    found = judge(tmp_path, buckling=True, sideways=True)["buckling_factor"]
    assert found == pytest.approx(limits["min_buckling_factor"]["value"], rel=0.03) and found > 1


@needs_calculix
def test_the_sketch_moves_no_more_than_its_limit(tmp_path):
    design, limits = solved("sketch")
    exported(design, tmp_path)
    found = judge(tmp_path)
    assert limits["max_displacement"]["holds"] and found["displacement"] <= 0.5
    assert found["volume"] == pytest.approx(design.result["volume"], rel=0.005)


def test_the_lug_holds_as_a_step_solid(tmp_path):
    design, limits = solved("lug")
    assert design.result["audit"]["passed"] and all(row["holds"] for row in limits.values())
    said = exported(design, tmp_path)
    found = [re.search(r"(max_\w+) = \S+ at ([\d.]+\d)", text) for text in said]
    values = {match[1]: float(match[2]) for match in found if match}
    assert values["max_stress"] <= 120 and values["max_displacement"] <= 0.4
    assert values["max_stress"] == pytest.approx(limits["max_stress"]["value"], rel=0.05)


def test_a_printed_plate_with_no_volume_gives_a_part():
    design, limits = solved("overhang")
    assert design.result["audit"]["passed"] and limits["max_displacement"]["holds"]
