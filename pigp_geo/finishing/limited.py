"""What steers the boundary under limits: the Lagrangian, with each limit corrected by what `verify` finds."""

from collections.abc import Sequence

from pigp_geo.arrays import Floats
from pigp_geo.design import Design
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.fe.operators import Operators
from pigp_geo.fe.scales import Units
from pigp_geo.fe.structure import GridStructure
from pigp_geo.finishing.boundary import Stride
from pigp_geo.finishing.stage import Finishing
from pigp_geo.optimise.lagrangian import Lagrangian
from pigp_geo.responses import Goal
from pigp_geo.responses.protocol import Checked

FIRST_STEPS, STEPS = 60, 12  # the most conjugate-gradient steps, from the last displacement
LIGHTEST = 0.87  # of the volume at the last check; the grid cannot foresee the peaks of a much lighter part
LEARNING = 0.5  # the multipliers' rate
# The penalty's exponent times the pace, since long moves under a steep penalty overshoot; and its most.
POWER, MOST_POWER = 10.0, 50.0
# The moves of the boundary before each check, and their stride. The last is repeated. The first sheds little,
# since no check has corrected the grid yet.
STAGES = (
    (18, Stride(0.6, 1.0, 0.25)),
    (30, Stride(0.6, 1.0)),
    (40, Stride(0.6, 0.7)),
    (40, Stride(0.6, 0.5)),
    (30, Stride(0.6, 0.3)),
    (30, Stride(0.6, 0.12)),
)
MENDING = 4  # the stage from which the shape stands so still that a near miss calls for a margin


class Limited:
    """Finishes a design under its goals. `correct` is a `correction.Correct`."""

    def __init__(self, design: Design, equilibrium: Equilibrium, goals: Sequence[Goal]) -> None:
        self.model = model = design.model
        self.finishing, self.fem = Finishing(design, equilibrium), equilibrium
        self.operators = Operators(model, equilibrium.backend)
        self.lagrangian, self.stage = Lagrangian(goals, not model.volume), 0
        self._stride = STAGES[0][1]
        self.volume = design.result["volume"] / model.cell_volume
        self._u = self.operators.tensor(
            design.fem_displacement.mT / Units.of(model).displacement
        ).contiguous()

    def correct(self, check: Checked | None = None) -> Design:
        """The part after one more stage, which goes on from where the last one stood."""
        structure = self._structure(self.finishing.fill, FIRST_STEPS)
        moves, stride = STAGES[min(self.stage, len(STAGES) - 1)]
        if check:
            self.lagrangian.learn(structure, check, self.stage >= MENDING)
            self.finishing.relieve(check.corners, check.normals)
        if self.lagrangian.lightest:
            self.volume = LIGHTEST * float(self.finishing.fill @ self.model.share)
        self._stride = stride._replace(is_free=self.lagrangian.lightest)
        self.finishing.run(self._steer, moves, self._stride)
        self.stage += 1
        return self.finishing.design(refit=True)

    def _structure(self, fill: Floats, steps: int) -> GridStructure:
        return GridStructure.filled(self.operators, self.fem, fill.clip(0, 1), self._u, steps)

    def _steer(self, fill: Floats, progress: float) -> tuple[Floats, float]:
        power = min(POWER / self._stride.pace, MOST_POWER)
        gain = -self.lagrangian.step(self._structure(fill, STEPS), LEARNING, power).cpu().numpy()
        return gain * float(fill @ self.model.share) / self.model.share, self.volume
