"""An objective and a constraint of your own, as torch functions.

A platform on a wall should sink little and stay level.
"""

from pathlib import Path

import pigp_geo as pg

NEAR, FAR = (110, 100), (160, 100)


def sinking(fields):
    """The mean over the platform."""
    x, y = fields.nodes.T
    return -fields.displacement[0, (x > NEAR[0] - 0.1) & (y > NEAR[1] - 0.1), 1].mean()


def tilt(fields):
    """Positive if its far end sinks the more."""
    return (fields.displacement_at(NEAR) - fields.displacement_at(FAR))[0, 1] / (FAR[0] - NEAR[0])


problem = pg.Problem(
    geometry=Path(__file__).parent.parent / "geometries" / "cantilever.geo",
    cell_size=2.5,
    volume_fraction=0.35,
    support=[{"on": {"box": [[0, 0], [0, 100]]}}],
    load=[{"on": {"box": [NEAR, FAR]}, "force": [0, -0.1]}],
    objective=sinking,
    constraints=[{"function": tilt, "at_most": 0.0, "scale": 0.02}],
)
design = pg.solve(problem, effort="draft", notify=print)
print(f"It sinks by {design.result['objective']:.3g} and tilts by {design.result['limits'][0]['value']:.2g}.")
design.save("out/own_response")
