"""A part as a CAD solid, which is read back from its file and compared with the part before it is trusted."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from importlib.util import find_spec

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.errors import InputError
from pigp_geo.geometry import read_domain
from pigp_geo.geometry.loading.source import GmshSnapshot
from pigp_geo.geometry.read_limits import ReadLimits
from pigp_geo.geometry.tree import Tree
from pigp_geo.keys.units import SYSTEMS
from pigp_geo.occ.kernel_child import can_be_meshed, carve
from pigp_geo.occ.recipe import NoSolid, Reading, Recipe
from pigp_geo.shape.cad.plan import Plan
from pigp_geo.shape.part import Part, PartBuilder

MAX_VOLUME_ERROR = 0.01
# In cells from the part's triangles. A solid within the first is taken at once; failing that, the closest
# within the second. A feather edge moves sideways by several times what its faces move.
CLOSE, FARTHEST = 0.6, 1.5
ATTEMPTS = 3  # the last one takes a blended plan, if no other gave a solid
# After a solid that missed a limit: the share of it that the next aims for, and the most volume added.
AIM, THICKER = 0.99, 0.02
SECONDS = 600  # for the kernel, in each attempt


@dataclass(frozen=True, eq=False)
class SmoothSolid:
    """A STEP file that passed the checks."""

    text: str
    faces: dict[str, int]  # how many of each kind of surface
    volume_error: float  # as a share of the part's volume
    distance: float  # in cells: the most that it and the part's triangles lie apart, either way
    is_blended: bool  # the kept solids are patches, not planes and cylinders
    is_meshable: bool  # by gmsh
    reading: Reading

    @property
    def flaw(self) -> str | None:
        """What makes another try worth while."""
        if not (self.reading.is_clean or self.reading.inherits_flaws):
            return "some of its faces touch"
        if not self.is_meshable:
            return "gmsh could not mesh it"
        return f"it lay {self.distance:.2f} cell from the part" if self.distance > CLOSE else None


def smooth_solid(
    builder: PartBuilder,
    part: Part,
    unit: str,
    notify: Callable[[str], object] = lambda text: None,
    use: Callable[[Reading], float] = lambda reading: 0.0,
) -> SmoothSolid:
    """The 3D `part`, with its lengths in `unit`. `notify` hears of each further try. Raises NoSolid.

    `use` gives the share of its limits that a solid uses, and may be asked twice.
    """
    if find_spec("OCP") is None:
        raise NoSolid('Open CASCADE is not installed; run: pip install "pigp-geo[cad]"')
    plan, found, failures, blended = Plan(builder, part), list[SmoothSolid](), [], False
    for attempt in range(ATTEMPTS):
        if attempt == ATTEMPTS - 1 and not found and plan.extrude is None:
            plan, blended = Plan(builder, part, blended=True), bool(plan.solids)
        try:
            text, reading = carve(_recipe(plan, unit, attempt), SECONDS)
            errors = _compared(reading, plan, part)
            with ThreadPoolExecutor(2) as beside:  # each waits for a child process
                meshing = beside.submit(can_be_meshed, text, SECONDS / 10)
                volume = plan.volume * (1000 * SYSTEMS[unit][0] * plan.grid.cell_size) ** 3
                opening = beside.submit(_read_back, text, volume)
                solid = SmoothSolid(text, reading.faces, *errors, blended, True, reading)
                is_short = not solid.flaw and use(reading) > 1
            opening.result()
            found.append(replace(solid, is_meshable=meshing.result()))
            flaw = found[-1].flaw or "it was not sure to hold the limits" * is_short
            if is_short and not builder.model.volume:
                plan.thicken(min(use(reading) - AIM, THICKER))
        except NoSolid as failure:
            failures.append(failure)
            flaw = str(failure)
        if not flaw or attempt == ATTEMPTS - 1:
            break
        notify(f"STEP: trying other patches for a better solid, {attempt + 2} of {ATTEMPTS}, as {flaw}.")
    if not found:
        raise failures[0]
    found.sort(key=lambda solid: (not solid.reading.is_clean, not solid.is_meshable, solid.distance))
    holding = (solid for solid in found if use(solid.reading) <= 1)
    return next(holding, None) or min(found, key=lambda solid: use(solid.reading))


def farthest(first: Floats, second: Floats, limit: float) -> float:
    """The Hausdorff distance, up to `limit`, of two sets of (n, 3, 3) triangles, at corners and centres."""
    return max(
        float(Tree(other).distance(np.vstack([one.mean(1), one.reshape(-1, 3)]), limit).max())
        for one, other in ((first, second), (second, first))
    )


def _recipe(plan: Plan, unit: str, attempt: int) -> Recipe:
    try:
        return plan.recipe(unit, attempt)
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:  # as from a layout with no pairing
        raise NoSolid("its free surface could not be divided into patches") from error


def _read_back(text: str, volume: float) -> None:
    """It must serve as the geometry of another problem, with this `volume` in cubic millimetres."""
    try:
        found = read_domain(
            GmshSnapshot(".step", text.encode()), ReadLimits(max_read_seconds=SECONDS)
        ).measure
    except InputError:
        raise NoSolid("it could not be read back as a closed solid") from None
    if abs(found / volume - 1) > 2 * MAX_VOLUME_ERROR:
        raise NoSolid(f"it was read back with {100 * found / volume:.0f} % of its volume")


def _compared(reading: Reading, plan: Plan, part: Part) -> tuple[float, float]:
    if not reading.is_valid:
        raise NoSolid("Open CASCADE's checker found it invalid")
    if reading.crosses_itself:
        raise NoSolid("Open CASCADE's checker found that it crosses itself")
    if len(reading.volumes) != part.pieces:
        raise NoSolid(f"it came out in {len(reading.volumes)} pieces, and the part has {part.pieces}")
    if abs(error := sum(reading.volumes) / plan.volume - 1) > MAX_VOLUME_ERROR:
        raise NoSolid(f"its volume was off by {100 * error:+.1f} %")
    distance = farthest(reading.vertices[reading.triangles], plan.vertices[plan.triangles], 2 * FARTHEST)
    if distance > FARTHEST:
        raise NoSolid(f"it lay more than {FARTHEST:g} cell from the part")
    return sum(reading.volumes) * plan.grid.cell_size**3 / part.volume - 1, distance
