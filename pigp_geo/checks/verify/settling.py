"""Refine a mesh until its figures settle: one chain of meshes for the statics, and one for the modes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pigp_geo.arrays import Bools, Floats
from pigp_geo.checks.verify.analysis import Submodel, analyse
from pigp_geo.checks.verify.modes import Modes
from pigp_geo.checks.verify.peaks import Peaks
from pigp_geo.checks.verify.singular import EDGE, Singularities
from pigp_geo.design import Design
from pigp_geo.geometry.simplices import length
from pigp_geo.responses.scope import Scope
from pigp_geo.shape.acting.conditions import apply_conditions
from pigp_geo.shape.meshing.bisection import refined
from pigp_geo.shape.meshing.patches import ON_PATCH
from pigp_geo.shape.meshing.quadratic import BodyMesh

Notify = Callable[[str], object]

# The relative errors that are aimed for: of the peak stress, and of a displacement or a mode's figure.
STRESS, ENERGY = 0.025, 0.012
SETTLED = 2.0  # times those
MANY_CELLS = 25_000  # beyond which, at a clamp's edge, the last half of the error takes ten times the cells
# The least cell size, as a share of the width of the part or of a contact. A peak that has not settled by
# then, and that the last halving raised by more than GROWTH, is a notch.
FINEST, GROWTH = {2: 1 / 2000, 3: 1 / 80}, 0.05
# Bounds on the work. Figures that they cut short are reported with their larger errors.
MOST_ROUNDS, MOST_CELLS = {2: 16, 3: 10}, 250_000
ROUGH_ROUNDS = {2: 8, 3: 3}
LOCAL = 0.7  # the largest share of the cells that is worth solving alone
# A buckling factor at which the peak strain is over this belongs to a crease, and not to the part.
CREASE_STRAIN = 0.1


class Round:
    """One mesh, solved."""

    def __init__(
        self,
        design: Design,
        mesh: BodyMesh,
        modes: bool = False,
        buckling: bool = False,
        submodel: Submodel | None = None,
    ) -> None:
        self.design, self.mesh, self.conditions = design, mesh, apply_conditions(design, mesh)
        material, loading, self.is_whole = design.material, self.conditions.loading, not submodel
        self.response = analyse(mesh, material, loading, modes, buckling, submodel)
        self.places = Singularities(design, mesh, self.conditions, self.response)

    @cached_property
    def peaks(self) -> Peaks:
        """Its stresses, judged."""
        return Peaks(self.places)

    @cached_property
    def required(self) -> list[tuple[Scope, Bools, Peaks | None]]:
        """For each [[require]]: its scope, its (n_cases, n_nodes), and their stresses if it limits those."""
        problem, found = self.design.problem, []
        limited = {goal.number for goal in problem.goals if goal.allowed_stress}
        for number, scope in enumerate(problem.scopes(self.design.domain), 1):
            among = scope.covers(self.mesh.points, ON_PATCH[self.mesh.dim] * self.design.model.grid.cell_size)
            found.append((scope, among, Peaks(self.places, among) if number in limited else None))
        return found

    @cached_property
    def doubtful(self) -> Bools:
        """The nodes whose stress may be a peak, and is not known well enough."""
        every = [self.peaks, *(peaks for *_, peaks in self.required if peaks)]
        return np.asarray(np.any([peaks.doubtful(STRESS) for peaks in every], 0))

    @cached_property
    def finest(self) -> float:
        """No cell under this size is halved. A cut lattice has no true surface to come closer to."""
        if self.mesh.surface is None:
            return np.inf
        contacts = (contact.reach / EDGE for contact in self.places.contacts if contact.reach)
        return FINEST[self.mesh.dim] * min([self.places.width, *contacts])

    def error(self, shares: Floats) -> float:
        """The sum of (n_cells,) shares of an error, but for those at a support that has no area."""
        return float(shares @ self._has_limit)

    def coarse(self, errors: Iterable[Floats]) -> Bools:
        """The cells to halve, so that each of the `errors` falls under ENERGY, or a large mesh settles."""
        cells = np.zeros(len(self.mesh.cells), bool)
        aim = ENERGY * (SETTLED if len(cells) > MANY_CELLS else 1)
        for shares in errors:
            if (total := self.error(shares)) > aim:
                order = np.argsort(-shares * self._has_limit)
                wanted = min(1.5 * (total - 0.8 * aim), 0.8 * total)
                cells[order[: np.searchsorted(np.cumsum(shares[order]), wanted) + 1]] = True
        return cells

    @property
    def modal_errors(self) -> list[Floats]:
        """Those of the frequencies and the buckling factors that a finer mesh can settle."""
        families = [each for each in (self.response.modes, self.response.sideways) if each]
        errors = [each.frequency_errors for each in families]
        return errors + [each.buckling_errors for each in families if not self._is_crease(each)]

    def buckling_error(self, modes: Modes) -> float:
        """A crease's factor settles nowhere, and the part's own lies above it."""
        error = self.error(modes.buckling_errors)
        return min(error, ENERGY) if self._is_crease(modes) else error

    def _is_crease(self, modes: Modes) -> bool:
        case, nodes = modes.buckling_factors.argmin(), self.mesh.cells[modes.buckling_errors.argmax()]
        stress = max(self.peaks.clear.max(), self.peaks.stress[case, nodes].max(), 1e-300)
        return bool(
            modes.buckling_factors[case] * stress > CREASE_STRAIN * self.design.problem.material.young
        )

    @cached_property
    def _has_limit(self) -> Bools:
        near = np.zeros(len(self.mesh.points), bool)
        for zone in self.places.excused:
            if zone.narrow and zone.narrow.patch.is_support:
                near |= (zone.distance(self.mesh) < 1).any(0)
        return ~np.asarray(near[self.mesh.cells].any(1))


@dataclass(eq=False)
class Statics:
    """The last of a chain of rounds, and what the chain says of its stress."""

    last: Round
    whole: Round  # the last that was solved whole, and so has a residual, and reactions that balance
    carry: list[Callable[[Floats], Floats]] = field(default_factory=list)  # from each mesh to the next
    earlier: list[tuple[Floats, Floats, Floats]] = field(default_factory=list)  # points, sizes and stress

    def stress_error(self, peaks: Peaks) -> float | None:
        """Of the last round's `peaks`: relative, or None at a notch."""
        if peaks.is_notch:
            return None
        stuck = peaks.doubtful(STRESS) & (peaks.sizes <= self.last.finest) & bool(self.earlier)
        if not stuck.any():
            return peaks.error(~stuck)
        # Where a load ends on a corner, the cells never agree, and yet the stress has a limit.
        node = int((peaks.pointwise.max(0) * stuck).argmax())
        if (growth := self._growth(node)) <= GROWTH:
            return max(peaks.error(~stuck), abs(growth))
        return None if stuck[peaks.worst] else peaks.error(stuck | True)

    @property
    def is_undecided(self) -> bool:
        """Whether a limit on stress fails by the error alone."""
        peak, error = self.last.peaks.counted.max(), self.stress_error(self.last.peaks) or 0
        limits = (goal.allowed_stress for goal in self.last.design.problem.goals)
        return any(limit and peak <= limit < peak * (1 + error) for limit in limits)

    def _growth(self, node: int) -> float:
        """Of the stress at a node, since its cells were twice the size."""
        peaks = self.last.peaks
        for points, sizes, stress in reversed(self.earlier):
            gaps = length(points - self.last.mesh.points[node])
            if (size := sizes[gaps.argmin()]) > 1.6 * peaks.sizes[node]:
                before = stress[gaps <= max(size / 2, gaps.min())].max()
                return float(peaks.pointwise[:, node].max() / max(before, 1e-300) - 1)
        return 0.0


