"""Puts supports and loads on the grid's nodes."""

from dataclasses import dataclass

import numpy as np

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.conditions import AppliedLoad, AppliedSupport
from pigp_geo.errors import InputError
from pigp_geo.geometry.clipping import SNAP, Polygons, slice_by_grid, snapped
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.places import outside, place
from pigp_geo.geometry.selecting.selection import Selection
from pigp_geo.geometry.simplices import centroid, measures
from pigp_geo.grid.cells import LEAST_SHARE, Cells
from pigp_geo.grid.hosts import FARTHEST, Hosts, best_of
from pigp_geo.grid.model import Grid, corners
from pigp_geo.grid.shares import Skin, find

WEAK_SHARE = 0.1  # a load moves from an emptier cell to its neighbour, which then takes it with a lever
MOST_IN_VOID = 0.25  # of a load: more than this in a void is no accident of rounding to cells
MOST_OFF_PART = 0.02  # of a load: room for a group meshed a little apart from the boundary
LEAST_PIECE = 1e-9  # in cells: a smaller piece of a selection is round-off


@dataclass(frozen=True, eq=False)
class GridSupport:
    """One piece of a support. If it holds whole axes in every case it fixes nodes, and else it is springs."""

    applied: AppliedSupport
    cells: Ints  # (n,) one for each piece of the selection
    places: Floats  # (n, corners, dim) the corners of each piece, in cells
    nodes: Ints  # (n, 2**dim) those nearest each piece, with repeats

    @property
    def components(self) -> Bools | None:
        """(dim,) the axes that it fixes, if it fixes nodes."""
        applied = self.applied
        fixes = applied.components is not None and applied.cases is None and applied.offset is None
        return np.array(applied.components) if fixes else None


@dataclass(frozen=True, eq=False)
class GridLoad:
    name: str
    case: str
    cells: Ints  # those that it acts in
    nodes: Ints  # (n, 2**dim)
    forces: Floats  # (n, 2**dim, dim) on `nodes`
    nearest: Ints  # (n,) the node nearest each piece
    skin: Ints  # the cells that must stay solid for it


def body_shares(selection: Selection, cells: Cells) -> Floats:
    """How much of each cell lies in a selected body."""
    share, skin = np.zeros(len(cells.keys)), Skin.of(selection.simplices, cells.grid)
    if len(skin.keys):
        keys, inside = skin.shares()
        rows = find(cells.keys, keys)
        share[rows[rows >= 0]] = inside[rows >= 0]
    return share


def cut_up(selection: Selection, grid: Grid, per_cell: int = 1) -> tuple[Floats, Ints, Floats]:
    """Simplices in cell units, each within 1 / `per_cell` of a cell; their sources; their part of those."""
    whole = snapped(per_cell * grid.index(selection.simplices))
    near = Polygons.of(whole)
    for axis, count in enumerate(grid.shape):  # a stray curve may run on for millions of cells
        near = near.between(near.corners[:, axis], -per_cell * FARTHEST, per_cell * (count + FARTHEST))
    trimmed, polygon = near.simplices()
    pieces = slice_by_grid(trimmed)[0]
    simplices, owner = pieces.simplices()
    sizes = measures(simplices)
    real = sizes > LEAST_PIECE * min(sizes.max(initial=0), 1)
    source = near.source[polygon[pieces.source[owner[real]]]]
    return simplices[real] / per_cell, source, sizes[real] / measures(whole)[source]


def _body_cells(selection: Selection, cells: Cells) -> tuple[Ints, Floats]:
    share = body_shares(selection, cells)
    rows = np.flatnonzero(share >= min(LEAST_SHARE, share.max()) if share.any() else share)
    return rows, share[rows]


