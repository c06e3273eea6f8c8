"""Supports, loads and masses on one mesh, found by geometry."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import null_space, qr
from scipy.optimize import least_squares

from pigp_geo.arrays import Floats, Ints

from .mesh import Mesh, Samples, node_places
from .simplices import JudgeError, components, dot, inside, nearest, norm, rigid_motions, spans, unit
from .study import Site, Study


@dataclass
class Hold:
    """What holds the nodes in one case."""

    held: Floats  # (n, d, d) projects onto the directions that are held rigidly
    springs: Floats  # (n, d)
    moved: Floats  # (n, d) the prescribed displacement
    pinned: list[tuple[int, int]] = field(default_factory=list)  # a node and an axis for each free motion


def onto(directions: Floats) -> Floats:
    """Projectors onto the span of sums of outer products. Directions within about 15 degrees are one."""
    values, vectors = np.linalg.eigh(directions)
    kept = vectors * (values > 0.02 * values[:, -1:] + 1e-12)[:, None]
    return kept @ kept.swapaxes(1, 2)


def outer(vectors: Floats) -> Floats:
    return vectors[..., :, None] * vectors[..., None, :]


def bore_directions(points: Floats, normals: Floats) -> Floats:
    """What a pin holds at points of one bore: the radius and the axis of the cylinder through them."""
    d, points = points.shape[1], points - points.mean(0)
    first = np.linalg.eigh(normals.T @ normals)[1].T
    plane = first[-2:]

    def radii(guess: Floats) -> tuple[Floats, Floats]:
        axis = unit(first[0] + guess[3:] @ plane) if d == 3 else np.zeros(2)
        arms = points - guess[:2] @ plane
        return arms - (arms @ axis)[:, None] * axis, axis

    flat = points @ plane.T
    centre = np.linalg.lstsq(np.column_stack([2 * flat, np.ones(len(flat))]), dot(flat, flat))[0][:2]
    start = [*centre, norm(flat - centre).mean()] + [0] * (2 * d - 4)
    arms, axis = radii(least_squares(lambda guess: norm(radii(guess)[0]) - guess[2], start).x)
    return outer(unit(arms)) + outer(axis)


class Placed:
    def __init__(self, study: Study, mesh: Mesh) -> None:
        self.study, self.mesh, self.count, self.dim = study, mesh, len(mesh.points), study.dim
        sites = study.supports + study.loads + study.masses + study.balls
        self.contact = {site: self._covered(site) for site in sites if site.dim == self.dim - 1}
        self.directions = {
            site: self._directions(site) for site in study.supports if not site.entry.stiffness
        }

    def _covered(self, site: Site) -> Ints:
        """The facets that lie on a selection, face the same way, and are not past its border."""
        centres, normals = (a[:, 0] for a in self.mesh.on_facets(np.full((1, self.dim), 1 / self.dim)))
        gap, which = nearest(centres, site.simplices, site.tolerance)
        rows = np.flatnonzero(gap < site.tolerance)
        rows = rows[abs(dot(normals[rows], unit(spans(site.simplices))[which[rows]])) > 0.9]
        return rows[nearest(centres[rows], site.border, 2 * site.tolerance)[0] > gap[rows] * (1 + 1e-6)]

    def patches(self, site: Site) -> list[Ints]:
        """The connected pieces of a contact, as rows of the mesh's facets."""
        rows = self.contact[site]
        piece = components(self.mesh.facets[rows]) if len(rows) else rows
        return [rows[piece == i] for i in np.unique(piece)]

    def _nodes(self, site: Site) -> Ints:
        points = self.mesh.points
        if site in self.contact:
            return np.unique(self.mesh.facets[self.contact[site]])
        if site.dim == self.dim:
            return np.flatnonzero(inside(points, site.simplices))
        if site.dim == 0:
            gaps = norm(points - site.simplices)
            return np.unique(gaps.argmin(1)[gaps.min(1) < self.study.cell])
        gaps = nearest(points, site.simplices, site.tolerance)[0]
        sizes = np.full(self.count, np.inf)
        np.minimum.at(sizes, self.mesh.cells, self.mesh.sizes[:, None])
        return np.flatnonzero(gaps < np.minimum(site.tolerance, sizes / 8))

    def _directions(self, site: Site) -> Floats:
        """(n, d, d) projectors onto what a rigid support holds."""
        mesh, entry, held = self.mesh, site.entry, np.zeros((self.count, self.dim, self.dim))
        if entry.type == "fixed":
            axes = [self.study.vector(np.eye(3)["xyz".index(letter)]) for letter in entry.fix or "xyz"]
            held[self._nodes(site)] = outer(np.array(axes)).sum(0)
        elif site not in self.contact or entry.type not in ("pin", "slide"):
            raise JudgeError(f"{site.name}: the judge has no {entry.type} on such a selection")
        else:
            normals = mesh.on_facets(node_places(self.dim - 1))[1]
            for rows in self.patches(site):
                if entry.type == "slide":
                    np.add.at(held, mesh.facets[rows], outer(normals[rows]))
                else:
                    nodes = np.unique(mesh.facets[rows])
                    held[nodes] = bore_directions(mesh.points[nodes], normals[rows].reshape(-1, self.dim))
        return onto(held)

    def hold(self, case: str, grounded: list) -> Hold:
        """`grounded` holds the rows of the joints that end on the ground."""
        hold = Hold(np.zeros((self.count, self.dim, self.dim)), *np.zeros((2, self.count, self.dim)))
        for site in self.study.supports_in(case):
            if not site.entry.stiffness:
                hold.held += self.directions[site]
                if site.entry.displacement:
                    own = self.directions[site] @ self.study.vector(site.entry.displacement)
                    hold.moved = np.where(own != 0, own, hold.moved)
            elif len(nodes := self._nodes(site)):
                share = (
                    self.shares(site) if site.dim else np.bincount(nodes, minlength=self.count) / len(nodes)
                )
                hold.springs += share[:, None] * abs(self.study.vector(site.entry.stiffness))
        hold.held = onto(hold.held)
        resisted = hold.held + (hold.springs > 0)[:, None] * np.eye(self.dim)
        for piece in np.unique(self.mesh.pieces):
            nodes = np.flatnonzero(self.mesh.pieces == piece)
            arms = self.mesh.points[nodes] - self.mesh.points[nodes].mean(0)
            motions = rigid_motions(arms / norm(arms).max())
            work = (resisted[nodes] @ motions).reshape(-1, motions.shape[2])
            unknowns, stiff = (self.dim * nodes[:, None] + np.arange(self.dim)).ravel(), work.T @ work
            for rows in grounded:
                moved = rows[:, unknowns] @ motions.reshape(work.shape)
                stiff += moved.T @ moved / max(norm(moved).max(initial=0) ** 2, 1e-300)
            free = motions.reshape(work.shape) @ null_space(stiff, 1e-10)
            if free.size:
                chosen = qr(free.T, mode="r", pivoting=True)[1][: free.shape[1]]
                hold.pinned += [(nodes[i // self.dim], i % self.dim) for i in chosen]
        return hold

    @cached_property
    def body(self) -> Samples:
        return self.mesh.samples(self.mesh.cells)

    def samples(self, site: Site) -> Samples:
        """Integration points whose weights say how an even load on the selection is spread."""
        mesh, reach = self.mesh, self.study.spread
        if site in self.contact:
            found = mesh.samples(mesh.facets[self.contact[site]])
        elif site.dim == self.dim:
            found = mesh.samples(mesh.cells)
            found.weights *= inside(found.points.reshape(-1, self.dim), site.simplices).reshape(
                len(mesh.cells), -1
            )
        else:
            gaps = nearest(mesh.points[mesh.cells].mean(1), site.simplices, reach + mesh.sizes.max())[0]
            found = mesh.samples(mesh.cells[gaps < reach + mesh.sizes])
            gaps, which = nearest(found.points.reshape(-1, self.dim), site.simplices, reach)
            weights = found.weights.ravel() * (1 - (gaps / reach) ** 2) ** 2
            if site.dim == 0 and weights.any():  # each point takes the same
                weights /= np.maximum(np.bincount(which, weights), 1e-300)[which]
                for row, (point,) in enumerate(site.simplices):  # and centres on its point
                    own, places = (which == row) & (weights > 0), found.points.reshape(-1, self.dim)
                    centre = weights[own] @ places[own]
                    arms = places[own] - centre
                    weights[own] *= 1 + arms @ np.linalg.solve(arms.T * weights[own] @ arms, point - centre)
            found.weights = weights.reshape(found.weights.shape)
        if not found.weights.sum() > 0:
            raise JudgeError(f"{site.name} does not touch the part's {'surface' if site.dim else 'material'}")
        return found

    def shares(self, site: Site) -> Floats:
        """Each node's share of something that is spread evenly; none is negative."""
        found = self.samples(site)
        share = found.gather(np.ones((*found.weights.shape, 1)), self.count)[:, 0]
        share[share < 1e-3 * np.median(share[share > 0])] = 0
        return share / share.sum()

    def centre(self, site: Site, found: Samples) -> Floats:
        """Where an even load's resultant acts."""
        if site.dim >= self.dim - 1:
            return np.average(found.points.reshape(-1, self.dim), 0, found.weights.ravel())
        lengths = norm(site.simplices[:, -1] - site.simplices[:, 0]) if site.dim else None
        return np.average(site.simplices.mean(1), 0, lengths)

    def wrench(self, site: Site, found: Samples, force: Floats, at: Floats | None, moment: Floats) -> Floats:
        """The density, linear as a rigid motion is, that has this force and moment."""
        motions = rigid_motions(found.points - (self.centre(site, found) if at is None else at))
        inertia = np.einsum("mq,mqdi,mqdj->ij", found.weights, motions, motions, optimize=True)
        return motions @ np.linalg.solve(inertia, np.append(force, moment))

    def density(self, site: Site) -> tuple[Samples, Floats]:
        """A load's force per weight at its integration points."""
        load, found = site.entry, self.samples(site)
        if load.rigid:  # only the resultant passes the body
            pushes, centre = self._density(load, site, found)[1], self.centre(site, found)
            total = np.einsum("mq,mqdi,mqd->i", found.weights, rigid_motions(found.points - centre), pushes)
            return found, self.wrench(site, found, total[: self.dim], centre, total[self.dim :])
        return self._density(load, site, found)

    def _density(self, load: Any, site: Site, found: Samples) -> tuple[Samples, Floats]:
        study = self.study
        if load.pressure is not None:
            return found, -load.pressure * study.thickness * found.normals
        if load.traction is not None:
            return found, np.zeros_like(found.points) + study.vector(load.traction) * study.thickness
        if load.bearing is not None:
            return found, self._bearing(found, study.vector(load.bearing))
        force = study.vector(load.force or (0, 0))
        moment = np.zeros(2 * self.dim - 3) if load.moment is None else study.moment(load.moment)
        return found, self.wrench(site, found, force, study.point(load.at) if load.at else None, moment)

    def _bearing(self, found: Samples, force: Floats) -> Floats:
        density, bore = np.zeros_like(found.points), components(found.nodes)
        for rows in (bore == i for i in np.unique(bore)):
            normals, weights = found.normals[rows], found.weights[rows]
            share, press = force * weights.sum() / found.weights.sum(), np.maximum(-normals @ force, 0)
            push = -normals * press[..., None]
            total = np.einsum("mq,mqd->d", weights, push)
            scale = total @ share / (total @ total)
            shear = (share - scale * total) / (weights * press).sum()
            density[rows] = scale * push + press[..., None] * shear
        return density

    def carried(self, site: Site) -> tuple[Floats, Floats]:
        """A mass's centre, and the nodal forces (d, n, d) from a unit force on it along each axis."""
        found, none = self.samples(site), np.zeros(2 * self.dim - 3)
        at = self.study.point(site.entry.at) if site.entry.at else self.centre(site, found)
        each = [
            found.gather(self.wrench(site, found, axis, at, none), self.count) for axis in np.eye(self.dim)
        ]
        return at, np.array(each)

    def forces(self, case: str) -> Floats:
        study, total = self.study, np.zeros((self.count, self.dim))
        for site in study.loads_in(case):
            found, density = self.density(site)
            total += found.gather(density, self.count)
        if study.acceleration(case, self.mesh.points).any():
            weight = study.material.density * study.thickness * study.acceleration(case, self.body.points)
            total += self.body.gather(weight, self.count)
            for site in study.masses:
                at, each = self.carried(site)
                total += np.tensordot(site.entry.mass * study.acceleration(case, at), each, 1)
        return total
