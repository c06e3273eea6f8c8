"""One call of `solve` or `analyze`: train, assess, and try again more carefully if the audit fails."""

import platform
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from math import inf
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

import pigp_geo
from pigp_geo import machine
from pigp_geo.checks import check, simp
from pigp_geo.checks.reactions import reactions
from pigp_geo.checks.warmth import warmth
from pigp_geo.conditions import apply
from pigp_geo.conditions.footprint import footprints
from pigp_geo.design import Design
from pigp_geo.errors import InputError
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.fields.fused import FUSED
from pigp_geo.finishing import Finishing
from pigp_geo.geometry.domain import Domain
from pigp_geo.grid.model import Model
from pigp_geo.grid.subset import Subset
from pigp_geo.kernels.backend import Backend, choose_backend
from pigp_geo.keys.units import MASS
from pigp_geo.pipeline.analysis import as_analysis
from pigp_geo.pipeline.assess import assess
from pigp_geo.pipeline.correction import by_volume, hold_limits, unverified
from pigp_geo.pipeline.reshaping import needs_training
from pigp_geo.pipeline.restart import misfit, restarted
from pigp_geo.problem import Problem
from pigp_geo.raster import rasterise
from pigp_geo.raster.sizing import BYTES_PER_CELL
from pigp_geo.responses import Goal
from pigp_geo.rules.level_map import LevelMap
from pigp_geo.solver import ladder
from pigp_geo.solver.checkpoint import Checkpoint, fingerprint
from pigp_geo.solver.cost import expected_cost
from pigp_geo.solver.half import Half
from pigp_geo.solver.record import Progress
from pigp_geo.solver.settings import RETRIES, Settings, first_try, fitted, more_careful
from pigp_geo.solver.trainer import Trainer
from pigp_geo.solver.training import Run
from pigp_geo.solver.warm_up import warm_up

RETRY_CELLS = 2.0  # each retry has this many times the cells, if the cell size was ours to choose
UNLOADED = "No load is given, so the stress and displacement are under its own weight, down its last axis."
SPUN = "No load is given, so the stress and displacement are under a slow spin about its thinnest axis."


