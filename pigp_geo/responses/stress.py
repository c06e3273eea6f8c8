"""`max_stress` and `min_safety_factor`: the von Mises stress in the material, in any load case.

There is one constraint for each cell and case,

    g = log(w r vm / limit),    r = rho / (RELAXED (1 - rho) + rho),

where vm is the root mean square of the von Mises stress that solid material would have at the cell's strain.
r lets the stress vanish with the material. The weight w is the true stress over the grid's: at first a
guess, and then what `verify` has found at that place.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import Field

from pigp_geo.keys import units
from pigp_geo.keys.table import Mistake
from pigp_geo.keys.values import Positive, Stress
from pigp_geo.physics.stiffness import criterion, hooke, swelling
from pigp_geo.responses.protocol import (
    Checked,
    Constraints,
    Goal,
    Keys,
    Memory,
    Sensitivity,
    lacks,
)

if TYPE_CHECKING:
    from torch import Tensor

    from pigp_geo.arrays import Floats
    from pigp_geo.fe.structure import Structure

# By whether gray is penalised. In training, less traps thin members. In finishing, a nearly empty cell
# has the strain at the surface, and more would hide that.
RELAXED = {True: 0.2, False: 0.05}
SOLID_SHARE = 0.01  # of the solid part: so little may be a corner that a design can round
# The stress on a member's surface over the mean in its outer cells, in training and in finishing.
GRAY, CUT = {2: 1.15, 3: 1.35}, 1.13
NOTCH = 1.5  # cells over which an inner corner's extra weight fades
WINDOW = 5  # cells across which two peaks are compared; the check's nodes are about three apart
# The least multiplier in finishing. Broad regions then near the limit from below, as the penalty steepens.
BARRIER = 6.0
# The least weight, and the most factor by which one check raises it: a passing flaw must leave no ghost.
LEAST_WEIGHT, MOST_LESSON = 0.25, 1.3
MOVING_WEIGHT = 1.0  # the least on the free surface, whose next move changes the grid's error there
OWN_MARGIN = 1.06
# Each move of a solid's surface leaves ripples too fine for the grid. They change the stress by a few per
# cent, and much of the surface is at its limit, so some place always comes out about this much higher.
SCATTER = 0.05
WARM = 0.4  # of the limit; lower stresses teach little, since their ratio is mostly noise


class MaxStress(Goal):
    """The von Mises stress is at most `limit`."""

    key, label = "max_stress", "Largest von Mises stress"
    dimension: ClassVar[units.Dimension | None] = units.STRESS
    aim, reach, delicate, notched = 0.97, 1.1, True, True
    error_key, reads_stress = "stress_error", True

    @property
    def allowed_stress(self) -> float | None:
        """In the user's units."""
        return None if self.is_objective else float(self._figure(self.limit))

    def first_margin(self, structure: Structure) -> float:
        """Taken later, it would move the whole surface, and so make new hot spots."""
        return SCATTER * (structure.operators.model.dim == 3 and not structure.penalised)

    def constraints(self, structure: Structure, memory: Memory) -> Constraints:
        """A boundary that cuts a cell carries its stress along, so there r has no derivative."""
        ops, density = structure.operators, structure.density
        squares, least = _squares(structure), RELAXED[structure.penalised]
        weights = memory.get("weights", self._guess(structure)) / (self.aim * (self.allowed_stress or 1))

        def sensitivity(multipliers: Tensor) -> Sensitivity:
            by_u = structure.displacement.new_empty(structure.displacement.shape)
            for case, (u, each) in enumerate(zip(structure.displacement, multipliers / squares)):
                by_u[case] = ops.mises.force(u, each)
            by_r = multipliers.sum(0) * least / ((least * (1 - density) + density) * density.clamp_min(1e-6))
            by_t: Tensor | float = 0.0
            if (strain := structure.free_strain) is not None:
                coupling, own = _thermal_terms(structure)
                each = multipliers / squares
                by_u -= ops.gradient_back(coupling * (each * strain)[:, None, None])
                by_t = structure.by_temperature(
                    (each * (own * strain - _coupled(structure, coupling))).sum(0)
                )
            return (by_r if structure.penalised else 0.0), by_u, by_t

        excess = (
            (_cell_stress(structure, squares) * weights * self.covered(ops, "cells")).clamp_min(1e-6).log()
        )
        barrier = 1.0 if structure.penalised else BARRIER
        return Constraints(excess, 1 / (density * ops.share).sum(), sensitivity, barrier)

    def verified(self, figures: Mapping[str, Any]) -> float | None:
        """The body-fitted peak, outside the user's own singularities."""
        return self.own(figures)["max_von_mises_judged"]

    def of_solid(self, solid: Structure) -> float:
        """The stress that a share of the solid part exceeds, or that a load puts on its own cells."""
        model = solid.operators.model
        weights = self.covered(solid.operators, "cells") * self._guess(solid).clamp_max(1)
        stress = (_cell_stress(solid, _squares(solid), True) * weights).amax(0).cpu().numpy()
        common = np.quantile(stress, 1 - SOLID_SHARE, weights=model.share, method="inverted_cdf")
        loaded = stress[model.loaded & ~model.void]
        return self._figure(float(max(common, np.median(loaded) if len(loaded) else 0.0, 1e-30)))

    def refusal(self, value: float) -> str:
        """With the solid part's stress."""
        return (
            f"even the solid part has a stress of {value:.4g}, away from its corners and supports. Allow "
            "more, spread the loads, or use a larger domain."
        )

    def where(self, figures: Mapping[str, Any]) -> str:
        """The place of the peak. Under a load, that load alone may be too much."""
        figures = self.own(figures)
        place = f", at ({', '.join(f'{value:.4g}' for value in figures['judged_position'])})"
        if figures["notch"]:
            return f"{place}, in a notch whose stress has no bound"
        load = figures["judged_under"]
        return f"{place}, under {load}, which may need a larger face" if load else place

    def learn(self, structure: Structure, memory: Memory, check: Checked) -> None:
        """Round each cell, make the grid's peak the body-fitted one.

        A weight rises at once and falls by half, so that one lucky check does not undo the last. A cell that
        the check does not judge is no peak, or it would hide those beside it; and nothing could mend it.
        An inner corner that no undercut removes is no passing flaw, and only a fine mesh shows all of it. So
        its weight has no cap, and stays for as long as the corner does.
        """
        from scipy.ndimage import maximum_filter
        from scipy.spatial import KDTree

        ops, model = structure.operators, structure.operators.model
        allowed = self.allowed_stress or float(check.von_mises.max())
        margin = 1 + min(self.own(check.figures)["stress_error"] or 0, 1 - self.aim)
        index, cells = np.floor(model.grid.index(check.points)).astype(int), tuple(model.cells.T)
        places = tuple(index.clip(0, np.subtract(model.grid.shape, 1)).T)
        tree = KDTree(check.points, balanced_tree=False)
        nearest = tree.query(model.centres, workers=ops.backend.threads)[1]

        def gathered(values: Floats) -> Floats:
            np.maximum.at(dense := np.zeros(model.grid.shape, np.float32), places, values)
            return dense

        def peaks(dense: Floats) -> Tensor:
            return ops.tensor(maximum_filter(dense, WINDOW)[cells])

        last = memory.get("weights", self._guess(structure))
        weights = last.clone()
        for case, own in enumerate(_cell_stress(structure, _squares(structure))):
            judged = check.judged[case]
            counts = ops.tensor(judged[nearest] | (gathered(judged)[cells] > 0)) > 0
            true = peaks(gathered(margin * check.von_mises[case]))
            if self.allowed_stress:  # a place that is over the limit gets its own margin
                true *= (true / allowed).clamp(1, OWN_MARGIN)
            grid = peaks(model.dense((own * counts).cpu().numpy())).maximum(own)
            warm = grid.clamp_min(WARM * allowed / CUT)
            found = true.clamp_min(WARM * allowed) / warm
            found = found.clamp_min(LEAST_WEIGHT).minimum(MOST_LESSON * last[case].clamp_min(CUT))
            if check.in_creases is not None:
                sharp = peaks(gathered(check.in_creases[case]))
                found = found.maximum((sharp / warm).maximum(last[case] * (sharp > 0)))
            found = found.maximum((found * last[case]).sqrt()) if "weights" in memory else found
            is_still = (structure.density > 0.98) | (peaks(gathered(~judged)) > 0)
            found = found.where(is_still, found.clamp_min(MOVING_WEIGHT)).where(true > 0, last[case])
            excused = true.clamp_min(allowed / CUT) / grid.clamp_min(1e-30)
            weights[case] = found.where(counts, excused.minimum(found.maximum(last[case])))
        memory["weights"] = weights

    def _guess(self, structure: Structure) -> Tensor:
        """(n_cases, n_cells). Training counts an inner corner's stress twice, and finishing undercuts it."""
        from scipy.spatial import KDTree

        ops, model = structure.operators, structure.operators.model
        if (name := f"stress weights {self.allowed_stress} {structure.penalised}") not in ops.cache:
            weights = self.counted(ops).cpu().numpy().copy()
            if structure.penalised and model.notches is not None and len(model.notches):
                gap = KDTree(model.notches).query(model.centres)[0] / model.grid.cell_size
                weights += np.exp(-((gap / NOTCH) ** 2)) * (weights == 1) * ~(model.solid | model.loaded)
            ops.cache[name] = ops.tensor(weights * (GRAY[model.dim] if structure.penalised else CUT))
        return ops.cache[name]

    def _figure(self, stress: Any) -> Any:
        return stress


