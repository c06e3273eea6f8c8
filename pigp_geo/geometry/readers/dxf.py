"""The outlines in a DXF drawing's model space. Each layer is a group, and each curve a numbered edge."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import ezdxf
import ezdxf.recover
import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.geometry.raw import CHORD_ERROR, MOST_TURN, Cad, CadGroup, Refusal, segments_of, size_of

DEEPEST_BLOCK = 20
_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE")
_CONSTRUCTION = re.compile("CENTER|CENTRE|HIDDEN|DASH|DOT|PHANTOM|DIVIDE|ACAD_ISO", re.IGNORECASE)


def read(path: Path) -> Cad:
    if path.read_bytes().startswith(b"AutoCAD Binary DXF"):
        drawing = ezdxf.readfile(path)
    else:
        drawing, _ = ezdxf.recover.readfile(path)
    found = list(_curves(drawing.modelspace(), "0", 0))
    drawn = [(curve, layer) for curve, layer in found if not _is_construction(drawing, curve, layer)] or found
    if not drawn:
        held = ", ".join(sorted({entity.dxftype() for entity in drawing.modelspace()})) or "nothing"
        raise Refusal(
            f"holds {held} in its model space; a closed outline of lines, arcs or splines is needed"
        )
    size = size_of(np.concatenate([_points(curve, None) for curve, _ in drawn]))
    cad = Cad(2, {}, {})
    layers: dict[str, list[int]] = {}
    for curve, layer in drawn:
        points = _points(curve, CHORD_ERROR[2] * size)
        if len(points) > 1 and size_of(points) > 0:
            cad.pieces[1, len(cad.pieces) + 1] = segments_of(points)
            layers.setdefault(ezdxf.decode_dxf_unicode(layer), []).append(len(cad.pieces))
    if not cad.pieces:
        raise Refusal("holds only curves of no length; a closed outline is needed")
    if len(layers) > 1:
        cad.groups = [CadGroup(name, None, 1, members) for name, members in layers.items()]
    if len(drawn) < len(found):
        cad.notes.append(f"{len(found) - len(drawn)} dashed curves or curves on hidden layers were left out")
    return cad


def _curves(entities: Iterable[Any], parent_layer: str, depth: int) -> Iterator[tuple[Any, str]]:
    """Simple curves with their layers, with blocks and polylines taken apart."""
    if depth > DEEPEST_BLOCK:
        raise Refusal("has a block that contains itself; explode the blocks and export it again")
    for entity in entities:
        kind = entity.dxftype()
        if kind not in (*_CURVES, "INSERT", "LWPOLYLINE", "POLYLINE") or entity.dxf.get("invisible"):
            continue
        layer = parent_layer if entity.dxf.layer == "0" else entity.dxf.layer
        if kind in _CURVES:
            yield entity, layer
        elif kind == "INSERT" and entity.mcount > 1:
            yield from _curves(entity.multi_insert(), layer, depth + 1)
        else:
            yield from _curves(entity.virtual_entities(), layer, depth + 1)


def _is_construction(drawing: Any, curve: Any, layer_name: str) -> bool:
    linetype = curve.dxf.linetype
    if drawing.layers.has_entry(layer_name):
        layer = drawing.layers.get(layer_name)
        if layer.is_off() or layer.is_frozen():
            return True
        linetype = layer.dxf.linetype if linetype.upper() == "BYLAYER" else linetype
    return layer_name.lower() == "defpoints" or bool(_CONSTRUCTION.search(linetype))


def _points(curve: Any, chord: float | None) -> Floats:
    """(n, 3) points along a curve, within `chord` of it; with None, just enough to show its extent."""
    kind = curve.dxftype()
    if kind == "LINE":
        points = [curve.dxf.start, curve.dxf.end]
    elif kind in ("ARC", "CIRCLE"):
        start, end = (curve.dxf.start_angle, curve.dxf.end_angle) if kind == "ARC" else (0, 360)
        span = ezdxf.math.arc_angle_span_deg(start, end)
        radius = max(abs(curve.dxf.radius), 1e-300)
        turn = min(MOST_TURN, np.sqrt(8 * chord / radius)) if chord else 0.5
        steps = 4 * int(np.radians(span) / turn / 4 + 1)
        points = list(curve.vertices(np.linspace(start, start + span, steps + 1)))
    else:
        points = list(
            curve.flattening(chord, 64 if kind == "ELLIPSE" else 8) if chord else curve.flattening(1e30)
        )
    return np.array([point.xyz for point in points]).reshape(-1, 3)
