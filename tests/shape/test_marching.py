import numpy as np
import pytest

from pigp_geo.shape.facets import marching
from pigp_geo.shape.facets.marching import marching_cubes
from tests.shape.designs import assert_sound


def test_noise_gives_a_closed_manifold_however_it_is_sliced(monkeypatch):
    values = np.pad(np.random.default_rng(0).random((18, 17, 16)), 1)
    assert len(np.unique(marching._cases(values > 0.5))) == 256
    whole = marching_cubes(values, 0.5)
    assert_sound(*whole)
    monkeypatch.setattr(marching, "SLAB_CUBES", 1000)
    assert all(np.array_equal(a, b) for a, b in zip(whole, marching_cubes(values, 0.5)))


def test_a_sphere_converges_at_second_order():
    errors = []
    for radius in (4.2, 8.4):
        offsets = np.indices((22, 22, 22)) - np.reshape([10.3, 10.6, 10.1], (3, 1, 1, 1))
        mesh = assert_sound(*marching_cubes(radius - np.linalg.norm(offsets, axis=0), 0))
        errors.append(1 - mesh.volume / (4 / 3 * np.pi * radius**3))
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.15)


def test_samples_exactly_on_the_level_leave_no_flat_triangle():
    assert_sound(*marching_cubes(np.pad(np.random.default_rng(1).integers(0, 3, (6, 6, 6)), 1) / 2, 0.5))
