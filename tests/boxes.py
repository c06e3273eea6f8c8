"""Small problems on boxes, built with no call to gmsh."""

import numpy as np
import trimesh

import pigp_geo as pg
from pigp_geo.geometry.domain import Domain, Frame
from pigp_geo.kernels.backend import choose_backend
from pigp_geo.raster import rasterise
from pigp_geo.solver.settings import fitted, settings_for
from pigp_geo.solver.trainer import Trainer


def polygon(points):
    ring = np.arange(len(points))
    return Domain(
        np.array(points, float), np.stack([ring, np.roll(ring, -1)], 1), Frame(np.zeros(3), np.eye(3)[:2])
    )


def box(*size):
    if len(size) == 2:
        return polygon([[0, 0], [size[0], 0], size, [0, size[1]]])
    mesh = trimesh.creation.box(bounds=[[0, 0, 0], size])
    return Domain(np.array(mesh.vertices), np.array(mesh.faces), Frame(np.zeros(3), np.eye(3)))


def cantilever(*size, **changes):
    """Clamped on x = 0, and pulled down along the far lower edge."""
    rest = [0] * (len(size) - 1)
    data = {
        "geometry": box(*size),
        "volume_fraction": 0.4,
        "cell_size": 1,
        "support": [{"on": {"box": [[0, *rest], [0, *size[1:]]]}}],
        "load": [{"on": {"box": [[size[0], *rest], [size[0], 0, *size[2:]]]}, "force": [0, -0.1, *rest[1:]]}],
        "solver": {"effort": "draft"},
    }
    return pg.Problem(**data).with_changes(changes)


def model_of(problem):
    return rasterise(problem, problem.geometry)


def trainer_for(problem, backend=None):
    model = model_of(problem)
    settings = fitted(settings_for(problem), problem, model, solid=False)

    def finer(factor):
        return rasterise(problem, problem.geometry, model.grid.cell_size / factor)

    return Trainer(model, settings, backend or choose_backend(), 0, finer, problem.responses)
