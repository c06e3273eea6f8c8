"""Find the iso-level at which the trimmed part has the design's volume."""

from collections.abc import Callable
from typing import TypeVar

from pigp_geo.shape.sampling import LEVEL_RANGE

# The search stops at this relative error; each step closer costs one more surface and boolean.
VOLUME_TOLERANCE = 0.003
# Below this error the next step is expected to be the last, so it builds the finished surface.
NEARLY_THERE = 0.03
MAX_STEPS = 10

Shape = TypeVar("Shape")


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
