"""From trained fields and the true domain to outlines, closed surfaces and body-fitted meshes."""

from pigp_geo.shape.part import Part, PartBuilder, build_part

__all__ = ["Part", "PartBuilder", "build_part"]
