"""The finishing loop: fill the cells, ask the goal where material pays, move the boundary, keep the rules."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.checks import check, metrics
from pigp_geo.checks.reactions import reactions
from pigp_geo.design import Design
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.finishing.boundary import Boundary, Stride
from pigp_geo.finishing.filling import Filling
from pigp_geo.finishing.floor import COVER, SINK, least_depth
from pigp_geo.finishing.pointing import pointed
from pigp_geo.finishing.relief import Relief
from pigp_geo.finishing.stiffest import EMPTY, Stiffest
from pigp_geo.grid.subset import Subset
from pigp_geo.grid.surface import FAR
from pigp_geo.kernels.backend import choose_backend
from pigp_geo.rules.fine import Fine
from pigp_geo.rules.registry import Rules
from pigp_geo.shape.levels.band import as_distance
from pigp_geo.shape.levels.room import Room

# From each cell's fill and the share of the steps done: the gain from a unit of material in each cell,
# and the volume wanted, in cells.
Steer = Callable[[Floats, float], tuple[Floats, float]]

STEPS = {1: 10, 2: 18}  # by lattice steps to a cell
LAST_PACE = 0.5  # to which the moves taper over the last third
FINAL_STEPS = 4  # in which the costly rules act too
SOFTEST, VOLUME_DRIFT = 1.1, 0.05  # beyond these, something has snapped or run away
GUARDED_SLACK = 0.3  # lattice steps by which a guarded surface may recede
SWELL = 0.4  # cells by which the lightest part starts stouter, so that no hairline is lost
FULL = Stride()
THINNEST = 1.75  # cells, where the problem sets no member size; the grid cannot judge a thinner member
THINNEST_STRUT = 3.0  # under a limit on stress in 3D: fairing pinches a thinner one into a neck


class Finishing:
    """A design's boundary, which `run` moves and `design` returns. Each may be called again."""

    def __init__(self, design: Design, equilibrium: Equilibrium, fine: int | None = None) -> None:
        """`equilibrium` is the model's. `fine` is the lattice's steps to a cell, 1 or 2."""
        began = perf_counter()
        self.trained, self.model, self.equilibrium = design, design.model, equilibrium
        self.room = room = Room(design, fine)
        start, kept = room.trained_depth(0.5), room.depth_in(room.solids)
        self._notched = any(goal.notched for goal in design.problem.goals)
        if not self.model.volume:
            start = as_distance(start + np.float32(SWELL * room.fine))
        sink = -COVER if self._notched else SINK
        self._filling, floor = Filling(room, kept), least_depth(room, kept, start, sink)
        del kept
        thinnest = THINNEST_STRUT if self._notched and self.model.dim == 3 else THINNEST
        self._boundary = Boundary(room, start, floor, max(self.model.member_size or 0, thinnest))
        self._relief = Relief(room, self._boundary.allowed) if design.problem.goals else None
        self._rules = Rules.of(self.model)
        if self._rules:
            held = np.where(floor > -FAR + 1, floor + np.float32(max(sink, 0) * room.fine), floor)
            distances = (self._as_distance(depth) for depth in (self._boundary.allowed, held))
            self._lattice = Fine(self.model, self.model.grid.index(room.origin), 1 / room.fine, *distances)
            self._impose(final=False)
            self._guard()
        self.steps, self.seconds = 0, perf_counter() - began

    @property
    def fill(self) -> Floats:
        """(n_cells,) the share of each cell's part in the domain that is material."""
        return self._filling(self._boundary.depth)

    def run(self, steer: Steer, steps: int | None = None, stride: Stride = FULL) -> None:
        """Move the boundary `steps` times."""
        began, steps = perf_counter(), STEPS[self.room.fine] if steps is None else steps
        for step in range(steps):
            fill, progress = self.fill, step / steps
            gain, volume = steer(fill, progress)
            for rule in self._rules:  # a copy pays for what all of its like carry
                gain = rule.averaged(gain, self.model)
            pace = stride.pace * min(1, 1 - (1 - LAST_PACE) * (3 * progress - 2))
            missing = volume - float(fill @ self.model.share)
            self._boundary.step(fill, gain, missing, stride._replace(pace=pace))
            self._impose(final=steps - step <= FINAL_STEPS)
        self.steps, self.seconds = self.steps + steps, self.seconds + perf_counter() - began

    def relieve(self, corners: Floats, normals: Floats) -> None:
        """Keep the material clear of these (k, dim) inner corners from now on, and of any that it grazes."""
        if self._relief and self._notched:
            self._relief.add(corners, normals)
            if self.model.dim == 2:
                self._relief.add(*self._relief.grazed(self._boundary.depth))

    def is_sound(self, stiffest: Stiffest) -> bool:
        """Whether a stiffest part still has its volume, and about the stiffness that it began with."""
        fill = self.fill
        stiffest(fill, 1.0)
        works, volume = stiffest.works, float(fill @ self.model.share)
        return works[-1] < SOFTEST * works[0] and abs(volume / stiffest.volume - 1) < VOLUME_DRIFT

    def design(self, refit: bool = False) -> Design:
        """A copy of the trained design with the present surface as its `finished` one.

        Without `refit` its figures stay the trained field's, and the part gets that field's volume. With
        it, the volume, the cells' densities and all that follows from them are the present surface's.
        """
        result = deepcopy(self.trained.result)
        result["finish"] = {"steps": self.steps, "spacing": self.room.spacing, "seconds": self.seconds}
        fields: dict[str, Any] = self._refitted(result) if refit else {}
        finished = self.room.surface(self._boundary.depth)
        # Under a limit on stress, a rounder apex is worth the little that it overhangs.
        if (
            self.model.dim == 2
            and not self._notched
            and (rules := [r for r in self._rules if r.makes_apexes])
        ):
            finished = pointed(finished, rules, self._lattice)
        return replace(self.trained, finished=finished, result=result, **fields)

    def _refitted(self, result: dict[str, Any]) -> dict[str, Floats]:
        """Solve the present cells, put their figures in `result`, and return their fields."""
        model, fill = self.model, self.fill.astype(float).clip(0, 1)
        forces, equilibrium = check.nodal_forces(model, fill), self.equilibrium
        solution = check.solve(model, EMPTY + fill, forces, equilibrium, self.trained.fem_displacement)
        count, frame = len(self.trained.problem.support), self.trained.domain.frame
        result["reactions"] = reactions(model, frame, count, EMPTY + fill, forces, solution.displacement)
        stress, von_mises = check.stresses(model, fill, solution.displacement)
        material, nodes = float(fill @ model.share), metrics.solid_nodes(model, fill)
        result |= {
            "volume": material * model.cell_volume,
            "volume_fraction": material / float(model.share.sum()),
            "compliance": float(model.case_weights @ solution.compliance),
            "case_compliance": dict(zip(model.case_names, solution.compliance.tolist())),
            "max_displacement": metrics.largest_displacement(solution.displacement, nodes),
            "max_von_mises": float(von_mises[:, fill > 0.5].max(initial=0)),
        }
        if not solution.converged:
            text = "The grid's solve of the finished part did not converge. Use a smaller cell_size."
            result["audit"] |= {"passed": False, "failures": [*result["audit"]["failures"], text]}
        return dict(
            cell_density=fill, fem_displacement=solution.displacement, stress=stress, von_mises=von_mises
        )

    def _as_distance(self, depth: Floats) -> Floats:
        """`depth` as the rules take it: in cells, negative inside, and with all of the model's axes."""
        return self.room.unfolded(depth * np.float32(-1 / self.room.fine))

    def _guard(self) -> None:
        """Raise the floor to just under the present surface, where a rule needs that."""
        boundary = self._boundary
        for rule in self._rules:
            firmness = np.asarray(rule.guarded(self._as_distance(boundary.depth), self._lattice), np.float32)
            if firmness.any():
                slack = GUARDED_SLACK + 2 * FAR * (1 - firmness.reshape(self.room.shape)) ** 2
                np.maximum(boundary.floor, boundary.depth - slack, out=boundary.floor)

    def _impose(self, final: bool) -> None:
        boundary = self._boundary
        if self._relief:
            self._relief(boundary.depth)
            np.maximum(boundary.depth, boundary.floor, out=boundary.depth)
        if self._rules:
            distance = self._rules.impose(self._as_distance(boundary.depth), self._lattice, final)
            depth = np.multiply(distance.reshape(self.room.shape), -self.room.fine, order="C")
            boundary.depth = np.maximum(depth, boundary.floor, out=depth).clip(-FAR, FAR, out=depth)


def finish(design: Design, equilibrium: Equilibrium | None = None, solved: Subset | None = None) -> Design:
    """`design` with a finished surface, for the most stiffness at its volume. `design` is left as it is.

    `equilibrium` is that of the `solved` cells, by default all.
    """
    backend = equilibrium.backend if equilibrium else choose_backend("cpu", design.problem.solver.threads)
    with backend.running(len(design.model.cells)):
        equilibrium = equilibrium or Equilibrium(design.model, backend)
        finishing, stiffest = Finishing(design, equilibrium), Stiffest(design, equilibrium, solved)
        finishing.run(stiffest)
        return finishing.design() if finishing.is_sound(stiffest) else unfinished(design)


def unfinished(design: Design) -> Design:
    """`design` with a warning that finishing was given up."""
    text = (
        "Finishing would have cut a member or changed the volume, so the part is the trained field's own "
        "contour. A smaller cell_size gives it more to work with."
    )
    return replace(design, result=design.result | {"warnings": [*design.result["warnings"], text]})
