"""Checks that every piece of the part is held, and finds those that can be left out."""

from dataclasses import dataclass

import numpy as np

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.conditions.resultant import rigid_motions
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.places import direction, extent, place
from pigp_geo.grid.hosts import Hosts
from pigp_geo.grid.model import corners
from pigp_geo.keys.findings import Findings
from pigp_geo.keys.wording import shown
from pigp_geo.raster.kept import Kept
from pigp_geo.raster.placing import GridLoad, GridSupport

LEAST_LEVER = 1e-3  # of a piece's size: supports spread less widely than this act as one pin
SPECK = 2.0  # in cells: a loose piece with less material comes from cutting into cells, and goes unmentioned
NAMED_PIECES = 3  # warnings for this many pieces tell the story


@dataclass(frozen=True, eq=False)
class Holding:
    fixed_by: Ints  # as in `Model`
    loose: Bools  # (n_cells,) in a piece that nothing needs and too little holds


def hold(
    domain: Domain,
    hosts: Hosts,
    supports: list[GridSupport],
    loads: list[GridLoad],
    case_names: tuple[str, ...],
    solid: Kept,
    void: Kept,
    findings: Findings,
) -> Holding:
    cells = hosts.cells
    held = {support: [support.nodes] for support in supports}
    for support in supports:
        if void.mask[support.cells].all():
            findings.warn(
                f"Nothing is held by {support.applied.name}: it lies inside {void.name_at(support.cells[0])}."
            )
    label = cells.pieces(~void.mask)
    sizes = np.bincount(label + 1, cells.share)[1:]
    needs: dict[int, str] = {}
    for load in loads:
        needs = {piece: load.name for piece in np.unique(label[load.cells]).tolist()} | needs
    for piece, row in zip(*np.unique(np.where(solid.mask, label, -1), return_index=True)):
        if piece >= 0 and sizes[piece] >= SPECK:
            needs.setdefault(int(piece), solid.name_at(row))
    touched = {piece for support in supports for piece in np.unique(label[support.cells]).tolist()} - {-1}
    if not loads and len(sizes):  # under its own weight alone, whatever is supported carries a load
        needs = dict.fromkeys([max(touched or range(len(sizes)), key=lambda p: sizes[p])], "load") | needs

    sound, named = np.zeros(len(sizes) + 1, bool), 0
    sound[-1] = True
    for piece in sorted(touched | set(needs) | set(np.flatnonzero(sizes >= SPECK).tolist())):
        if piece not in touched and piece not in needs and named == NAMED_PIECES:
            continue
        index = cells.index[label == piece]
        box = np.array([index.min(0), index.max(0) + 1])
        motions, case = None, ""
        if piece in touched:
            motions, case = _held_in_each_case(domain, hosts, held, case_names, label == piece, box)
        sound[piece] = motions == []
        if sound[piece]:
            continue
        box_corners = np.where(corners(domain.dim), box[1], box[0])
        what = "the piece of the part from " + extent(domain, cells.grid.position(box_corners))
        sound[piece] = piece in needs  # it is refused, not left out
        if piece not in needs:
            if sizes[piece] >= SPECK and named < NAMED_PIECES:
                named += 1
                findings.warn(f"Left out {what}: it has no load, and no supports that hold it still.")
        elif motions is None:
            cure = "add a [[support]] on it, or " + (
                "shrink the [[void]]"
                if void.mask.any()
                else "close the clearance round it, which carries no force however narrow it is"
                if len(cells.splits.keys)
                else "lower cell_size if a thin wall joins it to the rest"
            )
            findings.refuse(needs[piece], f"acts on {what}, which has no path to a support; {cure}")
        else:
            findings.refuse(
                "support",
                f"{case}the supports leave {what if len(sizes) > 1 else 'the part'} free to move rigidly, by "
                f"{' and '.join(motions)}; fix more components, or add a support elsewhere",
            )
    rows = [np.zeros((0, 3), int)]
    for support, nodes in held.items():
        for axis in () if support.components is None else np.flatnonzero(support.components):
            own = np.unique(np.concatenate(nodes))
            rows.append(np.column_stack(np.broadcast_arrays(support.applied.number, own, axis)))
    return Holding(np.unique(np.concatenate(rows), axis=0), ~sound[label])


