"""A step's forces and pressures as [[load]] tables."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.geometry.deck import Entry, Place
from pigp_geo.geometry.decks.deck_model import NodalLoad, NotCarried, Origin, SideLoad, Step
from pigp_geo.geometry.decks.deck_patches import corner_forces, patches
from pigp_geo.geometry.decks.deck_places import Places

MOST_LEVELS = 16  # with more values than this, one keyword's pressures are a field, and are fitted as one


def loads(places: Places, step: Step) -> list[Entry]:
    """Even pressures stay as they are. All else goes by way of forces on nodes."""
    entries, nodal = [], list(step.nodal)
    by_origin: dict[Origin, list[SideLoad]] = defaultdict(list)
    for load in step.sides:
        by_origin[load.origin].append(load)
    for origin, side_loads in by_origin.items():
        even, uneven = _even(places, side_loads)
        entries += [entry for same in even for entry in _on_sides(places, same)]
        for load in uneven:
            forces = corner_forces(places.mesh, load.side, load.sizes, load.direction)
            forces *= places.model.thickness if len(forces) == 2 else 1.0
            nodal += [
                NodalLoad(origin, node, np.append(f, [0, 0, 0])) for node, f in zip(load.side.corners, forces)
            ]
    sums: dict[Origin, dict[int, Floats]] = defaultdict(dict)
    for origin, node, values in ((load.origin, load.node, load.values) for load in nodal):
        sums[origin][node] = sums[origin].get(node, 0) + values
    for origin, on_nodes in sums.items():
        entries += _on_nodes(places, origin, on_nodes)
    return entries


def _even(places: Places, side_loads: list[SideLoad]) -> tuple[list[list[SideLoad]], list[SideLoad]]:
    """The loads in groups that one `pressure` or `traction` states, and those left over."""
    mesh, uneven = places.mesh, []
    levels: dict[tuple[object, ...], list[SideLoad]] = defaultdict(list)
    times: dict[tuple[object, ...], int] = defaultdict(int)  # a side that is loaded twice needs two tables
    for load in side_loads:
        on_boundary = mesh.dim == 3 or (places.is_flat and len(load.side.corners) == 2)
        if on_boundary and len(set(load.sizes)) == 1 and load.side.owner in mesh.part_elements:
            level = load.name, load.sizes[0], None if load.direction is None else tuple(load.direction)
            times[level, load.side] += 1
            levels[level, times[level, load.side]].append(load)
        else:
            uneven.append(load)
    return (list(levels.values()), uneven) if len(levels) <= MOST_LEVELS else ([], side_loads)


def _on_sides(places: Places, same: list[SideLoad]) -> Iterator[Entry]:
    first = same[0]
    size = (
        first.sizes[0]
        if first.direction is None
        else places.in_plane(first.sizes[0] * first.direction, first.origin)
    )
    if np.any(size):
        on = places.of_sides([load.side for load in same], "loaded", first.name)
        yield Entry(
            "load", str(first.origin), on, {"pressure" if first.direction is None else "traction": size}
        )


def _on_nodes(places: Places, origin: Origin, on_nodes: dict[int, Floats]) -> Iterator[Entry]:
    model, mesh = places.model, places.mesh
    values = np.array(list(on_nodes.values()))
    forces, moments = (
        places.in_plane(values[:, :3], origin),
        places.in_plane(values[:, 3:], origin, turns=True),
    )
    direct = {}
    for node, force, moment in zip(on_nodes, forces, moments):
        with model.carrying(origin):
            if node in model.couplings:
                yield from _through_coupling(places, origin, node, force, moment)
            elif node not in mesh.part_nodes:
                raise NotCarried("it loads a node that is not on the part")
            else:
                direct[node] = force
                if moment.any():
                    model.remark(origin, "puts a moment on a single node, and that was not carried over")
    for patch in patches(mesh, direct) if direct else ():
        if patch.force.any() or patch.moment.any():
            on: list[Place] = (
                places.of_sides(patch.sides, "loaded") if patch.sides else mesh.points[patch.nodes].tolist()
            )
            yield Entry(
                "load", str(origin), on, {"force": patch.force}, patch.moment if patch.sides else None
            )


def _through_coupling(
    places: Places, origin: Origin, node: int, force: Floats, moment: Floats
) -> Iterator[Entry]:
    coupling = places.model.couplings[node]
    at = places.mesh.points[node] if coupling.force_at is None else coupling.force_at
    keys = {"force": force} if force.any() else {}
    if moment.any() and coupling.force_at is None:
        keys["moment"] = moment
    elif moment.any():
        places.model.leave_out(origin, f"its moment does not pass through a {coupling.origin.keyword}")
    if keys:
        on = places.of_coupling(coupling, "loaded")
        rigid = {"rigid": True} if coupling.is_rigid and places.is_face(coupling) else {}
        if coupling.is_rigid and not rigid:
            places.model.remark(
                coupling.origin, "passes its load on, but stiffens nothing: it covers no face"
            )
        yield Entry("load", str(origin), on, keys | ({"at": at} if force.any() else {}) | rigid)
