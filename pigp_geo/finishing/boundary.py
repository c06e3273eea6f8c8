"""One step of a boundary towards a fair and well-used shape.

A surface point x moves along its outward normal n by

    v = pace (r - G[r] + S[rate drive + (1 - KEEP) r]) + crowding + shift,    r = fairing n . (G[x] - x).

G and S are a wide and a narrow Gaussian mean along the surface. The pull r flattens ripples and nubs, and
giving its mean back keeps round members from shrinking. With g the gain from more material at x, the drive is
sqrt(g / mean g) - 1 at a given volume, which the shift keeps. Where the volume is free, g is over the price
of the material, and the drive is about half of log g: Newton's step on an exponential penalty. Each point has
its own pace, like a move limit in MMA. Lengths are in lattice steps.
"""

from collections.abc import Callable

import numpy as np

from pigp_geo.arrays import Bools, Floats
from pigp_geo.finishing.stages import Stage
from pigp_geo.grid.surface import FAR
from pigp_geo.shape.levels.band import Shell, interpolate, spread
from pigp_geo.shape.levels.level_grid import LevelGrid

WIDTH = {1: 2.0, 2: 3.0}  # of G, by lattice steps to a cell; wider gives larger fillets, and takes longer
KEEP = 0.85  # less straightens members sooner, and thins the round ones
FILLING = 0.5  # of the way by which a notch is too tight, in each move and at any pace
CLEAR = 0.8  # of a ball's radius; between lattice points, the distance at its centre reads too short
SLOWER, FASTER, SLOWEST = 0.5, 0.12, 0.03  # on the logarithm of a point's pace, and its least share
OUTSIDE = 0.02  # with less of the surface round it in the domain, a point comes to rest
IDLE = 0.01  # of the mean strain energy: a member with less carries nothing, and may thin away
FAINT = 0.3  # below this g, the drive is linear in it
BOLDEST = 1.5  # drive
MOST = 0.6  # the longest move, which must keep the surface inside its shell
REACH = 1.5  # cells outside the domain to which the surface moves; beyond, it goes on along its tangents


