"""The check's own factor, against SciPy's."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from pigp_geo.checks.verify import dense
from pigp_geo.checks.verify.cholesky import Cholesky, Dissection
from pigp_geo.threads import on_threads


def chain(count=400, width=12):
    """Cells that overlap in a row, each with a random definite matrix."""
    random, cells = np.random.default_rng(0), np.arange(count)[:, None] + np.arange(width)
    roots = random.normal(size=(count, 3 * width, 3 * width))
    unknowns = (3 * cells[..., None] + np.arange(3)).reshape(count, -1)
    rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None])
    matrix = sparse.coo_array(((roots @ roots.mT).ravel(), (rows.ravel(), columns.ravel()))).tobsr((3, 3))
    return matrix, Dissection(cells, 16 + np.arange(count) * 16 // count, 3)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-10), (np.float32, 1e-4)])
def test_it_solves_alike_on_any_threads(dtype, tolerance, monkeypatch):
    monkeypatch.setattr(dense, "STRIP", 20)
    (matrix, order), found = chain(), []
    forces = np.random.default_rng(1).normal(size=(matrix.shape[0], 3))
    for threads in (1, 2, 5):
        with on_threads(threads):
            found.append(Cholesky(matrix, order, dtype)(forces))
    exact = spsolve(matrix.tocsc(), forces)
    assert found[0] == pytest.approx(exact, abs=tolerance * np.abs(exact).max())
    assert all(np.array_equal(found[0], each) for each in found)


@pytest.mark.parametrize("place", [0, -1])
def test_a_matrix_that_is_not_definite_is_refused_in_any_branch(place):
    matrix, order = chain()
    matrix.data[place] *= -1
    with on_threads(2), pytest.raises(np.linalg.LinAlgError):
        Cholesky(matrix, order)
