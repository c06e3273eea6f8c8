"""Abaqus and CalculiX decks."""

import numpy as np
import pytest

from tests.geometry.parts import CUBE_CORNERS, boundary_size, enclosed, extent, group, read, refusal, write

NODES = "".join(f"{10 * row + 10}, {x}, {y}, {z}\n" for row, (x, y, z) in enumerate(CUBE_CORNERS))
ASSEMBLY = """\
*Heading
** A comment, *Node
*Part, name=Brick
*Node
*Include, input=nodes.inp
*Element, type=C3D8R
1, 10, 20, 30, 40,
 50, 60, 70, 80
*Nset, nset=Foot, generate
10, 40, 10
*End Part
*Assembly, name=Assembly
*Instance, name=A, part=brick
*End Instance
*Instance, name=B, part=Brick
0., 0., 1.
0.5, 0.5, 0., 0.5, 0.5, 1., 90.
*End Instance
*Elset, elset=_Top_S2, internal, instance=B
1,
*Elset, elset="Upper half"
B.1
*Nset, nset=Corner, instance=B
50
*Nset, nset=Held
A.foot, corner
*Surface, type=ELEMENT, name=Dessus-é
_Top_S2, S2
*End Assembly
"""


def test_instances_are_placed_and_sets_and_surfaces_are_groups(tmp_path):
    write(tmp_path / "nodes.inp", NODES)
    domain = read(tmp_path / "job.INP", ASSEMBLY.encode("cp1252"))
    assert (domain.measure, boundary_size(domain)) == pytest.approx((2, 10))
    assert {found.name for found in domain.groups} == {
        "A.Foot",
        "B.Foot",
        "Upper half",
        "Corner",
        "Held",
        "Dessus-é",
    }
    assert np.allclose(group(domain, "Corner").simplices, [[[1, 0, 2]]])
    assert len(group(domain, "Held").simplices) == 5
    assert enclosed(group(domain, "Upper half").simplices) == pytest.approx(1)
    top = group(domain, "Dessus-é").simplices
    assert extent(top) == pytest.approx(1) and np.allclose(top[..., 2], 2)


@pytest.mark.parametrize(
    ("elements", "words"),
    [
        ("*ELEMENT, TYPE=C3D8\n1, 10, 20, 30\n", "line 10"),
        ("*ELEMENT, TYPE=T3D2\n1, 10, 20\n", "only curves"),
    ],
)
def test_a_deck_without_a_whole_part_is_refused(tmp_path, elements, words):
    assert words in refusal(tmp_path / "job.inp", "*NODE\n" + NODES + elements)