@dataclass(eq=False)
class Job:
    problem: Problem
    domain: Domain
    progress: Progress | None
    notify: Callable[[str], None]
    solid: bool  # analyse the whole part
    seconds: float  # spent so far on rasterising and training
    start: Design | None = None  # to go on from, in place of training

    def run(self, model: Model, settings: Settings, path: Path | None, resume: bool) -> Design:
        problem, solver = self.problem, self.problem.solver
        compilable = settings.width == FUSED.width
        try:
            backend = choose_backend(solver.device, solver.threads, len(model.cells), compilable)
        except InputError as error:
            raise InputError(f"{problem.label}: {error}") from None
        checkpoint = self._checkpoint(path, model, settings, resume) if path else None
        settings = checkpoint.settings if checkpoint else settings
        with backend.running(len(model.cells)):
            warm_up(model.dim, backend, self.notify)
            design = None if checkpoint and checkpoint.resumed else self._restarted(model, backend)
            design = design or self._best_try(model, settings, backend, checkpoint)
        self._describe_material(design.result)
        libraries = {name: version(name) for name in ("torch", "numpy", "scipy", "numba", "gmsh")}
        design.result |= {
            "method": solver.method,
            "effort": solver.effort,
            "seed": solver.seed,
            "device": str(backend.device),
            "threads": backend.threads,
            "solver_seconds": self.seconds,
            "versions": {"pigp-geo": pigp_geo.__version__, "python": platform.python_version(), **libraries},
        }
        return as_analysis(design) if self.solid else design

    def _restarted(self, model: Model, backend: Backend) -> Design | None:
        if not (start := self.start):
            return None
        if not (reason := misfit(start, self.problem, model)):
            self.notify("Starting from the earlier design.")
            goals = self._goals(model)
            design = restarted(start, self.problem, self.domain, model, goals, backend, self.notify)
            if design.result["audit"]["passed"]:
                return design
            reason = "its layout did not come to hold"
        self.notify(f"Training anew, and not from the earlier design: {reason}.")
        return None

    def _best_try(
        self, model: Model, settings: Settings, backend: Backend, checkpoint: Checkpoint | None
    ) -> Design:
        retries = (
            RETRIES if self.problem.solver.method == "pigp" and settings.cg_steps and not self.solid else 0
        )
        if len(model.cells) * BYTES_PER_CELL > machine.memory():  # a retry has no ladder to save memory
            retries = 0
        best: tuple[Design, int] | None = None
        for attempt in range(checkpoint.attempt if checkpoint else 0, retries + 1):
            if checkpoint:
                checkpoint.attempt = attempt
            design = self._attempt(self._refined(model, attempt), settings, attempt, backend, checkpoint)
            if design.result["audit"]["passed"] or "checks" in design.result:
                best = design, attempt
                break
            if best is None or _badness(design) <= _badness(best[0]):
                best = design, attempt
            if attempt < retries:
                self.notify("The design failed its audit. Trying again with more care.")
        assert best
        design, kept = best
        design.result["attempts"] = attempt + 1
        if kept:
            design.result["warnings"].append(
                f"The first try failed the audit. This is try {kept + 1}, trained more carefully"
                + (" on a finer grid." if design.model.grid is not model.grid else ".")
            )
        return design

    def _checkpoint(self, path: Path, model: Model, settings: Settings, resume: bool) -> Checkpoint:
        problem = self.problem
        asked = problem.solver.model_dump(exclude={"device", "threads", "finish"}) | {
            "analysis": self.solid,
            "feature_size": problem.feature_size,
            **{goal.title: goal.limit for goal in problem.responses},
        }
        checkpoint = Checkpoint(path, fingerprint(model, asked), settings)
        if resume and path.exists():
            checkpoint.read()
            self.notify("Resuming from the checkpoint.")
        elif resume:
            self.notify("There is no checkpoint to resume from, so the run starts at the beginning.")
        return checkpoint

    def _refined(self, model: Model, attempt: int) -> Model:
        if not attempt or self.problem.cell_size:
            return model
        began, longest = perf_counter(), max(model.grid.shape)
        across = round(longest * RETRY_CELLS ** (attempt / model.dim))
        try:
            return rasterise(self.problem, self.domain, model.grid.cell_size * longest / across)
        except InputError:  # past the limit on cells
            return model
        finally:
            self.seconds += perf_counter() - began

    def _attempt(
        self, model: Model, settings: Settings, attempt: int, backend: Backend, checkpoint: Checkpoint | None
    ) -> Design:
        problem, began, unfitted = self.problem, perf_counter(), settings
        if self.solid:
            model = replace(model, solid=~model.void, volume=float(model.share[~model.void].sum()))
        settings = fitted(settings, problem, model, self.solid)
        settings = (
            more_careful(settings, problem, attempt) if attempt else first_try(settings, problem, model)
        )
        self._announce(model, settings)
        trained = Subset.of(model, np.ones(len(model.cells), bool))
        if problem.solver.method == "simp":
            equilibrium, level_map = Equilibrium(model, backend), LevelMap(model, None, backend)
            outcome = simp.optimise(
                model, settings, equilibrium, level_map, problem.solver.seed, self.progress
            )
        elif half := self._half(model, settings, checkpoint):
            level_map = LevelMap(model, settings.member_size, backend)
            self._refuse_the_impossible(model, level_map)
            outcome = half.train(settings, level_map, backend, problem.solver.seed, checkpoint, self.progress)
            equilibrium = Equilibrium(model, backend)
        else:
            run, trained = self._start(trained, settings, backend, checkpoint)
            equilibrium, level_map = run.trainer.fem, run.trainer.level_map
            self._refuse_the_impossible(trained.model, level_map)
            outcome = run.train(self.progress)
            del run  # the check needs its memory
        self.seconds += perf_counter() - began

        def design_of(volume: float) -> Design:
            cut, refitted = (
                replace(outcome, volume=volume),
                bool(problem.responses) and problem.solver.finishes,
            )
            fields = assess(
                model, trained, settings, cut, equilibrium, level_map, refitted, attempt == RETRIES
            )
            design = Design(problem, self.domain, **fields)
            density, young = (
                design.cell_density,
                check.modulus(design.cell_density, design.result["void_modulus"]),
            )
            forces = check.nodal_forces(model, density, young, warmth(model, young, density).strain)
            design.result["reactions"] = reactions(design, model, young, forces, design.fem_displacement)
            return design

        design, goals = design_of(outcome.volume), self._goals(model)
        finishes = problem.solver.finishes and not self.solid
        if needs_training(design.result):  # the checkpoint stays that of the first run, which lays the ties
            self.notify("Training again, now that the idle regions are known.")
            return self._attempt(design.model, unfitted, attempt, backend, None)
        if not design.result["audit"]["passed"]:
            design = unverified(design, goals) if goals else design
        elif goals and finishes:
            finishing = Finishing(design, equilibrium, trained, goals)
            design = hold_limits(finishing.correct(), goals, finishing.correct, self.notify)
        elif goals:
            design = hold_limits(design, goals, by_volume(design, goals, design_of), self.notify)
        elif finishes:
            design = Finishing(design, equilibrium, trained).stiffest()
        design.result["settings"] = asdict(settings)
        return design

    def _goals(self, model: Model) -> tuple[Goal, ...]:
        if not self.problem.responses:
            return ()
        narrow = footprints(apply(self.problem, self.domain), self.domain, model.grid.cell_size)
        return self.problem.goals_on(self.domain, narrow)

    def _describe_material(self, result: dict[str, Any]) -> None:
        material, unit = self.problem.material, self.problem.length_unit
        result["units"] = unit
        result["warnings"] = list(
            dict.fromkeys(
                [
                    *self.domain.notes,
                    *[SPUN if self.problem.inertia_relief else UNLOADED]
                    * (self.problem.is_unloaded and self.problem.objective == "frequency"),
                    *material.doubts(unit),
                    *result["warnings"],
                ]
            )
        )
        if material.density:
            result["mass"] = result["volume"] * material.density
            result["mass_kg"] = result["mass"] * MASS.in_si(unit) if unit else None
        if material.yield_strength and result["max_von_mises"] and "safety_factor" not in result:
            result["safety_factor"] = material.yield_strength / result["max_von_mises"]
            result["safety_factor_from"] = "grid"

    def _half(self, model: Model, settings: Settings, checkpoint: Checkpoint | None) -> Half | None:
        """The half to train, unless a ladder saves more or the checkpoint is of the whole."""
        began_whole = checkpoint and checkpoint.resumed and checkpoint.active is None
        if self.problem.responses or self.solid or began_whole or ladder.suits(model, settings):
            return None
        return Half.of(model, settings)

    def _start(
        self, cells: Subset, settings: Settings, backend: Backend, checkpoint: Checkpoint | None
    ) -> tuple[Run, Subset]:
        """The run that is left to train, and those of all the `cells` that it trains."""
        problem, model, seed = self.problem, cells.model, self.problem.solver.seed

        def finer(factor: float) -> Model:
            return rasterise(problem, self.domain, model.grid.cell_size / factor)

        try:
            if ladder.suits(model, settings) and not self.solid:
                rungs = ladder.Ladder(
                    model, settings, backend, seed, finer, self.progress, self._goals(model)
                )
                if last := rungs.last_rung(checkpoint):
                    return last
            trainer = Trainer(model, settings, backend, seed, finer, self._goals(model))
        except InputError as error:
            raise InputError(*(f"{problem.label}: {mistake}" for mistake in error.mistakes)) from None
        if cost := expected_cost(trainer):
            self.notify(cost)
        if checkpoint:
            checkpoint.active = None
        return Run(trainer, checkpoint), cells

    def _announce(self, model: Model, settings: Settings) -> None:
        size, shape = model.grid.cell_size, " x ".join(map(str, model.grid.shape))
        chosen = "" if self.problem.cell_size else " (default)"
        self.notify(f"Cell size {size:.4g}{chosen}: {len(model.cells):,} cells on a {shape} grid.")
        if settings.member_size and not model.member_size:
            self.notify(
                f"Smallest member {settings.member_size * size:.4g} (default); set min_member_size for more."
            )

    def _refuse_the_impossible(self, model: Model, level_map: LevelMap) -> None:
        problem, pinned = self.problem, float(model.share[level_map.solid].sum())
        if model.volume and pinned > model.volume * (1 + 1e-9):
            options = problem.asked_rules
            raise InputError(
                f"{problem.label}: with {' and '.join(options) or 'this grid'}, the loads and the solid "
                f"regions need a volume of {pinned * model.cell_volume:.4g}, but only "
                f"{model.volume * model.cell_volume:.4g} is allowed. Allow more material, or loosen "
                "that limit."
            )


def _badness(design: Design) -> tuple[int, float]:
    """Of a design that failed its audit; lower is better."""
    return len(design.result["audit"]["failures"]), design.result["binarised_compliance"] or inf
