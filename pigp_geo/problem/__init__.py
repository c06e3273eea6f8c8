"""The problem file and its Python twin: one validated, frozen model serves both."""

from pigp_geo.problem.entries import DEFAULT_CASE, Limits, Load, Material, Mirror, Region, Solver, Support
from pigp_geo.problem.model import Problem
from pigp_geo.problem.selectors import (
    BoxSelector,
    Cylinder,
    CylinderSelector,
    EdgeSelector,
    FaceSelector,
    GroupSelector,
    PointSelector,
    Selector,
    Sphere,
    SphereSelector,
)

__all__ = [
    "DEFAULT_CASE",
    "BoxSelector",
    "Cylinder",
    "CylinderSelector",
    "EdgeSelector",
    "FaceSelector",
    "GroupSelector",
    "Limits",
    "Load",
    "Material",
    "Mirror",
    "PointSelector",
    "Problem",
    "Region",
    "Selector",
    "Solver",
    "Sphere",
    "SphereSelector",
    "Support",
]
