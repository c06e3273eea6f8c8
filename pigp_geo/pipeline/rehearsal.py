"""`python -m pigp_geo.pipeline.rehearsal DIM` runs what follows training on a toy, to cache its kernels.

The first solve starts it beside its own training. The stages are in the order in which that needs them.
"""

import sys

import numpy as np
from scipy import sparse

from pigp_geo.checks.verify.cholesky import Cholesky, Dissection
from pigp_geo.checks.verify.elasticity import Elasticity
from pigp_geo.geometry.tree import Tree
from pigp_geo.grid.spline import spline_at
from pigp_geo.grid.surface import FreeSurface
from pigp_geo.physics.material import Material
from pigp_geo.rules.cutter import is_cut
from pigp_geo.shape.cad.patching import patched
from pigp_geo.shape.facets.editing import merges
from pigp_geo.shape.facets.marching import marching_cubes
from pigp_geo.shape.facets.triangles import quality
from pigp_geo.shape.levels.balls import opened, redistanced
from pigp_geo.shape.levels.band import Shell, as_distance, interpolate
from pigp_geo.shape.meshing.quadratic import BodyMesh


def rehearse(dim: int) -> None:
    """A ball is finished and cut out, one element is checked, and the ball gets its patches."""
    ball = (4 - np.linalg.norm(np.indices((17,) * dim) - 8, axis=0)).astype(np.float32)
    depth, everywhere = as_distance(ball), np.ones(ball.shape, bool)
    shell = Shell.of(depth, everywhere)
    shell.mean(interpolate(depth, shell.feet), 1.0)
    opened(redistanced(depth, everywhere), depth, 1.0, 1.0)

    corners, origin = np.eye(dim)[None], np.zeros((1, dim))
    (tree := Tree(corners)).distance(origin)
    tree.encloses(origin)
    spline_at(depth, origin)
    if dim == 3:
        vertices, triangles = marching_cubes(depth, 0)
        merges(vertices, triangles, triangles[:1, 0], triangles[:1, 1], 0.1, gentle=True)
        quality(vertices[triangles])

    mesh = BodyMesh.from_linear(np.vstack([origin, *corners]), np.arange(dim + 1)[None], 1.0)
    physics, order = Elasticity(mesh, Material()), Dissection(mesh.cells[[0, 0]], np.array([2, 3]), dim)
    held = (physics.stiffness() + sparse.eye_array(mesh.points.size)).tobsr((dim, dim))
    for precision in (np.float64, np.float32):
        moved = Cholesky(held, order, precision)(np.ones((mesh.points.size, 1)))
    physics.stress(moved.reshape(-1, dim))
    if dim == 3:
        is_cut(origin, corners, np.eye(3)[2], 1.0, False)
        patched(FreeSurface(depth, np.zeros(3), 1.0), lambda points: np.ones(len(points)), 0)


if __name__ == "__main__":
    rehearse(int(sys.argv[1]))
