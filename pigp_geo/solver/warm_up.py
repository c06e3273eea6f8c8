"""Compiling the CPU kernels, or loading them from Numba's cache, before the solver's clock starts."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import torch

from pigp_geo.fields.fused import FUSED, build_network
from pigp_geo.fields.lattice import Lattice
from pigp_geo.fields.network import Placement
from pigp_geo.grid.model import corners
from pigp_geo.kernels import compiled_network
from pigp_geo.kernels.adam import Adam
from pigp_geo.kernels.backend import Backend
from pigp_geo.kernels.elements import Blocks, Elements
from pigp_geo.kernels.prolongation import Prolongation
from pigp_geo.kernels.sparse import SparseMap
from pigp_geo.machine import PYTHON, Child


def warm_up(dim: int, backend: Backend, notify: Callable[[str], None]) -> None:
    """The network is half of a first compilation. Other processes cache the rest meanwhile."""
    if not backend.compiled:
        return
    elements = None
    if not compiled_network.decode.is_compiled:
        notify("Compiling the CPU kernels for this machine. Later runs skip this.")
        if backend.threads > 1:
            with suppress(OSError):  # then this process compiles them
                elements = Child([*PYTHON, "-m", "pigp_geo.kernels", str(dim)])
                Child([*PYTHON, "-m", "pigp_geo.pipeline.rehearsal", str(dim)])  # goes on beside the training
    _network(dim, backend)
    if elements:
        elements.wait()
    run_elements(dim, backend)


def _network(dim: int, backend: Backend) -> None:
    points, extent = corners(dim).astype(float), np.ones(dim)
    network = build_network(
        FUSED, Placement(extent, extent < 0), Lattice.around(points, extent, 1), 1, backend
    )
    out, backward = network.forward(network.prepare(points))
    Adam(network.rate_scales(1), (0.9, 0.9), False, backend).step(network.weights, backward(out), 1, 1)


def run_elements(dim: int, backend: Backend) -> None:
    """The kernels of the grid's solver, on one cell."""
    count = 2**dim
    SparseMap(np.eye(count), backend)(backend.zeros(dim + 1, count))
    elements = Elements(np.arange(count)[None], count, np.eye(count * dim), backend)
    young = torch.ones(1, device="cpu")
    elements.at_nodes(elements.energy(elements.force(backend.zeros(dim, count), young)))
    up = Prolongation(np.arange(count)[None], np.zeros(count, int), corners(dim), 1, backend)
    blocks = Blocks(np.arange(count)[None], count, backend)
    blocks.update(backend.zeros(1, count * dim, count * dim))
    up(blocks.force(up.transposed(backend.zeros(dim, count))))
