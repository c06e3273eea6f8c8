import numpy as np

from pigp_geo.geometry import read_domain
from pigp_geo.geometry.simplices import dot
from pigp_geo.geometry.topology import number_edges, paired, sides_of
from pigp_geo.grid.model import Grid
from pigp_geo.shape.bulges import SMOOTH, BulgedFacets

# A slanted cut leaves the round wall long slivers, to which a curvature is hard to fit.
POCKET = """SetFactory("OpenCASCADE");
Box(1) = {-10, -10, 0, 20, 20, 14};
Box(2) = {-30, -30, 14, 60, 60, 30};
Rotate {{0, 1, 0}, {-10, 0, 14}, 0.4} { Volume{2}; }
Cylinder(3) = {0, 0, 2, 0, 0, 20, 4.5};
BooleanDifference{ Volume{1}; Delete; }{ Volume{2, 3}; Delete; }
"""


def test_a_round_wall_of_slivers_is_round_and_has_no_step(tmp_path):
    (tmp_path / "pocket.geo").write_text(POCKET)
    domain = read_domain(tmp_path / "pocket.geo")
    faces, sides = BulgedFacets(domain, Grid(np.zeros(3), 1.0, (1, 1, 1))), sides_of(domain.facets)
    pairs = paired(number_edges(sides)[0]).T
    pairs = pairs[:, dot(*faces.normals[pairs // 3]) > SMOOTH]
    middles = domain.vertices[sides[pairs[0]]].mean(1)
    one, other = (faces.planes(middles, facets)[0] for facets in pairs // 3)
    assert np.abs(one - other).max() < 1e-9
    above = 4.5 - np.hypot(*middles.T[:2])
    on_wall = (np.abs(above) < 0.1) & (np.abs(faces.normals[pairs[0] // 3, 2]) < 0.1)
    assert on_wall.sum() > 20 and np.abs(one - above)[on_wall].max() < 0.01
