from collections import Counter

import numpy as np
import pytest
import shapely

from pigp_geo.geometry.curves import Arc
from pigp_geo.shape.sketch.fitting import SPLINE_TOLERANCE, fit_profiles
from pigp_geo.shape.sketch.outline import extrude, polygons_of, tidy
from tests.shape.designs import assert_sound

NOWHERE = shapely.LineString([(-99, -99), (-98, -99)])


def kinds(loop):
    return Counter(type(curve).__name__ for curve in loop)


def test_true_edges_come_back_as_lines_and_arcs_and_an_octagon_keeps_its_corners():
    slot = shapely.LineString([(0, 0), (30, 0)]).buffer(8)
    holes = shapely.Point(1.5, 0.7).buffer(3) | shapely.Point(28, 0).buffer(3, quad_segs=2)
    outline = polygons_of(slot - holes)
    ((outer, *inner),) = fit_profiles(outline, outline.boundary, 1.0)
    assert kinds(outer) == {"Line": 2, "Arc": 2}
    assert [curve.sweep for curve in outer if isinstance(curve, Arc)] == pytest.approx([np.pi] * 2)
    bore, octagon = sorted(inner, key=len)
    assert kinds(octagon) == {"Line": 8}
    assert [(*arc.centre, arc.radius) for arc in bore] == [pytest.approx((1.5, 0.7, 3))] * 2
    assert sum(arc.sweep for arc in bore) == pytest.approx(-2 * np.pi)


def test_a_free_outline_becomes_a_few_joined_lines_and_splines_within_tolerance():
    angles = np.linspace(0, 2 * np.pi, 600, endpoint=False)
    points = (20 + 4 * np.sin(5 * angles))[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    outline = polygons_of(shapely.Polygon(points))
    ((loop,),) = fit_profiles(outline, NOWHERE, 1.0)
    assert kinds(loop) == {"Line": 10, "Spline": 10}  # each lobe has two straight flanks
    assert all(np.array_equal(first.end, second.start) for first, second in zip(loop, loop[1:] + loop[:1]))
    traced = shapely.points(np.vstack([curve.sample() for curve in loop]))
    assert shapely.distance(outline.boundary, traced).max() < 2 * SPLINE_TOLERANCE


def test_rings_that_touch_at_a_point_extrude_to_a_manifold():
    outline = tidy(polygons_of(shapely.box(0, 0, 2, 2) | shapely.box(2, 2, 4, 5)), 0.002)
    assert assert_sound(*extrude(outline, 3.0)).volume == pytest.approx(30, rel=0.005)
