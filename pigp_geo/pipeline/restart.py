"""After a small change to a load or a limit: keep an earlier design's layout, and only finish it again."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace

import numpy as np

from pigp_geo.checks.ties import TIED
from pigp_geo.design import Design
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.finishing import Finishing
from pigp_geo.finishing.stages import STIFFEST
from pigp_geo.geometry.domain import Domain
from pigp_geo.grid.model import Model
from pigp_geo.grid.subset import Subset
from pigp_geo.kernels.backend import Backend
from pigp_geo.pipeline.correction import hold_limits
from pigp_geo.pipeline.judging import audit_pieces
from pigp_geo.pipeline.reshaping import DROPPED
from pigp_geo.problem import Problem
from pigp_geo.responses import Goal

# What checks and finishing added to the earlier result, and what was true only of its loads.
OUTDATED = (
    *("limits", "verify", "checks", "converged", "objective", "verdict", "original", "cut", "output"),
    *("safety_factor", "safety_factor_from", "mass", "mass_kg", "finish"),
)
SAME = {
    "supports": ("fixed",),
    "loaded faces or load cases": ("loaded", "case_names"),
    "kept regions": ("void",),
    "volume": ("volume",),
    "shape rules": ("member_size", "mirrors", "extrude", "draw", "rules"),
}


def misfit(start: Design, problem: Problem, model: Model) -> str | None:
    """Why `start` cannot serve for `problem`, whose model is given."""
    old = start.model
    if start.finished is None or not problem.solver.finishes:
        return "only a finished design can go on to be finished again"
    if not all(map(_equal, _outline(old), _outline(model))):
        return "the design space or the cell size has changed"
    changed = [
        name
        for name, keys in SAME.items()
        if not all(_equal(vars(old)[key], vars(model)[key]) for key in keys)
    ]
    changed += ["kept regions"] * bool((model.solid & ~old.solid).any())
    changed += ["kinds of limit or objective"] * (_kinds(start.problem) != _kinds(problem))
    return f"the {changed[0]} changed" if changed else None


def restarted(
    start: Design,
    problem: Problem,
    domain: Domain,
    model: Model,
    goals: Sequence[Goal],
    backend: Backend,
    notify: Callable[[str], None],
) -> Design:
    """The trained field, its history and its ties stay those of `start`. All of the figures are new."""
    notes = (*model.warnings, *(text for text in start.model.warnings if text in (TIED, DROPPED)))
    model = replace(model, solid=start.model.solid, rods=start.model.rods, warnings=notes)
    result = {key: deepcopy(value) for key, value in start.result.items() if key not in OUTDATED}
    result |= {"audit": {"passed": True, "failures": []}, "warnings": list(notes), "restarted": True}
    design = replace(
        start, problem=problem, domain=domain, model=model, result=result, verification=None, built=None
    )
    everywhere = Subset.of(model, np.ones(len(model.cells), bool))
    finishing = Finishing(design, Equilibrium(model, backend), everywhere, goals, goes_on=True)
    if goals:
        design = hold_limits(finishing.resume(), goals, finishing.correct, notify, least_checks=1)
    else:
        finishing.run(STIFFEST[finishing.levels.fine])
        audit_pieces(design := finishing.present())
    figures = {
        "network_compliance": design.compliance,
        "binarised_compliance": None,
        "displacement_error": 0.0,
    }
    design.result.update(figures)
    return replace(design, trained_displacement=design.fem_displacement)


def _outline(model: Model) -> tuple[object, ...]:
    return model.grid.origin, model.grid.cell_size, model.cells, model.share, model.nodes


def _kinds(problem: Problem) -> list[str]:
    return sorted(goal.title for goal in problem.responses)


def _equal(one: object, other: object) -> bool:
    """Numbers to the six digits that a stored design is sure to keep."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_equal(one[key], other[key]) for key in one)
    first, second = np.asarray(one), np.asarray(other)
    if first.shape == second.shape and first.dtype.kind == second.dtype.kind == "f":
        return bool(np.abs(first - second).max(initial=0) <= 1e-6 * np.abs(first).max(initial=0))
    return np.array_equal(first, second)
