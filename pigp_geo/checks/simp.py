"""The paper's baseline: SIMP by optimality criteria, with a sensitivity filter and the tanh projection."""

from time import perf_counter

import numpy as np
import scipy.sparse as sp
from scipy.optimize import brentq
from scipy.spatial import cKDTree

from pigp_geo.arrays import Floats
from pigp_geo.checks.check import modulus, solve
from pigp_geo.checks.metrics import gray_fraction
from pigp_geo.errors import AuditError
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.fe.scales import Units
from pigp_geo.grid.model import Model
from pigp_geo.physics.stiffness import POWER
from pigp_geo.rules.level_map import LevelMap
from pigp_geo.solver.record import Outcome, Progress, Record
from pigp_geo.solver.settings import Settings

FIRST_BETA, BETA_PERIOD = 2.0, 25  # beta doubles every so many iterations
MOVE, SETTLED = 0.2, 0.01  # the most that a density moves in an iteration, and the move that ends the run
NOISE = 0.1  # of the first densities, so that seeds differ
TOLERANCE = 3e-3  # of each iteration's solve; the compliance is then right to about 1e-4
SNAPSHOTS = (5, 15, 30, 60)


def optimise(
    model: Model,
    settings: Settings,
    equilibrium: Equilibrium,
    limits: LevelMap,
    seed: int,
    progress: Progress | None,
) -> Outcome:
    """The design after at most `settings.epochs` iterations. Raises AuditError if a solve fails."""
    assert model.volume
    backend, units, record, began = equilibrium.backend, Units.of(model), Record(), perf_counter()
    lower, upper, smooth = limits.solid * 1.0, ~limits.void * 1.0, _cone(model, settings.filter_radius)
    x = np.random.default_rng(seed).uniform(1 - NOISE, 1 + NOISE, len(model.cells))
    x = _scaled(x, lower, upper, model.share, model.volume)
    displacement = None
    for iteration in range(1, settings.epochs + 1):
        beta = min(settings.beta, FIRST_BETA * 2 ** ((iteration - 1) // BETA_PERIOD))
        density = _project(x, beta, model.share, model.volume)
        solution = solve(model, modulus(density), model.forces, equilibrium, displacement, TOLERANCE)
        if not solution.converged:
            raise AuditError(
                f"SIMP's solve did not converge in iteration {iteration}. Check that the supports hold the "
                "part firmly."
            )
        displacement, works, energy = solution.displacement, solution.compliance, np.zeros(len(x))
        for case, (weight, u) in enumerate(zip(model.case_weights, displacement)):
            scaled = backend.floats(u.T / units.displacement, backend.precise)
            energy += weight * equilibrium.of_case(case).energy(scaled).cpu().numpy()
        # The projection's slope multiplies both this and the volume's gradient, so their ratio lacks it.
        gain_by_x = smooth @ (x * POWER * density ** (POWER - 1) * energy) / np.maximum(x, 1e-3)
        bounds = np.maximum(lower, x - MOVE), np.minimum(upper, x + MOVE)
        x, before = _scaled(x * np.sqrt(np.maximum(gain_by_x, 0)), *bounds, model.share, model.volume), x
        compliance, fraction = float(model.case_weights @ works), model.volume / model.share.sum()
        row = {"epoch": iteration, "seconds": perf_counter() - began, "work": compliance}
        record.rows.append(
            row | {"volume_fraction": fraction, "gray_fraction": gray_fraction(model, density)}
        )
        if iteration in SNAPSHOTS:
            record.snapshots[iteration] = density.astype(np.float32)
        if progress:
            progress(iteration, settings.epochs, compliance, fraction)
        if beta == settings.beta and abs(x - before).max() < SETTLED:
            break
    level = 0.5 + np.arctanh((2 * density - 1) * min(np.tanh(beta / 2), 1 - 1e-12)) / beta
    energy *= modulus(density) * model.share
    return Outcome(level, beta, model.volume, solution.displacement, works, energy / energy.sum(), record)


def _cone(model: Model, radius: float) -> sp.csr_array:
    """Weighted means over the cells within `radius`, with weights that fall linearly to zero."""
    count = len(model.cells)
    first, second = cKDTree(model.cells).query_pairs(radius * (1 - 1e-9), output_type="ndarray").T
    weights = radius - np.linalg.norm(model.cells[first] - model.cells[second], axis=1)
    half = sp.csr_array((weights, (first, second)), shape=(count, count))
    matrix = (half + half.T + radius * sp.eye_array(count)) @ sp.diags_array(model.share)
    return sp.csr_array(sp.diags_array(1 / matrix.sum(1)) @ matrix)


def _scaled(x: Floats, lower: Floats, upper: Floats, share: Floats, volume: float) -> Floats:
    """The multiple of `x` that has `volume` once it is clipped."""

    def at(logarithm: float) -> Floats:
        return np.minimum(np.maximum(x * (np.exp(logarithm) / x.max()), lower), upper)

    if at(60) @ share <= volume:
        return at(60)
    return (
        lower
        if at(-60) @ share >= volume
        else at(brentq(lambda t: at(t) @ share - volume, -60, 60, xtol=1e-6))
    )


def _project(x: Floats, beta: float, share: Floats, volume: float) -> Floats:
    """The projection whose threshold keeps the volume."""

    def at(threshold: float) -> Floats:
        foot = np.tanh(beta * threshold)
        return np.clip(
            (foot + np.tanh(beta * (x - threshold))) / (foot + np.tanh(beta * (1 - threshold))), 0, 1
        )

    def excess(threshold: float) -> float:
        return float(at(threshold) @ share) - volume

    return at(brentq(excess, 0, 1, xtol=1e-6) if excess(0) > 0 > excess(1) else 0.5)
