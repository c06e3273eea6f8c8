"""CPU kernels for the small PGCAN: 16 features, three shifted grids and a decoder of two gates.

The 16 features of a vertex fill one vector. The decoder turns 16 points sideways and runs them as
one block, so that no activation leaves the first-level cache. Points come padded to whole blocks.
"""

from pigp_geo.arrays import Floats, Ints
from pigp_geo.kernels.compiled_elements import Size
from pigp_geo.kernels.simd import (
    LANES,
    add_to,
    at,
    inlined,
    load,
    portion,
    splat,
    store,
    tanh,
    transpose,
)
from pigp_geo.kernels.threads import threaded

SHIFTS, WIDTH, GATES = 3, LANES // 2, 2
_VERTEX = SHIFTS * LANES
_BLOCK = LANES * LANES
_STATE = WIDTH * LANES
# Scratch holds the features, the hidden states, the gates, and the gradients of features and states.
_HIDDEN = _BLOCK
_GATE = _HIDDEN + (GATES + 1) * _STATE
_D_FEATURES = _GATE + GATES * _STATE
_D_HIDDEN = _D_FEATURES + _BLOCK
_D_SUM = _D_HIDDEN + _STATE
SCRATCH = _D_SUM + _STATE


@threaded
def convolve(part: int, parts: int, grid: Floats, kernel: Floats, neighbours: Ints, maps: Floats) -> None:
    """maps = tanh(depthwise convolution of grid), both (n_vertices, 48)."""
    first, last = portion(len(neighbours), part, parts)
    taps = neighbours.shape[1]
    for vertex in range(first, last):
        a = b = c = splat(0.0)
        for tap in range(taps):
            i, k = at(neighbours, vertex * taps + tap) * _VERTEX, tap * _VERTEX
            a = a + load(grid, i) * load(kernel, k)
            b = b + load(grid, i + LANES) * load(kernel, k + LANES)
            c = c + load(grid, i + 2 * LANES) * load(kernel, k + 2 * LANES)
        store(maps, vertex * _VERTEX, tanh(a))
        store(maps, vertex * _VERTEX + LANES, tanh(b))
        store(maps, vertex * _VERTEX + 2 * LANES, tanh(c))


@threaded
def convolve_back(
    part: int,
    parts: int,
    grid: Floats,
    kernel: Floats,
    neighbours: Ints,
    d_sums: Floats,
    d_grid: Floats,
    d_kernels: Floats,
) -> None:
    """Gradients of the grid and, one for each thread, of the kernel. Tap t mirrors tap (taps - 1 - t)."""
    first, last = portion(len(neighbours), part, parts)
    taps = neighbours.shape[1]
    mine = part * taps * _VERTEX
    for vertex in range(first, last):
        for shift in range(0, _VERTEX, LANES):
            value, gradient = load(grid, vertex * _VERTEX + shift), splat(0.0)
            for tap in range(taps):
                d = load(d_sums, at(neighbours, (vertex + 1) * taps - 1 - tap) * _VERTEX + shift)
                gradient = gradient + d * load(kernel, tap * _VERTEX + shift)
                add_to(d_kernels, mine + tap * _VERTEX + shift, d * value)
            store(d_grid, vertex * _VERTEX + shift, gradient)


@inlined
def _gather(
    maps: Floats, corners: Ints, cell: int, blend: Floats, where: int, shift: int, dim: int
) -> Floats:
    """One grid's features at a point: interpolation along the last two axes, then the first."""
    result, y, z = splat(0.0), at(blend, where + dim - 2), at(blend, where + dim - 1)
    for side in range(dim - 1):
        row = (cell << dim) + 4 * side
        a = load(maps, at(corners, row) * _VERTEX + shift)
        b = load(maps, at(corners, row + 1) * _VERTEX + shift)
        c = load(maps, at(corners, row + 2) * _VERTEX + shift)
        d = load(maps, at(corners, row + 3) * _VERTEX + shift)
        a, c = a + (b - a) * z, c + (d - c) * z
        face = a + (c - a) * y
        result = face if side == 0 else result + (face - result) * at(blend, where)
    return result


@inlined
def _scatter(
    out: Floats, corners: Ints, cell: int, blend: Floats, where: int, shift: int, dim: int, value: Floats
) -> None:
    y, z = at(blend, where + dim - 2), at(blend, where + dim - 1)
    far = value * at(blend, where)
    for side in range(dim - 1):
        face = value if dim == 2 else (far if side else value - far)
        row = (cell << dim) + 4 * side
        c = face * y
        a = face - c
        b, d = a * z, c * z
        add_to(out, at(corners, row) * _VERTEX + shift, a - b)
        add_to(out, at(corners, row + 1) * _VERTEX + shift, b)
        add_to(out, at(corners, row + 2) * _VERTEX + shift, c - d)
        add_to(out, at(corners, row + 3) * _VERTEX + shift, d)


@inlined
def _affine(weights: Floats, row: int, source: Floats, start: int, stride: int, inputs: int) -> Floats:
    """One neuron; its row of `weights` holds the inputs' weights and then the bias."""
    result = splat(at(weights, row + inputs))
    for j in range(inputs):
        result = result + load(source, start + j * stride) * at(weights, row + j)
    return result


@inlined
def _run_gates(weights: Floats, x: Floats, start: int, dim: int, scratch: Floats) -> int:
    """Fill the hidden states and gates from the features; returns where the last layer's weights start."""
    for i in range(WIDTH):
        store(scratch, _HIDDEN + i * LANES, tanh(_affine(weights, i * (dim + 1), x, start, x.shape[1], dim)))
    row = WIDTH * (dim + 1)
    for layer in range(GATES):
        before = _HIDDEN + layer * _STATE
        for i in range(WIDTH):
            gate = tanh(_affine(weights, row, scratch, before, LANES, WIDTH))
            low, high = load(scratch, i * LANES), load(scratch, _STATE + i * LANES)
            store(scratch, _GATE + layer * _STATE + i * LANES, gate)
            store(scratch, before + _STATE + i * LANES, low + (high - low) * gate)
            row += WIDTH + 1
    return row


