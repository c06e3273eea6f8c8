"""What the page shows while a problem is set up and solved: the design space, the marks, the live shape."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.conditions import Applied, Load, Support, apply
from pigp_geo.conditions.inertia import Spin
from pigp_geo.conditions.mass import Mass
from pigp_geo.conditions.registry import case_names
from pigp_geo.errors import InputError
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.selecting.holes import find_bores
from pigp_geo.geometry.selecting.nearest import lasting_selectors
from pigp_geo.geometry.selecting.selection import select_one
from pigp_geo.geometry.simplices import measures
from pigp_geo.keys.selectors import BoxSelector, CylinderSelector, SphereSelector
from pigp_geo.keys.units import reading_in
from pigp_geo.physics.material import Material
from pigp_geo.problem import Problem, Region
from pigp_geo.problem.length_unit import length_unit
from pigp_geo.raster import rasterise
from pigp_geo.shape.facets.marching import marching_cubes
from pigp_geo.shape.levels.sampling import Lattice
from pigp_geo.shape.sketch.outline import contour, enclosed, extrude
from pigp_geo.shape.solid import smoothed
from pigp_geo.solver.settings import settings_for
from pigp_geo.studio.form import keys_of, placed
from pigp_geo.views import palette
from pigp_geo.views.marks import marks_of
from pigp_geo.views.scene import space_edges
from pigp_geo.views.web_model import Packed, Placing, pack_surface, packed

KEPT_COLOURS = {"solid": "#3aa76d", "void": "#ef8f00"}
_TABLES: dict[str, Any] = {"support": Support, "load": Load, "mass": Mass, "solid": Region, "void": Region}


def stage(domain: Domain) -> Packed:
    """The design space's `edges`, and the first `view` of it."""
    placing = Placing(domain)
    if domain.dim == 2:
        eye, up = np.array([0, 0, 1.0]), 1
    else:
        sides = np.ptp(domain.bounds, axis=0)
        eye, up = np.array([0.55, -0.8, 0.6] if sides[0] >= sides[1] else [0.8, -0.55, 0.6]), 2
    view = placing.view(eye, up, domain.vertices)
    return {
        "edges": placing.lines(space_edges(domain)),
        "edge_colour": palette.SPACE_EDGE,
        "centre": placing.centre.tolist(),
        "view": view | {"seen": [1.25 * side for side in view["seen"]]},  # room for the symbols
    }


def space_view(domain: Domain) -> Packed:
    """The `surface`, face after face, the `faces` and `curves` that a click takes, and the `groups`."""
    placing, dim = Placing(domain), domain.dim
    lasting = lasting_selectors(domain)
    bores = {tag: (f"bore {2 * bore.radius:.4g}", tags) for bore, tags in find_bores(domain) for tag in tags}

    def picks(kind: str, wanted: int) -> tuple[list[Packed], list[Floats]]:
        """`with` holds the other faces of a bore, and those `alike` in shape have the same word."""
        entities = [each for each in domain.entities if each.dim == wanted < dim and len(each.simplices)]
        found = []
        for each in entities:
            plain = f"size {measures(each.simplices).sum():.3g}", [each.tag]
            alike, tags = bores.get(each.tag or 0, plain) if wanted == dim - 1 else plain
            found.append(
                {"kind": kind, "tag": each.tag, "count": len(each.simplices), "alike": alike, "with": tags}
                | {"selector": lasting[wanted, each.tag or 0]}
            )
        return found, [each.simplices for each in entities]

    (faces, triangles), (curves, segments) = picks("face", 2), picks("edge", 1)
    if dim == 2:
        vertices, facets = extrude(enclosed(domain.vertices[domain.facets]), 0.0)
    else:
        # Each face has vertices of its own, so that its shading does not run into the next.
        pieces = triangles or [domain.vertices[domain.facets]]
        owners = np.repeat(np.arange(len(pieces)), [3 * len(each) for each in pieces])
        corners = np.column_stack([np.concatenate(pieces).reshape(-1, 3), owners])
        owned, rows = np.unique(corners, axis=0, return_inverse=True)
        vertices, facets = owned[:, :3], rows.reshape(-1, 3)
    return stage(domain) | {
        "surface": pack_surface(placing(vertices), facets),
        "faces": faces,
        "curves": curves,
        "segments": packed(placing(np.concatenate([np.zeros((0, 2, dim)), *segments]))),
        "groups": [{"group": g.name or g.tag, "dim": g.dim} for g in domain.groups if len(g.simplices)],
        "components": 3 if domain.frame.axes[:, 2].any() else 2,
        "notes": domain.notes,
    }


