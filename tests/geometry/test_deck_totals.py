"""The total load of each case of a deck, against CalculiX's reactions or else the solver's manual.

Every deck is a cube of side 10 that is held at z = 0. Those in `decks/` were once misread.
"""

import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pytest

import pigp_geo as pg
from pigp_geo.cli import main
from pigp_geo.conditions.gather import apply
from pigp_geo.raster import rasterise
from tests.geometry.parts import CUBE_CORNERS, in_this_process, read_here, write

DECKS = Path(__file__).parent / "decks"
CUBE = (DECKS / "after_buckle.inp").read_text().partition("*STEP")[0]
FOR_ABAQUS = "** dialect: Abaqus\n"


def deck(name):
    return (DECKS / name).read_text()


def converted(folder, text, suffix=".inp"):
    """The text of the problem file that `new` writes."""
    with in_this_process():
        assert main(["new", str(write(folder / f"job{suffix}", text))]) == 0
    return (folder / "job.toml").read_text()


def totals(folder):
    """(cases, 6) force and moment about the origin without the cube's weight, and that (cases, 3) weight."""
    problem = pg.Problem.from_file(folder / "job.toml").with_changes({"cell_size": 2.5})
    domain = read_here(problem.geometry)
    model = rasterise(problem, domain)
    moments = np.cross(model.grid.position(model.nodes), model.forces)
    weight = [1, 5, 5, 5] @ apply(problem, domain).accelerations * 1000 * (problem.material.density or 0)
    return np.hstack([model.forces.sum(1), moments.sum(1)]), weight


def last_force(folder):
    loads, weight = totals(folder)
    return loads[-1, :3] + weight[-1]


def step(*cards, head="*STEP", procedure="*STATIC"):
    output = ["*NODE PRINT,NSET=FIX", "RF"] if procedure.startswith("*STATIC") else []
    return "\n".join([head, procedure, *cards, *output, "*END STEP\n"])


