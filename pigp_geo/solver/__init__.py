"""Training both fields together.

Everything here is free of units: lengths are in cells, the solid's modulus is 1, and the largest
load case totals `units.LOAD`.
"""