def marks_view(domain: Domain, path: Path, text: str) -> Packed:
    """Each entry is read alone, so that a mistake in one does not hide the others' symbols."""
    keys, placing, mistakes, kept = keys_of(text), Placing(domain), [], []
    entries: dict[tuple[str, int], Any] = {}
    spin = None
    with reading_in(unit := length_unit(keys.get("units"), keys.get("geometry"))):
        for table, kind in _TABLES.items():
            for row, entry in enumerate(keys.get(table, ())):
                with suppress(InputError, TypeError):  # the form shows those already
                    entries[table, row] = kind(**entry)
        with suppress(InputError, TypeError, KeyError):
            spin = Spin(**keys["spin"])
    names = case_names(
        *(
            tuple(entry for (table, _), entry in entries.items() if table == key)
            for key in ("load", "support")
        )
    )

    def alone(**own: Any) -> Applied:
        nothing: dict[str, Any] = {"support": (), "load": (), "mass": (), "gravity": None, "spin": None}
        nothing |= {"is_unloaded": False}  # no weight stands in for the loads that are left out here
        interfaces = [(key, 0, entry) for key in ("support", "load") for entry in own.get(key, ())]
        rest = {"material": Material(), "label": "", "case_names": names, "length_unit": unit}
        return apply(SimpleNamespace(**nothing | own | rest, interfaces=interfaces), domain)

    applied = alone()
    with suppress(InputError):
        applied = replace(applied, strokes=alone(spin=spin).strokes)
    for (table, row), entry in entries.items():
        try:
            if table in KEPT_COLOURS:
                faces = [
                    each
                    for each in entry.on
                    if not isinstance(each, BoxSelector | SphereSelector | CylinderSelector)
                ]
                caught = [select_one(domain, each).simplices for each in faces]
                kept += [(table, simplices) for simplices in caught if simplices.shape[1] == 3]
                continue
            own = alone(**{table: [entry]})
            for name in ("supports", "loads", "masses", "bodies"):
                getattr(applied, name).extend(getattr(own, name))
        except InputError as error:
            texts = (
                f"{table} {row + 1}: {text.split(': ', 2)[-1] if text[0] == ':' else text}"
                for text in error.mistakes
            )
            mistakes += placed(tuple(texts), path)
    view = placing.marks(marks_of(applied, domain))
    view["kept"] = [{"colour": KEPT_COLOURS[table], "corners": packed(placing(each))} for table, each in kept]
    return view | {
        "mistakes": mistakes,
        "cases": [(name, palette.mark_colour(row)) for row, name in enumerate(names)],
    }


def grid_check(read: Callable[[], Domain], path: Path) -> Packed:
    """The grid's size and warnings, or the mistakes that only it shows."""
    try:
        problem = Problem.from_file(path)
        settings_for(problem)
        model = rasterise(problem, read())
    except InputError as error:
        return {"mistakes": placed(error.mistakes, path), "warnings": []}
    warnings = [*problem.material.doubts(problem.length_unit), *model.warnings]
    grid = f"{len(model.cells):,} cells of {model.grid.cell_size:.3g} {problem.length_unit or ''}"
    return {"mistakes": [], "warnings": warnings, "grid": grid.rstrip()}


def frame_view(domain: Domain, frame: dict[str, Any]) -> Packed | None:
    """The surface of a `worker.density_frame`. While all is gray, it lies at half of the densest."""
    levels = np.pad(frame["levels"], 1).astype(np.float32)
    level, first = min(127.5, 0.6 * float(levels.max())), frame["corner"] - frame["step"] / 2
    if domain.dim == 3:
        vertices, triangles = marching_cubes(levels, level)
        vertices = first + frame["step"] * smoothed(vertices, triangles, 2) if len(triangles) else vertices
    elif (outline := contour(Lattice(levels, first, frame["step"]), level)).is_empty:
        return None
    else:
        vertices, triangles = extrude(outline, 0.0)
    return pack_surface(Placing(domain)(vertices), triangles) if len(triangles) else None
