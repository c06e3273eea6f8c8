"""A fillet that is too small for the grid counts as an inner corner."""

import numpy as np
import pytest
import shapely
from manifold3d import CrossSection

from benchmarks.random_problems import flat_domain, solid_domain
from pigp_geo.geometry.selecting.notches import notches


def elbow(dim, fillet):
    """An L with its inner corner at (4, 4), and a small hole."""
    shape = (shapely.box(0, 0, 12, 12) - shapely.box(4, 4, 13, 13)).buffer(fillet).buffer(-fillet)
    shape = shapely.orient_polygons(shape - shapely.Point(2, 2).buffer(0.3))
    rings = [ring.coords[:-1] for ring in (shape.exterior, *shape.interiors)]
    return flat_domain(shape) if dim == 2 else solid_domain(CrossSection(rings).extrude(3))


@pytest.mark.parametrize("dim", [2, 3])
def test_a_tight_fillet_is_a_corner_between_its_two_faces(dim):
    places, normals = notches(elbow(dim, 0.4), 0.25, 0.75)
    assert len(places) and np.abs(places[:, :2] - 4).max() < 0.41
    assert np.allclose(normals.sum(0)[:, :2], 1, atol=0.15)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_wide_fillet_is_none(dim):
    assert not len(notches(elbow(dim, 1.0), 0.25, 0.75)[0])
    assert not len(notches(elbow(dim, 0.4), 0.25)[0])
