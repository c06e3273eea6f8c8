"""The syntax of an Abaqus deck, and what its element names and face names mean."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pigp_geo.arrays import Floats

_SOLIDS = {4: "tetra", 10: "tetra", 5: "pyramid", 13: "pyramid", 6: "wedge", 15: "wedge"}
_SOLIDS |= {8: "hexahedron", 20: "hexahedron", 27: "hexahedron"}
_PLATES = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}
_SIDES = {
    "triangle": ["01", "12", "20"],
    "quad": ["01", "12", "23", "30"],
    "tetra": ["012", "031", "132", "230"],
    "pyramid": ["0123", "041", "142", "243", "340"],
    "wedge": ["012", "354", "0341", "1452", "2530"],
    "hexahedron": ["0123", "4765", "0451", "1562", "2673", "3740"],
}
# The corners of the faces that a deck calls S1, S2 and so on.
FACES = {
    (shape, f"S{number}"): [int(corner) for corner in side]
    for shape, sides in _SIDES.items()
    for number, side in enumerate(sides, 1)
}


@dataclass
class Card:
    """A keyword line and the data lines below it."""

    keyword: str
    options: dict[str, str]
    lines: list[str]
    line: int

    def name(self, option: str) -> str:
        return self.options.get(option, "").casefold()

    def rows(self) -> list[list[str]]:
        return [[value.strip() for value in line.split(",")] for line in self.lines]

    def values(self) -> list[str]:
        return [value for row in self.rows() for value in row if value]


def split_cards(text: str) -> Iterator[Card]:
    card = Card("", {}, [], 0)
    lines = ((number, line.strip()) for number, line in enumerate(text.split("\n"), 1))
    continued = False
    for number, line in lines:
        if not line or line.startswith("**"):
            continue
        if line.startswith("*"):
            yield card
            card = Card(re.sub(r"\s", "", line[1:].partition(",")[0]).lower(), {}, [], number)
            options = line.partition(",")[2]
        elif continued and "=" in line:
            options = line
        else:
            card.lines.append(line)
            continued = False
            continue
        for option in re.findall(r'(?:"[^"]*"|[^,])+', options):
            key, _, value = option.partition("=")
            card.options[key.strip().lower()] = value.strip().strip('"')
        continued = line.endswith(",")
    yield card


def element_kind(name: str) -> tuple[str, int] | None:
    """The shape and node count of an element type; None for springs, masses, beams and the like."""
    if solid := re.match(r"(?:[ADEQ]*C3D|DCC3D|F3D|COH3D|SC|CSS)(\d+)", name):
        count = int(solid[1])
        return (_SOLIDS[count], count) if count in _SOLIDS else None
    if name.startswith("STRI"):
        return "triangle", int(name[4])
    if plate := re.match(r"(?:CPS|CPEG?|[CD]+G?AX|[AD]C2D|COH2D|M3D|SFM3D|R3D|D?S)(\d)", name):
        count = int(plate[1])
        return (_PLATES[count], count) if count in _PLATES else None
    if truss := re.match(r"T[23]D([23])", name):
        return "line", int(truss[1])
    return None


def placed(points: Floats, instance: Card) -> Floats:
    """Points moved by an instance's first data line, then turned about the axis in its second."""
    rows = [[float(value or 0) for value in row] for row in instance.rows()]
    if rows:
        points = points + [*rows[0], 0, 0][:3]
    if len(rows) > 1 and rows[1][6]:
        start, end, angle = np.array(rows[1][:3]), np.array(rows[1][3:6]), np.radians(rows[1][6])
        axis, arms = (end - start) / np.linalg.norm(end - start), points - start
        along = np.outer(arms @ axis, axis)
        points = start + along + (arms - along) * np.cos(angle) + np.cross(axis, arms) * np.sin(angle)
    return points
