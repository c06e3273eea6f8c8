"""A step's held degrees of freedom as [[support]] tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.geometry.deck import Entry
from pigp_geo.geometry.decks.deck_model import Hold, NotCarried, Origin
from pigp_geo.geometry.decks.deck_places import Places
from pigp_geo.geometry.simplices import unit

MOST_PIECES = 16  # separate places become separate supports, each with its reaction, up to this many
ALIGNED = 0.9  # the least cosine between a node's direction and the normal of a coarse facet beside it
_MOVES = {0, 1, 2}


def supports(places: Places, holds: list[Hold]) -> list[Entry]:
    """Rotations are passed over on the part's own nodes, which have none."""
    model, part = places.model, places.mesh.part_nodes
    named: dict[str, Hold] = {}
    loose: dict[int, Hold] = {}
    for hold in holds:
        if hold.name and part.issuperset(hold.nodes) and model.couplings.keys().isdisjoint(hold.nodes):
            named.setdefault(hold.name, Hold(hold.origin, hold.nodes, set(), hold.name)).dofs |= hold.dofs
        else:
            for node in hold.nodes:
                loose.setdefault(node, Hold(hold.origin, [node], set())).dofs |= hold.dofs
    entries = []
    for node in sorted(loose.keys() & model.couplings.keys() | loose.keys() - part):
        hold = loose.pop(node)
        with model.carrying(hold.origin):
            if node not in model.couplings:
                raise NotCarried("it holds a node that is not on the part")
            entries += _through_coupling(places, hold)
    for hold in [*named.values(), *_gathered(places, loose)]:
        with model.carrying(hold.origin):
            if (keys := _keys(places, hold)) is not None:
                on = places.of_nodes(hold.nodes, "held", hold.name)
                entries.append(Entry("support", str(hold.origin), on, keys))
    return entries


def _gathered(places: Places, loose: dict[int, Hold]) -> Iterator[Hold]:
    """Nodes that are held alike. A face keeps its rim, though a second support holds the rim further."""
    alike: dict[tuple[int, ...], set[int]] = {}
    for node, hold in loose.items():
        alike.setdefault(tuple(sorted(hold.dofs & _MOVES)), set()).add(node)
    done: dict[int, set[int]] = {dof: set() for dof in _MOVES}
    for dofs in sorted(filter(None, alike), key=len):
        nodes = alike[dofs]
        if all(nodes <= done[dof] for dof in dofs):
            continue
        turned = not nodes.isdisjoint(places.model.axes)
        rim = {node for node in places.mesh.beside(nodes) & loose.keys() if loose[node].dofs >= set(dofs)}
        pieces = places.mesh.pieces(nodes | {node for node in rim if (node in places.model.axes) == turned})
        if len(pieces) > MOST_PIECES:
            pieces = [[node for piece in pieces for node in piece]]
        for piece in pieces:
            origin: Origin = loose[min(nodes.intersection(piece) or piece)].origin
            yield Hold(origin, piece, set(dofs))
            for dof in dofs:
                done[dof].update(piece)


def _held(places: Places, nodes: list[int], dofs: list[int]) -> Floats:
    """(n, 3, 3) projections on the directions in which each node is held."""
    axes = np.array([places.model.axes.get(node, np.eye(3))[dofs] for node in nodes]).reshape(
        len(nodes), -1, 3
    )
    return axes.transpose(0, 2, 1) @ axes


def _fix(places: Places, held: Floats) -> dict[str, Any] | None:
    """The `fix` key for (n, 3, 3) projections, if they are all on the same axes of the world."""
    if np.allclose(held, places.within, atol=1e-4):
        return {}
    mask = held[0].diagonal() > 0.5
    if np.allclose(held, np.diag(mask), atol=1e-4):
        return {"fix": "".join(letter for letter, is_held in zip("xyz", mask) if is_held)}
    return None


