"""`objective`, and a user's own functions."""

import pytest

import pigp_geo as pg
from pigp_geo.optimise.lagrangian import Lagrangian
from tests.boxes import cantilever
from tests.responses.test_gradients import assert_is_slope, set_up

STEEL = {"young": 2e5, "poisson": 0.3, "density": 8e-9}
TIP = {"box": [[48, 9], [48, 15]]}


def beam(**changes):
    return cantilever(48, 24, material=STEEL, load=[{"on": TIP, "force": [0, -100]}]).with_changes(changes)


def test_the_least_stress_is_below_the_stiffest_parts():
    stiffest, design = (pg.solve(beam(objective=objective)) for objective in ("stiffness", "stress"))
    assert stiffest.compliance == pg.solve(beam()).compliance
    assert design.volume_fraction == pytest.approx(0.4, rel=0.01) and design.result["limits"] == []
    assert design.result["objective"] == design.result["verify"]["max_von_mises_judged"]
    assert design.result["objective"] < 0.9 * pg.verify(stiffest).figures["max_von_mises_judged"]


def test_the_highest_frequency_needs_no_load(tmp_path):
    masses = [{"on": TIP, "mass": 2e-6}]
    design, stiffest = (
        pg.solve(beam(objective="frequency", load=None, mass=masses)),
        pg.solve(beam(mass=masses)),
    )
    assert design.result["objective"] > 1.01 * pg.verify(stiffest).figures["frequencies"][0]
    assert any("own weight" in text for text in design.warnings)
    design.save(tmp_path)
    assert pg.verify(pg.load(tmp_path)).figures["frequencies"][0] == pytest.approx(design.result["objective"])


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"objective": "mass"}, "volume_fraction gives it"),
        ({"objective": "mass", "volume_fraction": None}, "needs a limit"),
        ({"objective": "stress", "volume_fraction": None}, "needs an amount of material"),
        ({"objective": "frequency", "material": {}}, "needs material.density"),
        ({"objective": "stifness"}, "did you mean .stiffness"),
        ({"constraints": [{"function": "os.system", "at_most": 1}]}, "must be a Python function"),
        ({"constraints": [{"function": len}]}, "give at_most or at_least"),
        ({"constraints": [{"function": len, "at_least": 0}]}, "needed with a limit of 0"),
        ({"objective": lambda fields: fields.density}, "must return one finite number"),
        ({"objective": lambda fields: fields.volumes.sum()}, "has no gradient"),
        ({"objective": "stress", "solver.effort": "paper"}, "objective: effort .paper. cannot"),
    ],
)
def test_mistakes_name_their_cure(changes, words):
    with pytest.raises(pg.InputError, match=words):
        pg.solve(beam(**changes))


@pytest.mark.parametrize("size", [(16, 6), (8, 4, 3)])
def test_a_functions_gradient_matches_finite_differences(size):
    def mixed(fields):
        mean = (fields.von_mises[0] * fields.centres[:, 0]).mean()
        return mean * fields.displacement_at(size)[0, 1] + (fields.density**2 @ fields.volumes) / 20

    goal, structure_of, fill = set_up(size, "constraints", [{"function": mixed, "at_least": -3}])

    def at(fill):
        reading = goal.read(structure := structure_of(fill), {})
        terms = [(reading.by_density, reading.by_displacement)]
        return reading.smooth, Lagrangian([goal], True).gradient(structure, terms)

    assert_is_slope(at, fill)