def place_support(support: AppliedSupport, domain: Domain, hosts: Hosts, void: Bools) -> GridSupport:
    """Holds the nodes nearest the selection."""
    cells, offsets = hosts.cells, corners(domain.dim)
    if support.selection.is_body:
        rows, share = _body_cells(support.selection, cells)
        rows = rows[share >= np.minimum(cells.share[rows], share.max(initial=0)) / 2]
        places, nodes = cells.index[rows, None] + offsets.astype(float), hosts.cell_nodes[rows]
    else:
        places = cut_up(support.selection, cells.grid, per_cell=2)[0]
        rows = best_of(hosts.candidates(places.mean(1)), cells.share - void)
        places, rows = places[rows >= 0], rows[rows >= 0]
        # Halfway between two nodes, the outer one is held, so that a mirrored part is held alike.
        centres, middle = places.mean(1), np.divide(cells.grid.shape, 2)
        beyond = centres - cells.index[rows] - 0.5 + 4 * SNAP * np.sign(np.round(centres - middle, 5))
        bits = 2 ** np.arange(domain.dim)[::-1]
        upper, either = (beyond > 2 * SNAP) @ bits, (np.abs(beyond) <= 2 * SNAP) @ bits
        nodes = hosts.cell_nodes[rows[:, None], upper[:, None] | (either[:, None] & np.arange(2**domain.dim))]
    if not len(rows):
        raise InputError(f"catches nothing: it {outside(domain)}; choose a piece of the part")
    return GridSupport(support, rows, places, nodes)


def place_load(load: AppliedLoad, domain: Domain, hosts: Hosts, void: Bools) -> GridLoad:
    """Spreads a load by the cells' shape functions, which keeps its total force and moment."""
    cells = hosts.cells
    if load.selection.is_body:
        rows, share = _body_cells(load.selection, cells)
        places = cells.index[rows, None] + 0.5
        forces = np.outer(share / share.sum(), load.forces.sum(0))
        if len(rows):
            places += (
                cells.grid.index(centroid(load.selection.simplices)) - share @ places[:, 0] / share.sum()
            )
        candidates, caught = rows[:, None], float(len(rows) > 0)
    else:
        places, source, part = cut_up(load.selection, cells.grid)
        forces, candidates = load.forces[source] * part[:, None], hosts.candidates(places.mean(1))
        held = (candidates >= 0).any(1)
        places, forces, candidates = places[held], forces[held], candidates[held]
        caught = np.abs(forces).sum() / np.abs(load.forces).sum()
    if caught < 1 - MOST_OFF_PART:
        raise InputError(f"{'some of it' if caught else 'it'} {outside(domain)}; choose a piece of the part")
    forces, worth = forces / caught, cells.share - 2.0 * void
    first = best_of(candidates, worth)
    rows = sturdy(first, cells, worth)
    size = np.abs(forces).sum(1)
    if void[rows].any() or size[void[first]].sum() > MOST_IN_VOID * size.sum():
        where = place(domain, cells.grid.position(places[void[first]][0].mean(0)))
        raise InputError(f"acts inside a [[void]] region, at {where}; move the load or shrink the void")
    inside = places - cells.index[rows, None]
    nearest = (inside.mean(1) > 0.5) @ 2 ** np.arange(domain.dim)[::-1]
    nodal = _mean_shape_functions(inside)[:, :, None] * forces[:, None]
    touched = candidates[(candidates >= 0) & ~void[candidates]]
    skin = np.unique(np.concatenate([rows, touched]))
    return GridLoad(
        load.name, load.case, rows, hosts.cell_nodes[rows], nodal, hosts.cell_nodes[rows, nearest], skin
    )


def sturdy(rows: Ints, cells: Cells, worth: Floats) -> Ints:
    """Each cell, or in place of a void or nearly empty one, a fuller cell joined to it."""
    rows = rows.copy()
    for _ in range(cells.grid.dim):
        weak = np.flatnonzero(worth[rows] < WEAK_SHARE)
        if len(weak):
            rows[weak] = best_of(np.column_stack([rows[weak], cells.neighbours(rows[weak])]), worth)
    return rows


def _mean_shape_functions(simplices: Floats) -> Floats:
    """(n, 2**dim) over simplices given from their cell's first corner, by a rule of second degree."""
    count = simplices.shape[1]
    inner = (count + 1 - (count + 1) ** 0.5) / (count * (count + 1))
    points = inner * simplices.sum(1, keepdims=True) + (1 - count * inner) * simplices
    values = np.ones((*points.shape[:2], 1))
    for along in np.moveaxis(points, 2, 0):
        pair = np.stack([1 - along, along], axis=-1)
        values = (values[..., None] * pair[:, :, None]).reshape(*points.shape[:2], -1)
    return values.mean(1)