@threaded
def decode(
    part: int,
    parts: int,
    maps: Floats,
    corners: Ints,
    cells: Ints,
    blend: Floats,
    x: Floats,
    weights: Floats,
    features: Floats,
    out: Floats,
    scratches: Floats,
    axes: Size,
) -> None:
    """`out` (outputs, n) at the points, and their `features` for the backward pass."""
    first, last = portion(len(cells) // LANES, part, parts)
    scratch, dim = scratches[part], len(axes)
    for block in range(first, last):
        start = block * LANES
        for point in range(LANES):
            value = splat(0.0)
            for shift in range(SHIFTS):
                i = (start + point) * SHIFTS + shift
                value = value + _gather(maps, corners, at(cells, i), blend, i * dim, shift * LANES, dim)
            store(scratch, point * LANES, value)
        transpose(scratch, 0)
        for i in range(0, _BLOCK, LANES):
            store(features, block * _BLOCK + i, load(scratch, i))
        row = _run_gates(weights, x, start, dim, scratch)
        for k in range(len(out)):
            value = _affine(weights, row + k * (WIDTH + 1), scratch, _GATE - _STATE, LANES, WIDTH)
            store(out, k * out.shape[1] + start, value)


@inlined
def _layer_back(
    weights: Floats, sums: Floats, row: int, source: Floats, place: Size, scratch: Floats, state: int
) -> None:
    """Add a layer's weight gradients to `sums`, and leave its input's gradient in scratch."""
    start, stride, outputs = place
    for j in range(WIDTH):
        hidden, gradient = load(scratch, state + j * LANES), splat(0.0)
        for i in range(outputs):
            d = load(source, start + i * stride)
            gradient = gradient + d * at(weights, row + i * (WIDTH + 1) + j)
            add_to(sums, (row + i * (WIDTH + 1) + j) * LANES, d * hidden)
        store(scratch, _D_HIDDEN + j * LANES, gradient)
    for i in range(outputs):
        add_to(sums, (row + i * (WIDTH + 1) + WIDTH) * LANES, load(source, start + i * stride))


@inlined
def _block_back(
    weights: Floats, sums: Floats, x: Floats, d_out: Floats, start: int, dim: int, scratch: Floats
) -> None:
    row = _run_gates(weights, x, start, dim, scratch)
    _layer_back(weights, sums, row, d_out, (start, d_out.shape[1], len(d_out)), scratch, _GATE - _STATE)
    for i in range(0, _BLOCK, LANES):
        store(scratch, _D_FEATURES + i, splat(0.0))
    for layer in range(GATES - 1, -1, -1):
        for i in range(0, _STATE, LANES):
            d, gate = load(scratch, _D_HIDDEN + i), load(scratch, _GATE + layer * _STATE + i)
            add_to(scratch, _D_FEATURES + i, d - d * gate)
            add_to(scratch, _D_FEATURES + _STATE + i, d * gate)
            spread = load(scratch, _STATE + i) - load(scratch, i)
            store(scratch, _D_SUM + i, d * spread * (1.0 - gate * gate))
        row -= WIDTH * (WIDTH + 1)
        _layer_back(weights, sums, row, scratch, (_D_SUM, LANES, WIDTH), scratch, _HIDDEN + layer * _STATE)
    for i in range(WIDTH):
        hidden = load(scratch, _HIDDEN + i * LANES)
        d = load(scratch, _D_HIDDEN + i * LANES) * (1.0 - hidden * hidden)
        for j in range(dim):
            add_to(sums, (i * (dim + 1) + j) * LANES, d * load(x, j * x.shape[1] + start))
        add_to(sums, (i * (dim + 1) + dim) * LANES, d)


@threaded
def decode_back(
    part: int,
    parts: int,
    corners: Ints,
    cells: Ints,
    blend: Floats,
    x: Floats,
    weights: Floats,
    features: Floats,
    d_out: Floats,
    d_maps: Floats,
    d_weights: Floats,
    scratches: Floats,
    axes: Size,
) -> None:
    """Add each thread's gradients to its own row of `d_maps` and, lane by lane, of `d_weights`."""
    first, last = portion(len(cells) // LANES, part, parts)
    scratch, sums, mine, dim = scratches[part], d_weights[part], d_maps[part], len(axes)
    for block in range(first, last):
        for i in range(0, _BLOCK, LANES):
            store(scratch, i, load(features, block * _BLOCK + i))
        _block_back(weights, sums, x, d_out, block * LANES, dim, scratch)
        transpose(scratch, _D_FEATURES)
        for point in range(LANES):
            value = load(scratch, _D_FEATURES + point * LANES)
            for shift in range(SHIFTS):
                i = (block * LANES + point) * SHIFTS + shift
                _scatter(mine, corners, at(cells, i), blend, i * dim, shift * LANES, dim, value)


@threaded
def collect(part: int, parts: int, d_maps: Floats, maps: Floats, d_sums: Floats) -> None:
    """Sum the threads' `d_maps` back through the tanh into `d_sums`, and clear them for the next pass."""
    first, last = portion(maps.size // LANES, part, parts)
    for i in range(first * LANES, last * LANES, LANES):
        gradient, value = splat(0.0), load(maps, i)
        for thread in range(parts):
            gradient = gradient + load(d_maps, thread * maps.size + i)
            store(d_maps, thread * maps.size + i, splat(0.0))
        store(d_sums, i, gradient * (1.0 - value * value))
