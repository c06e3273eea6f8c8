"""The finite elements under a level set: the cells near its material, on the design's grid or on half cells.

A cell's stiffness is linear in its fill. A cut cell is real material, and a penalty would pull the boundary
back onto the cells. The design's own cells leave a light member about two thick, and then cannot see the
stress in a neck or a fillet. Half cells can, and since most of them are empty they cost little more.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import torch
from scipy.spatial import KDTree
from torch import Tensor

from pigp_geo.arrays import Bools, Floats
from pigp_geo.design import Design
from pigp_geo.errors import InputError
from pigp_geo.fe import transfer
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.fe.operators import Operators
from pigp_geo.fe.scales import Units
from pigp_geo.fe.structure import Structure
from pigp_geo.grid.model import Grid, Model
from pigp_geo.grid.neighbours import components, face_pairs, supported_cells
from pigp_geo.grid.subset import Subset
from pigp_geo.raster import rasterise
from pigp_geo.responses.protocol import LESSONS, Memory
from pigp_geo.rules.registry import Rules
from pigp_geo.shape.levels.band import dilated, interpolate
from pigp_geo.shape.levels.level_grid import MARGIN, LevelGrid
from pigp_geo.threads import shared

MOST_HALF_CELLS = 200_000  # of material; so heavy a part has thick members anyway
# Of a full cell's say in the sensitivity, beside a cut one's. It counts where the domain bounds the material.
DEEP = 0.05
BLOCKED = 3.0  # times the usual gain: the most that such a cell asks for


def _halved(design: Design) -> Model:
    """The design's model on half cells, or its own if that is too costly or does not fit the problem."""
    model, grid = design.model, design.model.grid
    if design.cell_density.sum() * 2**model.dim <= MOST_HALF_CELLS:
        with suppress(InputError):
            finer = Grid(grid.origin, grid.cell_size / 2, tuple(2 * count for count in grid.shape))
            return rasterise(design.problem, design.domain, finer)
    return model


