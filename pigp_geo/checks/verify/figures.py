"""Gather the figures that `verify --json` prints."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.checks.metrics import solid_nodes
from pigp_geo.checks.verify.gaps import gap_warnings
from pigp_geo.checks.verify.modes import Modes
from pigp_geo.checks.verify.outputs import stroke_warnings, thermal_figures
from pigp_geo.checks.verify.peaks import Peaks
from pigp_geo.checks.verify.remarks import notes_on, warnings_on
from pigp_geo.checks.verify.settling import ENERGY, SETTLED, STRESS, Round, Statics
from pigp_geo.conditions import apply
from pigp_geo.conditions.reactions import overloaded_bolts, reaction
from pigp_geo.design import Design
from pigp_geo.geometry.simplices import area_vectors, dot, length, measures, unit
from pigp_geo.grid.model import Model
from pigp_geo.keys.units import MASS
from pigp_geo.shape import Part
from pigp_geo.shape.meshing.patches import Patch


def figures_of(
    statics: Statics, modal: Round, buckling: bool, part: Part, stroke: dict[str, Any]
) -> dict[str, Any]:
    """`modal` is the round that has the frequencies and, with `buckling`, the buckling factors."""
    last = statics.last
    design, mesh, response, peaks = last.design, last.mesh, last.response, last.peaks
    model, material = design.model, design.problem.material
    work = (response.forces * response.displacement).sum((1, 2))
    for (row, number), exerted in response.reactions.items():
        if (support := last.conditions.loading.supports[number]).offsets is not None:
            work[row] += np.vdot(exerted, response.displacement[row, support.nodes])
    volume = float(response.volumes.sum())
    figures: dict[str, Any] = {
        "compliance": float(model.case_weights @ work),
        "max_displacement": float(length(response.displacement).max()),
        "max_von_mises": float(peaks.stress.max()),
        "volume": volume,
    }
    figures["optimiser"] = {key: design.result.get(key) for key in figures}
    figures["units"] = units = design.problem.length_unit
    figures["mass"] = mass = material.density and material.density * volume
    figures["mass_kg"] = mass * MASS.in_si(units) if mass and units else None

    own, sideways = modal.response.modes, modal.response.sideways
    families = [own, sideways] if sideways and design.problem.sideways == "free" else [own]
    figures |= _of_modes(modal, families, buckling)
    if sideways:
        figures["sideways"] = _of_modes(modal, [sideways], buckling)
    cases = _case_figures(work, response.displacement, peaks.stress)
    factors = np.min([each.buckling_factors for each in families], 0)
    for case, theirs, stress, factor in zip(cases, _own_cases(design), peaks.counted, factors):
        case |= {"optimiser": theirs, "max_von_mises_judged": float(stress.max())}
        case |= {"buckling_factor": _finite(factor)} if buckling else {}
    figures["cases"] = dict(zip(model.case_names, cases))
    figures["reactions"] = _reactions(statics.whole)
    figures |= _of_stress(statics, peaks) | _of_peaks(last)
    figures["requirements"] = list(_of_requirements(statics, factors))
    figures["support_stresses"] = _support_stresses(last, figures["reactions"])
    figures["load_stresses"] = dict(_load_stresses(last))

    figures |= thermal_figures(last) | stroke
    figures["free_motions"] = len(last.conditions.pins)
    figures["displacement_error"] = error = max(map(last.error, response.errors))
    figures["settled"] = (
        figures["stress_error"] is not None
        and figures["stress_error"] <= SETTLED * STRESS
        and max([error, figures.get("temperature_error", 0), *map(modal.error, modal.modal_errors)])
        <= SETTLED * ENERGY
    )
    figures |= {"elements": len(mesh.cells), "nodes": len(mesh.points), "mesh_size": mesh.size}
    figures |= {"meshes": 1 + len(statics.earlier), "residual": statics.whole.response.residual}
    figures["notes"] = notes_on(statics, figures) if model.is_strained else []
    figures["warnings"] = [
        *part.warnings,
        *mesh.notes,
        *last.conditions.notes,
        *gap_warnings(design, mesh, last.conditions, figures),
        *warnings_on(design, figures),
        *stroke_warnings(figures),
        *overloaded_bolts(figures["reactions"]),
    ]
    return figures


def _of_modes(modal: Round, families: list[Modes], buckling: bool) -> dict[str, Any]:
    frequencies = np.sort(np.concatenate([each.frequencies for each in families]))
    lowest = min(families, key=lambda each: each.frequencies.min(initial=np.inf))
    figures = {
        "frequencies": frequencies[: len(families[0].frequencies)].tolist(),
        "frequency_error": modal.error(lowest.frequency_errors) if len(frequencies) else None,
    }
    if buckling:
        least = min(families, key=lambda each: each.buckling_factors.min())
        figures["buckling_factor"] = _finite(least.buckling_factors.min())
        figures["buckling_error"] = modal.buckling_error(least)
    return figures


def _of_stress(statics: Statics, peaks: Peaks) -> dict[str, Any]:
    last, judged, error = statics.last, float(peaks.counted.max()), statics.stress_error(peaks)
    strength, position = last.design.problem.material.yield_strength, _position(last, peaks.worst)
    return {
        "max_von_mises_judged": judged,
        "safety_factor": strength / judged if strength and judged else None,
        "stress_error": error,
        "notch": position if error is None else None,
        "judged_position": position,
        "judged_under": next(
            (each.name for each in last.conditions.loads if peaks.worst in each.nodes), None
        ),
    }


def _of_requirements(statics: Statics, factors: Floats) -> Iterator[dict[str, Any]]:
    for scope, among, peaks in statics.last.required:
        moved = length(statics.last.response.displacement @ scope.axes.T)
        figures = {
            "max_displacement": float(moved[among].max()),
            "buckling_factor": _finite(factors[scope.cases].min()),
        }
        yield figures | (_of_stress(statics, peaks) if peaks else {})


def _position(last: Round, node: int) -> list[float]:
    position = last.design.domain.frame.to_world(last.mesh.points[node])
    return np.where(np.abs(position) < 1e-9 * last.mesh.size, 0, position).tolist()


def _of_peaks(last: Round) -> dict[str, Any]:
    mesh, peaks = last.mesh, last.peaks
    weights = np.bincount(mesh.cells.ravel(), np.repeat(last.response.volumes, mesh.cells.shape[1]))
    reaches: dict[str, float] = {}
    for zone in last.places.excused:
        reaches[zone.name] = max(reaches.get(zone.name, 0.0), zone.reach.max())
    return {
        "left_out": [
            f"Stress within {reach:.3g} of {name} is not judged." for name, reach in reaches.items()
        ],
        "peak_position": _position(last, int(peaks.stress.max(0).argmax())),
        "peak_singularity": peaks.cause,
        "max_von_mises_clear": float(peaks.clear.max()) or None,
        "von_mises_99": float(np.quantile(peaks.stress.max(0), 0.99, method="inverted_cdf", weights=weights)),
    }


def _support_stresses(last: Round, reactions: dict[str, Any]) -> dict[str, float]:
    """For each support on one face, its largest force over the area of all that it selects."""
    model, entries = last.design.model, last.conditions.supports
    return {
        entry.name: max(float(length(np.array(case[entry.number]["force"]))) for case in reactions.values())
        / _area(model, entry.patch)
        for entry in entries
        if entry.dim == model.dim - 1 and sum(other.number == entry.number for other in entries) == 1
    }


def _load_stresses(last: Round) -> Iterator[tuple[str, float]]:
    """For each load on a face, √3 times its mean shear. No von Mises stress under it can stay below that."""
    model, applied = last.design.model, apply(last.design.problem, last.design.domain)
    for load, entry in zip(applied.loads, last.conditions.loads):
        if entry.dim == model.dim - 1 and not applied.bodies:  # a rigid load shares itself out
            normals = unit(area_vectors(entry.patch.simplices))
            shear = length(load.forces - dot(load.forces, normals)[:, None] * normals).sum()
            yield entry.name, float(3**0.5 * shear / _area(model, entry.patch))


def _area(model: Model, patch: Patch) -> float:
    """Of a face, in the user's units; a flat part's edge has its thickness."""
    return model.cell_volume / model.grid.cell_size * float(measures(patch.simplices).sum())


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _case_figures(compliance: Floats, displacement: Floats, stress: Floats) -> list[dict[str, Any]]:
    return [
        {
            "compliance": _finite(work),
            "max_displacement": float(length(moved).max()),
            "max_von_mises": float(equivalent.max()),
        }
        for work, moved, equivalent in zip(compliance, displacement, stress)
    ]


def _own_cases(design: Design) -> list[dict[str, Any]]:
    own = [design.result.get("case_compliance", {}).get(name, np.nan) for name in design.model.case_names]
    # The grid also moves its void cells, which are no part of the design.
    moved = design.fem_displacement * solid_nodes(design.model, design.cell_density)[:, None]
    return _case_figures(np.array(own), moved, design.von_mises * (design.cell_density > 0.5))


def _reactions(last: Round) -> dict[str, Any]:
    """By case, each support's force on the part and its moment about the origin, in the geometry's axes."""
    design, supports = last.design, last.conditions.loading.supports
    applied = apply(design.problem, design.domain)

    def of_support(case: int, number: int) -> dict[str, Any]:
        points = last.mesh.points[supports[number].nodes]
        forces = last.response.reactions.get((case, number), 0 * points)
        return reaction(design.domain.frame, applied.bolts(number), points, forces)

    return {
        name: [of_support(case, number) for number in range(len(supports))]
        for case, name in enumerate(design.model.case_names)
    }
