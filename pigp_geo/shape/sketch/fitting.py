"""Recover lines, arcs and splines from a flat part's polygon rings."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely
from scipy.interpolate import splprep
from shapely import LineString, MultiPolygon
from shapely.geometry.base import BaseGeometry

from pigp_geo.arrays import Bools, Floats
from pigp_geo.geometry.curves import Arc, Curve, Line, Loop, Profile, Spline
from pigp_geo.geometry.simplices import dot, length, unit
from pigp_geo.shape.sketch.outline import polygons_of, rings_of
from pigp_geo.shape.sketch.straights import resampled, straightened, straights

# A true boundary's points lie this close, in cells, to the line or circle that they came from.
EXACT = 1e-3
# A spline stays this close to the outline, in cells; closer takes more control points.
SPLINE_TOLERANCE = 0.05
# A turn above this is a corner: on a true boundary, so that an octagon stays one, and on a free one.
TRUE_CORNER, FREE_CORNER = np.radians(25), np.radians(70)
# An arc bulges at most this far, in cells, from the chords that it replaces.
MAX_SAGITTA = 0.15
LEAST_SEGMENTS = 4


@dataclass(eq=False)
class _Run:
    """A ring's points from one corner to the next, and the curves that now stand for them."""

    points: Floats
    is_true: bool
    curves: Loop = field(default_factory=list)

    def fit(self, size: float, closeness: float) -> None:
        tolerance = closeness * SPLINE_TOLERANCE * size
        if not tolerance:
            self.curves = _lines(shapely.get_coordinates(LineString(self.points).simplify(EXACT * size)))
        elif self.is_true:
            self.curves = list(_fit_true(self.points, size, tolerance))
        else:
            self.curves = _fit_sketch(self.points, size, closeness)

    def traced(self) -> LineString:
        return LineString(np.vstack([*(curve.sample()[:-1] for curve in self.curves), self.curves[-1].end]))

    def chords(self, tolerance: float) -> Floats:
        """Without the last point. A true boundary keeps the points that it was read with."""
        return self.points[:-1] if self.is_true else np.vstack([chords(c, tolerance) for c in self.curves])


@dataclass(frozen=True, eq=False)
class Sketch:
    """A flat part as CAD gets it."""

    pieces: list[list[list[_Run]]]  # by piece and ring

    @property
    def profiles(self) -> list[Profile]:
        """The curves of each piece."""
        return [[[curve for run in ring for curve in run.curves] for ring in piece] for piece in self.pieces]

    def outline(self, tolerance: float) -> MultiPolygon:
        """Polygons that stray from the curves by at most `tolerance`."""
        rings = [
            [np.vstack([run.chords(tolerance) for run in ring]) for ring in piece] for piece in self.pieces
        ]
        area = MultiPolygon([(outer, holes) for outer, *holes in rings])
        return polygons_of(area if area.is_valid else shapely.make_valid(area, method="structure"))


def chords(curve: Curve, tolerance: float) -> Floats:
    """Points of `curve` but for its end, so close that their chords stay within `tolerance` of it."""
    if isinstance(curve, Line):
        return curve.start[None]
    coarse = curve.sample()
    steps = np.diff(coarse, axis=0)
    turns = np.arccos(dot(unit(steps[1:]), unit(steps[:-1])).clip(-1, 1))
    turns = np.maximum(np.append(turns, turns[-1]), np.append(turns[0], turns))
    counts = np.append(0, np.cumsum(np.sqrt(turns * length(steps) / (8 * tolerance)) + 1e-3))
    wanted = np.linspace(0, counts[-1], max(int(np.ceil(counts[-1])), 2), endpoint=False)
    return curve.at(np.interp(wanted, counts, curve.parameters))


def fit_profiles(outline: MultiPolygon, true_boundary: BaseGeometry, cell_size: float) -> list[Profile]:
    """The curves of `fit_sketch`."""
    return fit_sketch(outline, true_boundary, cell_size).profiles


