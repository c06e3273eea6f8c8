"""Write a design as surface, CAD and FEM files, from the trained fields and with no retraining."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from pigp_geo.checks.verdict import verdict
from pigp_geo.design import Design
from pigp_geo.formats.registry import FORMATS, checked
from pigp_geo.formats.source import Notify, Source, Writer
from pigp_geo.storage.ledger import exporting, holds_another
from pigp_geo.storage.names import VERIFY_FIELDS, VERIFY_FIGURES
from pigp_geo.threads import on_threads

if TYPE_CHECKING:
    from pigp_geo.checks.verify import Verification

FINE_FIELDS = "fields_fine.vti"
VERIFY_FILES = (VERIFY_FIELDS, VERIFY_FIGURES)


def export(
    design: Design,
    folder: str | PathLike[str],
    formats: Iterable[str] = ("stl",),
    upsample: int | None = None,
    *,
    mesh_size: float | None = None,
    notify: Notify | None = None,
    faceted: bool = False,
    verify: bool = True,
) -> list[Path]:
    """Write design.<format> for each format, all of them or none, and return the paths.

    With `upsample`, the part comes from a grid that many times finer, and the density and
    displacement on that grid go to fields_fine.vti. `notify` receives figures and warnings,
    the first of which is that the design failed its audit, if it did.
    `faceted` asks for a STEP solid of flat facets in place of the smooth one. `verify=False` skips the check
    of the limits on the smooth solid's own faces.
    """
    kinds = checked(formats, design.model.dim, design.is_sketched)
    folder, notify = Path(folder), notify or (lambda text: None)
    if caution := verdict(design.problem, design.result).caution:
        notify(f"warning: {caution}")
    if holds_another(design, folder):
        notify(f"warning: {folder} holds the result of another design, which these files do not show.")
    source = Source(design, upsample, mesh_size, notify, faceted, verify)
    writers = writers_of(source, kinds)
    with exporting(design, folder, list(writers)) as stage, on_threads(design.problem.solver.threads):
        for name, write in writers.items():
            write(source, stage / name)
    return [folder / name for name in writers]


def writers_of(source: Source, kinds: Iterable[str]) -> dict[str, Writer]:
    """By the name of each file, for some keys of FORMATS."""
    writers = dict[str, Writer]()
    for kind in kinds:
        writers |= FORMATS[kind].writers(source, f"design.{kind}")
    if source.upsample is not None:
        from pigp_geo.formats import fine_fields

        writers[FINE_FIELDS] = fine_fields.write
    return writers


def write_verification(design: Design, check: "Verification", folder: str | PathLike[str]) -> list[Path]:
    """Write the figures to verify.json, and the mesh with its fields to verify.vtu."""
    with exporting(design, Path(folder), VERIFY_FILES) as stage:
        stage_verification(design, check, stage)
    return [Path(folder) / name for name in VERIFY_FILES]


def stage_verification(design: Design, check: "Verification", stage: Path) -> None:
    """Write both files into a scratch folder."""
    import json

    from pigp_geo.formats.grid_fields import world_stress
    from pigp_geo.formats.meshes import by_case
    from pigp_geo.formats.vtu import write_vtu

    frame = design.domain.frame
    fields = by_case(design, "displacement", list(check.displacement @ frame.axes))
    fields |= by_case(design, "von_mises", list(check.von_mises))
    fields |= by_case(design, "stress", [world_stress(stress, frame) for stress in check.stress])
    fields |= by_case(design, "von_mises_judged", list(check.judged_von_mises))
    fields |= {
        f"mode_{number}": shape @ check.axes(frame) for number, shape in enumerate(check.mode_shapes, 1)
    }
    fields |= {} if check.temperature is None else {"temperature": check.temperature}
    if check.buckling_shapes.any():
        fields |= by_case(design, "buckling_mode", list(check.buckling_shapes @ check.axes(frame)))
    write_vtu(design, check.mesh, check.conditions, fields, stage / VERIFY_FIELDS)
    (stage / VERIFY_FIGURES).write_text(json.dumps(check.figures, indent=2) + "\n", encoding="ascii")
