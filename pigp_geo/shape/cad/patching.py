"""Cover a smooth field's zero set with patches, made smaller wherever they miss it. Lengths are in cells."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.geometry.simplices import dot, length, unit
from pigp_geo.geometry.tree import Tree
from pigp_geo.grid.surface import FAR, FreeSurface
from pigp_geo.occ.recipe import Patches
from pigp_geo.shape.cad.layout import LIFT, Layout
from pigp_geo.shape.cad.net import CONTROLS, KNOTS, SAMPLES, Net, draped, fitted
from pigp_geo.shape.cad.unfolding import ironed, unfolded
from pigp_geo.shape.facets.marching import marching_cubes
from pigp_geo.shape.facets.triangles import compact, shells
from pigp_geo.shape.levels.balls import SLACK, opened, redistanced
from pigp_geo.shape.levels.level_grid import INNER_BLUR

Field = Callable[[Floats], Floats]  # (n,) of (n, 3) points

# How far a patch may lie from the surface, and the angle in radians at which two may meet.
TOLERANCE, MAX_KINK = 0.12, np.radians(5)
HIDDEN = 0.6  # a patch that stays this far behind the exact bodies is left out
LEAST_SHELL = 2.0  # cubic cells: a smaller crumb or cavity is not in the part either
HAIRLINE = 1.5  # lattice steps: the radius of such a channel, which is half that of the least fillet
MAX_ROUNDS = 3
# A patch that slants so much to the surface is ironed, so many times. At twice that, it is made smaller.
WRINKLE, IRONINGS = np.radians(10), 2


def patched(surface: FreeSurface, clearance: Field, seed: int, closeness: float = 1.0) -> Patches:
    """Patches that follow `surface` wherever the `clearance` of its points is positive, and a little on.

    They may miss it by the share `closeness` of the usual tolerance.
    """
    vertices, triangles = _fine_mesh(surface)
    if not len(vertices) or (clear := clearance(vertices)).max() < 0:
        return Patches(np.empty((0, CONTROLS, CONTROLS, 3)), KNOTS)
    layout = Layout(vertices, triangles, unit(surface.gradient(vertices)), seed)
    shown, nets, faults = np.flatnonzero(clear > 0), [], []
    for _ in range(MAX_ROUNDS):
        net, folded = _shown(draped(layout), surface, clearance)
        points, facing = net.at().reshape(-1, 3), net.normals.reshape(-1, 3)
        gradient, visible = surface.gradient(points), clearance(points) > -TOLERANCE
        cosine = dot(facing, unit(gradient))
        off = np.abs(surface.distance(points)) > closeness * TOLERANCE * np.maximum(length(gradient), 0.5)
        kinked = np.zeros(len(points), bool)
        kinked[net.seams[0]] = net.kinks() > MAX_KINK
        wrong = visible & (off | kinked | (cosine < np.cos(2 * WRINKLE))) | (cosine < -0.5)
        missed = shown[Tree(net.triangles()).distance(vertices[shown], 1) > 1.5 * TOLERANCE]
        nets.append(net)
        shown_folds = (clearance(folded) > -TOLERANCE).sum() if len(folded) else 0
        faults.append((shown_folds, wrong.sum() + len(missed)))
        if not any(faults[-1]):
            break
        layout.refine(np.vstack([np.hstack([points, LIFT * unit(gradient)])[wrong], layout.lifted[missed]]))
    best = nets[faults.index(min(faults))]
    return Patches(best.controls[best.numbers], KNOTS)


def without_hairlines(surface: FreeSurface) -> FreeSurface:
    """With every channel filled that is too narrow for patches, which would cross there."""
    void = -redistanced(surface.depth + np.float32(surface.offset), np.ones(surface.depth.shape, bool))
    filled = gaussian_filter(-opened(void, void, HAIRLINE, FAR), INNER_BLUR) - np.float32(SLACK)
    return replace(surface, depth=np.maximum(surface.depth, filled - np.float32(surface.offset)))


def _shown(whole: Net, surface: FreeSurface, clearance: Field) -> tuple[Net, Floats]:
    """The patches that show, fitted, and where they fold.

    Fitting can draw their rim in. Where it would show, the solid would leak, so the next patches come too.
    """
    clear = clearance(whole.at().reshape(-1, 3)).reshape(-1, SAMPLES**2)
    needed = clear.max(1) > -HIDDEN
    while True:
        weights = np.clip(1.3 + clear[needed].ravel(), 0.15, 1)
        net = fitted(unfolded(whole.only(needed), surface)[0], surface, weights)
        net, folded = unfolded(_smooth(net, surface, weights, clear[needed].ravel() > -TOLERANCE), surface)
        points, corners = net.rim
        shows = (clearance(points.reshape(-1, 3)) > -TOLERANCE).reshape(-1, SAMPLES).any(1)
        if not shows.any():
            return net, folded
        needed |= np.isin(whole.quads, corners[shows]).any(1)


def _smooth(net: Net, surface: FreeSurface, weights: Floats, visible: Bools) -> Net:
    """A net that was draped askew can lie on the surface and yet have wrinkles, which are notches."""
    found = []
    while True:
        cosines = dot(net.normals.reshape(-1, 3), unit(surface.gradient(net.at().reshape(-1, 3))))
        wrinkled = visible & (cosines < np.cos(WRINKLE))
        found.append((float((1 - cosines[wrinkled]).sum()), net))
        if not wrinkled.any() or len(found) > IRONINGS:
            return min(found, key=lambda each: each[0])[1]
        net = fitted(ironed(net, wrinkled.reshape(-1, SAMPLES, SAMPLES)), surface, weights)


def _fine_mesh(surface: FreeSurface) -> tuple[Floats, Ints]:
    distance, first = surface.sample(surface.spacing)
    vertices, triangles = marching_cubes(np.pad(-distance, 1, constant_values=-1), 0)
    if not len(triangles):
        return vertices, triangles
    vertices = first + surface.spacing * (vertices - 1)
    labels, volumes = shells(vertices, triangles)
    return compact(vertices, triangles[np.abs(volumes)[labels] > LEAST_SHELL])
