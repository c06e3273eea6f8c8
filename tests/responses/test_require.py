"""Limits for one place, or for some load cases."""

import numpy as np
import pytest

import pigp_geo as pg
from tests.boxes import cantilever
from tests.checks.test_verify import exact
from tests.responses.test_limits import STEEL, plate
from tests.shape import designs

TIP = {"box": [[60, 12], [60, 18]]}


def test_verify_gives_a_beams_figures_at_the_place_in_the_case_and_along_the_direction():
    end, middle = {"box": [[100, 0], [100, 4]]}, {"box": [[50, 4], [60, 4]]}
    load = [{"on": end, "force": [0, -1], "case": "bend"}, {"on": end, "force": [-40, 0], "case": "press"}]
    require = [
        {"on": middle, "case": "bend", "max_stress": 100.0, "max_displacement": 1.0, "direction": [0, 2]},
        {"on": middle, "case": "press", "max_stress": 100.0, "max_displacement": 1.0},
        {"case": "press", "min_buckling_factor": 1.0},
    ]
    design = exact(designs.cantilever((100, 4), material=STEEL, load=load, require=require))
    bent, pressed, column = pg.verify(design).figures["requirements"]
    bending = STEEL["young"] * 4**3 / 12
    assert bent["max_von_mises_judged"] == pytest.approx(6 * 50 / 4**2, rel=0.03)
    assert bent["max_displacement"] == pytest.approx(60**2 * (300 - 60) / (6 * bending), rel=0.03)
    assert pressed["max_von_mises_judged"] == pytest.approx(10, rel=0.01)
    assert pressed["max_displacement"] == pytest.approx(10 * 60 / STEEL["young"], rel=0.03)
    assert column["buckling_factor"] == pytest.approx(np.pi**2 * bending / 200**2 / 40, rel=0.01)


def test_the_lightest_part_holds_a_limit_in_one_case_alone_and_keeps_its_place(tmp_path):
    load = [
        {"on": TIP, "force": [0, -100], "case": "light"},
        {"on": TIP, "force": [0, -200], "case": "heavy"},
    ]
    seat = {"box": [[28, 30], [32, 30]]}
    require = [{"on": TIP, "case": "light", "max_displacement": 0.05}, {"on": seat, "max_displacement": 1.0}]
    pg.solve(plate(max_stress=1.0).with_changes({"load": load, "require": require, "max_stress": None})).save(
        tmp_path
    )
    design = pg.load(tmp_path)
    tip, other = design.result["limits"]
    assert (tip["require"], other["require"]) == (1, 2) and tip["holds"] and other["holds"]
    assert tip["value"] > 0.045 and design.result["verify"]["max_displacement"] > 0.09
    assert design.distance([30, 29.5]) < 0
    assert "require 2" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("entry", "text"),
    [
        ({"on": TIP}, "require 1: has no limit"),
        ({"max_stress": 1, "case": "landing"}, "require 1, case: no load has the case .landing."),
        ({"max_stress": 1, "direction": [0, 1]}, "is for max_displacement"),
        ({"min_safety_factor": 2}, "require 1, min_safety_factor: needs material.yield_strength"),
        ({"on": TIP, "min_buckling_factor": 2}, "buckles as a whole"),
        ({"min_frequency": 2}, "belongs to no place"),
        ({"on": {"point": [900, 0]}, "max_stress": 1}, "require 1"),
        ({"max_displacement": 1, "direction": [0, 0, 1]}, "require 1: direction"),
    ],
)
def test_mistakes_name_the_entry(entry, text):
    with pytest.raises(pg.InputError, match=text):
        pg.solve(cantilever(60, 30, require=[entry]))