class Boundary:
    """A free surface on its way to being finished. `depth` never falls below `floor`."""

    def __init__(
        self, levels: LevelGrid, depth: Floats, floor: Floats, thinnest: float, fillet: float
    ) -> None:
        """In cells: the least thickness of a member that carries load, and the least inner radius."""
        self.levels, self.floor, self.thinnest = levels, floor, levels.fine * thinnest
        self.depth, self.fillet = np.maximum(depth, floor), levels.fine * fillet
        self._last, self._log_paces = np.zeros((2, *depth.shape), np.float32)
        self.moving = levels.within(REACH)
        share = levels.summed(levels.model.share * ~levels.model.void)
        self._share = levels.refined(share)
        self.allowed = levels.open_depth()
        self.open, self._shift = self.allowed, 0.0  # the depth in where it may go

    def step(
        self, sensitivity: Callable[[Floats], Floats], missing: float | None, stage: Stage, pace: float
    ) -> None:
        """Move once, and add `missing` cells of volume unless that is free. See `Analysis.on_surface`."""
        shell, width = Shell.of(self.depth, self.moving), WIDTH[self.levels.grain]
        least = self.floor.ravel()[shell.points] - shell.depths
        free = np.clip(-2 * least, 0, 1)
        areas = shell.areas * interpolate(self._share, shell.feet) * free / self.levels.fine**self.depth.ndim
        if not areas.sum() > 0:  # the domain and the kept regions make up all of the surface
            return
        pull = stage.fairing * _pull(shell, width)
        gains, energies = sensitivity(shell.feet)
        is_idle = energies < IDLE
        lack = np.where(is_idle, -FAR, self._lack(shell).clip(max=stage.thickening))
        if missing is None:
            gains = shell.mean(gains, stage.width)
            price = np.float32(np.arcsinh(1 / FAINT) / 2)
            drive = (np.arcsinh(gains / FAINT) / 2 - price).clip(-BOLDEST, BOLDEST)
            drive -= (1 - stage.shedding) * drive.clip(-price, 0)  # material that does harm goes regardless
        else:
            root = np.sqrt(gains.clip(0))
            drive = np.minimum(root * areas.sum() / max(root @ areas, 1e-30) - 1, 1)
        slow = stage.rate * drive + (1 - KEEP) * pull + self._shift
        slow = np.maximum(slow, lack)
        if (
            not self.fillet
        ):  # its floor is then hidden in the kept solids; else that is a wall that may thicken
            slow = np.where(slow < 0, slow, free * slow)
        # Beyond the domain it follows the part within, or it would leave a shoulder where it crosses.
        inside = (interpolate(self.open, shell.feet) + 0.5).clip(0, 1)
        within, weight, pulled = shell.means([inside * slow, inside, free * pull], width)
        slow += (1 - inside) * (within / weight.clip(OUTSIDE) - slow)
        move = pull - pulled + shell.mean(slow, min(stage.width, width))
        is_thin = ((lack > 0) | self._is_neck(shell)) & ~is_idle
        held = 3 * shell.mean(is_thin.astype(np.float32), 2.0) - 1
        crowding = self._crowding(shell)
        if self.fillet:
            held = np.maximum(held.clip(max=1), 3 * crowding) * (0 if stage.parts else 1 - stage.pace)
        move -= move.clip(max=0) * held.clip(0, 1)
        move = move * self._paces(shell, move, pace) + FILLING * crowding
        if stage.pace < 1:  # what is too thin is mended at full pace too
            move += (1 - stage.pace) * shell.mean(free * lack.clip(0), stage.width)
        shift = 0.0
        for _ in range(4):
            moved = np.clip(np.maximum(move + shift, least), -MOST, MOST)
            if missing is None:
                break
            shift += (missing - float(moved @ areas)) / float(areas.sum())
        self._shift = float(np.clip(self._shift + 0.5 * shift / pace, -MOST, MOST))
        depth = spread(self.depth, shell.points, shell.depths + moved, shell.inward, 2, ~self.moving)
        self.depth = np.maximum(depth, self.floor, out=depth)

    def _paces(self, shell: Shell, move: Floats, most: float) -> Floats:
        """Each point's own: it falls where the move has turned back, and rises again where it has not."""
        last, logs = self._last.ravel(), self._log_paces.ravel()
        turned = np.where(move * last[shell.points] < 0, -SLOWER, np.float32(FASTER))
        own = shell.mean(logs[shell.points] + turned, 2.0).clip(np.log(most * SLOWEST), np.log(most))
        last[shell.points], logs[shell.points] = move, own
        return np.exp(own)

    def _lack(self, shell: Shell) -> Floats:
        """How far each point must move out for its member to have the least thickness; may be negative."""

        def depth_at(length: float) -> Floats:
            places = shell.feet + np.float32(length) * shell.inward
            return np.minimum(interpolate(self.depth, places), interpolate(self.allowed, places))

        beyond = depth_at(self.thinnest)
        facing = depth_at(self.thinnest + 1) - beyond < -0.8
        facing &= interpolate(self.open, shell.feet) > MOST  # a push that nothing yields to would grow a horn
        return np.where(facing, -0.4 * beyond, -FAR)

    def _crowding(self, shell: Shell) -> Floats | float:
        """How far the part reaches into a ball that touches it from outside at each foot.

        Mean curvature cannot see a notch round a neck, where the two curvatures cancel. A ball can.
        """
        if not self.fillet:
            return 0.0
        centres = shell.feet - np.float32(self.fillet) * shell.inward
        depths = np.minimum(*(interpolate(each, centres) for each in (self.depth, self.open)))
        return shell.mean((CLEAR * self.fillet + depths).clip(0), 1.0)

    def _is_neck(self, shell: Shell) -> Bools:
        """Where the core is too thin, though the sides may not face each other. A tip is so too."""
        half = self.thinnest / 2
        inner = (
            interpolate(self.depth, shell.feet + np.float32(far * half) * shell.inward) for far in (0.5, 1)
        )
        return np.maximum(*inner) < 0.8 * half


def _pull(shell: Shell, width: float) -> Floats:
    """The outward move to the mean of the surface around; less at the shell's rim, where that is lopsided."""
    towards = np.stack(shell.means(shell.feet, width)) - shell.feet
    pull = -(towards * shell.inward).sum(0)
    sideways = (towards**2).sum(0) - pull**2
    return pull / np.sqrt(np.maximum(sideways, 1))