DOWN, ALONG, PRESSED = "*CLOAD\nTOP,3,-25", "*CLOAD\nTOP,1,5", "*DSLOAD\nSTOP,P,1"
WEIGHT, SCALED = "*DLOAD\nEALL,GRAV,10,0,1,0", "*CLOAD,AMPLITUDE=A\nTOP,1,1"
POINT_DOWN, POINT_ALONG = "*CLOAD\n9,3,-100", "*CLOAD\n9,1,20"
APART = "*STEP,PERTURBATION"
COUPLING = "*NODE\n9,5,5,40\n*COUPLING,REF NODE=9,SURFACE=STOP,CONSTRAINT NAME=C\n*DISTRIBUTING\n1,6\n"
WEIGHTED = (
    "*NODE\n9,100,0,0\n*ELEMENT,TYPE=DCOUP3D,ELSET=E1\n2,9\n"
    "*DISTRIBUTING COUPLING,ELSET=E1\n5,1.\n6,3.\n7,3.\n8,1.\n"
)
MASS = "*ELEMENT,TYPE=MASS,ELSET=LUMP\n2,7\n*MASS,ELSET=LUMP\n3.\n*ELSET,ELSET=BOTH\nEALL,LUMP\n"
RAMP, LONG_RAMP = "*AMPLITUDE,NAME=A\n0,0,2,10\n", "*AMPLITUDE,NAME=A,TIME=TOTAL TIME\n0,0,8,40\n"
HISTORIES = {
    "perturbation": step(DOWN, WEIGHT, PRESSED) + step(ALONG, head=APART) + step(),
    "frequency": step(DOWN) + step(procedure="*FREQUENCY\n2") + step(ALONG),
    "buckling": step(PRESSED, ALONG) + step(DOWN, procedure="*BUCKLE\n1") + step("*CLOAD\nTOP,2,1"),
    "new on either pressure card": step("*DLOAD\n1,P2,3", WEIGHT) + step("*DSLOAD,OP=NEW\nSTOP,P,1"),
    "new on the second pressure card": step(WEIGHT) + step(PRESSED, "*DLOAD,OP=NEW"),
    "pressures of one step": step(PRESSED, "*DLOAD\n1,P2,3"),
    "gravities": step(WEIGHT) + step("*DLOAD\nEALL,GRAV,30,0,2,0") + step("*DLOAD\nEALL,GRAV,5,0,-1,0"),
    "gravity without the mass": MASS + step(WEIGHT),
    "gravity with the mass": MASS + step(WEIGHT.replace("EALL", "BOTH")),
    "gravity on the mass alone": MASS + step(WEIGHT.replace("EALL", "LUMP")),
    "coupling after nodes": COUPLING + step(DOWN) + step(POINT_ALONG) + step("*CLOAD\n9,5,20"),
    "nodes after coupling": COUPLING + step(POINT_DOWN) + step(ALONG) + step(DOWN),
    "coupling and nodes at once": COUPLING + step(ALONG, POINT_DOWN, POINT_ALONG),
    "weights": WEIGHTED + step(POINT_DOWN) + step(POINT_ALONG, "9,4,500"),
    "step time": RAMP + step(SCALED) + step(DOWN) + step(SCALED, procedure="*STATIC\n0.5,0.5"),
    "past the curve": RAMP + step("*DLOAD,AMPLITUDE=A\n1,P2,1\nEALL,GRAV,10,0,1,0", procedure="*STATIC\n3,3"),
    "total time": LONG_RAMP
    + step(SCALED)
    + step(procedure="*FREQUENCY\n2")
    + step()
    + step(SCALED, head=APART),
    "time set": LONG_RAMP
    + step(DOWN, procedure="*STATIC,TIME RESET")
    + step(SCALED)
    + step(procedure="*STATIC,TOTAL TIME AT START=4"),
    "delay and shift": RAMP.replace("=A", "=A,SHIFTX=0.5,SHIFTY=1")
    + step(SCALED.replace("=A", "=A,TIME DELAY=0.25")),
    "sets before their members": "*SURFACE,NAME=LATE\nLID,S2\n*ELSET,ELSET=LID\n1\n"
    + step("*DSLOAD\nLATE,P,2"),
}
BY_CALCULIX = {
    "dcoup_reference.inp": [0, 0, -100],
    "element_before_node.inp": [0, 0, -100],
    "two_coupled_steps.inp": [20, 0, 0],
    "dload_new_keeps_dsload.inp": [20, 0, 0],
    "after_perturbation.inp": [20, 0, 0],
    "dsload_then_dload.inp": [0, 0, -300],
    "grav_second_direction.inp": [30, 0, -10],
    "after_buckle.inp": [20, 0, -100],
    "op_new_second_card.inp": [20, 4, -100],
    "amplitude.inp": [0, 0, -1000],
}
BY_MANUAL = {
    "traction_orientation.inp": [0, 100, 0],
    "part_transform.inp": [0, 100, 0],
    "wtmass_bulk.bdf": [0, 0, -1000 * 0.000259 * 386.1],
    "wtmass_case_control.bdf": [0, 0, -1000 * 0.000259 * 386.1],
    "deqatn.bdf": [0, 0, -1000 * 0.000259 * 386.1],
    "unitsys.bdf": [0, 0, -1000],
    "massless.bdf": [2 * 9810, 0, 0],
}


@pytest.mark.parametrize(("name", "force"), (BY_CALCULIX | BY_MANUAL).items())
def test_the_last_case_has_the_right_force(tmp_path, name, force):
    converted(tmp_path, deck(name), Path(name).suffix)
    assert last_force(tmp_path) == pytest.approx(force, abs=1e-6)


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
@pytest.mark.parametrize("name", [*BY_CALCULIX, *HISTORIES])
def test_every_case_balances_the_reactions_of_calculix(tmp_path, name):
    text = CUBE + HISTORIES[name] if name in HISTORIES else deck(name)
    converted(tmp_path, text)
    # An output request lasts into later steps, so it is ended in those that are not static.
    write(
        tmp_path / "run.inp", re.sub(r"\*(FREQUENCY|BUCKLE)\n\d\n", r"\g<0>*NODE PRINT,NSET=FIX\nU\n", text)
    )
    subprocess.run(["ccx", "run"], cwd=tmp_path, capture_output=True, check=True)
    tables = re.findall(
        r"forces \(fx,fy,fz\) for set FIX.*\n\n((?:.+\n){4})", (tmp_path / "run.dat").read_text()
    )
    forces = -np.array([table.split() for table in tables], float).reshape(-1, 4, 4)[..., 1:]
    theirs = np.hstack([forces.sum(1), np.cross(10 * CUBE_CORNERS[:4], forces).sum(1)])
    ours, weight = totals(tmp_path)
    # CalculiX leaves out the half of the weight that falls on the held nodes.
    ours += np.hstack([weight / 2, np.cross([5, 5, 10], weight / 2)])
    # A perturbation is stiffened by the earlier step's stress, which moves its moments in the fifth digit.
    assert ours == pytest.approx(theirs, abs=1e-4 * np.abs(theirs).max())


