"""Chooses the cell size, lays out the grid, and says what it will cost."""

import numpy as np

from pigp_geo import machine
from pigp_geo.errors import InputError
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.simplices import area_vectors, length, measures
from pigp_geo.grid.model import Grid
from pigp_geo.problem import Problem

# Tables are by dimension, at normal effort. More cells give finer members and take longer in proportion.
PART_CELLS = {2: 16_000, 3: 50_000}
MATERIAL_CELLS = {2: 3_500, 3: 10_000}  # with fewer, the members of a light design are one cell thick
CELLS_ACROSS = {2: 32.0, 3: 3.5}  # through the mean wall; with fewer, a slender part stays gray
MOST_REFINEMENT = 5.0  # times PART_CELLS: the most that light or slender parts get unasked
EFFORT_CELLS = {"draft": 0.4, "best": 2.5}
MEMBER_CELLS, FEWEST_MEMBER_CELLS = 3.0, 2.0  # across `min_member_size`: by default, and at least
# Stands in where the volume is found, not given. Solids end nearer 0.1, but so fine a grid doubles the time.
USUAL_FRACTION = {2: 0.3, 3: 0.15}

LEEWAY = 0.12  # the default may stray this far from its aim, to put flat faces on grid planes
FLAT_FACES = 24  # the largest ones along each axis, which are worth aligning
OVERHANG = 1e-3  # in cells: a part this little larger than a whole number of cells gets no more
FEWEST_CELLS = 16  # with fewer in the part there is no shape to find
LIGHT_SHARE = 0.2  # of MATERIAL_CELLS: an explicit cell size that gives fewer gets a warning

SECONDS_PER_CELL = {2: 75e-6, 3: 100e-6}  # one load case at normal effort, on two cores
BYTES_PER_CELL = 3_000
DROPPED_COST = 0.15  # of that, for each cell, beside the share that is material
BASE_SECONDS, BASE_BYTES = 3.0, 500e6  # loading the libraries
EFFORT_SECONDS = {"draft": 0.5, "best": 2.5, "paper": 2_500.0}  # per cell, against normal effort
CASE_COST = 0.4  # each further load case, against the first
SEARCH_COST = 10.0  # limits, with their checks, against a given volume
LARGE_GRID = 500_000  # cells; about where the ladder begins


def wall_thickness(domain: Domain) -> float:
    """Twice the measure over the boundary's: the thickness of a plate, and less for a stout part."""
    return 2 * domain.measure / float(measures(domain.vertices[domain.facets]).sum())


def material_fraction(problem: Problem, domain: Domain) -> float:
    if problem.given_volume is not None:
        return problem.given_volume / domain.measure / (problem.material.thickness if domain.dim == 2 else 1)
    return problem.volume_fraction or USUAL_FRACTION[domain.dim]


def default_cell_size(problem: Problem, domain: Domain) -> float:
    dim, measure, sides = domain.dim, domain.measure, np.ptp(domain.bounds, axis=0)
    wanted = max(
        PART_CELLS[dim],
        MATERIAL_CELLS[dim] / material_fraction(problem, domain),
        measure / (wall_thickness(domain) / CELLS_ACROSS[dim]) ** dim,
    )
    count = min(wanted, MOST_REFINEMENT * PART_CELLS[dim]) * EFFORT_CELLS.get(problem.solver.effort, 1.0)
    aim = max((measure / count) ** (1 / dim), (1 + 2 * LEEWAY) * _finest(problem, domain))
    largest = (problem.min_member_size or np.inf) / MEMBER_CELLS * (1 + 1e-9)
    aim = min(aim, largest)
    counts = np.rint(sides[:, None] / aim * np.linspace(1 - LEEWAY, 1 + LEEWAY, 257)).clip(1)
    sizes = np.unique(sides[:, None] / counts)
    sizes = sizes[(np.abs(sizes / aim - 1) <= LEEWAY) & (sizes <= largest)]
    if not len(sizes):
        return float(aim)
    score = _misfit(domain, sizes) + np.abs(np.log(sizes / aim))
    return float(sizes[np.round(score, 6).argmin()])


