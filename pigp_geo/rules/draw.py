"""Draw: a mould or a cutter reaches every face along one axis, from one side or from two.

Each column of cells along the axis is solid from its foot up to a height, which its mean level sets:

    level = sigmoid(4 ((mean - 1/2) (depth + ramp) - (z - depth / 2)) / ramp)

Two mould halves have a column on each side of their parting plane.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.errors import InputError
from pigp_geo.grid.model import Grid, Model
from pigp_geo.keys.directions import AXES, SIGNED, Direction, direction, is_along, way_of, written
from pigp_geo.keys.table import Mistake, Table
from pigp_geo.keys.values import Coordinate
from pigp_geo.rules.rule import Backward, Rule, Site, Spread, Step, Verdict, local_axis
from pigp_geo.rules.symmetry import mirrors_in
from pigp_geo.threads import shared

if TYPE_CHECKING:
    from torch import Tensor

    from pigp_geo.kernels.backend import Backend
    from pigp_geo.rules.fine import Fine
    from pigp_geo.rules.surface import Surface

LAST_RAMP = 3.0  # cells over which the level falls from 1 to 0 at the top of a column
UNDERCUT = 5.0  # degrees that a facet of an upright wall may lean back, as decimation makes it
UNDERCUT_SHARE = 0.02  # of the free surface
PARTING_BAND = 0.5  # in cells: this near the parting plane, a face may belong to either half


class DrawKeys(Table):
    """The keys `draw` and `parting_plane`."""

    draw: Annotated[Direction, direction(*AXES, *SIGNED)] | None = Field(
        None, description='The way that a mould or cutter leaves: "+z" for one side, "z" for two halves'
    )
    parting_plane: Coordinate | None = Field(
        None, description="Where two mould halves meet along the axis of draw; by default in the middle"
    )


@dataclass(frozen=True)
class Draw(Rule):
    """The mould leaves along `axis`, towards `side`: +1, -1, or 0 for both.

    Two halves meet at `parting` along the axis, or else in the grid's middle.
    """

    key, keys = "draw", DrawKeys

    axis: int
    side: int
    parting: float | None = None

    @classmethod
    def conflicts(cls, valid: dict[str, Any]) -> Iterator[Mistake]:
        draw, parting = valid.get("draw", ""), valid.get("parting_plane")
        if parting is not None and isinstance(draw, str) and len(draw) != 1:
            yield ("parting_plane",), f'needs two mould halves; write draw = "{draw[-1:] or "z"}"'
        for mirror in mirrors_in(valid):
            if draw == mirror.normal and parting not in (None, mirror.at):
                yield (
                    ("parting_plane",),
                    f"{parting:g} conflicts with symmetry about {mirror.plane}; part the mould in that plane",
                )
            if draw in (f"+{mirror.normal}", f"-{mirror.normal}") and valid.get("extrude") != mirror.normal:
                yield (
                    (cls.key,),
                    f'the one-sided draw "{draw}" conflicts with symmetry about {mirror.plane}; '
                    f'write draw = "{mirror.normal}" for two sides, or extrude = "{mirror.normal}"',
                )

    @classmethod
    def grid_ways(cls, keys: DrawKeys) -> list[Direction | None]:
        return [keys.draw]

    @classmethod
    def read(cls, keys: Any, site: Site) -> Self | None:
        if (
            not keys.draw
            or is_along(keys.draw, keys.extrude)
            or not (found := local_axis(site.domain, keys.draw))
        ):
            return None
        words = f"draw = {written(keys.draw)}"
        if keys.parting_plane is None:
            return cls(*found, words=words)
        return cls(found[0], 0, _parting(keys.parting_plane, keys.draw, found[0], site), words=words)

    def stored(self) -> dict[str, Any]:
        return {"draw": (self.axis, self.side)} | ({} if self.parting is None else super().stored())

    @classmethod
    def of(cls, model: Model) -> Self | None:
        return super().of(model) or (cls(*model.draw) if model.draw else None)

    @property
    def ways(self) -> tuple[int, ...]:
        """The way along the axis that each half of the mould leaves."""
        return (self.side,) if self.side else (1, -1)

    def heights(self, places: Floats, grid: Grid) -> Floats:
        """For coordinates along the axis: the signed distance from where the columns stand."""
        if self.parting is not None:
            return places - self.parting
        return places - grid.shape[self.axis] * {0: 0.5, 1: 0, -1: 1}[self.side]

    def columns(self, index: Ints, grid: Grid) -> Ints:
        """(n_columns, depth) rows of `index` from each column's foot up; len(index) pads them."""
        along, flat = self.heights(index[:, self.axis] + 0.5, grid), index.copy()
        flat[:, self.axis] = 0
        key = 2 * np.ravel_multi_index(tuple(flat.T), grid.shape)
        upper, lower = along >= 0, along <= 0  # a cell on the parting plane is the foot of both its columns
        cells = np.concatenate([np.flatnonzero(upper), np.flatnonzero(lower)])
        key = np.concatenate([key[upper], key[lower] + 1])
        order = np.lexsort((abs(along[cells]), key))
        _, start, column = np.unique(key[order], return_index=True, return_inverse=True)
        rank = np.arange(len(order)) - start[column]
        table = np.full((len(start), rank.max() + 1), len(index))
        table[column, rank] = cells[order]
        return table

    def spread(self, index: Ints, grid: Grid) -> Spread:
        columns = self.columns(index, grid)

        def along_columns(values: Floats, emptiness: bool) -> Floats:
            table, padded = columns if emptiness else columns[:, ::-1], np.append(values, values.min())
            np.maximum.at(padded, table, np.maximum.accumulate(padded[table], axis=1))
            return padded[:-1]

        return along_columns

    def propping(self, empty: Bools, model: Model) -> Floats:
        columns, counts = self.columns(model.cells, model.grid), np.zeros(len(empty) + 1)
        counts[columns] = np.append(empty, False)[columns].cumsum(1)
        return counts[:-1] - empty

    def steps(self, model: Model, backend: "Backend") -> list[Step]:
        return [_height(self.columns(model.cells, model.grid), len(model.cells), backend)]

    def restoring(self, model: Model, backend: "Backend") -> list[Step]:
        return [_fill(self.columns(model.cells, model.grid), len(model.cells), backend)]

    def halves(self, fine: "Fine") -> list[Ints]:
        """For each half of the mould, the lattice's layers from its foot up."""
        height = self.heights(fine.along(self.axis).ravel(), fine.model.grid)
        layers = np.arange(len(height))
        if self.side:
            return [layers[:: self.side]]
        return [layers[height > -1e-6], layers[height < 1e-6][::-1]]

    def impose(self, distance: Floats, fine: "Fine", final: bool) -> Floats:
        """Half way between filling each undercut and cutting off what hangs over it."""
        result = distance.copy()
        given, room, kept, out = (
            np.moveaxis(a, self.axis, 0) for a in (distance, fine.room, fine.kept, result)
        )

        def drawn(layers: Ints) -> Floats:
            # What lies outside the room has no say, unless its whole column does.
            values, counts = given[layers], room[layers] < fine.spacing
            counts |= ~counts.any(0)
            filled = _downwards(np.where(counts, values, np.inf))
            cut = _accumulated(np.maximum, np.where(counts, values, -np.inf))
            highest, lowest = (f(values, 0, where=counts, initial=-sign * np.inf) for f, sign in _EXTREMES)
            mean = (np.minimum(filled, highest) + np.maximum(cut, lowest)) / 2
            return np.minimum(mean, _downwards(np.where(room[layers] < 0, kept[layers], np.inf)))

        for layers, half in zip(halves := self.halves(fine), shared(drawn, halves)):
            out[layers] = half
        return result

    def facing(self, surface: "Surface") -> Floats:
        """(n_facets,) degrees by which each facet faces the way that its mould leaves."""
        height = self.heights(surface.centres[:, self.axis], surface.model.grid)
        rise = surface.normals[:, self.axis]
        way = self.side or np.sign(np.where(abs(height) < PARTING_BAND, rise, height))
        return np.degrees(np.arcsin((way * rise).clip(-1, 1)))

    def audit_surface(self, surface: "Surface") -> list[Verdict]:
        share = surface.free_share(self.facing(surface) < -UNDERCUT)
        text = (
            f"{share:.1%} of the free surface is undercut for draw. Check that the kept regions leave room "
            "for it."
        )
        return [Verdict(self.key, "share of the free surface that is undercut", share, UNDERCUT_SHARE, text)]


