"""Binary glTF 2.0 of a part's closed surface, for slides and the web: in metres, with y up."""

import json
import struct
from pathlib import Path

import numpy as np

from pigp_geo import __version__
from pigp_geo.arrays import Floats, Ints
from pigp_geo.formats.source import Source
from pigp_geo.geometry.simplices import components, dot, unit
from pigp_geo.keys.units import SYSTEMS
from pigp_geo.shape.facets.triangles import area_normals, edges_of

CREASE = np.radians(35)  # shading is smooth across a lesser bend
METAL = {"baseColorFactor": [0.45, 0.52, 0.6, 1], "metallicFactor": 0.3, "roughnessFactor": 0.5}
Z_TO_Y = [-(0.5**0.5), 0, 0, 0.5**0.5]  # a quarter turn about x, as a quaternion
_FLOAT, _UNSIGNED, _VERTEX_DATA, _INDEX_DATA = 5126, 5125, 34962, 34963


def write(source: Source, path: Path) -> None:
    """Write the mesh about its own middle, which keeps single precision fine, and place it by its nodes."""
    part = source.part
    rows, normals, triangles = _shaded(part.vertices, part.triangles)
    middle = (part.vertices.min(0) + part.vertices.max(0)) / 2
    points = (part.vertices[rows] - middle).astype("<f4")
    blocks = [points.tobytes(), normals.astype("<f4").tobytes(), triangles.astype("<u4").tobytes()]
    starts = np.cumsum([0, *map(len, blocks)]).tolist()
    vectors = {"componentType": _FLOAT, "count": len(points), "type": "VEC3"}
    primitive = {"attributes": {"POSITION": 0, "NORMAL": 1}, "indices": 2, "material": 0}
    scene = {
        "asset": {"version": "2.0", "generator": f"pigp-geo {__version__}"},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [
            {"rotation": Z_TO_Y, "scale": [SYSTEMS[source.unit][0]] * 3, "children": [1]},
            {"name": source.name, "translation": middle.tolist(), "mesh": 0},
        ],
        "meshes": [{"name": source.name, "primitives": [primitive]}],
        "materials": [{"pbrMetallicRoughness": METAL}],
        "accessors": [
            {"bufferView": 0, **vectors, "min": points.min(0).tolist(), "max": points.max(0).tolist()},
            {"bufferView": 1, **vectors},
            {"bufferView": 2, "componentType": _UNSIGNED, "count": triangles.size, "type": "SCALAR"},
        ],
        "bufferViews": [
            {"buffer": 0, "byteOffset": start, "byteLength": len(block), "target": target}
            for start, block, target in zip(starts, blocks, (_VERTEX_DATA, _VERTEX_DATA, _INDEX_DATA))
        ],
        "buffers": [{"byteLength": starts[-1]}],
    }
    text = json.dumps(scene).encode()
    chunks = {b"JSON": text + b" " * (-len(text) % 4), b"BIN\0": b"".join(blocks)}
    body = b"".join(struct.pack("<I4s", len(chunk), kind) + chunk for kind, chunk in chunks.items())
    path.write_bytes(struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body)


def _shaded(vertices: Floats, triangles: Ints) -> tuple[Ints, Floats, Ints]:
    """The vertices split along creases: each copy's row and normal, and the triangles on the copies."""
    weighted, edges = area_normals(vertices[triangles]), edges_of(triangles)
    starts = edges.slots[dot(*unit(weighted)[edges.faces.T]) > np.cos(CREASE)]
    ends = starts - starts % 3 + (starts + 1) % 3
    copies = components(triangles.size, starts.ravel(), ends[:, ::-1].ravel())
    normals = np.zeros((copies.max() + 1, 3))
    np.add.at(normals, copies, np.repeat(weighted, 3, axis=0))
    return triangles.ravel()[np.unique(copies, return_index=True)[1]], unit(normals), copies.reshape(-1, 3)