def settle_statics(first: Round, notify: Notify, ceiling: float = np.inf) -> Statics:
    """Refine where the stress may peak, and where the displacement's error is.

    The last mesh is solved whole, if the part has no notch and is under the `ceiling`. That can raise new
    doubts, which are settled too where a limit hangs on them. A part that is surely over the ceiling after a
    few rounds is left at that, with its larger error. With a ceiling of 0, the mesh is not refined for the
    stress, and stays small.
    """
    chain = Statics(first, first)
    while True:
        _refine(chain, notify, ceiling)
        peaks = chain.last.peaks
        if chain.last.is_whole or peaks.counted.max() > ceiling > 0 or chain.stress_error(peaks) is None:
            return chain
        notify("Solving the last mesh as a whole.")
        chain.last = chain.whole = Round(first.design, chain.last.mesh)
        if not chain.is_undecided:
            return chain


def _refine(chain: Statics, notify: Notify, ceiling: float) -> None:
    """While only the stress is in doubt, only the new cells are solved."""
    design, dim, most = chain.last.design, chain.last.mesh.dim, MOST_CELLS if ceiling else 2 * MANY_CELLS
    for count in range(len(chain.carry) + 2, MOST_ROUNDS[dim] + 1):
        if count > ROUGH_ROUNDS[dim] and chain.last.peaks.at_least > ceiling > 0:
            break
        last = chain.last
        can_halve, soft = last.mesh.cell_sizes > last.finest, last.coarse(last.response.all_errors)
        nodes = last.doubtful.copy() if ceiling else np.zeros(len(last.mesh.points), bool)
        cells = can_halve & (soft | nodes[last.mesh.cells].any(1))
        nodes[last.mesh.cells[soft]] = True
        if not cells.any() or len((finer := refined(last.mesh, cells, nodes)).mesh.cells) > most:
            break
        mesh, submodel = finer.mesh, None
        notify(f"Checking the stress on mesh {count}, of {len(mesh.cells):,} elements.")
        if dim == 3 and not (soft & can_halve).any():
            submodel = Submodel(
                mesh.around(mesh.around(finer.changed)), finer.carried(last.response.displacement)
            )
        chain.carry.append(finer.carried)
        chain.earlier.append((last.mesh.points, last.peaks.sizes, last.peaks.pointwise.max(0)))
        chain.last = Round(
            design, mesh, submodel=submodel if submodel and submodel.cells.mean() < LOCAL else None
        )
        chain.whole = chain.last if chain.last.is_whole else chain.whole


def settle_modes(first: Round, modes: bool, buckling: bool, notify: Notify) -> Round:
    """Refine where the error of the lowest frequency or the least buckling factor is."""
    last = first
    for count in range(2, MOST_ROUNDS[first.mesh.dim] + 1):
        cells = last.coarse(last.modal_errors) & (last.mesh.cell_sizes > last.finest)
        if not cells.any() or len((mesh := refined(last.mesh, cells).mesh).cells) > MOST_CELLS:
            break
        notify(f"Checking the modes on mesh {count}, of {len(mesh.cells):,} elements.")
        last = Round(first.design, mesh, modes, buckling)
    return last