def fit_sketch(
    outline: MultiPolygon,
    true_boundary: BaseGeometry,
    cell_size: float,
    closeness: float = 1.0,
    fence: BaseGeometry | None = None,
) -> Sketch:
    """Lines and arcs along `true_boundary`. Elsewhere, lines where it is straight, and splines between.

    `closeness` scales the tolerances, and no free curve touches the `fence`.
    """
    shapely.prepare([true_boundary, fence])
    pieces = [
        [list(_runs(ring, true_boundary, cell_size)) for ring in rings_of(polygon)]
        for polygon in outline.geoms
    ]
    runs = pending = [run for piece in pieces for ring in piece for run in ring]
    # At a hair-thin wedge, curves can cross. Those are fitted closer, and at last stay the polygon's sides.
    for share in (1, 0.3, 0.1, 0, 0):
        for run in pending:
            run.fit(cell_size, min(share, closeness))
        traces = [run.traced() for run in runs]
        crossing = ~shapely.is_simple(traces)
        crossing |= shapely.intersects(fence, traces) & [not run.is_true for run in runs]
        crossing[shapely.STRtree(traces).query(traces, "crosses")] = True
        if not (pending := [run for run, crosses in zip(runs, crossing) if crosses]):
            break
    return Sketch(pieces)


def _runs(ring: Floats, true_boundary: BaseGeometry, size: float) -> Iterator[_Run]:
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
        yield _Run(ring[np.arange(first, last + 1) % len(ring)], bool(is_true[first]))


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
    # A short piece of any curve is nearly an arc, and only a drawn circle's points are one to round-off.
    is_told = chords.sum() > radii[0] / 20 or np.ptp(radii) < 1e-11 * radii[0]
    return bool(np.ptp(radii) <= EXACT * size and bulge <= MAX_SAGITTA * size and is_told)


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


def _fit_sketch(run: Floats, size: float, closeness: float) -> Loop:
    """Lines, joined by splines that leave them at a tangent."""
    closed, tolerance = (run[0] == run[-1]).all(), closeness * SPLINE_TOLERANCE * size
    if closed:  # a seam in the tightest bend cuts no line in two
        ring = resampled(run, size)[:-1]
        seam = length(np.roll(ring, 4, 0) - np.roll(ring, -4, 0)).argmin()
        run = ring[np.arange(seam, seam + len(ring) + 1) % len(ring)]
    points = run if closed else resampled(run, size)
    spans = straights(points, size, closeness)
    points = straightened(points, spans)
    if closed and spans:  # and from the start of a line, the bend is one spline
        start, count = spans[0][0], len(points) - 1
        points = points[np.arange(start, start + count + 1) % count]
        spans = [(first - start, last - start) for first, last in spans]
    curves: Loop = [] if spans else _fit_free(run, tolerance)
    for (_, done), (first, last) in pairwise([(0, 0), *spans, (len(points) - 1, 0)] if spans else []):
        if first > done:
            curves += _fit_spline(points[done : first + 1], tolerance / 2)
        curves += [Line(points[first], points[last])] if last else []
    for before, after in pairwise(curves + curves[:1] * bool(closed)):
        if isinstance(after, Spline):
            behind = before.controls[-2] if isinstance(before, Spline) else before.start
            _align(after.controls, before.end - behind)
        elif isinstance(before, Spline):
            _align(before.controls[::-1], after.start - after.end)
    return curves


def _align(controls: Floats, direction: Floats) -> None:
    """Turn a spline's start along `direction`, in place."""
    controls[1] = controls[0] + unit(direction) * length(controls[1] - controls[0])


def _fit_free(run: Floats, tolerance: float) -> Loop:
    """A line if one fits, or else the smoothest spline within `tolerance`."""
    if len(run) < 3:
        return _lines(run)
    if (run[0] == run[-1]).all():
        middle = len(run) // 2
        return _fit_free(run[: middle + 1], tolerance) + _fit_free(run[middle:], tolerance)
    if shapely.hausdorff_distance(LineString(run), LineString(run[[0, -1]])) <= tolerance / 2:
        return [Line(run[0], run[-1])]
    return _fit_spline(run, tolerance)


def _fit_spline(run: Floats, tolerance: float) -> Loop:
    distance = np.append(0, np.cumsum(length(np.diff(run, axis=0))))
    parameters = np.linspace(0, 1, int(np.clip(distance[-1] / (5 * tolerance), 16, 4 * len(run) + 400)))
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
            return spline.pieces()
    return _lines(run)


def _lines(run: Floats) -> Loop:
    return [Line(start, end) for start, end in pairwise(run)]
