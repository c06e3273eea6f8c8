"""One step of a boundary towards a fair and well-used shape.

A surface point x moves along its outward normal n by

    v = r + G[rate (sqrt(g / mean g) - 1) - KEEP r] + shift,    r = RELAX n . (G[x] - x).

G is a Gaussian mean along the surface, and g is the gain from more material at x. The pull r flattens
ripples, nubs and notches; giving its mean back keeps round members from shrinking. The gain thickens
what is overworked, and the shift keeps the volume.

Where the volume is free, g is the gain over the price of the material. Each point then moves by
rate (g - 1) / (|g| + 1) so one that is overworked thickens no other.
Lengths are in lattice steps.
"""

from typing import NamedTuple

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.grid.surface import FAR
from pigp_geo.shape.levels.band import Shell, as_distance, interpolate, spread
from pigp_geo.shape.levels.room import Room

WIDTH = {1: 2.0, 2: 3.0}  # of G, by lattice steps to a cell; wider gives larger fillets, and takes longer
GAIN_WIDTH = 0.7  # of that, over which a signed gain is first averaged: a hot spot's is a dipole
RELAX = 0.6  # near 1, sharp corners overshoot
KEEP = 0.85  # less straightens members sooner, and thins the round ones
RATE = 0.5  # more finds stiffness sooner, and makes thin members swing
MOST = 0.6  # the longest move, which must keep the surface inside its shell
REACH = 1.5  # cells outside the domain to which the surface moves; beyond, it goes on along its tangents


class Stride(NamedTuple):
    """How boldly a boundary moves."""

    rate: float = 1.0  # scales the move that the gain asks for; at 0, the boundary is only faired
    pace: float = 1.0  # scales the whole move
    shedding: float = 1.0  # scales the inward moves of a free volume
    is_free: bool = False  # the gain is over the material's price, and the volume that is asked is the least


class Boundary:
    """A free surface on its way to being finished. `depth` never falls below `floor`."""

    def __init__(self, room: Room, depth: Floats, floor: Floats, thinnest: float) -> None:
        """`thinnest` is the least thickness of a member that carries load, in cells."""
        self.room, self.floor, self.thinnest = room, floor, room.fine * thinnest
        self.depth = np.maximum(depth, floor)
        self._moving = room.within(REACH)
        share = room.summed(room.model.share * ~room.model.void)
        self._share = room.refined(share)
        self.allowed = as_distance(room.refined(np.minimum(share, 1)) - 0.5)  # depth in the domain
        self._shift = 0.0

    def step(self, fill: Floats, gain: Floats, missing: float, stride: Stride) -> None:
        """Move once, and add `missing` cells of volume. `fill` and `gain` are (n_cells,)."""
        shell, width = Shell.of(self.depth, self._moving), WIDTH[self.room.fine]
        least = self.floor.ravel()[shell.points] - shell.depths
        free = np.clip(-2 * least, 0, 1)
        areas = shell.areas * interpolate(self._share, shell.feet) * free / self.room.fine**self.depth.ndim
        if not areas.sum() > 0:  # the domain and the kept regions make up all of the surface
            return
        pull = RELAX * _pull(shell, width)
        if stride.is_free:
            gains = shell.mean(self._gains(shell, fill, gain), GAIN_WIDTH * width)
            drive = (gains - 1) / (np.abs(gains) + 1)
            grown, shed = (
                stride.pace * stride.rate * RATE * areas @ (way * drive).clip(0) for way in (1, -1)
            )
            drive[drive < 0] *= np.clip((grown - missing) / max(shed, 1e-30), 0, stride.shedding)
        else:
            use = np.sqrt(self._gains(shell, fill, gain / max(np.abs(gain).max(), 1e-300)).clip(0))
            drive = np.minimum(use * areas.sum() / max(use @ areas, 1e-30) - 1, 1)
        slow = stride.rate * RATE * drive + (1 - KEEP) * pull + self._shift
        slow = np.maximum(slow, self._lack(shell))
        slow = np.where(slow < 0, slow, free * slow)
        move = stride.pace * (pull + shell.mean(slow - free * pull, width))
        shift = 0.0
        for _ in range(4):
            moved = np.clip(np.maximum(move + shift, least), -MOST, MOST)
            if stride.is_free:
                break
            shift += (missing - float(moved @ areas)) / float(areas.sum())
        self._shift = float(np.clip(self._shift + 0.5 * shift / stride.pace, -MOST, MOST))
        depth = spread(self.depth, shell.points, shell.depths + moved, shell.inward, 2, ~self._moving)
        self.depth = np.maximum(depth, self.floor, out=depth)

    def _gains(self, shell: Shell, fill: Floats, gain: Floats) -> Floats:
        """The gain at each foot, as a mean over the material around it."""
        room, places = self.room, (shell.feet + 0.5) / self.room.fine - 0.5
        weighted = fill * gain
        total, material = (interpolate(room.continued(v), places) for v in (weighted, fill))
        return total / np.maximum(material, 0.05)

    def _lack(self, shell: Shell) -> Floats:
        """How far each point must move out for its member to have the least thickness; may be negative."""

        def depth_at(length: float) -> Floats:
            places = shell.feet + np.float32(length) * shell.inward
            return np.minimum(interpolate(self.depth, places), interpolate(self.allowed, places))

        beyond = depth_at(self.thinnest)
        facing = depth_at(self.thinnest + 1) - beyond < -0.8
        return np.where(facing, -0.4 * beyond, -FAR)


def _pull(shell: Shell, width: float) -> Floats:
    """The outward move to the mean of the surface around; less at the shell's rim, where that is lopsided."""
    towards = np.stack([shell.mean(along, width) for along in shell.feet]) - shell.feet
    pull = -(towards * shell.inward).sum(0)
    sideways = (towards**2).sum(0) - pull**2
    return pull / np.sqrt(np.maximum(sideways, 1))
