"""A step's prescribed displacements as [[support]] tables."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from pigp_geo.geometry.deck import Entry
from pigp_geo.geometry.decks.deck_model import Hold, NotCarried
from pigp_geo.geometry.decks.deck_places import Places

MOST_VALUES = 16  # with more than this, the displacements are a field, which no table states


def latest(holds: list[Hold]) -> list[Hold]:
    """Without each degree of freedom that a later hold gives another value."""
    if not any(hold.value for hold in holds):
        return holds
    last = {(node, dof): hold.value for hold in holds for node in hold.nodes for dof in hold.dofs}
    kept = []
    for hold in holds:
        for dof in sorted(hold.dofs):
            if nodes := [node for node in hold.nodes if last[node, dof] == hold.value]:
                kept.append(replace(hold, nodes=nodes, dofs={dof}, name=hold.name * (nodes == hold.nodes)))
    return kept


def moves(places: Places, holds: list[Hold]) -> list[Entry]:
    """One table for each set of nodes that move alike. What is held at zero is left to the other tables."""
    model, values = places.model, defaultdict[int, dict[int, Hold]](dict)
    for hold in (hold for hold in holds if hold.value):
        for node in hold.nodes:
            values[node] |= dict.fromkeys(hold.dofs, hold)
    alike: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for node, own in values.items():
        sizes = sorted((dof, hold.value) for dof, hold in own.items())
        alike[node if node in model.couplings else -1, *sizes].append(node)
    entries = []
    for nodes in alike.values():
        first = next(iter(values[nodes[0]].values()))
        with model.carrying(first.origin):
            if len(alike) > MOST_VALUES:
                raise NotCarried(
                    "its displacements differ from node to node; give the force that causes them"
                )
            entries.append(_entry(places, nodes, values[nodes[0]], holds))
    return entries


def _entry(places: Places, nodes: list[int], own: dict[int, Hold], holds: list[Hold]) -> Entry:
    model, first = places.model, next(iter(own.values()))
    if max(own) > 2 or not model.axes.keys().isdisjoint(nodes):
        raise NotCarried(
            "it prescribes a turn, or a displacement in a node's own axes; give the load instead"
        )
    moved = places.in_plane(
        np.array([own[dof].value if dof in own else 0.0 for dof in range(3)]), first.origin
    )
    if not moved.any():
        raise NotCarried("it moves the flat part out of its plane")
    if nodes[0] in model.couplings:
        held = [dof - 3 for hold in holds if nodes[0] in hold.nodes for dof in hold.dofs if dof > 2]
        turns = np.eye(3) - places.within if places.is_flat else np.eye(3)
        if np.delete(turns.diagonal(), held).sum() > 1e-4 or not model.couplings[nodes[0]].is_rigid:
            raise NotCarried("it moves a face that may turn or warp; move the face's own nodes instead")
        on = places.of_coupling(model.couplings[nodes[0]], "moved")
    elif places.mesh.part_nodes.issuperset(nodes):
        on = places.of_nodes(nodes, "moved", first.name * (set(nodes) == set(first.nodes)))
    else:
        raise NotCarried("it moves a node that is not on the part")
    fix = "".join("xyz"[dof] for dof in np.flatnonzero(moved))
    return Entry("support", str(first.origin), on, {"displacement": moved, "fix": fix})
