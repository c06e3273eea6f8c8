"""Level-set shape optimisation, which turns the trained field into a fair part."""

from pigp_geo.finishing.run import Finishing, finish

__all__ = ["Finishing", "finish"]
