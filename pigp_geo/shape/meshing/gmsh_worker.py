"""The child process that fills a boundary with simplices: `python gmsh_worker.py JOB.npz RESULT.npz`.

gmsh can hang or abort on a bad surface, and its state is global, so it never runs in the caller.
A job lists rings or shells one after another: `ends` says where each stops, and `pieces` which piece
it bounds. A piece's outer one comes first.
"""

import sys
from typing import Any

import numpy as np

TRIANGLE, TETRAHEDRON = 2, 4


def add_outline(gmsh: Any, job: Any) -> None:
    geo = gmsh.model.geo
    tags = [geo.addPoint(x, y, 0) for x, y in job["points"]]
    pieces: dict[int, list[int]] = {}
    for piece, ring in zip(job["pieces"], np.split(tags, job["ends"][:-1])):
        lines = [geo.addLine(start, end) for start, end in zip(ring, np.roll(ring, -1))]
        for line in lines:
            geo.mesh.setTransfiniteCurve(line, 2)
        pieces.setdefault(piece, []).append(geo.addCurveLoop(lines))
    for loops in pieces.values():
        geo.addPlaneSurface(loops)
    geo.synchronize()


def add_surface(gmsh: Any, job: Any) -> None:
    """The triangles are kept as they are."""
    model = gmsh.model
    pieces: dict[int, list[int]] = {}
    for piece, triangles in zip(job["pieces"], np.split(job["triangles"], job["ends"][:-1])):
        surface, nodes = model.addDiscreteEntity(2), np.unique(triangles)
        model.mesh.addNodes(2, surface, nodes + 1, job["points"][nodes].ravel())
        model.mesh.addElementsByType(surface, TRIANGLE, [], triangles.ravel() + 1)
        pieces.setdefault(piece, []).append(model.geo.addSurfaceLoop([surface]))
    for loops in pieces.values():
        model.geo.addVolume(loops)
    model.geo.synchronize()
    gmsh.option.setNumber("Mesh.Algorithm3D", int(job["algorithm"]))
    gmsh.option.setNumber("Mesh.AngleToleranceFacetOverlap", 1e-3)


def main(source: str, target: str) -> None:
    import gmsh

    job = np.load(source)
    dim = job["points"].shape[1]
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("General.NumThreads", 1)
    gmsh.option.setNumber("Mesh.MeshSizeMax", float(job["size"]))
    (add_outline if dim == 2 else add_surface)(gmsh, job)
    gmsh.model.mesh.generate(dim)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = np.zeros((int(tags.max()) + 1, 3))
    points[tags] = coordinates.reshape(-1, 3)
    cells = gmsh.model.mesh.getElementsByType(TRIANGLE if dim == 2 else TETRAHEDRON)[1]
    np.savez(target, points=points[:, :dim], cells=cells.reshape(-1, dim + 1).astype(np.int64))


if __name__ == "__main__":
    main(*sys.argv[1:])
