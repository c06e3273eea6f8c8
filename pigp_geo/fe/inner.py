"""The inner product that every solve on a grid uses."""

import torch
from torch import Tensor


def dot(a: Tensor, b: Tensor) -> Tensor:
    """The sum of a * b, in the wider of their precisions. For two blocks of cases it is (n_cases, 1, 1)."""
    if a.ndim > 2:
        return (a * b).sum((1, 2), True)
    dtype = torch.promote_types(a.dtype, b.dtype)
    return torch.dot(a.reshape(-1).to(dtype), b.reshape(-1).to(dtype))