def _misfit(domain: Domain, sizes: np.ndarray) -> np.ndarray:
    """For each cell size, how much of the bounding box and of the flat faces falls between grid planes."""
    facets, (low, high) = domain.vertices[domain.facets], domain.bounds
    areas = area_vectors(facets)
    misfit, total = np.zeros(len(sizes)), length(areas).sum()
    for axis, side in enumerate(high - low):
        flat = np.abs(areas[:, axis]) > (1 - 1e-9) * length(areas)
        planes, plane = np.unique(
            np.round((facets[flat, 0, axis] - low[axis]) / side, 6), return_inverse=True
        )
        weights = np.bincount(plane, np.abs(areas[flat, axis]), len(planes)) / total
        largest = np.argsort(-weights)[:FLAT_FACES]
        planes, weights = np.append(planes[largest], 0.0), np.append(weights[largest], 0.1)
        cells = side / sizes[:, None]
        at = (planes - 0.5) * cells + np.ceil(cells - OVERHANG) / 2
        misfit += (np.abs(at - np.rint(at)) > 5 * OVERHANG) @ weights
    return misfit


def _bytes_per_cell(problem: Problem) -> float:
    """On a large grid. Where a ladder of grids is sure to run, only the cells near material are trained."""
    solver, local = problem.solver, {*problem.asked_rules} <= {"min_member_size", "extrude"}
    climbs = solver.method == "pigp" and solver.effort != "paper" and solver.ladder is not False
    share = (
        problem.volume_fraction
        if climbs and local and problem.needs_volume and not problem.responses
        else None
    )
    return BYTES_PER_CELL * min(1.0, DROPPED_COST + share) if share else BYTES_PER_CELL


def _finest(problem: Problem, domain: Domain) -> float:
    """About the least cell size that the cell limit and the memory allow."""
    by_limit = np.ptp(domain.bounds, axis=0).prod() / problem.limits.max_cells
    by_memory = domain.measure * _bytes_per_cell(problem) / machine.memory()
    return float(max(by_limit, by_memory) ** (1 / domain.dim))


def lay_grid(problem: Problem, domain: Domain, cell_size: float | None) -> Grid:
    """The grid for this cell size, or for the default. Refuses one too fine or coarse, before allocating."""
    size = cell_size or default_cell_size(problem, domain)
    with np.errstate(over="ignore", divide="ignore"):
        counts = np.maximum(np.ceil(np.ptp(domain.bounds, axis=0) / size - OVERHANG), 1)
        total, inside = counts.prod(), domain.measure / np.float64(size) ** domain.dim
        memory = inside * _bytes_per_cell(problem)
    if total > problem.limits.max_cells or memory > machine.memory():
        cause = f"over the limit of {problem.limits.max_cells:,} (raise max_cells under [limits])"
        if total <= problem.limits.max_cells:
            cause = f"and this machine has {machine.memory() / 2**30:.3g} GiB"
        usual = default_cell_size(problem.model_copy(update={"min_member_size": None}), domain)
        cure = (
            f"cell_size = {usual:.3g} would do, and about {1.1 * _finest(problem, domain):.2g} is the finest"
        )
        if cell_size is None and problem.min_member_size:
            cure = f"min_member_size asks for it, so raise that to {MEMBER_CELLS * usual:.3g}"
        raise InputError(
            f"{size:g} is too small: it makes {total:.3g} cells that need about {memory / 2**30:.3g} GiB of "
            f"memory, {cause}; {cure}"
        )
    if cell_size and (inside < FEWEST_CELLS or size > 2 * wall_thickness(domain)):
        raise InputError(
            f"{size:g} is too large to resolve the part, which is about {wall_thickness(domain):.3g} thick "
            f"and fills {inside:.3g} cells; cell_size = {default_cell_size(problem, domain):.3g} would do"
        )
    return Grid(domain.bounds.mean(0) - counts * size / 2, float(size), tuple(int(count) for count in counts))


def expected_cost(problem: Problem, dim: int, cells: int, cases: int) -> tuple[float, float]:
    """Rough seconds and bytes for a solve."""
    load = cells * (1 + CASE_COST * (cases - 1))
    each = _bytes_per_cell(problem) if cells > LARGE_GRID else BYTES_PER_CELL
    runs = EFFORT_SECONDS.get(problem.solver.effort, 1.0) * (SEARCH_COST if problem.responses else 1)
    return BASE_SECONDS + load * runs * SECONDS_PER_CELL[dim], BASE_BYTES + load * each
