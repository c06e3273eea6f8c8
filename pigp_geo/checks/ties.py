"""Real members for the kept regions that the loads leave idle, such as the far bolts of a clamped flange.

A region is sound if stout, working material joins it to the rest. The others are tied from region to
region, by round bars that follow what material there is. Finishing keeps the bars, so no tie is lost.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.checks.clean import CARRYING
from pigp_geo.checks.usage import Usage, around
from pigp_geo.geometry.simplices import length, lowest_of_each
from pigp_geo.grid.model import Model
from pigp_geo.grid.neighbours import face_pairs, label_pieces, one_of_each, supported_cells
from pigp_geo.grid.rods import Rod, packed, unpacked, within_rods
from pigp_geo.kernels.sparse import from_rows
from pigp_geo.rules import Rules

# A tie is half as wide as the bosses, within these shares of the grid's diagonal, and at least so many cells.
WIDTHS, LEAST_WIDTH = (0.03, 0.06), 3.0
STOUT = 0.35  # of the room within a tie's width, that a member must fill
WORKING = 0.2  # of the energy on the free surface; finishing wears away a member that holds less
ON_MATERIAL = 0.3  # what a tie pays to run through material, beside 1 for the void that it fills
DETOUR = 1.8  # a tie is laid where the way round by other ties is this much longer, which closes frames
MOST_VOLUME, THINNING = 0.1, 0.8  # of the part's, that ties may add; and each step's share of their width
TIED = (
    "The loads leave some bores or kept regions idle, so members were added to tie them to the part. "
    "Set keep = false on a support that the part can do without."
)


def tie_width(model: Model, solid: Bools, pairs: Ints) -> float:
    """In cells. No tie is stouter than the design's own members."""
    faces = (solid[pairs[:, 0]] != solid[pairs[:, 1]]).sum()
    own = 2 * (model.dim - 1) * solid.sum() / max(faces, 1)
    walls = [rod for rod in unpacked(model.rods) if not rod.is_tie]
    bosses = [(rod.radius + rod.rounding) / model.grid.cell_size for rod in walls]
    width = np.clip(np.median(bosses or 0), *np.multiply(WIDTHS, np.linalg.norm(model.grid.shape)))
    return float(max(min(width, own), LEAST_WIDTH, model.member_size or 0))


def lay_ties(
    model: Model, usage: Usage, allowed: Bools, pairs: Ints, sound: Bools | None = None
) -> list[Rod]:
    """The ties that the `model`'s solid cells need, through the `allowed` cells.

    They need none where `sound` cells join them, which by default are the stout and working ones.
    """
    solid, width = usage.solid, tie_width(model, usage.solid, pairs)
    room = around(model, model.share * allowed, width).clip(1e-3)
    filled = around(model, model.share * solid, width) / room
    if sound is None:
        is_stout = (filled > STOUT) | bool(model.member_size)  # the user's own least size is a real member
        sound = model.solid | model.loaded | (solid & is_stout & (usage.energy > WORKING * usage.price))
    pieces = label_pieces(sound, pairs)
    main = np.bincount(pieces[sound], (usage.energy * model.share)[sound]).argmax()
    wanted = np.unique([main, *np.unique(pieces[model.solid])])
    if len(wanted) < 2:
        return []
    anchors = np.isin(pieces, wanted) & (model.solid | model.loaded | supported_cells(model))
    under = sum(rule.propping(allowed & ~solid, model) for rule in Rules.of(model))
    cost = np.where(allowed, (ON_MATERIAL + (1 - filled).clip(0) + under / width) / room, np.inf)
    ways = _ways(model, cost, label_pieces(anchors, pairs), pieces)
    dense = model.dense(cost, np.inf)
    bars = [
        model.grid.position(ends) for way in ways for ends in _straightened(model.cells[way] + 0.5, dense)
    ]
    while True:
        ties = [Rod(start, end, 0.0, width / 2 * model.grid.cell_size) for start, end in bars]
        added = model.share[within_rods(ties, model.centres) & allowed & ~solid].sum()
        narrower = max(THINNING * width, LEAST_WIDTH, model.member_size or 0)
        if added <= MOST_VOLUME * model.share[solid].sum() + usage.spare or narrower == width:
            return ties
        width = narrower


