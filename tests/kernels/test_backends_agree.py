"""The compiled CPU kernels, with their hand-written gradients, against torch and autograd."""

import numpy as np
import pytest
import scipy.sparse as sp
import torch

from pigp_geo.fields.fused import FUSED, FusedNetwork, build_network
from pigp_geo.fields.lattice import Lattice
from pigp_geo.fields.network import Placement
from pigp_geo.kernels.adam import Adam
from pigp_geo.kernels.backend import Backend
from pigp_geo.kernels.elements import Elements
from pigp_geo.kernels.sparse import SparseMap

CPU = torch.device("cpu")
BACKENDS = [Backend(CPU, compiled=False), Backend(CPU, compiled=True), Backend(CPU, compiled=True, threads=3)]


def assert_all_close(results, tolerance=1e-4):
    for result in results[1:]:
        assert (result - results[0]).abs().max() <= tolerance * results[0].abs().max()


@pytest.mark.parametrize("dim, outputs", [(2, 3), (3, 4), (3, 13)])
def test_fused_network_matches_autograd(dim, outputs):
    random = np.random.default_rng(0)
    extent = np.array([13.0, 9, 7])[:dim]
    points = random.uniform(0, extent, (203, dim))
    points = points[points[:, 0] + points[:, 1] < 14]
    lattice, placement = Lattice.around(points, extent, 2.3), Placement(extent, np.zeros(dim, bool))
    networks = [build_network(FUSED, placement, lattice, outputs, backend) for backend in BACKENDS]
    assert [isinstance(network, FusedNetwork) for network in networks] == [False, True, True]
    weights = torch.tensor(random.normal(0, 0.3, len(networks[0].weights)), dtype=torch.float32)
    weights[: networks[0].sizes[0]][-48:] = 0
    seed = torch.tensor(random.normal(size=(outputs, len(points))), dtype=torch.float32)
    values, gradients = [], []
    for network in networks:
        network.weights.copy_(weights)
        for _ in range(2):  # the second pass would see sums left over from the first
            out, backward = network.forward(network.prepare(points))
            gradient = backward(seed)
        values.append(out)
        gradients.append(gradient.split(network.sizes)[:3])
    assert_all_close(values)
    for part in zip(*gradients):
        assert_all_close(part)


@pytest.mark.parametrize("dim, count", [(2, 4), (3, 8), (3, 6)])
def test_elements_match_a_dense_matrix(dim, count):
    random = np.random.default_rng(1)
    nodes = np.array([random.choice(30, count, replace=False) for _ in range(21)])
    strain = random.normal(size=(5, count, dim))
    strain = (strain - strain.mean(1, keepdims=True)).reshape(5, -1)
    stiffness, u, young = strain.T @ strain, random.normal(size=(dim, 30)), random.uniform(size=21)
    local = u.T[nodes].reshape(21, -1)
    force = np.zeros((30, dim))
    np.add.at(force, nodes, (young[:, None] * local @ stiffness).reshape(21, count, dim))
    for backend in BACKENDS:
        elements, motion = Elements(nodes, 30, stiffness, backend), backend.floats(u)
        assert_all_close([torch.tensor(force.T), elements.force(motion, backend.floats(young))])
        assert_all_close([torch.tensor((local @ stiffness * local).sum(1)), elements.energy(motion)])


@pytest.mark.parametrize("channels", [(), (2,), (3,), (2, 2)])
def test_sparse_map_matches_scipy(channels):
    random = np.random.default_rng(2)
    matrix, x = sp.random_array((17, 23), density=0.1, rng=random), random.normal(size=(*channels, 23))
    results = [SparseMap(matrix, backend)(backend.floats(x)) for backend in BACKENDS]
    assert_all_close([torch.tensor(x @ matrix.toarray().T), *results])


@pytest.mark.parametrize("amsgrad", [False, True])
def test_adam_matches_torch(amsgrad):
    gradients = torch.tensor(np.random.default_rng(3).normal(size=(9, 48)), dtype=torch.float32)
    reference = torch.zeros(48, requires_grad=True)
    optimiser = torch.optim.Adam([reference], lr=0.05, betas=(0.9, 0.8), amsgrad=amsgrad)
    for gradient in gradients:
        reference.grad = gradient
        optimiser.step()
    for backend in BACKENDS:
        weights, adam = torch.zeros(48), Adam(torch.full((3,), 0.5), (0.9, 0.8), amsgrad, backend)
        for count, gradient in enumerate(gradients, 1):
            adam.step(weights, gradient, 0.1, count)
        assert_all_close([reference.detach(), weights])
