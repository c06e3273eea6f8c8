"""Says where the cells are too coarse for the part, its gaps, its members or its material."""

import numpy as np

from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.inside import contains
from pigp_geo.geometry.places import place
from pigp_geo.geometry.simplices import area_vectors, measures, unit
from pigp_geo.grid.cells import Cells
from pigp_geo.grid.shares import find
from pigp_geo.keys.findings import Findings
from pigp_geo.problem import Problem
from pigp_geo.raster.sizing import (
    FEWEST_MEMBER_CELLS,
    LIGHT_SHARE,
    MATERIAL_CELLS,
    MEMBER_CELLS,
    material_fraction,
    wall_thickness,
)

FEW_CELLS = {2: 3, 3: 12}  # the tip of a sharp wedge or notch is this many cells long, and is no wall or slit
# Walls of fewer cells get a warning, once they are this share of the surface.
THIN_WALL, THIN_SHARE = 2.5, 0.2
PROBES = 400  # places on the boundary at which the wall is measured
LIGHT_FRACTION = 0.25  # above this, a coarse grid gives a crude design but not a broken one


def check_resolution(problem: Problem, domain: Domain, cells: Cells, findings: Findings) -> None:
    size, dim = cells.grid.cell_size, domain.dim
    member = problem.min_member_size
    if member and member < FEWEST_MEMBER_CELLS * size * (1 - 1e-9):
        findings.refuse(
            "min_member_size",
            f"{member:g} is under {FEWEST_MEMBER_CELLS:g} cells of cell_size {size:g}; "
            f"set cell_size = {member / MEMBER_CELLS:.3g}, or omit it",
        )
    fraction = material_fraction(problem, domain)
    material = fraction * cells.share.sum()
    is_given = problem.volume_fraction or problem.given_volume
    if is_given and fraction < LIGHT_FRACTION and material < LIGHT_SHARE * MATERIAL_CELLS[dim]:
        better = size * (material / MATERIAL_CELLS[dim]) ** (1 / dim)
        findings.warn(
            f"The grid is coarse for so little material, which fills only {material:.0f} cells, so "
            f"members may break. Use cell_size = {better:.3g}, or more material."
        )
    split = np.flatnonzero(find(cells.splits.keys, cells.keys) >= 0)
    if len(split) > FEW_CELLS[dim]:
        findings.warn(
            f"A gap near {place(domain, cells.centres[split[len(split) // 2]])} is narrower than a cell. "
            "It carries no force, but its sides move to cell faces; a smaller cell_size follows it better."
        )
    if (wall := _usual_wall(domain, size)) < THIN_WALL * size:
        findings.warn(
            f"Walls of {wall:.3g} are only {wall / size:.1f} cells thick, so the grid is too stiff in "
            f"bending: displacements and stresses can be {_bending_error(wall / size):.0%} too low. Go by "
            f"`pigp-geo verify`, or use a cell_size below {wall / THIN_WALL:.3g}."
        )
    elif len(thin := _thin_cells(cells)) > FEW_CELLS[dim]:
        findings.warn(
            f"A wall near {place(domain, cells.centres[thin[len(thin) // 2]])} is thinner than a cell, so "
            f"it seems too stiff in bending. Use a cell_size below {size / 2:.3g} if it carries load."
        )


def _usual_wall(domain: Domain, size: float) -> float:
    """The thickness that a THIN_SHARE of the boundary does not exceed, or infinity if that is not thin.

    It is the way along the inward normal to where the material ends.
    """
    if wall_thickness(domain) > 2 * THIN_WALL * size:  # spares a stout part the search
        return np.inf
    facets = domain.vertices[domain.facets]
    areas, random = measures(facets), np.random.default_rng(0)
    rows = random.choice(len(facets), PROBES, p=areas / areas.sum())
    starts = np.einsum("nc,nci->ni", random.dirichlet(np.ones(domain.dim), PROBES), facets[rows])
    depths = np.linspace(0, THIN_WALL * size, 26)[1:] - 1e-3 * size
    probes = starts[:, None] - depths[:, None] * unit(area_vectors(facets[rows]))[:, None]
    outside = ~contains(domain, probes.reshape(-1, domain.dim)).reshape(PROBES, -1)
    walls = np.where(outside.any(1), depths[outside.argmax(1)] - depths[0] / 2, np.inf)
    return float(np.quantile(walls, THIN_SHARE, method="lower"))


def _bending_error(cells: float) -> float:
    """The share of a wall's bending that the grid may miss, since cut cells smear it and all cells lock."""
    return min(0.99, 1 - 1 / ((1 + 1 / cells**2) * (1 + 0.5 / cells**2) * (1 + 0.5 / cells)))


def _thin_cells(cells: Cells) -> np.ndarray:
    """Cut cells that are not near material that is a cell thick along every axis."""
    cut, dim = np.flatnonzero(cells.share < 1), cells.grid.dim
    around = cells.neighbours(cut)
    beside = np.append(cells.share, 0)[around]
    stout = np.append(cells.share >= 1, False)
    stout[cut] = (cells.share[cut, None] + beside[:, :dim] + beside[:, dim:]).min(1) >= 0.99
    for _ in range(dim):
        stout[cut] |= stout[around].any(1)
    return cut[~stout[cut]]
