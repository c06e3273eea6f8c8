"""Take from a surface every feature that is too small for the grid to judge. Lengths are in lattice steps.

An opening removes films, knife edges and spikes. Its balls have their centres in the domain, so it also
closes the surface just outside, where a loose sheet would drag lumps along the walls. A narrow throat in
working material, such as a pinhole, a crack or the gap in a parted neck, is plugged whole, and a closing
fillets the plug. Both act at once, so no check meets a hole as it closes or a member as it parts.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import maximum_filter

from pigp_geo.arrays import Bools, Floats
from pigp_geo.shape.levels.balls import SLACK, opened, redistanced, union
from pigp_geo.shape.levels.band import RIDGE, SHELL, gradient_at

EDGE = 1.0  # the least outer radius, which is the least that the lattice can hold
THROAT = 0.75  # of the least inner radius


class Rounding:
    """`allowed` is the depth in where material may go, and the surface moves only `within` some points."""

    def __init__(self, allowed: Floats, within: Bools, thinnest: float, fillet: float) -> None:
        self.allowed, self.within, self.fillet = allowed, within, fillet
        self.edge = min(EDGE, thinnest / 2 - 0.75)
        # Where the domain itself is thin, a ball need only lie in its middle.
        stoutest = maximum_filter(allowed, 5).clip(0.5, self.edge + 0.5)
        self._centred = allowed + (self.edge + np.float32(0.5) - stoutest)

    def __call__(self, depth: Floats, floor: Floats, works: Callable[[Floats], Bools]) -> Floats:
        """`works` says whether the material at (dim, n) places carries load; a gap in any other may open."""
        swept = opened(depth, self._centred, self.edge, SHELL) + np.float32(SLACK)
        depth = np.minimum(depth, swept.clip(-SHELL))
        distance = redistanced(np.maximum(depth, floor, out=depth), self.within)
        depth = depth.clip(distance - SLACK, distance + SLACK)  # taken whole, its errors grow to ripples
        np.copyto(depth, distance, where=np.abs(distance) > SHELL - SLACK)
        if not (plugged := (plugs := self._plugs(depth, works)) > -self.fillet).any():
            return depth
        void = -np.minimum(np.maximum(depth, plugs, out=depth), self.allowed)
        filled = -opened(void, void, self.fillet, 2.0) - np.float32(SLACK)
        return np.maximum(depth, filled, out=depth, where=plugged & (depth < np.minimum(self.allowed, 1.5)))

    def _plugs(self, depth: Floats, works: Callable[[Floats], Bools]) -> Floats:
        points = np.flatnonzero((depth < 0) & (depth > -THROAT * self.fillet) & (self.allowed > 0))
        points = points[(gradient_at(depth, points) ** 2).sum(0) < RIDGE**2]
        places, gaps = np.array(np.unravel_index(points, depth.shape), np.float32), -depth.flat[points]
        ways = np.vstack([np.eye(depth.ndim), -np.eye(depth.ndim)]).astype(np.float32)[..., None]
        walls = works(np.hstack(places + ways * gaps)).reshape(len(ways), -1)
        wanted = walls.any(0)
        return union(depth.shape, points[wanted], gaps[wanted] + EDGE, self.fillet + 1)
