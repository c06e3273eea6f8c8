"""STEP solids: a flat part's extruded sketch, or a solid of smooth patches and the user's own faces."""

import re
from pathlib import Path

from pigp_geo.errors import AuditError
from pigp_geo.formats.source import Source
from pigp_geo.formats.step_header import exchange_file, quoted
from pigp_geo.formats.step_text import StepFile, extruded_step, faceted_step
from pigp_geo.occ.recipe import NoSolid, Reading

# A faceted solid is decimated towards this many facets, which CAD programs still edit with ease.
STEP_FACETS = 5000


def write(source: Source, path: Path) -> None:
    """Write one solid for each piece of the part."""
    model, frame = source.design.model, source.design.domain.frame
    file, entities = StepFile(source.name, source.unit), None
    if model.dim == 2:
        entities = extruded_step(file, source.profiles, frame, model.thickness, model.grid.cell_size)
    elif not source.faceted:
        entities = _smooth(source)
    if entities is None:
        part = source.builder.lighten(source.part, STEP_FACETS)
        source.notify(f"STEP: {len(part.triangles):,} facets before merging, tolerance {part.tolerance:.3g}.")
        if source.design.problem.goals:
            source.notify("warning: The limits were checked on the smooth part, and not on these facets.")
        entities = faceted_step(file, part.vertices, part.triangles, model.grid.cell_size)
    path.write_bytes(exchange_file(entities, path.name))


def _smooth(source: Source) -> str | None:
    """The entities of the smooth solid, or None with a warning."""
    from pigp_geo.shape.cad.smooth_solid import smooth_solid

    try:
        solid = smooth_solid(source.builder, source.part, source.unit, source.notify)
    except NoSolid as failure:
        source.notify(
            f"warning: The STEP solid is faceted. A smooth one could not be made, because {failure}."
        )
        return None
    kinds = ", ".join(f"{count} {kind}" for kind, count in sorted(solid.faces.items()))
    source.notify(
        f"STEP: a valid solid of {sum(solid.faces.values())} faces ({kinds}), within {solid.distance:.2f} "
        f"cell of the STL, and with {100 * solid.volume_error:+.2f} % of its volume."
    )
    if solid.is_blended:
        source.notify(
            "warning: The outsides of the kept solids are spline patches, not planes and cylinders."
        )
    if not solid.reading.is_clean:
        own = ", as it does in your own model" * solid.reading.inherits_flaws
        source.notify(
            "warning: No faces of the STEP solid cross, but Open CASCADE's check finds some that touch "
            f"within their tolerance{own}. Heal it in CAD if a boolean fails on it."
        )
    if not solid.is_meshable:
        source.notify(
            "warning: gmsh could not mesh the STEP solid at a coarse size, for a thin wedge. For FEM, use "
            "a finer size there, or export --format inp or msh."
        )
    if source.design.problem.goals and source.verify:
        _check_limits(source, solid.reading)
    entities = solid.text[solid.text.index("DATA;\n") + 6 : solid.text.rindex("ENDSEC;")]
    name = quoted(source.name)
    return re.sub(r"PRODUCT\(\s*'[^']*',\s*'[^']*'", lambda _: f"PRODUCT({name},{name}", entities)


def _check_limits(source: Source, reading: Reading) -> None:
    """The patches are fitted to the part that was checked, so the solid is checked again itself."""
    from pigp_geo.checks.verify.solid import verify_solid

    try:
        figures = verify_solid(source.builder, source.part, reading, source.notify).figures
    except AuditError as error:
        source.notify(f"warning: The limits could not be checked on the STEP solid itself. {error}")
        return
    for goal in source.design.problem.goals:
        value = goal.verified(figures)
        found = f"{goal.title} = {goal.limit:g}" + ("" if value is None else f", at {value:.4g}")
        if goal.worst_utilisation(figures) <= 1:
            source.notify(f"STEP: the solid itself holds {found}.")
        else:
            verb = "does not hold" if goal.utilisation(value) > 1 else "is not sure to hold"
            source.notify(f"warning: The STEP solid {verb} {found}{goal.where(figures)}.")
