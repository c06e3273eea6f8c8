"""STEP solids: a flat part's extruded sketch, or a solid of smooth patches and the user's own faces."""

import re
from pathlib import Path

from pigp_geo.formats.source import Source
from pigp_geo.formats.step_header import exchange_file, quoted
from pigp_geo.formats.step_text import StepFile, extruded_step, faceted_step
from pigp_geo.occ.recipe import NoSolid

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
    from pigp_geo.formats.step_limits import SolidLimits
    from pigp_geo.shape.cad.smooth_solid import smooth_solid

    limits = SolidLimits(source)
    try:
        solid = smooth_solid(source.builder, source.part, source.unit, source.notify, limits.use)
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
    limits.report(solid.reading)
    entities = solid.text[solid.text.index("DATA;\n") + 6 : solid.text.rindex("ENDSEC;")]
    name = quoted(source.name)
    return re.sub(r"PRODUCT\(\s*'[^']*',\s*'[^']*'", lambda _: f"PRODUCT({name},{name}", entities)
