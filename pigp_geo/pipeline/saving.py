"""Write a design's result folder, all of it or none."""

import json
import math
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pigp_geo.checks.verdict import verdict
from pigp_geo.design import Design
from pigp_geo.formats.grid_fields import write_fields
from pigp_geo.formats.registry import FORMATS
from pigp_geo.rules.regions import COVER
from pigp_geo.rules.registry import Rules
from pigp_geo.rules.surface import Surface
from pigp_geo.storage import names
from pigp_geo.storage.identity import fingerprint
from pigp_geo.storage.ledger import exporting, holds_another, outdated_exports
from pigp_geo.storage.lock import locked
from pigp_geo.storage.staging import check_folder, commit, staging
from pigp_geo.storage.store import write_model
from pigp_geo.threads import on_threads

if TYPE_CHECKING:
    from pigp_geo.shape import Part, PartBuilder


def save(design: Design, folder: str | PathLike[str]) -> None:
    """Write the result folder, and warn of any file that could not be made."""
    for text in write_result(design, Path(folder))["output"]["warnings"]:
        warnings.warn(text, stacklevel=3)


def write_result(design: Design, folder: Path) -> dict[str, Any]:
    """Write the result folder, and return what its result.json holds. `design` is left as it is."""
    started = time.perf_counter()
    check_folder(design.problem.geometry, folder)
    result = before_saving(design.result)
    design = replace(design, result=result)
    with staging(folder) as stage:
        for name in outdated_exports(design, folder, FORMATS)[1]:
            warn(result, f"{name} in the output folder is not an export of this design. It was left alone.")
        result["verdict"] = verdict(design.problem, result).to_dict()
        write_views(design, stage)
        written = [name for name in names.RESULT_FILES if (stage / name).exists()]
        with locked(folder):
            stale = outdated_exports(design, folder, FORMATS)[0]  # an export may have ended meanwhile
            seconds = time.perf_counter() - started
            result["output"] |= {"files": [*written, names.MODEL, names.RESULT], "removed": stale}
            result["output"]["seconds"] = seconds
            result["total_seconds"] = result.get("total_seconds", 0.0) + seconds
            write_record(design, stage)
            commit(stage, [*stale, *names.RESULT_FILES])
    return result


def write_check(design: Design, folder: Path) -> list[Path]:
    """Write `design.verification`. In the design's own result folder, renew all that gives its figures."""
    from pigp_geo.formats.export import VERIFY_FILES, stage_verification, write_verification

    if not (folder / names.MODEL).is_file() or holds_another(design, folder):
        return write_verification(design, design.verification, folder)
    design.result.setdefault("output", {}).setdefault("warnings", [])
    files = [*VERIFY_FILES, names.PICTURE, names.REPORT, names.MODEL, names.RESULT]
    with exporting(design, folder, files) as stage:
        stage_verification(design, design.verification, stage)
        write_pages(design, part_of(design), stage)
        write_record(design, stage)
        return [folder / name for name in files if (stage / name).exists()]


def write_record(design: Design, stage: Path) -> None:
    """The model, and the figures in it as result.json."""
    write_model(design, stage / names.MODEL)
    text = json.dumps(strict(design.result), indent=2, allow_nan=False)
    (stage / names.RESULT).write_text(text + "\n", encoding="ascii")


def part_of(design: Design, builder: "PartBuilder | None" = None) -> "Part":
    """The exported part. It is built once, and again only if the design has changed since."""
    from pigp_geo.shape import build_part

    owner = fingerprint(design)
    if design.built is None or design.built[0] != owner:
        with on_threads(design.problem.solver.threads):
            design.built = owner, builder.build() if builder else build_part(design)
    return design.built[1]


def write_views(design: Design, stage: Path) -> None:
    """The files that can be made again from the model. The failure of one loses only that one."""
    result, part = design.result, None
    with optional(result, stage / names.SURFACE):
        from pigp_geo.formats.stl import stl_bytes

        part = part_of(design)
        (stage / names.SURFACE).write_bytes(stl_bytes(part))
        texts = [*part.warnings, *audit_rules(design, part)]
        result["warnings"] += [text for text in texts if text not in result["warnings"]]
        result["surface"] = {
            "volume": part.volume,
            "iso_level": part.iso_level,
            "pieces": part.pieces,
            "tolerance": part.tolerance,
            "triangles": len(part.triangles),
        }
    with optional(result, stage / names.FIELDS):
        write_fields(design, stage / names.FIELDS)
    write_pages(design, part, stage)


def write_pages(design: Design, part: "Part | None", stage: Path) -> None:
    """The picture and the report."""
    result, scene = design.result, None
    with optional(result, stage / names.PICTURE):
        from pigp_geo.views.picture import draw_scene
        from pigp_geo.views.scene import build_scene

        scene = build_scene(design, part)
        draw_scene(scene, stage / names.PICTURE)
    with optional(result, stage / names.REPORT):
        from pigp_geo.views.report import write_report

        write_report(design, scene, stage / names.PICTURE, stage / names.REPORT)


def audit_rules(design: Design, part: "Part") -> list[str]:
    """Measure each rule on the exported surface, into `result["rules"]`. Returns what to warn of."""
    verdicts = []
    if rules := Rules.of(design.model):
        surface = Surface.of(design.problem, design.domain, design.model, part.vertices, part.triangles)
        is_covered = design.finished and any(goal.notched for goal in design.problem.responses)
        verdicts = rules.audit_surface(replace(surface, cover=COVER) if is_covered else surface)
    design.result["rules"] = [verdict.to_dict() for verdict in verdicts]
    return [text for each in verdicts for text in (each.note, "" if each.holds else each.text) if text]


@contextmanager
def optional(result: dict[str, Any], path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError) and error.errno:  # the disk failed, not the drawing
            raise
        path.unlink(missing_ok=True)
        cause = str(error).rstrip(".") or type(error).__name__
        warn(result, f"{path.name} could not be made: {cause}. The trained result is saved.")


def warn(result: dict[str, Any], text: str) -> None:
    result["warnings"].append(text)
    result["output"]["warnings"].append(text)


def before_saving(result: dict[str, Any]) -> dict[str, Any]:
    """A copy without what an earlier save added, since a loaded design can be saved again."""
    earlier = result.get("output", {})
    copy = {key: value for key, value in result.items() if key != "surface"}
    copy["warnings"] = [text for text in result["warnings"] if text not in earlier.get("warnings", ())]
    copy["total_seconds"] = result.get("total_seconds", 0.0) - earlier.get("seconds", 0.0)
    return copy | {"format": names.RESULT_FORMAT, "output": {"warnings": []}}


def strict(value: Any) -> Any:
    """Plain Python values, with None for NaN and infinity, which JSON cannot hold."""
    if isinstance(value, np.ndarray | np.generic):
        return strict(value.tolist())
    if isinstance(value, dict):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
