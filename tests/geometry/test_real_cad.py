"""Files as CAD programs write them: stray surfaces, threads, polygons for holes, and many holes."""

import gzip

import ezdxf
import numpy as np
import pytest

from pigp_geo.conditions import apply
from pigp_geo.geometry import topology
from pigp_geo.geometry.selecting.holes import find_bores
from pigp_geo.problem import Problem
from tests.geometry.parts import FAULTS, OCC, fault, read, read_here, refusal


def pushed(domain, on):
    """The bearing load on a selection."""
    load = {"on": on, "bearing": [100, 0, 0]}
    return apply(Problem(geometry=domain, volume_fraction=0.5, support={"on": on}, load=load), domain).loads[
        0
    ]


def test_a_closed_shell_is_read_and_the_stray_face_beside_it_is_named():
    domain = fault("shell_and_stray_surface.step")
    assert domain.measure == pytest.approx(11_497.35, rel=1e-4)
    assert "stray faces that bound no solid were left out: 8" in domain.notes


def test_a_small_closed_shell_does_not_stand_in_for_a_solid_with_a_gap(tmp_path):
    script = "Box(1) = {0,0,0,9,9,9}; Box(2) = {20,0,0,1,1,1}; Delete{Volume{1,2};} Delete{Surface{1};}"
    assert "open surface" in refusal(tmp_path / "gap.geo", OCC + script)


def test_a_cup_is_not_capped_into_a_block(tmp_path):
    script = "Cylinder(1) = {0,0,0,0,0,9,5}; Delete{Volume{1};} Delete{Surface{2};}"
    assert "open surface" in refusal(tmp_path / "cup.geo", OCC + script)


def test_holes_drawn_as_polygons_are_bores():
    found = [(2 * bore.radius, *bore.centre) for bore, _ in find_bores(fault("polygon_holes.dxf"))]
    assert np.array(found) == pytest.approx(np.array([[5, 10, 15], [5, 70, 15]]), abs=1e-4)


def test_a_prism_of_many_sides_is_a_bore_and_a_nut_trap_is_none(tmp_path):
    script = OCC + "Box(1) = {0,0,0,40,20,5};"
    for first, x, sides in ((100, 10, 16), (200, 30, 6)):
        for k, turn in enumerate(np.linspace(0, 2 * np.pi, sides, endpoint=False)):
            script += f"Point({first + k}) = {{{x + 3 * np.cos(turn)}, {10 + 3 * np.sin(turn)}, 0}};\n"
        script += "".join(
            f"Line({first + k}) = {{{first + k}, {first + (k + 1) % sides}}};\n" for k in range(sides)
        )
        script += (
            f"Curve Loop({first}) = {{{first}:{first + sides - 1}}}; Plane Surface({first}) = {{{first}}};"
        )
    script += "Extrude{0,0,5}{Surface{100,200};} BooleanDifference{Volume{1};Delete;}{Volume{2,3};Delete;}"
    ((bore, faces),) = find_bores(read(tmp_path / "plate.geo", script))
    assert (bore.radius, *bore.centre, len(faces)) == pytest.approx((3, 10, 10, 2.5, 16))


def test_a_thread_is_one_hole_and_takes_a_bearing_load(tmp_path):
    domain = read(tmp_path / "m10.step", gzip.decompress((FAULTS / "threaded_bore.step.gz").read_bytes()))
    ((bore, faces),) = find_bores(domain)
    assert (bore.radius, bore.root_radius, *bore.centre) == pytest.approx((4.25, 5, 0, 0, 5), abs=0.01)
    assert faces == list(range(7, 59))  # all but the block's six
    assert pushed(domain, {"bore": [0, 0, 5]}).forces.sum(0) == pytest.approx([100, 0, 0])


def test_the_boundary_is_searched_once_however_many_holes_there_are(tmp_path, monkeypatch):
    drawing = ezdxf.new()
    drawing.modelspace().add_lwpolyline([(0, 0), (120, 0), (120, 120), (0, 120)], close=True)
    for centre in np.ndindex(12, 12):
        drawing.modelspace().add_circle(5 + 10 * np.array(centre), 2)
    drawing.saveas(tmp_path / "holes.dxf")
    domain, sizes, tree = read_here(tmp_path / "holes.dxf"), [], topology.KDTree
    for owner in ("scipy.spatial", "pigp_geo.geometry.topology"):
        monkeypatch.setattr(
            f"{owner}.KDTree", lambda points, **keys: sizes.append(len(points)) or tree(points, **keys)
        )
    assert len(find_bores(domain)) == 144
    assert 0 < sum(sizes) <= 2 * len(domain.facets)


def test_a_cylinder_of_a_bores_own_radius_catches_the_bore_alone():
    domain = fault("bore.geo")
    (load,) = apply(Problem.from_file(FAULTS / "bore.toml"), domain).loads
    assert load.selection.measure == pytest.approx(2 * np.pi * 7 * 20, rel=1e-3)
    assert load.forces.sum(0) == pytest.approx([0, -100, 0])


def test_a_perforated_plate_is_closed_with_every_hole_and_joined_to_its_boss(tmp_path):
    script = """Rectangle(1) = {0,0,0,110,100};
    For k In {0:109}
    Disk(2 + k) = {5 + 10 * (k % 11), 5 + 10 * Floor(k / 11), 0, 2};
    EndFor
    BooleanDifference{Surface{1};Delete;}{Surface{2:111};Delete;} Extrude{0,0,5}{Surface{1};}"""
    plate = 5 * (110 * 100 - 110 * np.pi * 4)
    domain = read(tmp_path / "plate.geo", OCC + script)
    assert (domain.measure, len(find_bores(domain))) == (pytest.approx(plate, rel=3e-4), 110)
    domain = read(tmp_path / "boss.geo", OCC + script + "Box(9) = {8,8,4,4,4,3};")
    assert domain.measure == pytest.approx(plate + 32, rel=3e-4)
