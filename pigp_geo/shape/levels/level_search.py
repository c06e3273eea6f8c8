"""Find the iso-level at which the trimmed part has the design's volume."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from pigp_geo.design import Design
from pigp_geo.shape.levels.sampling import LEVEL_RANGE

# The search stops at this relative error; each step closer costs one more surface and boolean.
VOLUME_TOLERANCE = 0.003
# Below this error the next step is expected to be the last, so it builds the finished surface.
NEARLY_THERE = 0.015
MAX_STEPS = 10

Shape = TypeVar("Shape")


def volume_slope(design: Design) -> float:
    """About the cells lost per unit of level: where it crosses 1/2, each ramp's length in cells."""
    model, level = design.model, design.trained.cell_level
    free = model.dense(model.share * (~model.solid & ~model.void))
    # At a cell face that the surface crosses, it moves 1 / jump along that axis. The three axes each
    # measure the whole of a smooth surface's motion, so their weights are the normal's squared components.
    squares = np.array(
        [np.gradient(level, axis=k) ** 2 if level.shape[k] > 1 else 0 * level for k in range(level.ndim)]
    )
    slope = 0.0
    for axis, weight in enumerate(free * squares / (squares.sum(0) + 1e-12)):
        along, weight = np.moveaxis(level, axis, 0), np.moveaxis(weight, axis, 0)
        crossed = (along[1:] > 0.5) != (along[:-1] > 0.5)
        jumps = np.abs(along[1:][crossed] - along[:-1][crossed])
        slope += float(((weight[1:] + weight[:-1])[crossed] / np.maximum(2 * jumps, 0.1)).sum())
    return slope


def match_volume(
    build: Callable[[float, bool], tuple[Shape, float]], target: float, slope: float
) -> tuple[Shape, float]:
    """The finished shape and its level, by secant steps kept inside a shrinking bracket.

    `build(level, finished)` gives a shape and its volume; an unfinished one skips the decimation.
    `slope` is a first guess at the volume lost per unit of level.
    """
    low, high = LEVEL_RANGE
    level, finished = 0.5, False
    tried: list[tuple[float, float]] = []
    for _ in range(MAX_STEPS):
        shape, volume = build(level, finished)
        excess = volume - target
        if finished and abs(excess) <= VOLUME_TOLERANCE * target:
            return shape, level
        if tried and abs(level - tried[-1][0]) > 1e-3:
            slope = (tried[-1][1] - excess) / (level - tried[-1][0])
        tried.append((level, excess))
        if abs(excess) > VOLUME_TOLERANCE * target:
            low, high = (level, high) if excess > 0 else (low, level)
        if high - low < 1e-4:
            break
        step = level + excess / max(slope, 1e-3 * target)
        limit = min(max(step, low), high)
        is_new = all(limit != earlier for earlier, _ in tried)
        level = limit if is_new or limit == step else (low + high) / 2
        finished = abs(excess) <= NEARLY_THERE * target
    # The volume jumps or levels off here. A little too much is better than a member that has snapped.
    level = min(tried, key=lambda trial: max(trial[1], -2 * trial[1]))[0]
    return build(level, True)[0], level
