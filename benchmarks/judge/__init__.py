"""The outside judge: a result's exported STEP file, meshed by gmsh and solved by CalculiX.

    python -m benchmarks.judge FOLDER [--step FILE] [--modes] [--buckling] [--sideways] [-v]

It shares no code with `verify`. It takes the problem, the domain and what each selector catches from the
product, and works out the rest. `CCX` may name another CalculiX.

Mesh. Quadratic elements on the STEP's own geometry; a flat part is its bottom face, in true plane stress or
strain. With w = 2 (d - 1) V / S the part's thickness, the first mesh has elements of w / 3, and
smaller ones on curves and along the supports' borders. Edges and flat faces are split where a selection
ends; on a curved face a contact ends at the nearest facet's edge. gmsh runs in a child with a time limit,
and with other algorithms and sizes if it fails. Folded elements are straightened. Where the surface mesh cuts
itself it is refined; if the faces themselves cross, its nodes are smoothed until they do not, and `smoothed`
lists those places. A stress there is that of the smoothed shape.

Loads. Consistent nodal forces on the facets that lie on the selection. A load on a point or a line is spread
within 1 cell (1.5 in 3D) by (1 - r^2 / R^2)^2, and corrected linearly to keep its force and moment. The
reactions must balance the loads to 0.1 %. A rigid motion that the part's supports leave free is pinned if no
load drives it, and the frequency and the buckling factor are then 0. A slide on a solid's edge, and a load
on a surface inside the part, are refused.

Joints. A bolt, a seat and a rigid body are springs on the nodes, with the faces, directions and stiffness
that the product gives them. A ball holds the mean that carries a force to its point. The seats are solved
again until none pulls. A free part's inertia balances its loads. Nothing is excused at any of these.

Stress. CalculiX's stresses at the integration points are carried to the nodes, and averaged there with the
square of each element's quality as the weight. Quality is the volume over that of a regular element, times
the Jacobian's least share. So a sliver has no say beside a sound element, and a node with nothing better
than 0.1 round it is not judged.

Convergence. The part is split into places of radius w / 2. Each that may hold the peak is meshed again with
elements of half the size, until a halving changes it by under 2 % with elements under w / 9. In a solid,
places are solved as submodels of radius 1.25 w, with the whole part's displacement on the cut.
A place that still grows
at about w / 20 is a notch; one that is smooth or slowing down gets a halving or two more, and at a zone's
edge the elements go down to an eighth of its radius. `settled` is false if the judged stress lies at such a
place. `stress_clear` is the peak further than w / 2 from every notch.

Not judged, with c = 2 (d - 1) A / P the width of a contact:

- 0.1 min(c, w) round the border of a rigid support that carries something, unless it is a roller that ends at
  a square outer corner;
- the same round the border of a load that shears its face, where the surface turns by under 45 degrees;
- round a load or a support on a point or a line, the larger of w / 4 and the width of a bar that carries its
  force at the allowed stress; at most a tenth of the domain's longest side, and for a load at least 2 cells.

The stress is interpolated up to a zone's edge. Each piece of a rigid contact is judged by its mean too.

Sideways. A flat part's frequency and buckling factor are then those of shells. A pin, and a support that
holds an edge or an area in both directions, clamp the shell; any other support holds only its deflection.
"""

from .simplices import JudgeError
from .verdict import judge

__all__ = ["JudgeError", "judge"]
