"""The trained level on a finer lattice, asked of the network only near the design's surface.

Like the rest of this package's inner modules, this one measures in cells from the grid's node 0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy import ndimage

from pigp_geo.arrays import Bools, Floats
from pigp_geo.design import Design
from pigp_geo.errors import InputError
from pigp_geo.grid.model import Grid
from pigp_geo.grid.surface import FreeSurface
from pigp_geo.rules.regions import KeptRegion

# The iso-level stays in this range. A wider one can match more volumes, but samples a thicker band.
LEVEL_RANGE = (0.1, 0.9)
# Cells over which a finished design's level falls from 1 to 0, so that an iso-level offsets its surface.
RAMP = 2.0
# Cells around the grid: one that continues the design, and an empty one that closes its surface.
PADDING = 2
# The finest default upsample, and the lattice size at which the default drops, by dimension.
DEFAULT_UPSAMPLE = {2: (4, 4_000_000), 3: (2, 2_000_000)}
# A lattice takes 4 bytes a point, and its surface a few times that.
MAX_POINTS = 200_000_000
CHUNK_POINTS = 250_000


@dataclass(frozen=True, eq=False)
class Lattice:
    """Samples at `origin + spacing * index`. The outer layer is empty, so every contour closes."""

    values: Floats
    origin: Floats
    spacing: float


def choose_upsample(grid: Grid, upsample: int | None) -> int:
    cells = prod(count + 2 * PADDING for count in grid.shape)
    if upsample is None:
        finest, budget = DEFAULT_UPSAMPLE[grid.dim]
        return int(np.clip((budget / cells) ** (1 / grid.dim), 1, finest))
    most = max(1, int((MAX_POINTS / cells) ** (1 / grid.dim)))
    if not isinstance(upsample, int | np.integer) or upsample < 1:
        raise InputError(f"upsample: must be a whole number from 1 to {most}, not {upsample!r}.")
    if upsample > most:
        raise InputError(
            f"upsample: {upsample} would sample {cells * int(upsample) ** grid.dim:,} points, and the limit "
            f"is {MAX_POINTS:,}. Use {most} or less."
        )
    return int(upsample)


def refine(coarse: Floats, band: Bools, factor: int, function: Callable[[Floats], Floats]) -> Floats:
    """`coarse` with each cell split `factor` ways an axis; in the `band`, `function` of the index.

    Every cell's centre stays a sample, so a member one cell thick is never stepped over.
    """
    dim = coarse.ndim
    fine = np.empty([count * factor for count in coarse.shape], np.float32)
    paired = fine.reshape([size for count in coarse.shape for size in (count, factor)])
    blocks = paired.transpose(*range(0, 2 * dim, 2), *range(1, 2 * dim, 2))
    blocks[...] = coarse.reshape(*coarse.shape, *[1] * dim)
    offsets = (np.indices([factor] * dim).reshape(dim, -1).T - factor // 2) / factor
    cells, step = np.argwhere(band), max(1, CHUNK_POINTS // len(offsets))
    for start in range(0, len(cells), step):
        chunk = cells[start : start + step]
        values = function((chunk[:, None] + offsets).reshape(-1, dim))
        blocks[tuple(chunk.T)] = values.reshape(-1, *[factor] * dim)
    return fine


def sample_level(design: Design, upsample: int) -> Lattice:
    """The level, continued past the domain and into kept regions, which cut it to their true shape."""
    model, trained = design.model, design.trained
    if design.finished is not None:
        return _sample_finished(design.finished, model.grid, upsample)
    level = np.asarray(trained.cell_level, np.float32)
    inside = model.dense(np.ones(len(model.cells), bool))
    change = continued_level(design) - level
    coarse = np.pad(level + change, PADDING, "edge")
    near = ndimage.maximum_filter(np.pad(inside, PADDING), 3)
    low, high = LEVEL_RANGE
    band = near & (ndimage.maximum_filter(coarse, 3) > low) & (ndimage.minimum_filter(coarse, 3) < high)
    changed = change.any()

    def level_at(index: Floats) -> Floats:
        values = trained.level(model.grid.position(index - PADDING + 0.5))
        if changed:
            values = values + ndimage.map_coordinates(change, (index - PADDING).T, order=1, mode="nearest")
        return values

    values = refine(coarse * near, band & (upsample > 1), upsample, level_at)
    origin = np.full(model.dim, 0.5 - PADDING - upsample // 2 / upsample)
    if model.dim == 3 and model.extrude is not None:
        free = np.pad(model.dense(~model.solid & ~model.void), PADDING)
        values = _section(values, free + 1e-4 * near, model.extrude)
        origin = origin[:2]
    return Lattice(values, origin, 1 / upsample)


def _sample_finished(surface: FreeSurface, grid: Grid, upsample: int) -> Lattice:
    distance, first = surface.sample(grid.cell_size / upsample)
    values, origin = 0.5 - distance / (RAMP * grid.cell_size), grid.index(first)
    if (axis := surface.extrude) is not None:
        values, origin = values.squeeze(axis), np.delete(origin, axis)
    for axis in range(values.ndim):
        np.moveaxis(values, axis, 0)[[0, -1]] = 0
    return Lattice(values, origin, 1 / upsample)


def sample_region(design: Design, region: KeptRegion) -> Lattice:
    """The depth inside a kept region, around the piece of it that the domain holds."""
    model, size = design.model, design.model.grid.cell_size
    low, high = np.floor(model.grid.index(region.bounds)).astype(int) + [[-PADDING], [PADDING + 1]]
    cells = model.cells[((model.cells >= low) & (model.cells < high)).all(1)]
    first = cells.min(0) - PADDING
    near = np.zeros(cells.max(0) + PADDING + 1 - first, bool)
    near[tuple((cells - first).T)] = True
    near = ndimage.maximum_filter(near, 3)

    def depth(index: Floats) -> Floats:
        points = model.grid.position(first + index + 0.5)
        return np.clip(-region.signed_distance(points, 2 * size) / size, -2, 2)

    coarse = np.full(near.shape, -2, np.float32)
    coarse[near] = depth(np.argwhere(near))
    # Chords across a sleeve sag by spacing squared over its radius, which is at least its thickness.
    thickness = region.thickness / size or 1
    factor = 1 if thickness >= 4 else 2 if thickness >= 0.5 else 4
    values = refine(coarse, np.abs(coarse) < 0.9 + 1 / factor, factor, depth)
    return Lattice(values, first + 0.5 - factor // 2 / factor, 1 / factor)


def continued_level(design: Design) -> Floats:
    """The grid's levels, with the rim of each kept region taking the value of the free cells beside it.

    Otherwise the cells' stairs would show around the region's true surface.
    """
    model, level = design.model, np.asarray(design.trained.cell_level, np.float32)
    inside = model.dense(np.ones(len(model.cells), bool))
    # Under a draw limit a solid cell also carries the material above it, so it must stay.
    kept = model.dense(model.void | (model.solid & ~model.loaded & (model.draw is None)))
    if not kept.any():
        return level
    unknown = kept | (~inside & ndimage.maximum_filter(kept, 3))
    known = np.where(unknown | model.dense(model.solid), -np.inf, level)
    cross = ndimage.generate_binary_structure(level.ndim, 1)
    for _ in range(2):
        grown = ndimage.maximum_filter(known, footprint=cross)
        known = np.where(unknown & np.isinf(known), grown, known)
    return np.where(np.isinf(known), level, known).astype(np.float32)


def _section(values: Floats, weights: Floats, axis: int) -> Floats:
    """The one cross-section of an extruded design: the mean along `axis`, weighted by cell."""
    factor = len(values) // len(weights)
    layers, weights = np.moveaxis(values, axis, 0)[factor // 2 :: factor], np.moveaxis(weights, axis, 0)
    weights = weights / np.maximum(weights.sum(0), 1e-12)
    return np.sum(
        [layer * np.kron(weight, np.ones((factor, factor))) for layer, weight in zip(layers, weights)], 0
    )