def ties_again(model: Model, solid: Bools, parts: int) -> list[Rod]:
    """The ties for kept regions that have come loose, in a shape that began as so many `parts`."""
    kept, pairs = model.solid | model.loaded, face_pairs(model)
    solid = solid | kept
    if len(np.unique(label_pieces(solid, pairs)[kept])) <= parts:
        return []
    return lay_ties(model, Usage(solid, 1.0 * solid, 0.0), ~model.void, pairs, solid)


def with_ties(model: Model, ties: list[Rod], allowed: Bools) -> Model:
    solid = model.solid | (within_rods(ties, model.centres) & allowed)
    return replace(model, solid=solid, rods=packed([*unpacked(model.rods), *ties]))


def idle_walls(model: Model, energy: Floats) -> list[int]:
    """The rows of `model.rods` that hold no load, and next to none of the cells' strain `energy`."""
    centres, worth = model.centres, energy / energy.sum() + model.loaded
    rods = unpacked(model.rods)
    if any(rod.is_tie for rod in rods):  # ties were laid in an earlier run, and join those
        return []
    return [row for row, rod in enumerate(rods) if worth[within_rods([rod], centres)].sum() < CARRYING]


def without_rods(model: Model, rows: list[int]) -> Model:
    rods = unpacked(model.rods)
    solid = model.solid & ~within_rods([rods[row] for row in rows], model.centres)
    return replace(model, solid=solid, rods=packed([rod for row, rod in enumerate(rods) if row not in rows]))


def _ways(model: Model, cost: Floats, region: Ints, piece: Ints) -> list[Ints]:
    """The cells of each tie. `region` labels the cells that one may end on, and `piece` what is joined.

    The cheapest way between two regions crosses where their hinterlands meet.
    """
    anchors = np.flatnonzero(region >= 0)
    touching = from_rows(model.cell_nodes, 1, len(model.nodes))[np.isfinite(cost)]
    first, second = np.flatnonzero(np.isfinite(cost))[np.array(sp.triu(touching @ touching.T, 1).coords)]
    steps = length(1.0 * model.cells[first] - model.cells[second]) * (cost[first] + cost[second]) / 2
    graph = sp.csr_array((steps, (first, second)), shape=(len(cost),) * 2)
    away, previous, source = dijkstra(graph, False, anchors, return_predecessors=True, min_only=True)
    owner, count = np.where(source >= 0, region[source.clip(0)], -1), int(region.max()) + 1
    meeting = np.flatnonzero(owner[first] != owner[second])
    first, second, total = first[meeting], second[meeting], (away[first] + away[second] + steps)[meeting]
    best = lowest_of_each(np.sort([owner[first], owner[second]], 0).T @ [count, 1], total)

    def back(cell: int) -> list[int]:
        way = [cell]
        while previous[way[-1]] >= 0:
            way.append(previous[way[-1]])
        return way

    rows, sizes = region[anchors], np.bincount(region[anchors])
    middles = np.column_stack([np.bincount(rows, along) / sizes for along in model.cells[anchors].T])
    direct, joined = length(middles[:, None] - middles), piece[anchors[one_of_each(rows)]]
    ways, between = [], np.where(joined[:, None] == joined, direct, np.inf)
    for row in best[np.argsort(total[best], kind="stable")]:
        one, other = owner[first[row]], owner[second[row]]
        if between[one, other] > DETOUR * direct[one, other]:
            by_it = between[:, [one]] + direct[one, other] + between[other]
            between = np.minimum(between, np.minimum(by_it, by_it.T))
            ways.append(np.array([*back(first[row])[::-1], *back(second[row])]))
    return ways


def _straightened(points: Floats, cost: Floats) -> list[Floats]:
    """(2, dim) ends of the fewest straight bars that cost no more than the way through `points`."""

    def paid(start: Floats, end: Floats) -> float:
        places = np.linspace(start, end, 2 * int(length(end - start)) + 2)
        return float(cost[tuple(places.astype(int).T)].mean() * length(end - start))

    at = cost[tuple(points.astype(int).T)]
    so_far = np.cumsum([0, *(length(np.diff(points, axis=0)) * (at[1:] + at[:-1]) / 2)])
    bars, start = [], 0
    while start < len(points) - 1:
        ends = range(len(points) - 1, start, -1)
        direct = (
            end for end in ends if paid(points[start], points[end]) <= 1.05 * (so_far[end] - so_far[start])
        )
        end = next(direct, start + 1)
        bars.append(points[[start, end]])
        start = end
    return bars
