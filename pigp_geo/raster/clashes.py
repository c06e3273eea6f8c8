"""Supports that contradict each other or strain nothing, and loads that lift the part off its seats."""

from itertools import permutations

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.conditions import Applied, AppliedSupport
from pigp_geo.conditions.resultant import resultant, rigid_motions
from pigp_geo.conditions.straight import touches
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.places import diagonal, place
from pigp_geo.geometry.simplices import centroid, dot, length
from pigp_geo.grid.hosts import Hosts
from pigp_geo.keys.findings import Findings
from pigp_geo.keys.wording import shown
from pigp_geo.raster.placing import GridSupport

UNBALANCED = 1e-3  # of the loads: less work than this in a rigid motion is round-off


def check_clashes(supports: list[GridSupport], domain: Domain, hosts: Hosts, findings: Findings) -> None:
    """A place that two supports move differently has no finite force, and no head sits on a seat."""
    for first, second in permutations(supports, 2):
        one, other = first.applied, second.applied
        if one.cases and other.cases and set(one.cases).isdisjoint(other.cases):
            continue
        if one.offset is not None and other.stiffness is None and other.at is None:
            points = hosts.cells.grid.position(hosts.nodes[np.intersect1d(first.nodes, second.nodes)])
            if (torn := _torn(one, other, points)).any():
                findings.refuse(
                    one.name,
                    f"moves the part at {place(domain, points[torn][0])}, where {other.name} holds it "
                    "otherwise; keep the two apart, or free that component with fix",
                )
        if one.bolt and other.one_way and touches(other, one.selection.simplices[0].mean(0), domain):
            findings.refuse(
                one.name,
                f"the head at {place(domain, one.bolt.centre)} lies on the seat of {other.name}; name the "
                'hole\'s other side, as in head = "-z"',
            )


def _torn(one: AppliedSupport, other: AppliedSupport, points: Floats) -> Floats:
    """(n,) whether both hold some direction at each point, and at different values."""
    if not len(points):
        return np.zeros(0, bool)
    assert one.offset is not None
    own, theirs = one.directions(points), other.directions(points)
    is_shared = length(theirs @ own.mT) > 1 - 1e-3
    gap = one.offset - (0 if other.offset is None else other.offset)
    return (is_shared & (np.abs(dot(theirs, gap)) > 1e-3 * length(one.offset))).sum(1) > 0


def _held_motions(support: AppliedSupport, middle: Floats, size: float) -> Floats:
    """(n, motions) how far each rigid motion takes each of its corners along each held direction."""
    corners = np.concatenate(support.selection.simplices)
    points = np.unique(corners, axis=0) if support.at is None else support.at[None]
    return np.concatenate(support.directions(points) @ rigid_motions((points - middle) / size))


def check_straining(applied: Applied, domain: Domain, findings: Findings) -> None:
    """A case whose only load is a displacement needs another support to work against."""
    for case, field in zip(applied.case_names, applied.accelerations):
        acting = [each for each in applied.supports if case in (each.cases or [case])]
        moving = [each.name for each in acting if each.offset is not None]
        if not moving or field.any() or any(load.case == case for load in applied.loads):
            continue
        rows = [_held_motions(each, domain.bounds.mean(0), diagonal(domain)) for each in acting]
        wanted = np.concatenate(
            [
                0 * own[:, 0] if each.offset is None else own[:, : domain.dim] @ each.offset
                for each, own in zip(acting, rows)
            ]
        )
        motion = np.linalg.lstsq(np.vstack(rows), wanted)[0]
        if np.abs(np.vstack(rows) @ motion - wanted).max() <= UNBALANCED * np.abs(wanted).max():
            which = f"in case {shown(case)} " * (len(applied.case_names) > 1)
            findings.refuse(
                moving[0],
                f"{which}only moves the part as a whole, with no strain; add a support that resists it",
            )


def check_lifting(applied: Applied, domain: Domain, density: float, findings: Findings) -> None:
    """Looks for a rigid motion that enters no seat, and in which the loads do work.

    `density` is the mass of a unit of the domain's measure.
    """
    if not any(support.one_way for support in applied.supports):
        return
    from scipy.optimize import linprog

    size, middle = diagonal(domain), centroid(domain.vertices[domain.facets])
    scale = np.where(np.arange(3 * domain.dim - 3) < domain.dim, 1, size)
    for case, field in zip(applied.case_names, applied.accelerations):
        rows: dict[bool, list[Floats]] = {one_way: [np.zeros((1, len(scale)))] for one_way in (False, True)}
        for each in (each for each in applied.supports if case in (each.cases or [case])):
            rows[each.one_way].append(_held_motions(each, middle, size))
        loads = [load for load in (*applied.loads, *applied.weights) if load.case == case]
        points = np.vstack([middle, *(load.selection.simplices.mean(1) for load in loads)])
        weight = density * domain.measure * (field[0] + middle @ field[1:])
        forces = np.vstack([weight, *(load.forces for load in loads)])
        strengths, motions = np.linalg.eigh(np.vstack(rows[False]).T @ np.vstack(rows[False]))
        if forces.any() and (free := motions[:, strengths <= 1e-10 * strengths[-1]]).size:
            works = resultant(points, forces, middle) / scale / length(forces).sum()
            entering = np.vstack(rows[True]) @ free
            found = linprog(-works @ free, entering, np.zeros(len(entering)), bounds=(-1, 1))
            if found.success and -found.fun > UNBALANCED:
                which = f"in case {shown(case)} " * (len(applied.case_names) > 1)
                findings.refuse(
                    "support",
                    f"{which}the loads lift or tip the part off its seat, and nothing holds it down; add a "
                    'bolt or another support, or use type = "slide"',
                )