def hold_together(
    domain: Domain, hosts: Hosts, loads: list[GridLoad], solid: Kept, void: Kept, findings: Findings
) -> Holding:
    """A free part must be one piece, which is its largest."""
    cells, label = hosts.cells, hosts.cells.pieces(~void.mask)
    sizes = np.bincount(label + 1, cells.share * (label >= 0))
    loose = (label >= 0) & (label + 1 != sizes.argmax())
    needs = [(load.name, load.cells) for load in loads]
    needs += [
        (solid.name_at(row), np.array([row]))
        for row in np.flatnonzero(loose & solid.mask & (sizes[label + 1] >= SPECK))[:1]
    ]
    for name, rows in needs:
        if loose[rows].any():
            where = place(domain, cells.centres[rows][loose[rows]][0])
            findings.refuse(
                name,
                f"acts at {where}, on a piece that is apart from the rest; a free part must be one piece",
            )
    if cells.share[loose].sum() >= SPECK:
        findings.warn("Left out the pieces that are apart from the largest: a free part must be one piece.")
    return Holding(np.zeros((0, 3), int), loose)


def _held_in_each_case(
    domain: Domain,
    hosts: Hosts,
    held: dict[GridSupport, list[Ints]],
    case_names: tuple[str, ...],
    piece: Bools,
    box: Ints,
) -> tuple[list[str], str]:
    """The piece's free motions, and words for the case in which they are free.

    Supports too small to stop a motion by their nearest nodes get whole cells, which are added to `held`.
    """
    alike = {
        tuple(s for s in held if name in (s.applied.cases or case_names)): name for name in case_names[::-1]
    }
    for acting, name in reversed(alike.items()):
        own = [(support, piece[support.cells]) for support in acting]
        exact = [(support, support.places[rows]) for support, rows in own]
        if motions := _free_motions(domain, hosts, exact, box):
            return motions, f"in case {shown(name)} " * (len(alike) > 1)
        nearest = [
            (support, places if support.components is None else hosts.nodes[np.unique(support.nodes[rows])])
            for (support, rows), (_, places) in zip(own, exact)
        ]
        if _free_motions(domain, hosts, nearest, box):
            for support, rows in own:
                held[support].append(hosts.cell_nodes[support.cells[rows]])
    return [], ""


def _free_motions(
    domain: Domain, hosts: Hosts, held: list[tuple[GridSupport, Floats]], box: Ints
) -> list[str]:
    """Words for the rigid motions that move no place along a held direction. Positions are in cells."""
    dim, size, middle = domain.dim, float(np.linalg.norm(box[1] - box[0])), box.mean(0)
    blocks = [np.zeros((1, 3 * dim - 3))]
    for support, places in held:
        points = places.reshape(-1, dim)
        if support.applied.at is not None and len(points):
            points = hosts.cells.grid.index(support.applied.at[None])
        directions = support.applied.directions(hosts.cells.grid.position(points))
        blocks.append((directions @ rigid_motions((points - middle) / size)).reshape(-1, 3 * dim - 3))
    sliding, turning = np.split(np.concatenate(blocks), [dim], axis=1)
    motions = [f"translation along {direction(domain, way)}" for way in _unresisted(sliding)]
    shifts = -np.linalg.lstsq(sliding, turning, rcond=1e-6)[0]  # the translation that best undoes each turn
    for spin in _unresisted(turning + sliding @ shifts):
        axis = spin if dim == 3 else np.array([0, 0, spin[0]])
        shift = np.append(shifts @ spin, 0.0)[:3]
        pivot = place(domain, hosts.cells.grid.position(middle + size * np.cross(axis, shift)[:dim]))
        about = f"the axis along {direction(domain, axis)} through " if dim == 3 else ""
        motions.append(f"rotation about {about}{pivot}")
    return motions


def _unresisted(rows: Floats) -> Floats:
    """The unit vectors that no row resists; the axes themselves, where they span those."""
    ways = np.linalg.eigh(rows.T @ rows)[1].T
    free = ways[np.abs(rows @ ways.T).max(0) < LEAST_LEVER / 2]
    aligned = np.eye(len(ways))[np.linalg.norm(free, axis=0) > 1 - 1e-6]
    return aligned if len(aligned) == len(free) else free
