"""CPU kernels for the forces and energies of elements.

Elements that share one matrix are taken in runs of up to LANES, whose nodes follow one another, so that each
corner is one vector load. Sums and differences of the corners (a Walsh transform) leave a cube's matrix about
45 of its 576 entries, which `starts`, `columns` and `weights` hold in compressed rows.

A row of `runs` is the first element, the count, and the first element's 4 or 8 nodes. Flat arrays end in
LANES spare numbers. A tuple that is only measured with `len` makes that size a compile-time constant.
"""

from typing import Any

import numpy as np

from pigp_geo.arrays import Floats, Ints
from pigp_geo.kernels.simd import LANES, add_to, at, inlined, load, portion, splat, store
from pigp_geo.kernels.threads import threaded

Size = tuple[int, ...]


@inlined
def _walsh(a: Any, b: Any, c: Any, d: Any) -> Any:
    ab, ba, cd, dc = a + b, a - b, c + d, c - d
    return ab + cd, ba + dc, ab - cd, ba - dc


@inlined
def _gather(runs: Ints, run: int, u: Floats, start: int, modes: Floats, into: int, corners: Size) -> None:
    """The transform of one component, less its value at the first node, which spares float32."""
    row = run * runs.shape[1] + 2
    first = load(u, start + at(runs, row))
    low = _walsh(
        splat(0.0),
        load(u, start + at(runs, row + 1)) - first,
        load(u, start + at(runs, row + 2)) - first,
        load(u, start + at(runs, row + 3)) - first,
    )
    if len(corners) == 4:
        for mode in range(4):
            store(modes, into + mode * LANES, low[mode])
        return
    high = _walsh(
        load(u, start + at(runs, row + 4)) - first,
        load(u, start + at(runs, row + 5)) - first,
        load(u, start + at(runs, row + 6)) - first,
        load(u, start + at(runs, row + 7)) - first,
    )
    for mode in range(4):
        store(modes, into + mode * LANES, low[mode] + high[mode])
        store(modes, into + (mode + 4) * LANES, low[mode] - high[mode])


@inlined
def _row(starts: Ints, columns: Ints, weights: Floats, modes: Floats, row: int) -> Any:
    summed = splat(0.0)
    for entry in range(at(starts, row), at(starts, row + 1)):
        summed = summed + load(modes, at(columns, entry) * LANES) * at(weights, entry)
    return summed


@inlined
def _four_rows(starts: Ints, columns: Ints, weights: Floats, modes: Floats, row: int) -> Any:
    return _walsh(
        _row(starts, columns, weights, modes, row),
        _row(starts, columns, weights, modes, row + 1),
        _row(starts, columns, weights, modes, row + 2),
        _row(starts, columns, weights, modes, row + 3),
    )


@threaded
def element_forces(
    part: int,
    parts: int,
    starts: Ints,
    columns: Ints,
    weights: Floats,
    runs: Ints,
    u: Floats,
    young: Floats,
    out: Floats,
    corners: Size,
) -> None:
    """Each thread's share of K u, in its own row of `out`."""
    size, count = len(starts) - 1, len(corners)
    stride, forces = (len(u) - LANES) * count // size, out[part]
    modes, ones = np.empty(size * LANES, np.float32), np.zeros(2 * LANES, np.float32)
    store(ones, 0, splat(1.0))
    for index in range(len(forces)):
        forces[index] = 0
    first, last = portion(len(runs), part, parts)
    for run in range(first, last):
        row = run * runs.shape[1]
        for axis in range(size // count):
            _gather(runs, run, u, axis * stride, modes, axis * count * LANES, corners)
        moduli = load(young, at(runs, row)) * load(ones, LANES - at(runs, row + 1))
        for axis in range(size // count):
            low, start = _four_rows(starts, columns, weights, modes, axis * count), axis * stride
            if count == 4:
                for corner in (0, 2, 1, 3):
                    add_to(forces, start + at(runs, row + 2 + corner), low[corner] * moduli)
                continue
            high = _four_rows(starts, columns, weights, modes, axis * count + 4)
            for corner in (0, 2, 1, 3):  # neighbours overlap in memory, so they are kept apart
                add_to(forces, start + at(runs, row + 2 + corner), (low[corner] + high[corner]) * moduli)
                add_to(forces, start + at(runs, row + 6 + corner), (low[corner] - high[corner]) * moduli)


@threaded
def element_energies(
    part: int,
    parts: int,
    starts: Ints,
    columns: Ints,
    weights: Floats,
    runs: Ints,
    u: Floats,
    out: Floats,
    corners: Size,
) -> None:
    """u.k.u of each element as |root u|^2, which cannot come out negative. The matrix is that root."""
    size, count = len(starts) - 1, len(corners)
    stride = (len(u) - LANES) * count // size
    modes, energies = np.empty(size * LANES, np.float32), np.empty(LANES, np.float32)
    first, last = portion(len(runs), part, parts)
    for run in range(first, last):
        for axis in range(size // count):
            _gather(runs, run, u, axis * stride, modes, axis * count * LANES, corners)
        summed = splat(0.0)
        for row in range(size):
            term = _row(starts, columns, weights, modes, row)
            summed = summed + term * term
        store(energies, 0, summed)
        for lane in range(at(runs, run * runs.shape[1] + 1)):
            out[np.uintp(at(runs, run * runs.shape[1]) + lane)] = at(energies, lane)


@threaded
def own_forces(part: int, parts: int, matrices: Floats, nodes: Ints, u: Floats, out: Floats) -> None:
    """Add K u to out[part], for (n_nodes, k) `u` and a symmetric matrix of at most 2 LANES rows for each
    element. The `matrices` are flat, and end in 2 LANES spare numbers."""
    count, width = nodes.shape[1], u.shape[1]
    size, local = count * width, np.empty(2 * LANES, np.float32)
    first, last = portion(len(nodes), part, parts)
    for element in range(first, last):
        low, high, row = splat(0.0), splat(0.0), element * size * size
        for corner in range(count):
            start = at(nodes, element * count + corner) * width
            part_low, part_high = splat(0.0), splat(0.0)
            for axis in range(width):
                part_low = part_low + load(matrices, row) * at(u, start + axis)
                part_high = part_high + load(matrices, row + LANES) * at(u, start + axis)
                row += size
            low, high = low + part_low, high + part_high
        store(local, 0, low)
        store(local, LANES, high)
        for corner in range(count):
            node = np.uintp(at(nodes, element * count + corner))
            for axis in range(width):
                out[part, node, axis] += at(local, corner * width + axis)
