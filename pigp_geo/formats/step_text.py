"""STEP (AP214) solids, written as text: sewing thousands of facets in a CAD kernel takes minutes."""

from collections.abc import Iterable

import numpy as np

from pigp_geo.arrays import Floats, Ints
from pigp_geo.formats.step_header import quoted
from pigp_geo.geometry.curves import Arc, Curve, Line, Profile, Spline
from pigp_geo.geometry.domain import Frame
from pigp_geo.geometry.simplices import length, unit
from pigp_geo.shape.facets.faces import merge_coplanar
from pigp_geo.shape.solid import nested_shells

# The file's stated accuracy, and how flat a merged face is, in cells.
ACCURACY = 1e-6
ANY_FORM = ".UNSPECIFIED."

SI_PREFIXES = {"mm": ".MILLI.", "cm": ".CENTI.", "m": "$"}


def real(value: float) -> str:
    """STEP wants a decimal point in every real, and a capital E."""
    mantissa, _, exponent = repr(float(value)).partition("e")
    return mantissa + ("" if "." in mantissa else ".") + (f"E{exponent}" if exponent else "")


def listed(items: Iterable[object]) -> str:
    return f"({','.join(map(str, items))})"


def flag(value: bool) -> str:
    return ".T." if value else ".F."


class StepFile:
    """Numbered entities. Every method returns a reference such as "#12"."""

    def __init__(self, name: str, length_unit: str) -> None:
        self.name, self.length_unit = quoted(name), length_unit
        self.lines: list[str] = []

    def raw(self, text: str) -> str:
        self.lines.append(f"#{len(self.lines) + 1}={text};\n")
        return f"#{len(self.lines)}"

    def add(self, kind: str, *arguments: object) -> str:
        return self.raw(kind + listed(["''", *arguments]))

    def point(self, position: Floats) -> str:
        return self.add("CARTESIAN_POINT", listed(map(real, position)))

    def vertex(self, position: Floats) -> str:
        return self.add("VERTEX_POINT", self.point(position))

    def direction(self, vector: Floats) -> str:
        return self.add("DIRECTION", listed(map(real, unit(vector))))

    def vector(self, vector: Floats) -> str:
        return self.add("VECTOR", self.direction(vector), "1.")

    def placement(self, origin: Floats, normal: Floats, along: Floats) -> str:
        return self.add(
            "AXIS2_PLACEMENT_3D", self.point(origin), self.direction(normal), self.direction(along)
        )

    def line(self, start: Floats, end: Floats) -> str:
        return self.add("LINE", self.point(start), self.vector(end - start))

    def edge(self, start: str, end: str, curve: str) -> str:
        return self.add("EDGE_CURVE", start, end, curve, ".T.")

    def face(self, surface: str, loops: list[list[tuple[str, bool]]], outward: bool = True) -> str:
        """`loops` holds (edge, runs forwards), the outer loop first."""
        bounds = []
        for number, loop in enumerate(loops):
            edges = listed(self.add("ORIENTED_EDGE", "*", "*", edge, flag(sense)) for edge, sense in loop)
            kind = "FACE_BOUND" if number else "FACE_OUTER_BOUND"
            bounds.append(self.add(kind, self.add("EDGE_LOOP", edges), ".T."))
        return self.add("ADVANCED_FACE", listed(bounds), surface, flag(outward))

    def solid(self, outer: list[str], *cavities: list[str]) -> str:
        shell, *inner = (self.add("CLOSED_SHELL", listed(faces)) for faces in (outer, *cavities))
        if not inner:
            return self.add("MANIFOLD_SOLID_BREP", shell)
        voids = [self.add("ORIENTED_CLOSED_SHELL", "*", cavity, ".F.") for cavity in inner]
        return self.add("BREP_WITH_VOIDS", shell, listed(voids))

    def unit_of_length(self, symbol: str) -> str:
        if symbol in SI_PREFIXES:
            return self.raw(f"(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT({SI_PREFIXES[symbol]},.METRE.))")
        inch = self.raw(f"LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),{self.unit_of_length('mm')})")
        powers = self.raw("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)")
        return self.raw(f"(CONVERSION_BASED_UNIT('INCH',{inch})LENGTH_UNIT()NAMED_UNIT({powers}))")

    def finish(self, solids: list[str], accuracy: float) -> str:
        """Wrap the solids in one product, and return the text of all entities."""
        units = [
            self.unit_of_length(self.length_unit),
            self.raw("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))"),
            self.raw("(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT())"),
        ]
        measure = f"LENGTH_MEASURE({real(accuracy)}),{units[0]},'distance_accuracy_value',''"
        uncertainty = self.raw(f"UNCERTAINTY_MEASURE_WITH_UNIT({measure})")
        context = self.raw(
            f"(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT(({uncertainty}))"
            f"GLOBAL_UNIT_ASSIGNED_CONTEXT({listed(units)})REPRESENTATION_CONTEXT('',''))"
        )
        world = self.placement(np.zeros(3), np.eye(3)[2], np.eye(3)[0])
        shape = self.add("ADVANCED_BREP_SHAPE_REPRESENTATION", listed([world, *solids]), context)
        field = self.raw("APPLICATION_CONTEXT('automotive design')")
        self.raw(
            f"APPLICATION_PROTOCOL_DEFINITION('international standard','automotive_design',2000,{field})"
        )
        discipline = self.add("PRODUCT_CONTEXT", field, "'mechanical'")
        product = self.raw(f"PRODUCT({self.name},{self.name},'',({discipline}))")
        self.raw(f"PRODUCT_RELATED_PRODUCT_CATEGORY('part',$,({product}))")
        version = self.add("PRODUCT_DEFINITION_FORMATION", "''", product)
        stage = self.raw(f"PRODUCT_DEFINITION_CONTEXT('part definition',{field},'design')")
        definition = self.raw(f"PRODUCT_DEFINITION('design','',{version},{stage})")
        owner = self.add("PRODUCT_DEFINITION_SHAPE", "''", definition)
        self.raw(f"SHAPE_DEFINITION_REPRESENTATION({owner},{shape})")
        return "".join(self.lines)


