"""Find and undo the folds of a net, where a solid would cross itself. Lengths are in cells.

Draping takes each control point to the nearest place, which at a thin tip can be its far side. Moving
the points round a fold to the mean of their neighbours draws it out, as in Tutte's embedding.
"""

import numpy as np
from scipy.interpolate import BSpline
from scipy.sparse import csr_array

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.geometry.simplices import dot
from pigp_geo.grid.surface import FreeSurface
from pigp_geo.shape.cad.layout import neighbour_mean
from pigp_geo.shape.cad.net import CONTROLS, KNOTS, SAMPLES, Net

# Each round takes in more neighbours, which undoes wider folds and strays farther from the surface.
MOST_ROUNDS, SWEEPS = 12, 6

_ALONG = np.linspace(0, 1, 2 * SAMPLES - 1)  # the fit guards its own samples, so folds lie between those
_VALUE, _SLOPE = (BSpline(KNOTS, np.eye(CONTROLS), 3)(_ALONG, order) for order in (0, 1))


def folds(net: Net, surface: FreeSurface) -> tuple[Bools, Floats]:
    """(patches, n, n) which samples face into the material, and (k, 3) where those lie."""
    points, normals = net.at(_VALUE, _VALUE), np.cross(net.at(_SLOPE, _VALUE), net.at(_VALUE, _SLOPE))
    folded = dot(normals, surface.gradient(points.reshape(-1, 3)).reshape(points.shape)) < 0
    return folded, points[folded]


def unfolded(net: Net, surface: FreeSurface) -> tuple[Net, Floats]:
    """The net with the fewest folded samples on the way, and (k, 3) where those lie."""
    grids, controls, mean = net.numbers, net.controls.copy(), _neighbour_mean(net)
    nearest, changed, found = _VALUE.argmax(1), np.arange(len(grids)), []
    for turn in range(MOST_ROUNDS):
        folded, places = folds(Net(controls, grids[changed], net.quads[changed]), surface)
        found.append((Net(controls.copy(), grids, net.quads), places))
        if not len(places):
            break
        patch, row, column = np.nonzero(folded)
        moving = _draw_out(
            controls, mean, grids[changed[patch], nearest[row], nearest[column]], 1 + turn // 2
        )
        changed = np.flatnonzero(moving[grids].any((1, 2)))
    return min(found, key=lambda each: len(each[1]))


def ironed(net: Net, wrinkled: Bools) -> Net:
    """`net` drawn out round its (patches, SAMPLES, SAMPLES) `wrinkled` samples. It must be fitted again."""
    controls, nearest = net.controls.copy(), _VALUE[::2].argmax(1)
    patch, row, column = np.nonzero(wrinkled)
    _draw_out(controls, _neighbour_mean(net), net.numbers[patch, nearest[row], nearest[column]], 2)
    return Net(controls, net.numbers, net.quads)


def _neighbour_mean(net: Net) -> csr_array:
    grids = net.numbers
    rings = np.stack([grids[:, :-1, :-1], grids[:, 1:, :-1], grids[:, 1:, 1:], grids[:, :-1, 1:]], -1)
    ends = rings.ravel(), np.roll(rings, -1, -1).ravel()
    return neighbour_mean(np.concatenate(ends), np.concatenate(ends[::-1]), len(net.controls))


def _draw_out(controls: Floats, mean: csr_array, rows: Ints, rings: int) -> Bools:
    """Move some `controls` and so many rings round them, in place, and say which."""
    moving = np.isin(np.arange(len(controls)), rows)
    for _ in range(rings):
        moving |= mean @ moving.astype(float) > 0
    for _ in range(SWEEPS):
        controls[moving] += 0.7 * (mean @ controls - controls)[moving]
    return moving