_EXTREMES = ((np.max, 1), (np.min, -1))


def _parting(at: float, draw: Direction, axis: int, site: Site) -> float:
    """The plane's place along the local axis, in cells. Refuses one that misses the domain."""
    domain, letter = site.domain, draw if isinstance(draw, str) else "height"
    ends = domain.frame.to_world(domain.bounds) @ way_of(draw)
    if not ends.min() <= at <= ends.max():
        raise InputError(
            f"parting_plane = {at:g} misses the domain, which runs from {letter} = {ends.min():g} to "
            f"{ends.max():g}; move it between those"
        )
    cells = site.cells.grid.index(domain.bounds)[:, axis]
    return round(float(cells[0] + (at - ends[0]) / (ends[1] - ends[0]) * (cells[1] - cells[0])), 6)


def _downwards(values: Floats) -> Floats:
    """The least of each layer and those above it."""
    return _accumulated(np.minimum, values[::-1])[::-1]


def _accumulated(extreme: np.ufunc, values: Floats) -> Floats:
    """`extreme.accumulate`, a layer at a time. NumPy's own goes column by column, which is slower."""
    found = values.copy()
    for below, layer in zip(found, found[1:]):
        extreme(below, layer, out=layer)
    return found


def _height(table: Ints, count: int, backend: "Backend") -> Step:
    """A column's mean level sets how high it is filled. The ramp at its top narrows during training."""
    import torch

    from pigp_geo.kernels.sparse import SparseMap, from_rows
    from pigp_geo.rules.averaging import averaging

    real = table < count
    column, rank = np.nonzero(real)
    depths, cells = real.sum(1)[column], table[real]
    pick, average = SparseMap(from_rows(cells[:, None], 1, count), backend), averaging(column, backend)
    back = SparseMap(from_rows(cells[:, None], 1 / np.bincount(cells)[cells, None], count).T, backend)
    depth, place = backend.floats(depths), backend.floats(rank + 0.5 - depths / 2)
    first_ramp = max(LAST_RAMP, 4.0 * table.shape[1])

    def step(level: "Tensor", progress: float) -> tuple["Tensor", Backward]:
        ramp = first_ramp * (LAST_RAMP / first_ramp) ** min(1, progress / 0.7)
        mean, gain = average(pick(level)), (depth + ramp) / ramp
        filled = torch.sigmoid(4 * ((mean[0] - 0.5) * gain - place / ramp))
        slope = 4 * gain * filled * (1 - filled)

        def backward(gradient: "Tensor") -> "Tensor":
            return pick.transposed(average(back.transposed(gradient) * slope))

        return back(torch.stack([filled, slope * mean[1]])), backward

    return step


def _fill(columns: Ints, count: int, backend: "Backend") -> Step:
    """Raises each cell to the greatest level above it in its column."""
    from torch.nn.functional import pad

    from pigp_geo.kernels.sparse import summed_at

    table, slots = columns[:, ::-1], np.zeros(count + 1, int)
    slots[table.ravel()] = np.arange(table.size)
    cells, slot = backend.indices(table), backend.indices(slots[:-1])

    def step(level: "Tensor", progress: float) -> tuple["Tensor", Backward]:
        source = cells.gather(1, pad(level[0], (0, 1), value=-1.0)[cells].cummax(1).indices).flatten()[slot]
        return level[:, source], lambda gradient: summed_at(gradient, source, count)

    return step