class MinSafetyFactor(MaxStress):
    """The yield strength over the von Mises stress is at least `limit`."""

    key, label = "min_safety_factor", "Safety factor"
    dimension, at_least = None, True

    def verified(self, figures: Mapping[str, Any]) -> float | None:
        """The body-fitted safety factor."""
        return self.own(figures)["safety_factor"]

    def refusal(self, value: float) -> str:
        """With the solid part's safety factor."""
        return (
            f"even the solid part has a safety factor of {value:.4g}, away from its corners and supports. "
            "Ask for less, spread the loads, or use a stronger material or a larger domain."
        )

    def _figure(self, stress: Any) -> Any:
        return self.material.yield_strength / stress


class StressKeys(Keys):
    """The limits on stress."""

    kinds: ClassVar[tuple[type[Goal], ...]] = (MaxStress, MinSafetyFactor)

    max_stress: Stress | None = Field(
        None, description="The most von Mises stress in the finished part, in any load case."
    )
    min_safety_factor: Positive | None = Field(
        None, description="The least ratio of the material's yield strength to the von Mises stress."
    )

    @staticmethod
    def mistakes(given: set[str], valid: dict[str, Any]) -> Iterator[Mistake]:
        """A safety factor needs a strength."""
        if "min_safety_factor" in given and lacks("yield_strength", given, valid):
            yield (
                ("min_safety_factor",),
                "needs material.yield_strength; add yield_strength = .. under [material], or use max_stress",
            )


