"""Marching cubes whose surface is always a closed 2-manifold.

The stock tables lay triangles in a cube's faces, where four can meet on one edge, and a solid
kernel refuses such a surface. This table is derived so that no triangle's edge crosses a face.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np

from pigp_geo.arrays import Floats, Ints

# Share of a lattice edge that a vertex keeps from its ends: it trades accuracy for no tiny triangles.
END_CLEARANCE = 0.02
# Cubes classified at a time; it bounds the scratch memory.
SLAB_CUBES = 2_000_000

_CORNERS = np.array(list(product((0, 1), repeat=3)))
_EDGES = [(a, a | bit) for bit in (4, 2, 1) for a in range(8) if not a & bit]
_EDGE_NUMBER = {ends: number for number, (a, b) in enumerate(_EDGES) for ends in ((a, b), (b, a))}
# Each face's corners, anticlockwise from outside.
_FACES = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
_FACE_EDGES = [{_EDGE_NUMBER[face[k - 1], face[k]] for k in range(4)} for face in _FACES]


def marching_cubes(values: Floats, level: float) -> tuple[Floats, Ints]:
    """Vertices, in array indices, and outward triangles around `values > level`.

    The surface is closed if the array's outer layer is at or below the level.
    """
    table = _table()
    strides = np.array([values.shape[1] * values.shape[2], values.shape[2], 1])
    edge_keys = 3 * (_CORNERS[[a for a, _ in _EDGES]] @ strides) + np.repeat(np.arange(3), 4)
    step = max(1, SLAB_CUBES // strides[0])
    keys = []
    for start in range(0, len(values) - 1, step):
        cases = _cases(values[start : start + step + 1] > level)
        cut = np.nonzero((cases > 0) & (cases < 255))
        first = (cut[0] + start) * strides[0] + cut[1] * strides[1] + cut[2]
        rows = table[cases[cut]]
        cube, slot = np.nonzero(rows[:, :, 0] >= 0)
        keys.append(3 * first[cube, None] + edge_keys[rows[cube, slot]])
    crossed, triangles = np.unique(np.concatenate(keys), return_inverse=True)
    sample, axis = np.divmod(crossed, 3)
    near, far = values.flat[sample].astype(float), values.flat[sample + strides[axis]]
    vertices = np.column_stack(np.unravel_index(sample, values.shape)).astype(float)
    along = np.clip((level - near) / (far - near), END_CLEARANCE, 1 - END_CLEARANCE)
    vertices[np.arange(len(axis)), axis] += along
    return vertices, triangles.reshape(-1, 3)


def _cases(inside: Ints) -> Ints:
    """For each cube, a byte whose bit k says whether corner k is inside."""
    bits: Ints = inside.view(np.uint8)
    bits = bits[:, :, :-1] | bits[:, :, 1:] << 1
    bits = bits[:, :-1] | bits[:, 1:] << 2
    return bits[:-1] | bits[1:] << 4


@cache
def _table() -> Ints:
    """(256, 5, 3) cube edges of each case's triangles, padded with -1."""
    table = np.full((256, 5, 3), -1, np.int8)
    for case in range(1, 255):
        triangles = [triangle for loop in _loops(case) for triangle in next(_triangulations(loop))]
        table[case, : len(triangles)] = triangles
    return table


def _loops(case: int) -> Iterator[list[int]]:
    """The closed paths of cut edges. Material on a face's diagonal is joined, to keep thin members."""
    following: dict[int, int] = {}
    for face in _FACES:
        inside = [case >> corner & 1 for corner in face]
        cuts = [k for k in range(4) if inside[k - 1] != inside[k]]
        edges = [_EDGE_NUMBER[face[k - 1], face[k]] for k in cuts]
        following |= {edges[n]: edges[n - 1] for n, k in enumerate(cuts) if inside[k]}
    while following:
        loop = [min(following)]
        while (edge := following.pop(loop[-1])) != loop[0]:
            loop.append(edge)
        yield loop


def _triangulations(loop: list[int]) -> Iterator[list[tuple[int, int, int]]]:
    """Every way to fill a loop with triangles whose new edges run through the cube's interior."""
    if len(loop) < 3:
        yield []
        return
    for apex in range(1, len(loop) - 1):
        sides = loop[: apex + 1], loop[apex:]
        if any(len(side) > 2 and {side[0], side[-1]} <= face for side in sides for face in _FACE_EDGES):
            continue
        for left, right in product(*map(_triangulations, sides)):
            yield [*left, (loop[0], loop[apex], loop[-1]), *right]