class Analysis:
    """Of fills of the model `whole`. `memory` is on its cells near material, and moves with them.

    With no limit, those are the design's `solved` cells, whose `equilibrium` is given.
    """

    def __init__(self, design: Design, solved: Subset, equilibrium: Equilibrium, memory: Memory) -> None:
        # Then material with no strain gains nothing, whatever a hot spot beside it lends it.
        self._is_static = not any(goal.needs for goal in design.problem.responses)
        self.levels = self._own_levels = LevelGrid(design)
        is_limited, self.memory, self.fem = bool(design.problem.responses), memory, equilibrium
        self.whole = whole = _halved(design) if is_limited and self.levels.fine == 2 else design.model
        self._units, self.subset, self._rim = Units.of(whole), solved, np.full(len(whole.cells), is_limited)
        u = design.fem_displacement.mT / self._units.displacement
        if whole is not design.model:
            self.subset, self._own_levels = (
                Subset.of(whole, self._rim.copy()),
                LevelGrid(replace(design, model=whole), 1),
            )
            u = transfer.at_nodes(design.model, u, whole)
        self.operators = Operators(self.subset.model, equilibrium.backend, self._units)
        self._u, self._rules = self.operators.tensor(u[..., self.subset.nodes]), Rules.of(whole)

    def structure(self, fill: Floats, steps: int, refactor: bool = True) -> Structure:
        """For an (n_cells,) fill of `whole`, after at most so many conjugate-gradient steps."""
        if (fill[self._rim] > 0.5).any():
            self._narrow(fill)
            refactor = True
        own = fill[self.subset.cells].clip(0, 1)
        self._last = Structure.filled(self.operators, self.fem, own, self._u, steps, refactor)
        return self._last

    def _narrow(self, fill: Floats) -> None:
        """Keep only the cells near material, with what is known of them."""
        whole, old, backend = self.whole, self.subset, self.fem.backend
        inner = _grown(whole, (fill > 0) | whole.loaded) | np.asarray(whole.forces.any((0, 2)))[
            whole.cell_nodes
        ].any(1)
        if whole.heating:  # heat may be made in the void
            inner[whole.rows_at(whole.heating.cells[whole.heating.power.any(1)])] = True
        cells = _carrying(whole, _grown(whole, inner))
        self.subset = new = Subset.of(whole, old.cells | inner if cells is None else cells)
        self._rim = new.cells & ~inner
        rows = {
            int(was.sum()): backend.indices(transfer.sources(places, was, now))
            for places, was, now in ((whole.cells, old.cells, new.cells), (whole.nodes, old.nodes, new.nodes))
        }
        self._u = self._u[..., rows[self._u.shape[-1]]].contiguous()
        for name, kept in self.memory.items():
            if kept.ndim and kept.shape[-1] in rows:
                self.memory[name] = kept[..., rows[kept.shape[-1]]].contiguous()
        self.fem, self.operators = Equilibrium(new.model, backend), Operators(new.model, backend, self._units)
        for vectors in (self._u, *(each for each in self.memory.values() if each.ndim == 3)):
            if vectors.shape[1:] == self.fem.free.shape:
                self.fem.allowed(vectors)

    def lessons(self) -> dict[str, Floats]:
        """The multipliers and what the checks have taught, with the `centres` of their cells."""
        kept = {name: each for name, each in self.memory.items() if name.split()[-1] in LESSONS}
        found = {name: each.cpu().numpy().copy() for name, each in kept.items()}
        return found and found | {"centres": self.subset.model.centres.astype(np.float32)}

    def recall(self, lessons: dict[str, Floats], fill: Floats) -> None:
        """Take over an earlier run's, for a design of this `fill`."""
        self._narrow(fill)
        centres = lessons["centres"]
        rows = KDTree(centres, balanced_tree=False).query(self.subset.model.centres)[1]
        for name, each in lessons.items():
            if name != "centres":
                own = each.take(rows, -1) if each.shape[-1:] == (len(centres),) else each
                self.memory[name] = torch.tensor(own, device=self.fem.backend.device)

    def on_surface(self, sensitivity: Tensor, fill: Floats, fullest: Floats) -> Callable[[Floats], Floats]:
        """At (dim, n) places on the lattice: L's fall for a share of the volume, and the strain energy.

        The second is over its mean. The `sensitivity` is by each cell's fill. A cell that is at its `fullest`
        cannot grow, and must not make those beside it grow in its place.
        """
        own, share = fill[self.subset.cells], self.subset.model.share
        weights, gains = own * (1 + DEEP - own) * share, -sensitivity.cpu().numpy() / share * (own @ share)
        is_full = own > (1 - DEEP) * fullest[self.subset.cells]
        usual = np.median(np.append(gains[(own > 0.5) & ~is_full], 1))
        gains[is_full] = gains[is_full].clip(*BLOCKED * max(usual, 1) * np.array([-1, 1]))
        energies = self._last.activity.cpu().numpy()
        terms = [self.subset.to_cells(weights * each) for each in (gains, energies * (own @ share), 1)]
        for rule in self._rules:  # a copy pays for what all of its like carry
            terms = [rule.averaged(each, self.whole) for each in terms]
        terms = shared(self._own_levels.continued, terms)
        cells = np.float32(self.levels.spacing / self.whole.grid.cell_size)

        def at(places: Floats) -> Floats:
            index = (places + 0.5 - MARGIN * self.levels.fine) * cells + MARGIN - 0.5
            *totals, weight = shared(partial(interpolate, places=index), terms)
            gains, energies = np.array(totals) / np.maximum(weight, 1e-6)
            return np.stack([gains * (energies / DEEP).clip(max=1) if self._is_static else gains, energies])

        return at


def _carrying(whole: Model, cells: Bools) -> Bools | None:
    """Less the pieces that nothing holds, which would make K singular. None if one of those has a load."""
    model, kept = Subset.of(whole, cells).model, cells.copy()
    piece = components(len(model.cells), *face_pairs(model).T[:2])
    kept[cells] = np.isin(piece, piece[supported_cells(model)])
    return None if (whole.loaded & ~kept).any() else kept


def _grown(model: Model, cells: Bools) -> Bools:
    """With their face neighbours."""
    return dilated(model.dense(cells))[tuple(model.cells.T)]
