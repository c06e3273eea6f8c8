"""A level set as design variables: fill the cells and solve, then move the boundary and keep the rules."""

import numpy as np
from torch import Tensor

from pigp_geo.arrays import Floats
from pigp_geo.design import Design
from pigp_geo.fe.structure import Structure
from pigp_geo.finishing.analysis import Analysis
from pigp_geo.finishing.boundary import IDLE, Boundary
from pigp_geo.finishing.filling import Filling
from pigp_geo.finishing.floor import SINK, least_depth, tie_depth
from pigp_geo.finishing.pointing import MOST_POINTED, pointed
from pigp_geo.finishing.relief import RADIUS, Relief
from pigp_geo.finishing.rounding import Rounding
from pigp_geo.finishing.stages import Move
from pigp_geo.grid.rods import Rod, unpacked
from pigp_geo.grid.surface import FAR, FreeSurface
from pigp_geo.rules.fine import Fine
from pigp_geo.rules.regions import COVER
from pigp_geo.rules.registry import Rules
from pigp_geo.shape.levels.band import as_distance

FIRST_SOLVE = 4  # times a stage's conjugate-gradient steps, in its first move
SWELL = 0.4  # cells by which the lightest part starts stouter, so that no hairline is lost
THINNEST = 1.75  # cells, where the problem sets no member size; the grid cannot judge a thinner member


class LevelSet:
    """A trained design's boundary, or one that is `begun`. `works` has the compliance at each analysis."""

    def __init__(self, design: Design, analysis: Analysis, begun: FreeSurface | None = None) -> None:
        levels = analysis.levels
        self.model, self.levels, self.analysis, self.works = design.model, levels, analysis, list[float]()
        self._volume = design.result["volume"] / self.model.cell_volume if self.model.volume else None
        start = as_distance(begun.depth.reshape(levels.shape)) if begun else levels.trained_depth(0.5)
        kept = levels.depth_in(levels.solids)
        self._notched = any(goal.notched for goal in design.problem.responses)
        if not (self.model.volume or begun):
            start = as_distance(start + np.float32(SWELL * levels.grain))
        sink = -COVER if self._notched else SINK
        floor = least_depth(levels, kept, start, sink)
        self._fillings = [Filling(levels, kept, each) for each in dict.fromkeys([self.model, analysis.whole])]
        self._relief = None
        if design.problem.responses:
            self._relief = Relief(levels, levels.open_depth(), floor, self._notched)
            if self._notched and any(rod.is_tie for rod in unpacked(self.model.rods)):
                floor = least_depth(levels, kept, start, sink, self._relief.ceiling)
        del kept
        thinnest = max(self.model.member_size or 0, THINNEST * levels.coarseness)
        fillet = RADIUS * levels.coarseness
        self.boundary = boundary = Boundary(levels, start, floor, thinnest, fillet * self._notched)
        self._fullest = np.ones(len(analysis.whole.cells))
        if self._relief:
            boundary.open = np.minimum(boundary.allowed, self._relief.ceiling)
            self._fullest = self._fillings[-1](self._relief.ceiling)
            self._rounding = Rounding(boundary.open, boundary.moving, boundary.thinnest, fillet * levels.fine)
        self._rules = Rules.of(self.model)
        if self._rules:
            held = np.where(floor > -FAR + 1, floor + np.float32(max(sink, 0) * levels.fine), floor)
            room, kept = (self._as_distance(depth) for depth in (self.boundary.allowed, held))
            self._lattice = Fine(
                self.model, self.model.grid.index(levels.origin), 1 / levels.fine, room, kept
            )
            self._impose(boundary.depth, final=False)
        if begun and design.lessons:
            analysis.recall(design.lessons, self._fillings[-1](boundary.depth))

    @property
    def fill(self) -> Floats:
        """(n_cells,) the share of each of the design's cells that is material, of its part in the domain."""
        return self._fillings[0](self.boundary.depth)

    def keep(self, ties: list[Rod]) -> None:
        """Add them to the shape, for good."""
        boundary, ceiling = self.boundary, self._relief.ceiling if self._relief else None
        boundary.floor = np.maximum(boundary.floor, tie_depth(self.levels, ties, ceiling))
        boundary.depth = np.maximum(boundary.depth, boundary.floor)

    def analyse(self, step: Move) -> Structure:
        """The present design, in equilibrium."""
        self._fill = self._fillings[-1](self.boundary.depth)
        steps = step.stage.cg_steps * (FIRST_SOLVE if step.is_first else 1)
        structure = self.analysis.structure(self._fill, steps, step.refactor)
        self.works.append(float(structure.operators.case_weights @ structure.works))
        return structure

    def move(self, sensitivity: Tensor, step: Move) -> None:
        """Descend. A volume that is not given costs its logarithm."""
        whole, at = self.analysis.whole, self.analysis.on_surface(sensitivity, self._fill, self._fullest)
        volume = float(self._fill @ whole.share) * whole.cell_volume / self.model.cell_volume
        before = self.boundary.depth
        self.boundary.step(at, self._volume and self._volume - volume, step.stage, step.pace)
        if self._relief:
            depth, floor = self.boundary.depth, self.boundary.floor
            least = np.inf if self._notched and step.stage.parts else IDLE
            self._relief(depth)
            self.boundary.depth = self._rounding(depth, floor, lambda places: at(places)[1] > least)
        self._impose(before, step.is_final)

    def surface(self) -> FreeSurface:
        """As it is stored. Under a limit on stress, a rounder apex is worth the little that it overhangs."""
        finished = self.levels.surface(self.boundary.depth)
        for rule in self._rules:
            finished = rule.finished(finished, self._lattice)
        rules = [rule for rule in self._rules if rule.makes_apexes]
        is_pointed = rules and finished.depth.size <= MOST_POINTED and not self._notched
        return pointed(finished, rules, self._lattice) if is_pointed else finished

    def _as_distance(self, depth: Floats) -> Floats:
        """`depth` as the rules take it: in cells, negative inside, and with all of the model's axes."""
        return self.levels.unfolded(depth * np.float32(-1 / self.levels.fine))

    def _impose(self, before: Floats, final: bool) -> None:
        boundary = self.boundary
        if self._relief:
            self._relief(boundary.depth)
            np.maximum(boundary.depth, boundary.floor, out=boundary.depth)
        if self._rules:
            distance, earlier = self._as_distance(boundary.depth), self._as_distance(before)
            for rule in self._rules:
                distance = rule.guarded(distance, earlier, self._lattice)
            distance = self._rules.impose(distance, self._lattice, final)
            depth = np.multiply(distance.reshape(self.levels.shape), -self.levels.fine, order="C")
            boundary.depth = np.maximum(depth, boundary.floor, out=depth).clip(-FAR, FAR, out=depth)
