"""The check's own factor, against SciPy's, and the threads that share it."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve
from threadpoolctl import threadpool_info, threadpool_limits

from pigp_geo.checks.verify import dense
from pigp_geo.checks.verify.cholesky import Cholesky, Dissection
from pigp_geo.threads import on_threads, shared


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


def test_no_shared_work_runs_on_after_an_error():
    begun, ended, caller = threading.Event(), [], threading.current_thread()

    def work(item):
        if threading.current_thread() is caller:
            begun.wait()
            raise KeyError
        begun.set()
        time.sleep(0.1)
        ended.append(item)

    with pytest.raises(KeyError):
        shared(work, range(100), 2)
    assert 0 < len(ended) < 99


def test_shared_work_keeps_its_order_and_gives_blas_its_threads_back():
    before = threadpool_info()
    with on_threads(3), on_threads(None):
        assert shared(str, range(50)) == list(map(str, range(50))) and shared(str, []) == []
        assert {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"} == {1}
    assert threadpool_info() == before


def test_blas_is_limited_and_freed_from_whichever_thread_comes_first_or_leaves_last(request):
    request.addfinalizer(threadpool_limits(2, "blas").restore_original_limits)
    before, block = threadpool_info(), on_threads(None)
    with on_threads(None):
        pass
    with ThreadPoolExecutor(1) as other:
        context = copy_context()
        other.submit(context.run, block.__enter__).result()
        with on_threads(None):
            assert {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"} == {1}
            other.submit(context.run, block.__exit__, None, None, None).result()
        assert threadpool_info() == before
