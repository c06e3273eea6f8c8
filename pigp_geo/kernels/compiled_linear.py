"""CPU kernels for sparse products, the way between two grids, and Adam."""

import numpy as np

from pigp_geo.arrays import Floats, Ints
from pigp_geo.kernels.simd import LANES, at, inlined, load, portion, splat, square_root, store, total
from pigp_geo.kernels.threads import threaded


@inlined
def _multiply_rows(
    starts: Ints, columns: Ints, weights: Floats, x: Floats, out: Floats, first: int, last: int
) -> None:
    channels, width = x.shape
    for channel in range(0, channels, 3):
        # Three channels share one pass over the matrix; spare ones repeat the last.
        c1, c2 = min(channel + 1, channels - 1), min(channel + 2, channels - 1)
        for row in range(first, last):
            s0 = s1 = s2 = np.float32(0)
            if c1 == channel:
                for entry in range(at(starts, row), at(starts, row + 1)):
                    s0 += at(weights, entry) * at(x, channel * width + at(columns, entry))
            else:
                for entry in range(at(starts, row), at(starts, row + 1)):
                    weight, column = at(weights, entry), at(columns, entry)
                    s0 += weight * at(x, channel * width + column)
                    s1 += weight * at(x, c1 * width + column)
                    s2 += weight * at(x, c2 * width + column)
                out[c2, row], out[c1, row] = s2, s1
            out[channel, row] = s0


@threaded
def multiply(
    part: int, parts: int, starts: Ints, columns: Ints, weights: Floats, x: Floats, out: Floats
) -> None:
    """out[c] = A x[c] for a matrix A in compressed rows."""
    first, last = portion(out.shape[1], part, parts)
    _multiply_rows(starts, columns, weights, x, out, first, last)


@threaded
def prolong(
    part: int,
    parts: int,
    table: Floats,
    corners: Ints,
    starts: Ints,
    nodes: Ints,
    places: Ints,
    coarse: Floats,
    fine: Floats,
) -> None:
    """(k, n_fine) values from (n_coarse, k) ones, a coarse element at a time.

    Element e has the fine `nodes` from starts[e], at `places`. `table` is (corners, places) of weights.
    """
    count, width = table.shape
    values = np.empty(width, np.float32)
    first, last = portion(len(corners), part, parts)
    for element in range(first, last):
        for channel in range(len(fine)):
            for place in range(0, width, LANES):
                summed = splat(0.0)
                for corner in range(count):
                    value = at(coarse, at(corners, element * count + corner) * len(fine) + channel)
                    summed = summed + load(table, corner * width + place) * value
                store(values, place, summed)
            for entry in range(at(starts, element), at(starts, element + 1)):
                fine[channel, np.uintp(at(nodes, entry))] = at(values, at(places, entry))


@threaded
def restrict(
    part: int,
    parts: int,
    table: Floats,
    corners: Ints,
    starts: Ints,
    nodes: Ints,
    places: Ints,
    coarse: Floats,
    fine: Floats,
) -> None:
    """Add the transpose of `prolong` to coarse[part]."""
    count, width = table.shape
    values = np.empty(width, np.float32)
    first, last = portion(len(corners), part, parts)
    for element in range(first, last):
        for channel in range(len(fine)):
            for place in range(0, width, LANES):
                store(values, place, splat(0.0))
            for entry in range(at(starts, element), at(starts, element + 1)):
                values[np.uintp(at(places, entry))] += at(fine, channel * fine.shape[1] + at(nodes, entry))
            for corner in range(count):
                summed = splat(0.0)
                for place in range(0, width, LANES):
                    summed = summed + load(table, corner * width + place) * load(values, place)
                coarse[part, np.uintp(at(corners, element * count + corner)), channel] += total(summed)


@threaded
def corner_sums(part: int, parts: int, nodes: Ints, values: Floats, out: Floats) -> None:
    """Add each element's value to its nodes in `out`. It runs in one part."""
    for element in range(len(nodes)):
        for corner in range(nodes.shape[1]):
            out[np.uintp(at(nodes, element * nodes.shape[1] + corner))] += at(values, element)


@threaded
def adam(
    part: int,
    parts: int,
    weights: Floats,
    gradient: Floats,
    mean: Floats,
    square: Floats,
    scales: Floats,
    rule: Floats,
) -> None:
    """One step in place. `scales` has a rate for each 16 weights; `rule` is (rate, decays, epsilon)."""
    first, last = portion(len(scales), part, parts)
    for block in range(first, last):
        i = block * LANES
        g = load(gradient, i)
        m = g + (load(mean, i) - g) * at(rule, 1)
        s = g * g + (load(square, i) - g * g) * at(rule, 2)
        store(mean, i, m)
        store(square, i, s)
        step = m * (at(rule, 0) * at(scales, block)) / (square_root(s) + at(rule, 3))
        store(weights, i, load(weights, i) - step)