def relaxed(density: Tensor, penalised: bool = True) -> Tensor:
    """r."""
    return density / (RELAXED[penalised] * (1 - density) + density)


def _squares(structure: Structure) -> Tensor:
    """(n_cases, n_cells) vm^2, in the solver's units."""
    squares = structure.density.new_empty(len(structure.displacement), len(structure.density))
    for case, u in enumerate(structure.displacement):
        squares[case] = structure.operators.mises.energy(u)
    if (strain := structure.free_strain) is not None:
        coupling, own = _thermal_terms(structure)
        squares += strain * (own * strain - 2 * _coupled(structure, coupling))
    return squares.clamp_min_(1e-12 * squares.max().clamp_min(1e-20))


def _thermal_terms(structure: Structure) -> tuple[Tensor, float]:
    """A free strain e adds e (b e - 2 a : grad u) to vm^2. These are the (dim, dim, 1) a, and b."""
    model = structure.operators.model
    weighted = swelling(model) @ criterion(model)
    return structure.operators.tensor(np.tensordot(weighted, hooke(model), 1)[..., None]), float(
        weighted @ swelling(model)
    )


def _coupled(structure: Structure, coupling: Tensor) -> Tensor:
    return (structure.operators.gradient(structure.displacement) * coupling).sum((1, 2))


def _cell_stress(structure: Structure, squares: Tensor, penalised: bool = False) -> Tensor:
    """(n_cases, n_cells) r vm, in the user's units. A sliver at the domain's edge is relaxed as gray is."""
    shares = structure.density, structure.operators.share
    own, inside = (relaxed(each, penalised or structure.penalised) for each in shares)
    return squares.sqrt() * (own * inside * _scale(structure))


def _scale(structure: Structure) -> float:
    """The user's stress for one unit of the solver's."""
    model = structure.operators.model
    return model.young_modulus * structure.length / model.grid.cell_size
