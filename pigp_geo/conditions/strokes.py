"""Line drawings for the symbols of loads and supports. Each is (k, 2, dim) segments."""

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.geometry.simplices import length, unit


def through(points: Floats) -> Floats:
    """The path through (n, dim) points."""
    return np.stack([points[:-1], points[1:]], 1)


def beside(direction: Floats) -> Floats:
    """A unit vector square to `direction`."""
    if len(direction) == 2:
        return unit(direction[::-1] * [-1, 1])
    return unit(np.cross(direction, np.eye(3)[np.abs(direction).argmin()]))


def arc(centre: Floats, axis: Floats, radius: float, turns: float = 1.0, chords: int = 32) -> Floats:
    """Anticlockwise about `axis`, or in a flat part's plane."""
    first = np.array([1.0, 0.0]) if len(centre) == 2 else beside(axis)
    second = beside(first) if len(centre) == 2 else np.cross(unit(axis), first)
    angles = 2 * np.pi * turns * np.linspace(0, 1, chords + 1)[:, None]
    return through(centre + radius * (np.cos(angles) * first + np.sin(angles) * second))


def hexagon(centre: Floats, axis: Floats, radius: float) -> Floats:
    """A bolt's head, seen along its axis."""
    return arc(centre, axis, radius, chords=6)


def ball(centre: Floats, radius: float) -> Floats:
    """A circle, or in a solid one about each axis."""
    return np.concatenate([arc(centre, axis, radius) for axis in np.eye(len(centre))[: 2 * len(centre) - 3]])


def headed(path: Floats, size: float) -> Floats:
    """`path` with an arrow's head of this length at its end."""
    tip, ahead = path[-1, 1], unit(path[-1, 1] - path[-1, 0])
    sides = [beside(ahead)] + ([np.cross(ahead, beside(ahead))] if len(tip) == 3 else [])
    barbs = [[tip - size * (ahead + sign * 0.45 * side), tip] for side in sides for sign in (-1, 1)]
    return np.concatenate([path, barbs])


def turning(centre: Floats, moment: Floats, radius: float) -> Floats:
    """A curved arrow for a moment of one component in a flat part, or of three."""
    sense = np.sign(moment[-1]) if len(centre) == 2 else 1
    return headed(arc(centre, moment, radius, 0.75 * sense), 0.35 * radius)


def spokes(point: Floats, simplices: Floats) -> Floats:
    """From a remote point to a few far-apart corners of a selection."""
    corners = simplices.reshape(-1, len(point))
    gaps, ends = length(corners - point), []
    for _ in range(2 * len(point) - 1):
        ends.append(corners[gaps.argmax()])
        gaps = np.minimum(gaps, length(corners - ends[-1]))
    return np.array([[point, end] for end in ends])
