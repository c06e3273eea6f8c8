"""What the page shows of a result folder: the part and its figures, and the fields of `verify`."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from pigp_geo.arrays import Floats, Ints
from pigp_geo.checks.verdict import FAILED, verdict
from pigp_geo.design import Design
from pigp_geo.formats.registry import FORMATS
from pigp_geo.keys import units
from pigp_geo.storage import names
from pigp_geo.storage.ledger import shows_check
from pigp_geo.storage.names import VERIFY_FIELDS, VERIFY_FIGURES
from pigp_geo.storage.store import load
from pigp_geo.studio.setup_view import stage
from pigp_geo.views import palette
from pigp_geo.views.checked_fields import stress_scale
from pigp_geo.views.figures import (
    bolt_rows,
    checked_rows,
    headline,
    limit_rows,
    measured,
    number,
    reaction_rows,
)
from pigp_geo.views.marks import find_marks
from pigp_geo.views.skins import quadratic_skin, thinned
from pigp_geo.views.web_model import Packed, Placing, pack_levels, pack_surface, packed, ramp

MAX_TRIANGLES = 400_000
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def result_view(folder: Path) -> Packed:
    """The exported part with its supports and loads, and the figures of result.json."""
    design = load(folder)
    placing = Placing(design.domain)
    view = stage(design.domain) | placing.marks(find_marks(design))
    if (folder / names.SURFACE).exists():
        view["surface"] = pack_surface(*thinned(*_stl(folder / names.SURFACE, placing), MAX_TRIANGLES))
    history = design.history
    return (
        view
        | standing(design)
        | {
            "colour": palette.PART,
            "cases": design.model.case_names,
            "curve": list(zip(*(history.get(key, ()) for key in ("epoch", "work", "volume_fraction")))),
            "formats": [
                kind for kind, entry in FORMATS.items() if design.model.dim == 2 or not entry.flat_only
            ],
            "is_checked": is_checked(folder),
        }
    )


def standing(design: Design) -> Packed:
    """The verdict and the figures, as the summary and the report give them."""
    result, found = design.result, verdict(design.problem, design.result)
    return {
        "verdict": found.to_dict(),
        "passed": found.level != FAILED,
        "failures": found.reasons if found.level == FAILED else [],
        "warnings": result["warnings"],
        "figures": headline(design, result),
        "limits": limit_rows(design),
    }


def is_checked(folder: Path) -> bool:
    """Whether the folder has the fields of the check that its result.json and report give."""
    with suppress(OSError, ValueError):
        result = json.loads((folder / names.RESULT).read_bytes())
        return (folder / VERIFY_FIELDS).exists() and shows_check(folder, result)
    return False


def checked_view(folder: Path) -> Packed:
    """The surface of verify.vtu with its fields, and the figures of verify.json."""
    design, mesh = load(folder), meshio.vtu.read(folder / VERIFY_FIELDS)
    figures = json.loads((folder / VERIFY_FIGURES).read_bytes())
    nodes, triangles = quadratic_skin(mesh.cells[0].data)
    data = {name: values[nodes] for name, values in mesh.point_data.items()}
    return {
        "surface": pack_surface(mesh.points[nodes] - Placing(design.domain).centre, triangles),
        "fields": _fields(design, data, figures),
        "figures": checked_rows(design, figures),
        "standing": standing(design),
        "reactions": reaction_rows(design, figures.get("reactions", {})),
        "bolts": bolt_rows(design, figures.get("reactions", {})),
        "warnings": figures["warnings"],
        "notes": figures["notes"],
    }


def _fields(design: Design, data: dict[str, Floats], figures: dict[str, Any]) -> list[Packed]:
    """Each has a `title`, the `case` that it belongs to if any, and the text for the `top` of its scale."""
    cases, fields = design.model.case_names, []

    def add(title: str, case: int | None, values: Floats, top: float, text: str, moved: Floats) -> None:
        steps = 32767 * moved / (np.linalg.norm(moved, axis=1).max() or 1.0)
        colours = {"levels": pack_levels(values, top), "top": text, "ramp": ramp()}
        fields.append({"title": title, "case": case, "movement": packed(steps.round(), "<i2")} | colours)

    def add_mode(title: str, case: int | None, shape: Floats) -> None:
        sizes = np.linalg.norm(shape, axis=1)
        add(title, case, sizes, sizes.max(), "most", shape)

    for case, name in enumerate(cases):
        suffix = f":{name}" if len(cases) > 1 else ""
        moved, stress = data[f"displacement{suffix}"], data[f"von_mises{suffix}"]
        own, sizes = figures["cases"][name], np.linalg.norm(moved, axis=1)
        add("Stress", case, stress, *stress_scale(design, stress, own), moved)
        add("Displacement", case, sizes, sizes.max(), measured(design, sizes.max(), units.LENGTH), moved)
        if own.get("buckling_factor"):
            add_mode("Buckling", case, data[f"buckling_mode{suffix}"])
            fields[-1]["top"] = f"at {number(own['buckling_factor'], 3)} times the load"
    for order, frequency in enumerate(figures.get("frequencies", ()), 1):
        add_mode(f"Mode {order}", None, data[f"mode_{order}"])
        fields[-1]["top"] = f"at {number(frequency)} Hz"
    return fields


def _stl(path: Path, placing: Placing) -> tuple[Floats, Ints]:
    if path.stat().st_size % 50 != 34:  # written as text, for a part far from the origin
        mesh = meshio.stl.read(path)
        return mesh.points - placing.centre, mesh.cells[0].data
    corners = np.fromfile(path, _STL_TRIANGLE, offset=84)["corners"].reshape(-1, 3)
    _, first, rows = np.unique(
        np.ascontiguousarray(corners).view("V12"), return_index=True, return_inverse=True
    )
    return corners[first] - placing.centre, rows.reshape(-1, 3)
