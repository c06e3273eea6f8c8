"""Saying what a long run will cost before it starts."""

from time import perf_counter

from pigp_geo.solver.diagnostics import measure
from pigp_geo.solver.schedule import stage_at
from pigp_geo.solver.trainer import Trainer

LONG_RUN = 2000  # epochs
TRIALS = 3


def expected_cost(trainer: Trainer) -> str | None:
    """Time a few epochs on the base grid and undo them. None for a run too short to need a warning."""
    settings, state, family = trainer.settings, trainer.state, trainer.family
    if settings.epochs < LONG_RUN:
        return None
    before, times, trainer.family = state.copy(), [], 1
    state.volume = state.volume or trainer.domain_volume
    for _ in range(TRIALS):
        began = perf_counter()
        measure(trainer, trainer.epoch(stage_at(0, 1 / settings.epochs, settings, 0.5)), in_full=False)
        times.append(perf_counter() - began)
    state.restore(before)
    trainer.family, dim = family, trainer.model.dim
    growth = (2 ** (dim + 1) - 1) / (dim + 1) if family > 1 else 1  # the mean size of the family's grids
    minutes = min(times) * growth * settings.epochs / 60
    cost = f"{minutes / 60:.1f} hours" if minutes > 90 else f"{max(1, round(minutes))} min"
    return f"{settings.epochs:,} epochs will take about {cost} here. After Ctrl-C, --resume goes on."
