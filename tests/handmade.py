"""Designs made without the solver: a lopsided two-bar truss in a box, with fields of known value."""

from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from pigp_geo.checks import check, metrics
from pigp_geo.checks.reactions import reactions
from pigp_geo.design import Design
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.fields.trained import TrainedDensity
from pigp_geo.geometry.domain import Domain, Frame, Group
from pigp_geo.grid.model import corners
from pigp_geo.kernels.backend import choose_backend
from pigp_geo.problem import Problem
from pigp_geo.raster import rasterise

SIZE = np.array([30.0, 16.0, 8.0])
MARKUP = '<img src=x onerror="document.title=1"> $a_b$ & [bold]é</script>'
STRETCH = 0.01  # the first case moves each point by this times its local x, along local x


def box(dim: int, frame: Frame | None = None, wall: str = "wall") -> Domain:
    vertices = corners(dim) * SIZE[:dim]
    facets = ConvexHull(vertices).simplices.astype(np.int64)
    inward = np.linalg.det(vertices[facets] - vertices.mean(0)) < 0
    facets[inward] = facets[inward, ::-1]
    on_wall = vertices[facets[(vertices[facets, 0] == 0).all(1)]]
    frame = frame or Frame(np.zeros(3), np.eye(3)[:dim])
    return Domain(vertices, facets, frame, groups=(Group(wall, 1, dim - 1, on_wall),))


def truss_problem(domain: Domain, cases: tuple[str, ...] = ("down",), **keys: Any) -> Problem:
    frame, dim = domain.frame, domain.dim
    tip = frame.to_world(np.array([30.0, 3.0, 3.0])[:dim]).tolist()
    forces = [-frame.axes[1], frame.axes[0], frame.axes[1]]
    loads = [
        {"on": {"point": tip}, "force": force.tolist(), "case": name} for name, force in zip(cases, forces)
    ]
    keys = {"volume_fraction": 0.4, "cell_size": 1.0} | keys
    return Problem(geometry=domain, support=[{"on": domain.groups[0].name}], load=loads, **keys)


def truss(
    dim: int, cases: tuple[str, ...] = ("down",), frame: Frame | None = None, radius: float = 2.2, **keys: Any
) -> Design:
    domain = box(dim, frame, wall=MARKUP if MARKUP in cases else "wall")
    problem = truss_problem(domain, cases, **keys)
    model = rasterise(problem, domain)
    centres = model.grid.position(np.moveaxis(np.indices(model.grid.shape), 0, -1) + 0.5)
    tip, gaps = np.array([30.0, 3.0, 3.0])[:dim], []
    for root in np.array([[0.0, 3.0, 3.0], [0.0, 14.0, 5.0]])[:, :dim]:
        along = ((centres - root) @ (tip - root) / np.sum((tip - root) ** 2)).clip(0, 1)
        gaps.append(np.linalg.norm(centres - root - along[..., None] * (tip - root), axis=-1))
    level = (0.5 + (radius - np.min(gaps, axis=0)) / (2 * model.grid.cell_size)).clip(0, 1)
    trained = TrainedDensity(model.grid, level, 16.0)
    density = trained.density(model.centres)

    displacement = np.zeros((len(cases), len(model.nodes), dim))
    stress = np.zeros((len(cases), len(model.cells), 6))
    for index in range(len(cases)):
        displacement[index, :, index % dim] = (index + 1) * STRETCH * model.grid.position(model.nodes)[:, 0]
        stress[index, :, 0] = (index + 1) * (30 - model.centres[:, 0] if index == 0 else model.centres[:, 1])
    volume = float(density @ model.share) * model.cell_volume
    result = {
        **{"format": 1, "dim": dim, "cell_size": model.grid.cell_size, "compliance": 12.5, "parts": 1},
        **{"volume": volume, "volume_fraction": volume / domain.measure / model.thickness},
        **{"case_compliance": dict.fromkeys(cases, 12.5 / len(cases)), "gray_fraction": 0.01, "epochs": 3},
        **{"solver_seconds": 1.0, "total_seconds": 2.0, "seed": 0, "converged_epoch": float("nan")},
        **{"warnings": [], "audit": {"passed": True, "failures": []}},
    }
    history = {
        "epoch": [1, 2, 3],
        "work": [90.0, 20.0, 12.5],
        "strain_energy": [30.0, 9.0, 6.25],
        "pde_residual": [1.0, float("nan"), 1e-3],
    }
    snapshots = {1: np.full(len(density), 0.4), 3: density}
    fields = (displacement, 1.5 * displacement, stress, np.abs(stress[..., 0]))
    return Design(problem, domain, model, trained, density, *fields, result, history, snapshots)


def solid(problem: Problem) -> Design:
    """All of a domain in memory, with the figures of the grid's converged solve."""
    model = rasterise(problem, problem.geometry)
    ones, trained = np.ones(len(model.cells)), TrainedDensity(model.grid, np.ones(model.grid.shape), 16.0)
    forces = check.nodal_forces(model, ones)
    solution = check.solve(model, ones, forces, Equilibrium(model, choose_backend()))
    assert solution.converged
    u, works = solution.displacement, solution.compliance.tolist()
    result = {
        **{"volume": float(model.share.sum()) * model.cell_volume, "compliance": sum(works)},
        "case_compliance": dict(zip(model.case_names, works)),
        "max_displacement": metrics.largest_displacement(u, metrics.solid_nodes(model, ones)),
    }
    design = Design(
        problem, problem.geometry, model, trained, ones, u, u, *check.stresses(model, ones, u), result, {}, {}
    )
    result["reactions"] = reactions(design, model, ones, forces, u)
    return design
