"""Say when the body-fitted figures are far from the optimiser's, and what the likely cause is."""

from typing import Any

from pigp_geo.design import Design
from pigp_geo.geometry.simplices import measures
from pigp_geo.shape.acting.conditions import Conditions
from pigp_geo.shape.meshing.quadratic import BodyMesh, simplex_volumes

# A wider gap, either way, is said aloud.
AGREEMENT = 0.10
COMPARED = {"compliance": "compliance", "max_displacement": "largest displacement"}
# A mean wall thickness, in cells, below which the grid misjudges bending.
THIN = 3.0
# A share of gray cells above which their penalty shows in the compliance.
GRAY = 0.05


def gap_warnings(
    design: Design, mesh: BodyMesh, conditions: Conditions, figures: dict[str, Any]
) -> list[str]:
    """One warning for the whole part or, if that agrees, one for each load case that does not."""
    cases = {f"In case {name}, the": case for name, case in figures["cases"].items()}
    for compared in ({"The": figures}, cases):
        warnings = []
        for opening, values in compared.items():
            own = values["optimiser"]
            gaps = {label: values[key] / own[key] - 1 for key, label in COMPARED.items() if own.get(key)}
            if wide := {label: gap for label, gap in gaps.items() if abs(gap) > AGREEMENT}:
                said = " and its ".join(
                    f"{label} is {100 * abs(gap):.0f} % {'above' if gap > 0 else 'below'}"
                    for label, gap in wide.items()
                )
                cause = _cause(design, mesh, conditions, softer=max(wide.values(), key=abs) > 0)
                warnings.append(f"{opening} part's {said} the optimiser's. Likely cause: {cause}.")
        if warnings:
            return warnings
    return []


def narrow_places(mesh: BodyMesh, conditions: Conditions) -> str:
    """The names of the loads and supports that have no area."""
    entries = (*conditions.loads, *conditions.supports)
    return ", ".join(entry.name for entry in entries if entry.dim < mesh.dim - 1 and len(entry.nodes))


def _cause(design: Design, mesh: BodyMesh, conditions: Conditions, softer: bool) -> str:
    if mesh.notes:
        return "the mesh, which does not follow the part closely"
    if missed := ", ".join(support.name for support in conditions.supports if not len(support.nodes)):
        return f"the part does not reach {missed}, which the grid's cells do. Keep a [[solid]] there"
    area = measures(mesh.points[mesh.facets[:, : mesh.dim]]).sum()
    wall = 2 * simplex_volumes(mesh.points, mesh.cells).sum() / area / design.model.grid.cell_size
    causes = []
    if narrow := narrow_places(mesh, conditions):
        causes.append(
            f"there is no area under {narrow}, so each mesh gives its own figure. Select a face or a patch, "
            "and check it with `pigp-geo inspect`"
        )
    if wall < THIN:
        causes.append(
            f"walls and members are about {wall:.1f} cells thick, too few for the grid. Use a smaller "
            "cell_size, or set min_member_size"
        )
    if not softer and (gray := design.result.get("gray_fraction", 0)) > GRAY:
        causes.append(
            f"{100 * gray:.0f} % of the cells are gray, which the optimiser counts as softer than they are"
        )
    return ". Also, ".join(causes) or (
        "a neck, a hole, or a loaded or held patch is only a cell or two wide. Use a smaller cell_size"
    )
