import shutil
from dataclasses import replace

import numpy as np
import pytest
import shapely

from pigp_geo.checks.verify import linear, verify
from pigp_geo.formats.export import export
from pigp_geo.geometry.domain import Group
from tests.shape.designs import bracket, cantilever, flat_domain, full, make_design
from tests.shape.readers import run_calculix


def exact(design):
    """All solid, so the volume is the domain's."""
    design.result["volume"] = design.domain.measure * design.model.thickness
    return design


def rollers(size):
    ends = np.array(size) * (1 - np.eye(len(size)))
    return [{"on": {"box": [0 * end, end]}, "fix": axis} for end, axis in zip(ends, "xyz")]


@pytest.mark.parametrize(("dim", "plane"), [(2, "stress"), (2, "strain"), (3, None)])
def test_uniform_tension_is_exact(dim, plane):
    size = (9, 5, 4)[:dim]
    material = {"young": 200.0, "poisson": 0.3} | ({"thickness": 4.0, "plane": plane} if plane else {})
    load = [{"on": {"box": [[9, 0, 0][:dim], size]}, "pressure": -3.0}]
    check = verify(exact(cantilever(size, material=material, support=rollers(size), load=load)))
    softness, stress = (0.91, 3 * 0.79**0.5) if plane == "strain" else (1, 3)
    assert check.compliance == pytest.approx(softness * 3**2 / 200 * 180, rel=1e-3)
    assert check.von_mises == pytest.approx(stress, rel=0.02 if dim == 3 else 1e-3)
    assert check.stress[..., 0] == pytest.approx(3, rel=0.02)


def test_a_slender_beam_matches_timoshenko():
    check = verify(exact(cantilever((60, 5), material={"young": 1e3, "poisson": 0.0})))
    assert check.compliance == pytest.approx(4 * 12**3 / 1e3 + 1.2 * 12 / 500, rel=0.002)


def test_a_hanging_bar_stretches_under_its_own_weight():
    material = {"young": 50.0, "poisson": 0.0, "density": 0.2, "thickness": 2.0}
    load = [{"on": {"box": [[20, 0], [20, 4]]}, "force": [8, 0]}]
    check = verify(exact(cantilever((20, 4), material=material, load=load, gravity=[3, 0])))
    assert check.max_displacement == pytest.approx((0.6 * 20**2 / 2 + 20) / 50, rel=1e-4)
    assert check.max_von_mises == pytest.approx(0.6 * 20 + 1, rel=1e-4)


def test_a_force_on_a_body_is_spread_through_it():
    plain = cantilever((20, 4))
    half = flat_domain(shapely.box(10, 0, 20, 4))
    domain = replace(plain.domain, groups=(Group("half", 1, 2, half.vertices[half.facets]),))
    keys = {"support": plain.problem.support, "load": [{"on": "half", "force": [4, 0]}]}
    check = verify(exact(make_design(domain, full, material={"poisson": 0.0}, **keys)))
    assert check.max_displacement == pytest.approx(15, rel=0.005)


def test_the_stress_at_a_round_hole_is_three_times_the_far_one_and_is_trusted():
    domain = flat_domain(shapely.box(0, 0, 60, 60) - shapely.Point(30, 30).buffer(2.5))
    load = [{"on": {"box": [[60, 0], [60, 60]]}, "traction": [1, 0]}]
    supports = [{"on": {"box": [[0, 0], [0, 60]]}, "fix": "x"}, {"on": {"point": [0, 30]}, "fix": "y"}]
    design = exact(make_design(domain, full, 0.5, support=supports, load=load))
    coarse, figures = (verify(design, mesh_size=size).figures for size in (2, None))
    assert abs(figures["max_von_mises"] - 3.02) < min(0.06, abs(coarse["max_von_mises"] - 3.02))
    assert figures["peak_singularity"] is None and abs(figures["peak_position"][1] - 30) > 2.4


def test_peaks_at_a_point_load_and_at_an_inner_corner_are_called_meaningless():
    load = [{"on": {"point": [6, 12]}, "force": [0, -1]}]
    figures = verify(exact(cantilever((8, 12), load=load))).figures
    assert figures["peak_singularity"] == "the point load load_1"
    assert "meaningless" in figures["notes"][0] and "depend on the mesh" in " ".join(figures["notes"])
    assert figures["max_von_mises_clear"] < 0.6 * figures["max_von_mises"]

    domain = flat_domain(shapely.box(0, 0, 20, 20) - shapely.box(8, 8, 20, 20))
    support, load = {"box": [[0, 20], [8, 20]]}, {"on": {"box": [[20, 0], [20, 8]]}, "force": [0, -1]}
    figures = verify(exact(make_design(domain, full, support=[{"on": support}], load=[load]))).figures
    assert figures["peak_singularity"] == "a sharp inner corner"
    assert figures["peak_position"] == pytest.approx([8, 8, 0], abs=1)


def test_the_iterative_solver_agrees_with_the_direct_one(monkeypatch):
    direct = verify(bracket(2))
    monkeypatch.setattr(linear, "MAX_FACTOR", 0)
    iterated = verify(bracket(2))
    assert iterated.displacement == pytest.approx(direct.displacement, abs=1e-5 * direct.max_displacement)
    assert iterated.figures["residual"] > 100 * direct.figures["residual"]
    for key in ("frequencies", "buckling_factor"):
        assert iterated.figures[key] == pytest.approx(direct.figures[key], rel=1e-3)


@pytest.mark.parametrize("size", [(12, 4, 4), (400, 2)])
def test_a_factor_that_is_tried_in_single_precision_gives_the_same_figures(size, monkeypatch):
    design = exact(cantilever(size))
    monkeypatch.setattr(linear, "LARGE_FACTOR", np.inf)
    double = verify(design)
    monkeypatch.setattr(linear, "LARGE_FACTOR", 0)
    tried = verify(design)
    assert tried.displacement == pytest.approx(double.displacement, abs=1e-5 * double.max_displacement)
    assert tried.figures["buckling_factor"] == pytest.approx(double.figures["buckling_factor"], rel=1e-3)
    assert (tried.figures["residual"] != double.figures["residual"]) == (len(size) == 3)


def test_a_part_softer_than_reported_is_warned_about():
    design = exact(cantilever((20, 4), max_displacement=100.0, volume_fraction=None))
    softer, moves = verify(design).figures["warnings"]
    assert "above the optimiser's" in softer and "max_displacement = 100" in moves


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
@pytest.mark.parametrize("kind", ["plane stress", "plane strain", "solid"])
def test_calculix_runs_the_deck_and_agrees_in_every_case(kind, tmp_path):
    if kind == "plane strain":
        design = cantilever((20, 6), offset=1e4 / 3, scale=1e-2, material={"plane": "strain", "young": 2e11})
    else:
        design = bracket(3 if kind == "solid" else 2)
    check, dim = verify(design), design.model.dim
    moved, energies = run_calculix(export(design, tmp_path, ["inp"])[0])
    assert np.array(moved)[..., :dim] == pytest.approx(check.displacement, abs=1e-3 * check.max_displacement)
    assert 2 * design.model.case_weights @ energies == pytest.approx(check.compliance, rel=1e-3)
