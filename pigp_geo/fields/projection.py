"""The tanh projection: rho = (tanh(beta / 2) + tanh(beta (level - 1/2))) / (2 tanh(beta / 2))."""

from math import tanh
from typing import TYPE_CHECKING

import numpy as np

from pigp_geo.arrays import Floats

if TYPE_CHECKING:
    from torch import Tensor


def project(level: Floats, beta: float) -> Floats:
    return np.clip(0.5 + np.tanh(beta * (level - 0.5)) / (2 * tanh(beta / 2)), 0, 1)


def project_with_slope(level: "Tensor", beta: float) -> tuple["Tensor", "Tensor"]:
    """The density, and its derivative by the level."""
    scale = 1 / (2 * tanh(beta / 2))
    curve = (level - 0.5).mul_(beta).tanh_()
    return (curve * scale).add_(0.5).clamp_(0, 1), curve.square_().sub_(1).mul_(-beta * scale)