@pytest.mark.parametrize(
    ("name", "force"),
    [
        ("two_coupled_steps.inp", [20, 0, -100]),
        ("dload_new_keeps_dsload.inp", [20, 0, -100]),
        ("after_perturbation.inp", [20, 0, -100]),
        ("dsload_then_dload.inp", [0, 0, -400]),
        ("grav_second_direction.inp", [30, 0, 0]),
        ("after_buckle.inp", [20, 0, 0]),
        ("op_new_second_card.inp", [20, 4, 0]),
        ("dcoup_reference.inp", [0, 0, -100]),
    ],
)
def test_where_the_programs_differ_the_one_assumed_is_named(tmp_path, name, force):
    assert "CalculiX was assumed" in converted(tmp_path / "plain", deck(name))
    assert "Abaqus was assumed, since the deck says so" in converted(tmp_path, FOR_ABAQUS + deck(name))
    assert last_force(tmp_path) == pytest.approx(force, abs=1e-6)


def test_abaqus_is_known_by_its_own_keywords_and_keeps_a_couplings_moment(tmp_path):
    text = converted(tmp_path, "*Preprint, echo=NO\n" + deck("dcoup_reference.inp"))
    assert "Abaqus was assumed, since CalculiX does not know the *PREPRINT of line 1" in text
    assert totals(tmp_path)[0][0, 3:] == pytest.approx(np.cross([100, 0, 0], [0, 0, -100]), abs=1e-5)


@pytest.mark.parametrize("name", ["element_before_node.inp", "amplitude.inp", "part_transform.inp"])
def test_no_dialect_is_named_where_the_programs_agree(tmp_path, name):
    assert "assumed" not in converted(tmp_path, deck(name))


def test_a_share_that_calculix_replaces_in_part_is_named(tmp_path):
    text = converted(tmp_path, CUBE + COUPLING + step(POINT_DOWN) + step("*CLOAD\n7,3,1"))
    assert "CalculiX replaces its share" in text


