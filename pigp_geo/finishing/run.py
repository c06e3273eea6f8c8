"""Finishing, stage by stage, and the design that each stage leaves."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from pigp_geo.checks import check, metrics
from pigp_geo.checks.reactions import reactions
from pigp_geo.checks.ties import TIED, ties_again
from pigp_geo.checks.warmth import warmth
from pigp_geo.design import Design
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.finishing.analysis import Analysis
from pigp_geo.finishing.level_set import LevelSet
from pigp_geo.finishing.stages import (
    LIMITED,
    MENDING,
    REPAIR,
    RESUMING,
    SETTLING,
    STIFFEST,
    Move,
    Stage,
    moves_of,
)
from pigp_geo.grid.subset import Subset
from pigp_geo.kernels.backend import choose_backend
from pigp_geo.optimise.lagrangian import Lagrangian
from pigp_geo.optimise.loop import descend
from pigp_geo.responses import Goal
from pigp_geo.responses.protocol import SLACK, Checked

EMPTY = 1e-4  # the modulus of a cell with no material, in the reported figures
SOFTEST, VOLUME_DRIFT = 1.1, 0.05  # beyond these, something has snapped or run away
GIVEN_UP = (
    "Finishing would have cut a member or changed the volume, so the part is the trained field's own "
    "contour. A smaller cell_size gives it more to work with."
)


class Finishing:
    """Of a trained `design`, which is left as it is. `equilibrium` is that of its `solved` cells.

    It begins at the trained field's contour, unless it `goes_on` from the design's finished surface.
    """

    def __init__(
        self,
        design: Design,
        equilibrium: Equilibrium,
        solved: Subset,
        goals: Sequence[Goal] = (),
        goes_on: bool = False,
    ) -> None:
        began = perf_counter()
        self.trained, self.equilibrium, self.solved = design, equilibrium, solved
        self.lagrangian, self._moved = Lagrangian(goals, not design.model.volume), design.fem_displacement
        analysis = Analysis(design, solved, equilibrium, self.lagrangian.memory)
        self.level_set = LevelSet(design, analysis, design.finished if goes_on else None)
        self.levels, self._checked = self.level_set.levels, self.level_set.boundary.depth
        self.stages, self.steps, self.seconds = SETTLING * goes_on, 0, perf_counter() - began

    def run(self, stage: Stage) -> None:
        """Go on from where the last stage stood."""
        began = perf_counter()
        self.steps += len(list(descend(self.level_set, self.lagrangian, self._moves(stage))))
        self.stages, self.seconds = self.stages + 1, self.seconds + perf_counter() - began

    def stiffest(self) -> Design:
        """The design with a finished surface. Its figures stay the trained field's, as does its volume."""
        design, works = self.trained, self.level_set.works
        self.run(stage := STIFFEST[self.levels.fine])
        self.level_set.analyse(next(self._moves(stage))._replace(is_first=False))
        volume = float(self.level_set.fill @ design.model.share) * design.model.cell_volume
        if works[-1] < SOFTEST * works[0] and abs(volume / design.result["volume"] - 1) < VOLUME_DRIFT:
            return self._design()
        return replace(design, result=design.result | {"warnings": [*design.result["warnings"], GIVEN_UP]})

    def correct(self, check: Checked | None = None) -> Design:
        """The part after one more stage under its limits, with the figures of the present surface.

        With no `check`, the last stage left nothing that could be checked, and is taken back.
        """
        stage = LIMITED[min(self.stages, len(LIMITED) - 1)]
        if check:
            structure = self.level_set.analyse(next(self._moves(stage)))
            self.lagrangian.learn(structure, check, self.stages >= MENDING)
            self._checked = self.level_set.boundary.depth.copy()
            limits = [goal for goal in self.lagrangian.goals if not goal.is_objective]
            near = [
                goal.is_near(check.figures) for goal in limits if goal.worst_utilisation(check.figures) > 1
            ]
            if self.stages >= MENDING and self.lagrangian.lightest and near and all(near):
                stage = REPAIR
            elif self.lagrangian.lightest and all(
                goal.worst_utilisation(check.figures) < SLACK for goal in limits
            ):  # the later stages would take a dozen checks to shed so much
                stage = LIMITED[min(self.stages, SETTLING)]
        else:
            self.level_set.boundary.depth = self._checked.copy()
        return self._after(stage)

    def resume(self) -> Design:
        """The first part to check, when it goes on. With no lessons, that is the design as it stands."""
        if not self.trained.lessons:
            return self.present()
        self.stages = MENDING - 1
        return self._after(RESUMING)

    def _after(self, stage: Stage) -> Design:
        self.run(stage)
        if self._ties_on():
            self.stages -= 1
            self.run(stage)
        return self.present()

    def present(self) -> Design:
        """The part as it stands, with the figures of that surface."""
        design = self._design()
        return replace(design, **self._refitted(design.result))

    def _ties_on(self) -> bool:
        """Where the load has found a shorter way, the member to a kept region wears through. Mend that."""
        model, result = self.trained.model, self.trained.result
        if ties := ties_again(model, self.level_set.fill > 0.5, result["parts"]):
            self.level_set.keep(ties)
            warnings = list(dict.fromkeys([*result["warnings"], TIED]))
            self.trained = replace(self.trained, result=result | {"warnings": warnings})
        return bool(ties)

    def _moves(self, stage: Stage) -> Iterator[Move]:
        return moves_of(stage, lambda: self.lagrangian.holds)

    def _design(self) -> Design:
        result = deepcopy(self.trained.result)
        result["finish"] = {"steps": self.steps, "spacing": self.levels.spacing, "seconds": self.seconds}
        lessons = self.level_set.analysis.lessons()
        return replace(self.trained, finished=self.level_set.surface(), lessons=lessons, result=result)

    def _refitted(self, result: dict[str, Any]) -> dict[str, Any]:
        """Solve the design's own cells, put their figures in `result`, and return their fields."""
        design, solved, whole_fill = self.trained, self.solved, self.level_set.fill.astype(float).clip(0, 1)
        if whole_fill[~solved.cells].any():  # it has left the cells of the ladder's last rung
            self.solved = solved = Subset.of(design.model, solved.cells | (whole_fill > 0))
            self.equilibrium = Equilibrium(solved.model, self.equilibrium.backend)
        model, fill = solved.model, whole_fill[solved.cells]
        warm = warmth(model, EMPTY + fill, fill)
        forces = check.nodal_forces(model, fill, EMPTY + fill, warm.strain)
        solution = check.solve(model, EMPTY + fill, forces, self.equilibrium, self._moved[:, solved.nodes])
        u, material = solution.displacement, float(whole_fill @ design.model.share)
        moved = solved.to_nodes(u, 1)
        self._moved = moved if solution.converged else design.fem_displacement
        stress, von_mises = check.stresses(model, fill, u, warm.strain)
        result |= warm.figures(metrics.solid_nodes(model, fill)) | {
            "reactions": reactions(design, model, EMPTY + fill, forces, u),
            "volume": material * model.cell_volume,
            "volume_fraction": material / float(design.model.share.sum()),
            "compliance": float(model.case_weights @ solution.compliance),
            "case_compliance": dict(zip(model.case_names, solution.compliance.tolist())),
            "max_displacement": metrics.largest_displacement(u, metrics.solid_nodes(model, fill)),
            "max_von_mises": float(von_mises[:, fill > 0.5].max(initial=0)),
        }
        if not solution.converged:
            text = "The grid's solve of the finished part did not converge. Use a smaller cell_size."
            result["audit"] |= {"passed": False, "failures": [*result["audit"]["failures"], text]}
        return {
            "cell_density": whole_fill,
            "fem_displacement": moved,
            "node_fields": warm.fields(solved),
            "stress": solved.to_cells(stress.astype(np.float32), 1),  # the largest, and several are kept
            "von_mises": solved.to_cells(von_mises, 1),
        }


def finish(design: Design) -> Design:
    """`design` with a finished surface, for the most stiffness at its volume."""
    model, backend = design.model, choose_backend("cpu", design.problem.solver.threads)
    with backend.running(len(model.cells)):
        everywhere = Subset.of(model, np.ones(len(model.cells), bool))
        return Finishing(design, Equilibrium(model, backend), everywhere).stiffest()
