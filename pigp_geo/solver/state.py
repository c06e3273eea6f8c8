"""All that changes during training, so that a copy of it can be rolled back to or stored."""

from dataclasses import dataclass, fields
from typing import Any

from torch import Tensor


@dataclass(eq=False)
class State:
    weights: Tensor  # the network's
    moments: Tensor  # Adam's
    linear: Tensor  # (n_cases, dim, n_nodes) the displacement's linear term
    shift: Tensor  # of the density's logit
    case_weights: Tensor
    volume: float  # the final volume in cells, which `max_displacement` steers
    epoch: int = 0
    progress: float = 0.0
    work: float = 0.0  # at the last epoch
    gray: float = 1.0  # share of the material, at the last epoch that measured it

    def copy(self) -> "State":
        return State(**{name: tensor.clone() for name, tensor in self.tensors().items()}, **self.numbers())

    def restore(self, other: "State") -> None:
        """Take `other`'s values. The tensors are shared with the network and Adam, so copy into them."""
        for name, tensor in self.tensors().items():
            tensor.copy_(getattr(other, name))
        vars(self).update(other.numbers())

    def tensors(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self) if item.type is Tensor}

    def numbers(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self) if item.type is not Tensor}
