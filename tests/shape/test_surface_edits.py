import numpy as np
import pytest
from manifold3d import Manifold

from pigp_geo.shape.facets.healing import heal
from pigp_geo.shape.facets.triangles import heights
from pigp_geo.shape.facets.untangling import crossing_triangles, untangle
from pigp_geo.shape.solid import to_arrays
from tests.shape.designs import assert_sound


def test_healing_removes_the_slivers_of_a_grazing_cut():
    solid = (
        Manifold.sphere(5, 24)
        .with_precision(1e-15)
        .trim_by_plane((0, 0, 1), -2e-6)
        .trim_by_plane((1, 0, 0), -1e-5)
    )
    vertices, triangles = to_arrays(solid.translate((100, 100, 100)))
    assert heights(vertices[triangles]).min() < 1e-5
    vertices, triangles = heal(vertices, triangles, 0.002)
    assert heights(vertices[triangles]).min() > 0.001
    assert assert_sound(vertices.astype("f4"), triangles).volume == pytest.approx(solid.volume(), rel=1e-3)


def test_healing_parts_two_bodies_that_share_an_edge():
    vertices, triangles = to_arrays(Manifold.cube())
    touching = np.vstack([vertices, vertices + [1, 1, 0]]), np.vstack([triangles, triangles + 8])
    with pytest.raises(AssertionError):
        assert_sound(*touching)
    assert assert_sound(*heal(*touching, 0.002)).volume == pytest.approx(2, rel=0.01)


def test_crossing_triangles_are_found_and_eased_apart():
    vertices, triangles = to_arrays(Manifold.sphere(2, 16))
    assert not len(crossing_triangles(vertices[triangles]))
    triangles = np.vstack([triangles, triangles + len(vertices)])
    vertices = np.vstack([vertices, vertices + [3.95, 0.01, 0.02]])
    assert len(crossing_triangles(vertices[triangles]))
    eased = untangle(vertices, triangles, 0.02)
    assert not len(crossing_triangles(eased[triangles]))
    assert np.abs(eased - vertices).max() < 0.1