def faceted_step(file: StepFile, vertices: Floats, triangles: Ints, cell_size: float) -> str:
    """A closed surface as solids with plane faces."""
    accuracy = ACCURACY * cell_size
    corners: dict[int, str] = {}
    edges: dict[tuple[int, int], str] = {}

    def edge(start: int, end: int) -> tuple[str, bool]:
        low, high = sorted((start, end))
        if (low, high) not in edges:
            corners.update({end: file.vertex(vertices[end]) for end in (low, high) if end not in corners})
            edges[low, high] = file.edge(
                corners[low], corners[high], file.line(vertices[low], vertices[high])
            )
        return edges[low, high], start == low

    def faces(shell: Ints, sign: int) -> list[str]:
        """A cavity's shell is written as if it were a solid (`sign` -1), and reversed as a whole."""
        written = []
        for facet in merge_coplanar(vertices, shell, accuracy):
            loops = [loop[::sign] for loop in facet.loops]
            offsets = vertices[loops[0]] - vertices[loops[0][0]]
            placement = file.placement(
                vertices[loops[0][0]], sign * facet.normal, offsets[length(offsets).argmax()]
            )
            bounds = [[edge(*ends) for ends in zip(loop, loop[1:] + loop[:1])] for loop in loops]
            written.append(file.face(file.add("PLANE", placement), bounds))
        return written

    solids = [
        file.solid(faces(outer, 1), *(faces(cavity, -1) for cavity in cavities))
        for outer, *cavities in nested_shells(vertices, triangles)
    ]
    return file.finish(solids, accuracy)


