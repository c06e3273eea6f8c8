"""Joints, prescribed displacements and free parts, against closed forms and CalculiX."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
import shapely
from manifold3d import Manifold

import pigp_geo as pg
from benchmarks.random_problems import flat_domain, solid_domain
from pigp_geo.conditions import apply
from pigp_geo.conditions.fasteners import SIZES, proof_load
from pigp_geo.formats.calculix import deck_bytes
from pigp_geo.raster import rasterise
from pigp_geo.studio.setup_view import marks_view
from tests.conditions.test_kinds import STEEL, bore, summed
from tests.handmade import solid
from tests.raster.parts import HOLED, box, mistakes_on, model_on, point, problem_on
from tests.shape.readers import run_calculix

E, RHO = STEEL["young"], STEEL["density"]
PLAIN = STEEL | {"poisson": 0.0, "thickness": 4.0}
DIMS = pytest.mark.parametrize("dim", [2, 3])


def bar(dim, length, depth=4):
    """It is 4 thick."""
    return (
        flat_domain(shapely.box(0, 0, length, depth))
        if dim == 2
        else solid_domain(Manifold.cube((length, depth, 4)))
    )


def patch(dim, low, high):
    return box((*low, 0)[:dim], (*high, 4)[:dim])


def end(dim, x, depth=4):
    return patch(dim, (x, 0), (x, depth))


def checked(domain, folder, mesh_size=3, modes=False, **keys):
    """The solid part by the grid and by `verify`, which CalculiX on our deck must agree with."""
    usual = {
        "material": PLAIN,
        "units": "mm",
        "cell_size": 0.8 if domain.dim == 3 else 0.5,
        "needs_volume": False,
    }
    design = solid(pg.Problem(geometry=domain, **usual | keys))
    check = pg.verify(design, mesh_size=mesh_size, modes=modes, buckling=False)
    if shutil.which("ccx"):
        (deck := folder / "design.inp").write_bytes(deck_bytes(design, check.mesh, check.conditions))
        for theirs, ours in zip(run_calculix(deck)[0], check.displacement, strict=True):
            assert np.abs(theirs[: len(ours), : domain.dim] - ours).max() < 0.01 * np.abs(ours).max()
    return design, check


def both(design, check):
    return design.result, check.figures


@DIMS
def test_a_beam_on_balls_that_lie_off_it(dim, tmp_path):
    balls = [([-5, 2, 2], "xyz"), ([45, 2, 2], "yz"), ([45, 9, 2], "z")][:dim]
    design, check = checked(
        bar(dim, 40),
        tmp_path,
        support=[
            {"on": end(dim, 40 * (at[0] > 0)), "type": "ball", "at": at[:dim], "fix": fix}
            for at, fix in balls
        ],
        load=[{"on": patch(dim, (19, 4), (21, 4)), "force": [0, -100, 0]}],
    )
    work = 2 * 50**2 * ((25**3 - 5**3) / 3 / (E * 4**4 / 12) + 1.2 * 20 / (E / 2 * 16))
    for found, tolerance in zip(both(design, check), (0.03, 0.01)):
        assert found["compliance"] == pytest.approx(work, rel=tolerance)
        far = found["reactions"]["default"][1]
        assert far["force"] == pytest.approx([0, 50, 0], abs=0.05)
        assert far["moment"][2] == pytest.approx(45 * 50, rel=1e-3)
    assert not check.figures["left_out"]


@DIMS
def test_a_rigid_stretch_of_a_cantilever_does_not_bend(dim, tmp_path):
    outer = patch(dim, (20, 0), (40, 4))
    design, check = checked(
        bar(dim, 40),
        tmp_path,
        mesh_size=dim,
        support=[{"on": end(dim, 0)}],
        load=[
            {
                "on": outer,
                "force": [0, -10, 0],
                "at": [80, 2, 2][:dim],
                "rigid": case == "rigid",
                "case": case,
            }
            for case in ("rigid", "soft")
        ],
    )
    work = 10**2 * ((80**3 - 60**3) / 3 / (E * 4**4 / 12) + 1.2 * 20 / (E / 2 * 16))
    cases = {name: case["compliance"] for name, case in check.figures["cases"].items()}
    for found in (design.result["case_compliance"], cases):
        assert found["rigid"] == pytest.approx(work, rel=0.03)
        assert found["soft"] > 1.1 * work


@DIMS
def test_a_stretched_bar(dim, tmp_path):
    design, check = checked(
        bar(dim, 20),
        tmp_path,
        support=[
            {"on": end(dim, 0)},
            {"on": end(dim, 20), "displacement": ["0.02 mm", 0, 0], "case": "pulled"},
            {"on": end(dim, 20), "displacement": [0, 0.1, 0], "fix": "y", "case": "bent"},
        ],
    )
    pull, bend = E * 16 * 0.02 / 20, 0.1 / (20**3 / (E * 4**4 / 4) + 1.2 * 20 / (E / 2 * 16))
    for found in both(design, check):
        assert found["reactions"]["pulled"][1]["force"][0] == pytest.approx(pull, rel=0.01)
        assert found["reactions"]["bent"][2]["force"][1] == pytest.approx(bend, rel=0.03)
        assert found["compliance"] == pytest.approx(0.02 * pull + 0.1 * bend, rel=0.01)
    assert check.figures["cases"]["pulled"]["max_von_mises"] == pytest.approx(E * 1e-3, rel=1e-3)


@DIMS
def test_a_free_bar_and_a_free_beam(dim, tmp_path):
    design, check = checked(
        bar(dim, 80),
        tmp_path,
        modes=True,
        inertia_relief=True,
        load=[
            {"on": end(dim, 80), "force": [100, 0, 0], "case": "bar"},
            {"on": patch(dim, (39, 4), (41, 4)), "force": [0, -10, 0], "case": "beam"},
        ],
    )
    # Each half of the beam is a cantilever under its own inertia.
    works = {
        "bar": 100**2 * 80 / (3 * E * 16),
        "beam": 10**2 * 80 * (80**2 / 320 / (E * 4**4 / 12) + 0.2 / (E * 16)),
    }
    for name, work in works.items():
        assert check.figures["cases"][name]["compliance"] == pytest.approx(work, rel=0.01)
        assert design.result["case_compliance"][name] == pytest.approx(work, rel=0.03)
    assert check.figures["cases"]["bar"]["max_displacement"] == pytest.approx(works["bar"] / 100, rel=0.01)
    free_free = 22.373 / (2 * np.pi * 80**2) * (E * 16 / 12 / RHO) ** 0.5
    for found in (check.figures, check.figures.get("sideways", check.figures)):
        assert found["frequencies"][0] == pytest.approx(free_free, rel=0.015)
    assert not check.figures["free_motions"] and not check.figures["warnings"]


def test_a_free_bar_drags_its_mass_along(tmp_path):
    own = RHO * 16 * 20
    design, check = checked(
        bar(2, 20),
        tmp_path,
        inertia_relief=True,
        gravity=[0, "-1 g"],
        mass=[{"on": end(2, 0), "mass": 3 * own}],
        load=[{"on": end(2, 20), "force": [100, 0]}],
    )
    for found in both(design, check):  # the tension falls from 100 to 75
        assert found["compliance"] == pytest.approx(20 * (100**2 + 7500 + 75**2) / (3 * E * 16), rel=0.005)


@DIMS
def test_a_heavy_beam_lifts_off_its_seat(dim, tmp_path):
    weight = RHO * 16 * 1e9
    design, check = checked(
        bar(dim, 120, 2),
        tmp_path,
        mesh_size=1.5 * dim - 1,
        gravity=[0, -2e9, 0],
        support=[
            {"on": patch(dim, (0, 0), (120, 0)), "type": "seat"},
            {"on": end(dim, 120, 2), "fix": "xz"},
        ],
        load=[{"on": end(dim, 0, 2), "force": [0, 40 * weight, 0]}],
    )
    # A force P lifts the length 2 P / w, and raises the end by 2 P^4 / (3 E I w^3).
    lift = 2 * 40**4 * weight / (3 * E * 4 * 2**3 / 12)
    assert check.max_displacement == pytest.approx(lift, rel=0.03)
    for found in both(design, check):
        assert found["reactions"]["default"][0]["force"][1] == pytest.approx(80 * weight, rel=1e-3)
    if dim == 2:  # the solid's three cells through the depth are too stiff in bending
        assert design.result["max_displacement"] == pytest.approx(lift, rel=0.03)


FLANGE = solid_domain(Manifold.cube((60, 14, 5)) - Manifold.cylinder(5, 3.3, 3.3, 24).translate((20, 7, 0)))
HOLE = {"cylinder": {"start": [20, 7, 0], "end": [20, 7, 5], "radius": 3.30001}}


def on_a_table(deck, mesh):
    """Our deck with its seat's springs let go, and in their place CalculiX's contact with a block."""
    first, corners = 10**5, [(x, y, z) for z in (-5, 0) for x, y in ((-9, -9), (69, -9), (69, 23), (-9, 23))]
    cards = ["*NODE, NSET=TABLE", *(f"{first + row}, {x}, {y}, {z}" for row, (x, y, z) in enumerate(corners))]
    cards += ["*ELEMENT, TYPE=C3D8, ELSET=TABLE", ", ".join(map(str, [first, *range(first, first + 8)]))]
    cards += ["*SOLID SECTION, ELSET=TABLE, MATERIAL=PART", "*SURFACE, NAME=TOP", f"{first}, S2"]
    cards += ["*SURFACE, NAME=FOOT"]
    for side, nodes in enumerate([(0, 1, 2), (0, 1, 3), (1, 2, 3), (0, 2, 3)], 1):
        below = (np.abs(mesh.points[mesh.cells[:, nodes], 2]) < 1e-6).all(1)
        cards += [f"{cell + 1}, S{side}" for cell in np.flatnonzero(below)]
    cards += [
        "*SURFACE INTERACTION, NAME=HARD",
        "*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR",
        f"{10 * E}",
    ]
    cards += ["*CONTACT PAIR, INTERACTION=HARD, TYPE=SURFACE TO SURFACE", "FOOT, TOP", "*STEP\n"]
    text = re.sub(r"PRESSED\d+_1, 1, 1", "TABLE, 1, 3", deck.read_text()).replace("*STEP\n", "\n".join(cards))
    deck.write_text(text)
    return deck


def test_a_flange_pries_on_its_bolt_as_under_calculix_contact(tmp_path):
    design, check = checked(
        FLANGE,
        tmp_path,
        mesh_size=6,
        cell_size=1.25,
        material=STEEL,
        support=[{"on": HOLE, "type": "bolt"}, {"on": box((0, 0, 0), (60, 14, 0)), "type": "seat"}],
        load=[{"on": box((60, 0, 0), (60, 14, 5)), "force": [30, 0, 100]}],
    )
    grid, fitted = (found["reactions"]["default"] for found in both(design, check))
    (bolt,) = fitted[0]["bolts"]
    assert summed(fitted)[:3] == pytest.approx([-30, 0, -100], abs=0.1)
    assert (bolt["size"], bolt["grade"], bolt["head"]) == ("M6", "8.8", [0, 0, 1])
    assert bolt["shear"] == pytest.approx(30) and bolt["pull"] > 300  # a lever on the flange's far end
    assert grid[0]["bolts"][0]["pull"] == pytest.approx(bolt["pull"], rel=0.03)
    assert not check.figures["left_out"]
    if shutil.which("ccx"):
        theirs = run_calculix(on_a_table(tmp_path / "design.inp", check.mesh))[0][-1]
        ours = check.conditions.loading.supports[0]
        pull = ours.stiffness * (ours.directions * theirs[ours.nodes]).sum(1) @ ours.directions[:, 2]
        assert bolt["pull"] == pytest.approx(pull, rel=0.03)
        assert check.max_displacement == pytest.approx(np.linalg.norm(theirs, axis=1).max(), rel=0.03)


def test_a_bolt_is_as_stiff_as_its_shank_in_any_unit():
    in_inches = replace(FLANGE, vertices=FLANGE.vertices / 25.4)
    hole = {"cylinder": {key: np.divide(value, 25.4) for key, value in HOLE["cylinder"].items()}}
    for domain, on, unit, per_mm, newton in (
        (FLANGE, HOLE, "mm", 1, 1),
        (in_inches, hole, "in", 25.4, 0.22481),
    ):
        support = {"on": on, "type": "bolt", "size": "M6", "grade": 10.9, "head": "-z"}
        _, head = apply(problem_on(domain, units=unit, support=[support]), domain).supports
        assert head.stiffness == pytest.approx([205e3 * 20.1 / (5 + 4.8) * per_mm * newton], rel=3e-3)
        assert head.selection.measure * per_mm**2 == pytest.approx(np.pi * (5**2 - 3.3**2), rel=0.02)
        assert head.selection.simplices[..., 2].max() == 0
        assert head.bolt.proof_load == pytest.approx(16_700 * newton, rel=3e-3)


@pytest.mark.parametrize(
    ("size", "grade", "published"),
    [
        ("M3", "4.8", 1560),
        ("M5", "6.8", 6250),
        ("M8", "8.8", 21_200),
        ("M10", "10.9", 48_100),
        ("M12", "12.9", 81_800),
        ("M16", "8.8", 91_000),
        ("1/4-20", "5", 0.0318 * 85e3 * 4.4482),
        ("3/8-24", "8", 0.0878 * 120e3 * 4.4482),
    ],
)
def test_a_proof_load_is_that_of_the_standards_table(size, grade, published):
    assert proof_load(SIZES[size], grade) == pytest.approx(published, rel=0.005)


def test_a_head_keeps_its_seat_and_its_way_in():
    hook = Manifold.cube((30, 14, 24)) - Manifold.cube((24, 14, 12)).translate((6, 0, 5))
    domain = solid_domain(hook - Manifold.cylinder(5, 3.3, 3.3, 24).translate((20, 7, 0)))
    keys = {"support": [{"on": HOLE, "type": "bolt", "head": "+z"}], "units": "mm", "material": STEEL}
    model = rasterise(
        problem_on(domain, load=[{"on": box((0, 0, 0), (0, 14, 24)), "force": [1, 0, 0]}], **keys), domain
    )
    away, height = np.hypot(*(model.centres[:, :2] - [20, 7]).T), model.centres[:, 2]
    assert (model.void == ((away <= 5.5) & (height > 17))).all()
    assert model.loaded[(away < 5) & (height == 4.5)].all()


def test_the_studio_reads_joints_and_a_case_that_only_a_displacement_names(tmp_path):
    text = (
        'units = "mm"\n'
        "support = [{ on = { cylinder = { start = [20, 7, 0], end = [20, 7, 5], radius = 3.30001 } },"
        ' type = "bolt" }, { on = { box = [[0, 0, 0], [60, 14, 0]] }, type = "seat" },'
        ' { on = { point = [0, 0, 5] }, displacement = [1, 0, 0], case = "set" }]\n'
        "load = [{ on = { box = [[60, 0, 0], [60, 14, 5]] }, force = [0, 0, 1], rigid = true }]\n"
    )
    view = marks_view(FLANGE, tmp_path / "part.toml", text)
    assert not view["mistakes"] and [name for name, _ in view["cases"]] == ["default", "set"]


def test_a_head_on_the_seat_is_refused():
    support = [
        {"on": HOLE, "type": "bolt", "head": "-z"},
        {"on": box((0, 0, 0), (60, 14, 0)), "type": "seat"},
    ]
    assert "lies on the seat of support 2" in mistakes_on(FLANGE, units="mm", support=support)[0]


def test_a_bolt_beyond_its_proof_load_is_named(tmp_path):
    holes = shapely.MultiPoint([(6, 6), (24, 6)]).buffer(2.2, quad_segs=16)
    _, check = checked(
        flat_domain(shapely.box(0, 0, 30, 12) - holes),
        tmp_path,
        support=[{"on": [bore(6, 6, 2.2), bore(24, 6, 2.2)], "type": "bolt"}],
        load=[{"on": box((12, 12), (18, 12)), "pressure": 250}],
    )
    bolts = check.figures["reactions"]["default"][0]["bolts"]
    assert [bolt["shear"] for bolt in bolts] == pytest.approx([3000, 3000], rel=0.02)
    assert "The bolt M4 8.8 at (" in check.figures["warnings"][-1] and "1.0" in check.figures["warnings"][-1]


LEFT, RIGHT, FLOOR, RING = box((0, 0), (0, 20)), box((40, 0), (40, 20)), box((0, 0), (40, 0)), bore(20, 10, 5)
WALL, ON_RING = {"on": LEFT}, {"on": RING, "force": [1, 2]}


@pytest.mark.parametrize(
    ("support", "load"),
    [
        ({"on": RING, "type": "pin"}, ON_RING),
        ({"on": RING, "type": "pin"}, {"on": RING, "bearing": [0, 5]}),
        ({"on": RING, "type": "bolt"}, ON_RING),
        ({"on": RING, "type": "ball", "at": [30, 30]}, ON_RING | {"at": [30, 30]}),
        ({"on": RING, "type": "slide"}, {"on": RING, "pressure": 1}),
        ({"on": FLOOR, "type": "seat"}, {"on": FLOOR, "force": [0, -1]}),
        ({"on": RIGHT, "displacement": [1, 0]}, {"on": RIGHT, "force": [0, 1]}),
        ({"on": RIGHT, "case": "default"}, {"on": RIGHT, "force": [0, 1]}),
    ],
)
def test_a_load_straight_into_a_support_is_refused(support, load):
    other = {"on": box((0, 20), (40, 20)), "force": [0, -1], "case": "other"}
    assert mistakes_on(HOLED, units="mm", support=[WALL, support], load=[load, other]) == (
        "problem: load 1: goes straight into support 2, so the part carries none of it; move or remove it",
    )


@pytest.mark.parametrize(
    ("support", "load"),
    [
        ({"on": RING, "type": "pin"}, {"on": RING, "moment": 5}),
        ({"on": RING, "type": "ball", "at": [30, 0]}, ON_RING),
        ({"on": RING, "type": "ball", "fix": "x"}, ON_RING),
        ({"on": FLOOR, "type": "seat"}, {"on": FLOOR, "force": [0, 1]}),
    ],
)
def test_a_load_that_a_support_does_not_take_is_kept(support, load):
    assert model_on(HOLED, support=[WALL, support], load=[load]).forces.any()


BOLT, FREE = {"on": RING, "type": "bolt"}, {"inertia_relief": True, "material": STEEL, "support": None}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"support": [{"on": LEFT, "type": "ball"}]}, r"rotation about \[0, 10\]"),
        ({"support": [{"on": LEFT, "at": [0, 0]}]}, 'at: belongs to type = "ball"'),
        ({"support": [BOLT], "units": None}, "a bolt needs the geometry's length unit"),
        ({"support": [BOLT | {"size": "M12"}]}, "M12 does not pass the 10 mm hole.*smaller size"),
        ({"support": [BOLT | {"size": "M4"}]}, "falls through.*head_diameter"),
        ({"support": [BOLT | {"size": "M7"}]}, "not a standard size"),
        ({"support": [BOLT | {"grade": 8.9}]}, "not a known grade"),
        ({"support": [{"on": LEFT, "type": "bolt"}]}, "a bolt needs a round bore"),
        ({"support": [{"on": FLOOR, "type": "seat"}]}, "translation along x"),
        (
            {
                "support": [{"on": FLOOR, "type": "seat"}, {"on": point(0, 0), "fix": "x"}],
                "load": [{"on": RIGHT, "force": [9, -1]}, {"on": LEFT, "force": [0, -1]}],
            },
            "lift or tip the part off its seat",
        ),
        ({"support": [{"on": LEFT, "displacement": [1, 0]}], "load": None}, "only moves the part as a whole"),
        ({"support": [WALL, {"on": FLOOR, "displacement": [1, 0]}]}, "where support 1 holds it otherwise"),
        ({"support": [WALL, {"on": RIGHT, "displacement": [1, 0], "fix": "y"}]}, "which fix leaves free"),
        ({"load": [{"on": point(40, 20), "force": [0, 1], "rigid": True}]}, "rigid = true acts on curves"),
        ({"load": [{"on": RING, "pressure": 1, "rigid": True}]}, "balances itself"),
        (FREE | {"support": [WALL]}, "inertia_relief: is for a part that nothing holds"),
        (FREE | {"material": None}, "inertia_relief: needs material.density"),
        (FREE | {"load": None, "gravity": [0, -9]}, "falls with no strain"),
    ],
)
def test_a_mistake_is_named_with_its_cure(keys, words):
    with pytest.raises(pg.InputError, match=words):
        model_on(HOLED, **{"units": "mm"} | keys)
