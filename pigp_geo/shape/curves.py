"""Recover lines, arcs and splines from a flat part's polygon rings."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.interpolate import BSpline, splprep
from shapely import LineString, MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from pigp_geo.arrays import Bools, Floats
from pigp_geo.raster.simplices import dot, length, unit
from pigp_geo.shape.outline import rings_of

# A true boundary's points lie this close, in cells, to the line or circle that they came from.
EXACT = 1e-3
# A spline stays this close to the outline, in cells; closer takes more control points.
SPLINE_TOLERANCE = 0.05
# A turn above this is a corner: on a true boundary, so that an octagon stays one, and on a free one.
TRUE_CORNER, FREE_CORNER = np.radians(25), np.radians(70)
# An arc bulges at most this far, in cells, from the chords that it replaces.
MAX_SAGITTA = 0.15
LEAST_SEGMENTS = 4


@dataclass(frozen=True, eq=False)
class Line:
    start: Floats
    end: Floats

    def sample(self) -> Floats:
        return np.array([self.start, self.end])


@dataclass(frozen=True, eq=False)
class Arc:
    start: Floats
    end: Floats
    centre: Floats
    sweep: float  # radians, positive anticlockwise

    @property
    def radius(self) -> float:
        return float(length(self.start - self.centre))

    def sample(self) -> Floats:
        turns = np.exp(1j * np.linspace(0, self.sweep, 48)) * complex(*(self.start - self.centre))
        return np.vstack(
            [self.start, self.centre + np.column_stack([turns.real, turns.imag])[1:-1], self.end]
        )


@dataclass(frozen=True, eq=False)
class Spline:
    """A clamped cubic B-spline over 0..1."""

    controls: Floats
    knots: Floats

    @property
    def start(self) -> Floats:
        return self.controls[0]

    @property
    def end(self) -> Floats:
        return self.controls[-1]

    def at(self, parameters: Floats, derivative: int = 0) -> Floats:
        return BSpline(self.knots, self.controls, 3)(parameters, derivative)

    def sample(self) -> Floats:
        breaks = self.knots[3:-3]
        return self.at(np.append(np.linspace(breaks[:-1], breaks[1:], 16, endpoint=False).T, 1))


Curve = Line | Arc | Spline
Loop = list[Curve]
Profile = list[Loop]  # one piece: its outer loop anticlockwise, then its holes clockwise


def fit_profiles(outline: MultiPolygon, true_boundary: BaseGeometry, cell_size: float) -> list[Profile]:
    """Lines and arcs where the outline follows `true_boundary`, and splines where it is free."""
    shapely.prepare(true_boundary)
    for tolerance in SPLINE_TOLERANCE * cell_size * np.array([1, 0.2]):
        profiles = [
            [list(_fit_ring(ring, true_boundary, cell_size, tolerance)) for ring in rings_of(polygon)]
            for polygon in outline.geoms
        ]
        traced = [[np.vstack([c.sample()[:-1] for c in loop]) for loop in profile] for profile in profiles]
        if MultiPolygon([Polygon(outer, holes) for outer, *holes in traced]).is_valid:
            return profiles
    # Curves crossed each other at a hair-thin feature. The polygon itself is always valid.
    return [[_lines(np.vstack([ring, ring[:1]])) for ring in rings_of(polygon)] for polygon in outline.geoms]


def _fit_ring(ring: Floats, true_boundary: BaseGeometry, size: float, tolerance: float) -> Iterator[Curve]:
    ahead = np.roll(ring, -1, 0)
    probes = shapely.points([ring, (ring + ahead) / 2, ahead])
    is_true: Bools = shapely.dwithin(true_boundary, probes, 3 * EXACT * size).all(0)
    direction, spans = unit(ahead - ring), length(ahead - ring)
    turn = np.arccos(np.clip(dot(direction, np.roll(direction, 1, 0)), -1, 1))
    corners = (is_true != np.roll(is_true, 1)) | (turn > np.where(is_true, TRUE_CORNER, FREE_CORNER))
    breaks = np.flatnonzero(corners)
    if not len(breaks):
        breaks = np.array([spans.argmax()])
    for first, last in pairwise([*breaks, breaks[0] + len(ring)]):
        run = ring[np.arange(first, last + 1) % len(ring)]
        yield from _fit_true(run, size, tolerance) if is_true[first] else _fit_free(run, tolerance)


def _fit_true(run: Floats, size: float, tolerance: float) -> Iterator[Curve]:
    """The longest arcs that fit; between them lines, or a spline through many short chords."""
    start = loose = 0
    while start < len(run) - 1:
        end = start + LEAST_SEGMENTS - 1
        while end + 1 < len(run) and _is_arc(run[start : end + 2], size):
            end += 1
        straight = length(run[start + 1] - run[start]) > _longest_chord(run, start, size)
        if end - start >= LEAST_SEGMENTS:
            yield from _fit_chords(run[loose : start + 1], tolerance)
            yield from _arcs(run[start : end + 1])
            start = loose = end
        elif straight:
            yield from _fit_chords(run[loose : start + 1], tolerance)
            yield Line(run[start], run[start + 1])
            start = loose = start + 1
        else:
            start += 1
    yield from _fit_chords(run[loose:], tolerance)


def _longest_chord(run: Floats, start: int, size: float) -> float:
    """The length above which a segment is a straight edge, not a chord of the curve beside it."""
    nearby = length(np.diff(run[max(start - 1, 0) : start + 3], axis=0))
    return max(3 * size, 3 * nearby.min())


def _fit_chords(run: Floats, tolerance: float) -> Loop:
    return _fit_free(run, tolerance / 2) if len(run) > LEAST_SEGMENTS else _lines(run)


def _centre(run: Floats) -> Floats:
    """Of the least-squares circle."""
    offsets = run - run[0]
    matrix = np.column_stack([2 * offsets, np.ones(len(run))])
    return run[0] + np.linalg.lstsq(matrix, dot(offsets, offsets))[0][:2]


def _is_arc(run: Floats, size: float) -> bool:
    radii, chords = length(run - _centre(run)), length(np.diff(run, axis=0))
    bulge = chords.max() ** 2 / (8 * radii.mean())
    return bool(
        np.ptp(radii) <= EXACT * size and bulge <= MAX_SAGITTA * size and chords.sum() > radii[0] / 20
    )


def _arcs(run: Floats) -> Iterator[Arc]:
    """One arc, or two where it passes three quarters of a turn, since a closed edge is ambiguous."""
    centre = _centre(run)
    angles = np.unwrap(np.arctan2(*(run - centre).T[::-1]))
    cuts = [0, len(run) // 2, -1] if abs(angles[-1] - angles[0]) > 1.5 * np.pi else [0, -1]
    for first, last in pairwise(cuts):
        along = unit(run[last] - run[first])
        # Slid along the chord, so that both ends lie exactly on the circle.
        exact = centre + along * dot((run[first] + run[last]) / 2 - centre, along)
        ends = complex(*(run[last] - exact)) / complex(*(run[first] - exact))
        sweep = angles[last] - angles[first]
        yield Arc(run[first], run[last], exact, float(sweep + np.angle(ends * np.exp(-1j * sweep))))


def _fit_free(run: Floats, tolerance: float) -> Loop:
    """A line if one fits, or else the smoothest spline within `tolerance`."""
    if len(run) < 3:
        return _lines(run)
    if (run[0] == run[-1]).all():
        middle = len(run) // 2
        return _fit_free(run[: middle + 1], tolerance) + _fit_free(run[middle:], tolerance)
    if shapely.hausdorff_distance(LineString(run), LineString(run[[0, -1]])) <= tolerance / 2:
        return [Line(run[0], run[-1])]
    distance = np.append(0, np.cumsum(length(np.diff(run, axis=0))))
    parameters = np.linspace(0, 1, max(16, int(distance[-1] / (5 * tolerance))))
    points = np.column_stack([np.interp(parameters, distance / distance[-1], axis) for axis in run.T])
    weights = np.ones(len(points))
    weights[[0, -1]] = 100
    for spread in 0.4 * 0.7 ** np.arange(8):
        scaled, budget = (points - run[0]).T / tolerance, len(points) * spread**2
        ((knots, columns, _), _), *_ = splprep(scaled, weights, parameters, s=budget, full_output=True)
        controls = run[0] + tolerance * np.column_stack(columns)
        controls[[0, -1]] = run[[0, -1]]
        spline = Spline(controls, knots)
        if length(spline.at(parameters) - points).max() <= tolerance:
            return [spline]
    return _lines(run)


def _lines(run: Floats) -> Loop:
    return [Line(start, end) for start, end in pairwise(run)]