@pytest.mark.parametrize(
    ("curve", "factor", "words"),
    [
        (",DEFINITION=SMOOTH STEP\n0,0,4,1", 10 / 4**3 - 15 / 4**4 + 6 / 4**5, "was scaled"),
        (",DEFINITION=EQUALLY SPACED,FIXED INTERVAL=2\n0,6,7", 3, "scaled by 3"),
        (",SCALEX=2,SCALEY=3\n0,0,1,1", 1.5, "scaled by 1.5"),
        (",VALUE=ABSOLUTE\n0,0,1,7", 7 / 5, "scaled by 7"),
        ("\n0,0,0.5,9,1,2", 2, "reaches 9 on the way"),
        (",DEFINITION=PERIODIC\n1,1,0,0\n1,0", 1, "taken at its full value"),
        ("\n0,0,1", 1, "taken at its full value"),
    ],
)
def test_amplitudes_of_abaqus(tmp_path, curve, factor, words):
    loaded = step("*CLOAD,AMPLITUDE=A\nTOP,1,5")
    assert words in converted(tmp_path, f"{FOR_ABAQUS}{CUBE}*AMPLITUDE,NAME=A{curve}\n{loaded}")
    assert last_force(tmp_path) == pytest.approx([20 * factor, 0, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("axes", "force"),
    [
        ("\n5,6,0,4,5,0,5,5,0", [0, 100, 0]),
        ("\n1,0,0,0,1,0\n2,90", [0, 0, -100]),
        (",SYSTEM=CYLINDRICAL\n5,20,0,5,20,1", [0, -100, 0]),
    ],
)
def test_a_traction_follows_its_orientation(tmp_path, axes, force):
    converted(tmp_path, deck("traction_orientation.inp").replace("\n0,1,0,-1,0,0", axes))
    assert last_force(tmp_path) == pytest.approx(force, abs=1e-6)


def test_an_orientation_turns_with_its_instance(tmp_path):
    text = deck("part_transform.inp").replace("*TRANSFORM,NSET=TOP", "*ORIENTATION,NAME=OWN")
    converted(tmp_path, text.replace("*CLOAD\nI.TOP,1,25", "*DSLOAD,ORIENTATION=I.OWN\nI.STOP,TRVEC,1,1,0,0"))
    assert last_force(tmp_path) == pytest.approx([0, 100, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("text", "suffix"),
    [
        (deck("inrel_case_control.bdf"), ".bdf"),
        (
            deck("inrel_case_control.bdf")
            .replace("PARAM,INREL,-2\n", "")
            .replace("ENDD", "PARAM,INREL,-1\nENDD"),
            ".bdf",
        ),
        (CUBE.partition("*BOUNDARY")[0] + step(DOWN, "*INERTIA RELIEF"), ".inp"),
    ],
    ids=["case control", "bulk", "abaqus"],
)
def test_a_free_part_gets_no_guessed_support(tmp_path, text, suffix):
    written = converted(tmp_path, text, suffix)
    assert tomllib.loads(written)["inertia_relief"] is True
    assert "support" not in tomllib.loads(written) and tomllib.loads(written)["load"]


def test_units_are_taken_from_the_deck(tmp_path):
    assert tomllib.loads(converted(tmp_path / "a", deck("freecad_unit_comment.inp")))["units"] == "mm"
    keys = tomllib.loads(converted(tmp_path / "b", deck("unitsys.bdf"), ".bdf"))
    assert keys["units"] == "mm"
    assert keys["material"] == pytest.approx({"young": 206940, "poisson": 0.288, "density": 7.829e-9}, abs=0)
    feet = converted(tmp_path / "c", deck("unitsys.bdf").replace("MN-MM", "LBF-FT"), ".bdf")
    assert "units" not in tomllib.loads(feet) and "no unit system here has LBF and FT" in feet


def test_masses_scale_with_the_unit_of_force_and_accelerations_do_not(tmp_path):
    converted(tmp_path, deck("massless.bdf").replace("CEND\n", "CEND\nPARAM UNITSYS MN-MM\n"), ".bdf")
    assert last_force(tmp_path) == pytest.approx([2 * 9.81, 0, 0], abs=1e-6)


def test_a_spin_pulls_on_the_mass_of_a_weightless_part(tmp_path):
    text = deck("massless.bdf").replace("GRAV,2,,9810.,1.,0.,0.", "RFORCE,2,1,,1.,0.,0.,1.")
    converted(tmp_path, text, ".bdf")
    centre = tomllib.loads((tmp_path / "job.toml").read_text())["mass"][0]["at"]
    assert last_force(tmp_path) == pytest.approx(2 * (2 * np.pi) ** 2 * np.multiply(centre, [1, 1, 0]))


def test_an_equation_is_named_and_what_follows_it_is_read(tmp_path):
    text = deck("deqatn.bdf").replace("ENDDATA", "        ;G=MAX(D1,=D2)\nFORCE,2,7,,1.,1.,0.,0.\nENDDATA")
    assert "DEQATN was not carried over" in converted(tmp_path, text, ".bdf")
    assert last_force(tmp_path)[0] == pytest.approx(1)


RIGID = "*NODE\n9,5,5,40\n10,0,0,0\n*RIGID BODY,NSET=TOP,REF NODE=9,ROT NODE=10\n"
NASTRAN = deck("inrel_case_control.bdf").replace("PARAM,INREL,-2", "SPC=1")


def test_a_rigid_body_makes_a_load_rigid_and_a_held_point_a_ball(tmp_path):
    text = CUBE + RIGID + step(POINT_ALONG) + step("*BOUNDARY\n9,2,3", "*CLOAD\n9,1,40")
    keys = tomllib.loads(converted(tmp_path, text))
    ball = keys["support"][-1]
    assert (ball["type"], ball["at"], ball["fix"], ball["rigid"]) == ("ball", [5, 5, 40], "yz", True)
    assert [load["rigid"] for load in keys["load"]] == [True, True]
    assert totals(tmp_path)[0][1] == pytest.approx([40, 0, 0, 0, 1600, -200], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "suffix"),
    [
        (CUBE + step("*BOUNDARY\nTOP,3,3,0.02"), ".inp"),
        (
            CUBE + "*BOUNDARY\nTOP,3,3\n" + step("*BOUNDARY\n" + "\n".join(f"{n},3,3,0.02" for n in "5678")),
            ".inp",
        ),
        (
            NASTRAN.replace(
                "FORCE,2,7,,1.,0.,0.,-1.",
                "SPC1,1,123,1,THRU,4\nSPC1,1,3,5,THRU,8\nSPCD,2,5,3,.02,6,3,.02\nSPCD,2,7,3,.02,8,3,.02",
            ),
            ".bdf",
        ),
    ],
    ids=["abaqus", "after a zero", "nastran"],
)
def test_a_prescribed_displacement_is_the_decks_load(tmp_path, text, suffix):
    keys = tomllib.loads(converted(tmp_path, text, suffix))
    _, moved = keys["support"]
    assert (moved["displacement"], moved["fix"]) == ([0, 0, 0.02], "z") and "load" not in keys
    assert not totals(tmp_path)[0].any()
