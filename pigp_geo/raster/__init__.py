"""Turns a `Problem` and its `Domain` into a `Model` on a regular grid."""

from pigp_geo.raster.build import rasterise
from pigp_geo.raster.model import Grid, Model

__all__ = ["Grid", "Model", "rasterise"]
