"""What a goal is, and what it may ask of the solver.

A goal limits one response of the part. Its utilisation is the response over its limit, or the inverse for a
lower limit, and must be at most 1. It steers by the sensitivity of a smooth aggregate:

    d log(utilisation) / d rho = by_density - a.(dK/d rho) u + a.(df/d rho),    K a = by_displacement

The goal gives the two partial derivatives, and `optimise/lagrangian.py` solves for the adjoint a.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from math import inf, log
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from pigp_geo.keys.table import Mistake, Table
from pigp_geo.keys.units import Dimension

if TYPE_CHECKING:
    from torch import Tensor

    from pigp_geo.arrays import Bools, Floats
    from pigp_geo.conditions.footprint import Footprint
    from pigp_geo.fe.operators import Operators
    from pigp_geo.fe.structure import Structure
    from pigp_geo.physics.material import Material
    from pigp_geo.responses.scope import Scope

Memory = dict[str, "Tensor"]  # what a goal keeps from one step to the next, such as its modes
LESSONS = ("multiplier", "bias", "weights", "margin")  # the entries that a result keeps, for a restart
Sensitivity = tuple["Tensor | float", ...]  # partial derivatives by the density, by u, and by any temperature

AMOUNTS = ("volume_fraction", "volume", "target_mass")  # the keys that set how much material there is
LEAST_FRACTION = 0.05  # of the domain, in the lightest part; lighter designs lose their load paths
NEAR_MISS = 1.3  # a utilisation under this is mended by a margin; a larger one needs another shape
SLACK = 0.9  # with every utilisation under this, much material can still go
MOST_BIAS = 1.5  # the factor by which one check may raise a response; more comes from a passing flaw
NEAR = 0.6  # cells from a requirement's place, within which the grid stands for it


@dataclass(frozen=True, eq=False)
class Checked:
    """What `verify` found on the finished part."""

    figures: Mapping[str, Any]
    points: Floats  # (n, dim) the body-fitted mesh's nodes, in the domain's local axes
    von_mises: Floats  # (n_cases, n), and 0 where it is not judged
    judged: Bools  # (n_cases, n) point by point; elsewhere only a section's mean is
    in_creases: Floats | None = None  # (n_cases, n) what sharp inner corners come to on a fine mesh


@dataclass(frozen=True, eq=False)
class Response:
    """A response, and the partial derivatives of `smooth`."""

    value: Tensor  # scalar: the figure that the limit applies to, in the user's units
    smooth: Tensor  # scalar: the logarithm of a smooth aggregate for the utilisation, up to a constant
    by_density: Tensor | float = 0.0  # (n_cells,) at a fixed displacement
    by_displacement: Tensor | float = 0.0  # (n_cases, dim, n_nodes)
    by_temperature: Tensor | float = 0.0  # (1, n_nodes)

    def times(self, weight: Tensor | float) -> Sensitivity:
        """The partial derivatives, weighted."""
        return weight * self.by_density, weight * self.by_displacement, weight * self.by_temperature


@dataclass(frozen=True, eq=False)
class Constraints:
    """g <= 0, one or many. `sensitivity` gives the partial derivatives of the sum of g times its argument."""

    excess: Tensor  # g: the logarithm of each utilisation, over the one that is aimed at
    share: Tensor | float  # of each in the sum of the multipliers, if all were active alike
    sensitivity: Callable[[Tensor], Sensitivity]
    least: float = 0.02  # multiplier, from which an idle constraint can wake in a few steps


@dataclass(frozen=True)
class Goal(ABC):
    """A limit on one response. `limit` is in the user's units."""

    limit: float
    material: Material
    is_free: bool = False  # a flat part's response out of its plane counts too
    number: int = 0  # of its [[require]], from 1; or 0 for the whole part in every case
    scope: Scope | None = None  # that entry on the domain, which only steering needs
    footprints: tuple[Footprint, ...] = ()  # likewise
    is_objective: bool = False  # its utilisation is minimised, and `limit` is only the unit of that
    origin: float = 0.0  # from which the response and the limit are measured, as for a temperature

    key: ClassVar[str]  # in the problem file, and the `name` in result.json
    label: ClassVar[str]  # of the response, in tables and messages
    dimension: ClassVar[Dimension | None] = None
    at_least: ClassVar[bool] = False  # the limit is a lower one
    reach: ClassVar[float] = 1.0  # the solid part's highest utilisation that a design may bring down to 1
    falls_as: ClassVar[float] = 1.0  # the utilisation goes roughly as the volume to minus this power
    delicate: ClassVar[bool] = False  # one cell can upset it, so training must be slower and closer
    notched: ClassVar[bool] = False  # a sharp inner corner upsets it, so the design must keep clear of those
    reads_stress: ClassVar[bool] = False  # so every check must settle that
    needs: ClassVar[tuple[str, ...]] = ()  # the optional analyses of `verify` that give its figure
    aim: ClassVar[float] = 0.99  # the utilisation to steer for; three times as far from 1 is near enough
    error_key: ClassVar[str]  # of the figure of `verify` that is its response's relative error
    is_rigid: ClassVar[bool] = False  # a rigid motion of the part would change its response

    @staticmethod
    def origin_in(problem: Any) -> float:
        """Its `origin` in a problem."""
        return 0.0

    @property
    def allowed_stress(self) -> float | None:
        """The most von Mises stress that the goal allows, if it limits that."""
        return None

    @property
    def title(self) -> str:
        """What messages call it. No two goals of a problem share one."""
        if self.is_objective:
            return "objective"
        return f"require {self.number}, {self.key}" if self.number else self.key

    @property
    def row_keys(self) -> dict[str, Any]:
        """What names it under `limits` in result.json."""
        return {"name": self.key} | ({"require": self.number} if self.number else {})

    def own(self, figures: Mapping[str, Any]) -> Mapping[str, Any]:
        """The figures of `verify`, for this goal's places and cases."""
        return {**figures, **figures["requirements"][self.number - 1]} if self.number else figures

    def covered(self, operators: Operators, at: str) -> Tensor | float:
        """(n_cases, n) 1 where the goal applies, `at` the grid's "nodes" or its "cells"."""
        if self.scope is None:
            return 1.0
        if (name := f"{self.title} {at}") not in operators.cache:
            model = operators.model
            points = model.centres if at == "cells" else model.grid.position(model.nodes)
            operators.cache[name] = operators.tensor(self.scope.covers(points, NEAR * model.grid.cell_size))
        return operators.cache[name]

    def counted(self, operators: Operators) -> Tensor:
        """(n_cases, n_cells) the share of the stress that counts, which is less round a point load."""
        model, allowed = operators.model, self.allowed_stress or inf
        if (name := f"counted {allowed}") not in operators.cache:
            shares = np.ones((len(model.forces), len(model.cells)))
            for footprint in self.footprints:
                np.minimum(shares, footprint.counted(model.centres, allowed, model.thickness), out=shares)
            operators.cache[name] = operators.tensor(shares)
        return operators.cache[name]

    def utilisation(self, value: float | None) -> float:
        """The share of the limit that `value` uses. None stands for a response that the part lacks."""
        if value is None:
            return 0.0
        value, limit = value - self.origin, self.limit - self.origin
        return (limit / value if value > 0 else inf) if self.at_least else value / limit

    def excess(self, value: Tensor) -> Tensor:
        """g, which is 0 at the limit."""
        return ((value - self.origin) / (self.limit - self.origin)).log() * (-1 if self.at_least else 1)

    def worst_utilisation(self, figures: Mapping[str, Any]) -> float:
        """By `verify`, with its error counted against it. It is infinite if that has no bound."""
        if (error := self.own(figures)[self.error_key]) is None or (
            self.is_rigid and figures["free_motions"]
        ):
            return inf
        return self.utilisation(self.verified(figures)) * (1 + error)

    def is_near(self, figures: Mapping[str, Any]) -> bool:
        """Whether `verify` finds the limit held, or so nearly that the shape can stay."""
        return self.utilisation(self.verified(figures)) < NEAR_MISS

    def sideways(self, figures: Mapping[str, Any]) -> dict[str, float | None]:
        """A flat part's response out of its plane, under the key `sideways`, if it has one."""
        return (
            {"sideways": self.verified(figures["sideways"])}
            if self.needs and "sideways" in figures and not self.number
            else {}
        )

    def first_margin(self, structure: Structure) -> float:
        """How far under its aim the grid stays until a check knows better, as a logarithm."""
        return 0.0

    def read(self, structure: Structure, memory: Memory) -> Response:
        """The response on the grid, for a goal that is one constraint."""
        raise NotImplementedError

    def constraints(self, structure: Structure, memory: Memory) -> Constraints:
        """What the goal asks of the design on the grid."""
        response = self.read(structure, memory)
        return Constraints(
            self.excess(response.value) + memory.get("bias", 0.0) - log(self.aim),
            1.0,
            response.times,
        )

    @abstractmethod
    def verified(self, figures: Mapping[str, Any]) -> float | None:
        """The response among the figures of `verify`."""

    @abstractmethod
    def of_solid(self, solid: Structure) -> float:
        """The response of the solid part, which tells where to start and what no design can hold."""

    def refusal(self, value: float) -> str:
        """The cause and the cure, when the solid part's `value` is beyond `reach`."""
        raise NotImplementedError

    def where(self, figures: Mapping[str, Any]) -> str:
        """Words that say where `verify` found the response, to follow its value in a sentence."""
        return ""

    def learn(self, structure: Structure, memory: Memory, check: Checked) -> None:
        """Correct later steps, from the body-fitted `check` of the same design."""
        if (value := self.verified(check.figures)) is not None:
            error = self.own(check.figures)[self.error_key] or 0.0
            bias = self.excess(structure.operators.tensor(value)) - self.excess(
                self.read(structure, memory).value
            )
            if bias.isfinite():
                last = memory.get("bias", bias.new_zeros(()))
                memory["bias"] = (bias.sum() + log(1 + error)).clamp_max(last + log(MOST_BIAS))


class Keys(Table):
    """The keys of one response. `Problem` inherits them through `responses/registry.py`."""

    kinds: ClassVar[tuple[type[Goal], ...]] = ()  # the goals that these keys ask for

    @staticmethod
    def mistakes(given: set[str], valid: dict[str, Any]) -> Iterator[Mistake]:
        """Mistakes between these keys and the problem's others, with the arguments of `Table.conflicts`."""
        return iter(())


def lacks(name: str, given: set[str], valid: dict[str, Any]) -> bool:
    """Whether the material is known to have no value for `name`, with the arguments of `Keys.mistakes`."""
    return "material" not in given or ("material" in valid and getattr(valid["material"], name) is None)
