"""The one loop. The network's density and the level set are its two kinds of design variables."""

from collections.abc import Iterable, Iterator
from typing import Protocol, TypeVar

from torch import Tensor

from pigp_geo.fe.structure import Structure
from pigp_geo.optimise.lagrangian import Lagrangian


class Step(Protocol):
    """What one step of any stage tells the Lagrangian."""

    @property
    def learning(self) -> float:
        """The multipliers' rate."""

    @property
    def steepness(self) -> float:
        """The penalty's exponent."""


Own = TypeVar("Own", bound=Step, contravariant=True)


class Variables(Protocol[Own]):
    """A design that can be analysed and moved."""

    def analyse(self, step: Own) -> Structure:
        """The present design, in equilibrium."""

    def move(self, sensitivity: Tensor, step: Own) -> None:
        """Descend, given the (n_cells,) derivative by the density of the last structure."""


def descend(variables: Variables[Own], lagrangian: Lagrangian, steps: Iterable[Own]) -> Iterator[None]:
    """Take each of the `steps`, and pause after it."""
    for step in steps:
        variables.move(lagrangian.step(variables.analyse(step), step.learning, step.steepness), step)
        yield
