"""Training a large grid by a ladder of coarser ones.

The network is a function of place, so what it learns on one grid holds on another. The lowest rung finds
the layout. Each rung above has cells half as wide, takes over the network and the displacement, and keeps
only the cells near material. Members can move, split and grow within that margin.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np
from scipy import ndimage

from pigp_geo.arrays import Bools, Floats
from pigp_geo.errors import AuditError, InputError
from pigp_geo.fe.transfer import at_nodes, parents
from pigp_geo.grid.model import Model
from pigp_geo.grid.neighbours import face_pairs, label_pieces, shortest_ties, supported_cells
from pigp_geo.grid.subset import Subset
from pigp_geo.kernels.backend import Backend
from pigp_geo.responses import Goal
from pigp_geo.rules import Rules
from pigp_geo.solver.checkpoint import Checkpoint
from pigp_geo.solver.displacement import conditioned
from pigp_geo.solver.record import Progress, Record
from pigp_geo.solver.settings import Settings
from pigp_geo.solver.trainer import Trainer
from pigp_geo.solver.training import Run

FEWEST_CELLS = 60_000  # on the lowest rung; fewer cannot hold the layout that the fine grid would find
HANDOVER = 0.52  # the progress at which a rung hands over
MIDDLE_START, LAST_START = 0.4, 0.7  # and that at which the next one starts
LAST_RATE = 0.7  # on the learning rate of the last rung, which has only the detail to find
FAINT = 0.1  # the density that counts as material
MARGIN = 2  # cells about the material, on the rung that takes over


def suits(model: Model, settings: Settings) -> bool:
    """Whether a ladder pays."""
    plain = settings.network == "pgcan" and settings.coarse_term and model.heating is None
    return settings.ladder and plain and len(model.cells) >= FEWEST_CELLS * 2**model.dim


@dataclass(eq=False)
class Ladder:
    """`refine(factor)` gives the model on a grid that many times finer."""

    model: Model
    settings: Settings
    backend: Backend
    seed: int
    refine: Callable[[float], Model]
    progress: Progress | None
    goals: Sequence[Goal] = ()

    def last_rung(self, checkpoint: Checkpoint | None) -> tuple[Run, Subset] | None:
        """The run that is left to train, and its cells. None if the coarser grids cannot hold the problem."""
        if checkpoint and checkpoint.resumed:
            if checkpoint.active is None:
                return None
            subset = Subset.of(self.model, checkpoint.active)
            return Run(self._trainer(subset.model), checkpoint), subset
        try:
            below = self._climbed(0.5)
        except (InputError, AuditError):
            return None
        run, subset = self._next(below, self.model, LAST_START)
        if checkpoint:
            run.checkpoint, checkpoint.active = checkpoint, subset.cells
        return run, subset

    def _climbed(self, factor: float) -> Run:
        """The rung on a grid `factor` times as fine as the model's, trained until it hands over."""
        model = self.refine(factor)
        if suits(model, self.settings):
            run = self._next(self._climbed(factor / 2), model, MIDDLE_START)[0]
        else:
            run = Run(self._trainer(model, is_above=False), None)
        run.train_until(HANDOVER, self.progress)
        return run

    def _trainer(self, model: Model, is_above: bool = True) -> Trainer:
        settings = self.settings
        if model.grid.cell_size == self.model.grid.cell_size:
            settings = replace(settings, rate=LAST_RATE * settings.rate)
        else:  # under a low exponent, gray cells stand for members that are too thin for this grid
            settings = replace(settings, member_size=None, last_power=settings.first_power)
        return Trainer(
            model, settings, self.backend, self.seed, self.refine, self.goals, self.model, None, is_above
        )

    def _next(self, below: Run, model: Model, start: float) -> tuple[Run, Subset]:
        coarse, epoch = below.trainer.model, below.trainer.look(below.stage())[1]
        subset = Subset.of(model, _near_material(coarse, epoch.density.rho.cpu().numpy(), model))
        trainer = self._trainer(subset.model)
        trainer.network.take_over(below.trainer.network)
        state, last = trainer.state, below.state
        state.shift.copy_(last.shift)
        state.volume = state.volume or last.volume * coarse.cell_volume / model.cell_volume
        state.epoch, state.progress, state.work = last.epoch, start, inf  # the finer grid is softer
        scale = below.trainer.units.displacement / trainer.units.displacement
        for linear, response in zip(state.linear, epoch.responses):
            u = at_nodes(coarse, response.u.cpu().numpy() * scale, subset.model)
            linear.copy_(self.backend.floats(u) * trainer.fem.free)
        mean = trainer.network.forward(trainer.base.query)[0]
        state.linear -= conditioned(mean[:-1].unflatten(0, (-1, model.dim)) * trainer.scale, trainer.base)
        run, within = Run(trainer, None), parents(coarse, subset.model)
        shots = {when: coarse.dense(rho)[within] for when, rho in below.record.snapshots.items()}
        run.record = Record(below.record.rows, shots)
        return run, subset


def _near_material(coarse: Model, density: Floats, fine: Model) -> Bools:
    """(n_cells,) the fine cells that may come to hold material; all, if a rule looks through the void."""
    if fine.draw or fine.rules:
        return np.ones(len(fine.cells), bool)
    needed = fine.solid | fine.loaded | supported_cells(fine)
    there = density > FAINT
    if coarse.solid.any():  # room for the ties of idle kept regions
        pairs = face_pairs(coarse)
        there |= shortest_ties(label_pieces(there, pairs), density, ~coarse.void, pairs)
    material = coarse.dense(there)[parents(coarse, fine)] | needed
    reach = max(MARGIN, round(fine.member_size or 0))
    cross = ndimage.generate_binary_structure(fine.dim, 1)
    near = ndimage.binary_dilation(fine.dense(material), cross, reach)[tuple(fine.cells.T)]
    needed |= np.asarray(fine.forces.any((0, 2)))[fine.cell_nodes].any(1)
    near = Rules.of(fine).spread(fine.cells, fine.grid)(near | needed, False)
    pieces = ndimage.label(fine.dense(near), cross)[0][tuple(fine.cells.T)]
    return np.isin(pieces, pieces[needed])  # a speck's own island would make K singular
