"""Finding the straight stretches of a free edge, so that a straight member is drawn by lines."""

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.geometry.simplices import length, unit

# In cells: between samples, the shortest line, its distance from the edge, and what it leaves to a fillet.
STEP, SHORTEST, TOLERANCE, LEAD = 0.25, 6.0, 0.12, 1.0
BLEND = 2.0  # cells of a bend that move with the line beside it


def resampled(run: Floats, size: float) -> Floats:
    """(m, 2) evenly spaced points along the (n, 2) run, with its ends. `size` is the cell's."""
    distance = np.append(0, np.cumsum(length(np.diff(run, axis=0))))
    places = np.linspace(0, distance[-1], 2 + int(distance[-1] / (STEP * size)))
    return np.column_stack([np.interp(places, distance, axis) for axis in run.T])


def straights(points: Floats, size: float, closeness: float) -> list[tuple[int, int]]:
    """The first and last of the `resampled` points of each line, in order. The longest are taken first."""
    count, lead, tolerance = len(points), round(LEAD / STEP), closeness * TOLERANCE * size
    reach, end = np.empty(count, int), 0
    for start in range(count):
        end = max(end, start)
        while end + 1 < count and _strays(points[start : end + 2]) <= tolerance:
            end += 1
        reach[start] = end

    def within(first: int, last: int) -> list[tuple[int, int]]:
        spans = np.minimum(reach[first:last], last) - np.arange(first, last)
        if not len(spans) or spans.max() * STEP < SHORTEST:
            return []
        start = first + int(spans.argmax())
        end = start + int(spans.max())
        line = start + lead * (start > 0), end - lead * (end < count - 1)
        return [*within(first, start), line, *within(end, last)]

    return [
        line for line in within(0, count - 1) if _strays(points[line[0] : line[1] + 1]) <= 1.5 * tolerance
    ]


def straightened(points: Floats, spans: list[tuple[int, int]]) -> Floats:
    """`points` with each span on its least-squares line, which takes no material away on the whole.

    The bends beside a line follow it, and so still leave it at a tangent. The first and last point stay.
    """
    count, moved = len(points), points.copy()
    weights, tangents = np.ones(count), np.gradient(points, axis=0)
    weights[[0, -1]] = 1e6
    for index, (first, last) in enumerate(spans):
        own, weight = points[first : last + 1], weights[first : last + 1]
        centre = np.average(own, 0, weight)
        across = np.linalg.svd((own - centre) * np.sqrt(weight)[:, None], full_matrices=False)[2][1]
        moved[first : last + 1] -= np.outer((own - centre) @ across, across)
        before = spans[index - 1][1] if index else 0
        after = spans[index + 1][0] if index + 1 < len(spans) else count - 1
        for end, room, way in ((first, first - before, -1), (last, after - last, 1)):
            steps = min(room, round(BLEND / STEP))
            share = np.arange(1, steps) / max(steps, 1)
            offset, slope = (points[end] - centre) @ across, way * steps * tangents[end] @ across
            blend = (1 - share) ** 2 * (offset * (1 + 2 * share) + slope * share)
            moved[end + way * np.arange(1, steps)] -= np.outer(blend, across)
    moved[[0, -1]] = points[[0, -1]]
    return moved


def _strays(points: Floats) -> float:
    """How far the points lie from their chord."""
    along = unit(points[-1] - points[0])
    return float(np.abs((points - points[0]) @ [along[1], -along[0]]).max())