def extruded_step(
    file: StepFile, profiles: list[Profile], frame: Frame, thickness: float, cell_size: float
) -> str:
    """Flat profiles as prisms, with plane, cylindrical and spline walls."""
    normal = np.cross(*frame.axes)
    top = Frame(frame.origin + thickness * normal, frame.axes)
    solids = []
    for profile in profiles:
        walls, undersides, tops = [], [], []
        for loop in profile:
            ends = [[side.to_world(curve.start) for side in (frame, top)] for curve in loop]
            corners = [[file.vertex(position) for position in pair] for pair in ends]
            posts = [file.edge(low, high, file.line(*pair)) for (low, high), pair in zip(corners, ends)]
            lower, upper = [], []
            for here, curve in enumerate(loop):
                ahead = (here + 1) % len(loop)
                paths = [_path(file, curve, side) for side in (frame, top)]
                below, above = map(file.edge, corners[here], corners[ahead], paths)
                bound = [(below, True), (posts[ahead], True), (above, False), (posts[here], False)]
                surface, outward = _wall(file, curve, frame, top)
                walls.append(file.face(surface, [bound], outward))
                lower.append((below, False))
                upper.append((above, True))
            undersides.append(lower[::-1])
            tops.append(upper)
        for side, facing, loops in ((frame, -normal, undersides), (top, normal, tops)):
            placement = file.placement(side.to_world(profile[0][0].start), facing, frame.axes[0])
            walls.append(file.face(file.add("PLANE", placement), loops))
        solids.append(file.solid(walls))
    return file.finish(solids, ACCURACY * cell_size)


def _path(file: StepFile, curve: Curve, frame: Frame) -> str:
    if isinstance(curve, Line):
        return file.line(frame.to_world(curve.start), frame.to_world(curve.end))
    if isinstance(curve, Arc):
        return file.add("CIRCLE", _arc_placement(file, curve, frame), real(curve.radius))
    controls, (repeats, knots) = listed(map(file.point, frame.to_world(curve.controls))), _knots(curve)
    return file.add("B_SPLINE_CURVE_WITH_KNOTS", 3, controls, ANY_FORM, ".F.,.F.", repeats, knots, ANY_FORM)


def _wall(file: StepFile, curve: Curve, frame: Frame, top: Frame) -> tuple[str, bool]:
    """The surface that `curve` sweeps, and whether its normal points out of the part."""
    if isinstance(curve, Line):
        along = (curve.end - curve.start) @ frame.axes
        outward = np.cross(along, np.cross(*frame.axes))
        return file.add("PLANE", file.placement(frame.to_world(curve.start), outward, along)), True
    if isinstance(curve, Arc):
        placement = _arc_placement(file, curve, frame)
        return file.add("CYLINDRICAL_SURFACE", placement, real(curve.radius)), curve.sweep > 0
    posts = zip(frame.to_world(curve.controls), top.to_world(curve.controls))
    controls, (repeats, knots) = listed(listed(map(file.point, post)) for post in posts), _knots(curve)
    shape = (3, 1, controls, ANY_FORM, ".F.,.F.,.F.", repeats, "(2,2)", knots, "(0.,1.)", ANY_FORM)
    return file.add("B_SPLINE_SURFACE_WITH_KNOTS", *shape), True


def _knots(spline: Spline) -> tuple[str, str]:
    knots, repeats = np.unique(spline.knots, return_counts=True)
    return listed(repeats), listed(map(real, knots))


def _arc_placement(file: StepFile, arc: Arc, frame: Frame) -> str:
    """The arc runs forwards about this axis, and the circle's seam lies in the arc's gap."""
    seam = complex(*(arc.start - arc.centre)) * np.exp(1j * (arc.sweep / 2 + np.pi))
    axis = np.sign(arc.sweep) * np.cross(*frame.axes)
    return file.placement(frame.to_world(arc.centre), axis, np.array([seam.real, seam.imag]) @ frame.axes)
