"""The dense step of a multifrontal factor, by SciPy's BLAS and LAPACK.

Their Python wrappers hold the interpreter's lock, so that two threads would take turns. These calls go to
the routines' own addresses, which SciPy publishes for Cython.
"""

import ctypes
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from numba.extending import get_cython_function_address

from pigp_geo.arrays import Floats
from pigp_geo.threads import shared

STRIP = 384  # rows of B that one call takes; it is fixed, so that the result is the same on any threads
_KINDS = {np.dtype(np.float32): ("s", ctypes.c_float), np.dtype(np.float64): ("d", ctypes.c_double)}


def eliminate(head: Floats, tail: Floats, threads: int = 1) -> Floats:
    """Turn A into inv(L) and B into B inv(L)', and return -B inv(A) B'. Raises LinAlgError.

    All three are in Fortran's order, and lower triangles count.
    """
    (rest, own), (letter, real) = tail.shape, _KINDS[head.dtype]
    if not own:
        return np.zeros((rest, rest), head.dtype, "F")
    schur, failed = np.empty((rest, rest), head.dtype, "F"), ctypes.c_int()
    a, b, c = (each.ctypes.data for each in (head, tail, schur))
    n, m, size = _number(ctypes.c_int, own), _number(ctypes.c_int, rest), head.itemsize
    one, minus, zero = (_number(real, value) for value in (1, -1, 0))
    _routine("lapack", f"{letter}potrf", 5)(b"L", n, a, n, ctypes.byref(failed))
    if failed.value:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    _routine("lapack", f"{letter}trtri", 6)(b"L", b"N", n, a, n, ctypes.byref(failed))

    def scale(first: int) -> None:
        rows = _number(ctypes.c_int, min(STRIP, rest - first))
        _routine("blas", f"{letter}trmm", 11)(b"R", b"L", b"T", b"N", rows, n, one, a, n, b + size * first, m)

    def multiply(first: int) -> None:
        rows = _number(ctypes.c_int, min(STRIP, rest - first))
        strip, corner = b + size * first, c + size * first * (rest + 1)
        _routine("blas", f"{letter}syrk", 10)(b"L", b"N", rows, n, minus, strip, m, zero, corner, m)
        if first + STRIP < rest:
            below = _number(ctypes.c_int, rest - first - STRIP), rows, n, minus, strip + size * STRIP, m
            _routine("blas", f"{letter}gemm", 13)(
                b"N", b"T", *below, strip, m, zero, corner + size * STRIP, m
            )

    for step in (scale, multiply):
        shared(step, range(0, rest, STRIP), threads)
    return schur


@lru_cache(4096)
def _number(kind: type, value: int) -> object:
    """Fortran takes each argument by its address."""
    return ctypes.byref(kind(value))


@cache
def _routine(library: str, name: str, arguments: int) -> Callable[..., None]:
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address)