def _keys(places: Places, hold: Hold) -> dict[str, Any] | None:
    """None if it holds nothing that can move."""
    if not (dofs := sorted(hold.dofs & _MOVES)) or not hold.nodes:
        return None
    held = places.within @ _held(places, hold.nodes, dofs) @ places.within
    if np.abs(held).max() < 1e-4:
        return None
    if (keys := _fix(places, held)) is not None:
        return keys
    row = {node: index for index, node in enumerate(hold.nodes)}
    if sides := [side for side in places.mesh.boundary_within(row) if side.corners[0] in row]:
        normals = unit(np.array([places.mesh.outward(side) for side in sides]))
        beside = np.array(
            [held[[row[node] for node in side.corners if node in row]].mean(0) for side in sides]
        )
        ranks = set(np.trace(held, axis1=1, axis2=2).round().tolist())
        if (np.einsum("ni,nij,nj->n", normals, beside, normals) > ALIGNED**2).all():
            if ranks == {1}:
                return {"type": "slide"}
            axis = _bore_axis(normals)
            if ranks == {2} and axis is not None and np.allclose(held @ axis, axis, atol=0.05):
                return {"type": "pin"}
    raise NotCarried("its directions are neither the world's axes, nor a face's normal, nor those of a pin")


def _bore_axis(normals: Floats) -> Floats | None:
    """The one direction that is square to all the (n, 3) normals, if there is one."""
    spread, axes = np.linalg.eigh(normals.T @ normals / len(normals))
    return axes[:, 0] if spread[0] < 0.01 and spread[1] > 0.1 else None


def _through_coupling(places: Places, hold: Hold) -> list[Entry]:
    model, coupling = places.model, places.model.couplings[hold.nodes[0]]
    turns = np.eye(3) - places.within if places.is_flat else np.eye(3)
    moves = places.within @ _held(places, hold.nodes, sorted(hold.dofs & _MOVES)) @ places.within
    free = turns - turns @ _held(places, hold.nodes, [dof - 3 for dof in hold.dofs - _MOVES])[0] @ turns
    keys, free_count = _fix(places, moves), round(free.trace())
    if np.abs(moves).max() < 1e-4 and free_count == round(turns.trace()):
        return []
    if keys is None or np.abs(moves).max() < 1e-4:
        raise NotCarried("it holds a reference node in a way that no support on a face does")
    if free_count:
        at = places.mesh.points[hold.nodes[0]]
        axis = _pin_axis(places, coupling.nodes, at)
        is_pin = not keys and axis is not None and axis @ free @ axis >= 0.99
        if free_count == round(turns.trace()) and not (is_pin and places.is_flat):
            keys = {"type": "ball", "at": at if coupling.force_at is None else coupling.force_at} | keys
            keys |= {"rigid": True} if coupling.is_rigid and places.is_face(coupling) else {}
            return [Entry("support", str(hold.origin), places.of_coupling(coupling, "held"), keys)]
        if not is_pin:
            raise NotCarried(
                f"it lets the face of the {coupling.origin.keyword} turn about some axes only, which only a "
                "bore on a pin can do here; hold an edge or a bore in its place"
            )
        keys = {"type": "pin"}
        if free_count > 1:
            model.remark(hold.origin, "became a pin, which turns about the bore's axis only")
    elif keys:
        model.remark(
            hold.origin, "holds its directions on the coupled face, and leaves the others free to warp"
        )
    if not coupling.is_rigid:
        model.remark(coupling.origin, "is held at every node here, and not only on average")
    return [Entry("support", str(hold.origin), places.of_coupling(coupling, "held"), keys)]


def _pin_axis(places: Places, nodes: list[int], centre: Floats) -> Floats | None:
    """The axis of the bore that the nodes lie on, if it passes through `centre`."""
    mesh = places.mesh
    if not (sides := mesh.boundary_within(mesh.part_nodes.intersection(nodes))):
        return None
    if (axis := _bore_axis(unit(np.array([mesh.outward(side) for side in sides])))) is None:
        return None
    corners = mesh.points[[node for side in sides for node in side.corners]]
    radii = np.linalg.norm(np.cross(corners - centre, axis), axis=1)
    return axis if np.ptp(radii) < 0.05 * radii.mean() else None
