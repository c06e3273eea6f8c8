"""The mean network as plain arrays, and its density output rebuilt from them."""

import numpy as np
import torch
from scipy.special import expit

from pigp_geo.arrays import Floats
from pigp_geo.fields.fused import build_network
from pigp_geo.fields.lattice import Lattice
from pigp_geo.fields.network import Architecture, Network, Placement
from pigp_geo.kernels.backend import choose_backend

_CHUNK = 1 << 15  # points at a time; the paper's network takes 5 kB a point


def store_mean(network: Network, scale: float, shift: float) -> dict[str, Floats]:
    """The density's mean is sigmoid(scale * last output + shift)."""
    shape, lattice = network.shape, network.lattice
    arrays = {
        "weights": network.weights.cpu().numpy().copy(),
        "sizes": np.array([shape.width, shape.layers, shape.swish, network.outputs]),
        "extent": network.placement.extent,
        "flipped": network.placement.flipped,
        "logit": np.array([scale, shift]),
    }
    return arrays | ({"active": lattice.active, "spacing": np.array([lattice.spacing])} if lattice else {})


class StoredMean:
    def __init__(self, arrays: dict[str, Floats]) -> None:
        width, layers, swish, outputs = map(int, arrays["sizes"])
        lattice = Lattice(arrays["active"], float(arrays["spacing"][0])) if "active" in arrays else None
        shape = Architecture("pgcan" if lattice else "mlp", width, layers, bool(swish))
        placement = Placement(arrays["extent"], arrays["flipped"])
        self.network = build_network(shape, placement, lattice, outputs, choose_backend())
        self.network.weights.copy_(torch.tensor(arrays["weights"]))
        self.scale, self.shift = arrays["logit"]

    def __call__(self, points: Floats) -> Floats:
        """The mean at points given in cells from the grid's first node."""
        chunks = np.array_split(points, -(-len(points) // _CHUNK))
        logits = [self.network.forward(self.network.prepare(chunk))[0][-1].numpy() for chunk in chunks]
        return expit(self.scale * np.concatenate(logits) + self.shift)
