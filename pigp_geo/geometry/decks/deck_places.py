"""Names for the places that a deck holds and loads, and the plane of a flat deck."""

from collections.abc import Collection
from itertools import count

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.geometry.building.plane import plane_of
from pigp_geo.geometry.deck import Place
from pigp_geo.geometry.decks.deck_mesh import Side, blocks_of
from pigp_geo.geometry.decks.deck_model import Coupling, DeckModel, NotCarried, Origin
from pigp_geo.geometry.raw import SHAPES, Block, Cells, CellSet

ROUND_OFF = 1e-6  # of a vector's length: what may point out of a flat part unremarked


class Places:
    """Adds to `cells.places` a group for each place that the deck gives no name.

    `within` is the (3, 3) projection on the directions in which the part can move.
    """

    def __init__(self, model: DeckModel, cells: Cells) -> None:
        self.model, self.mesh, self._cells = model, model.mesh, cells
        frame = plane_of(self.mesh.points[list(self.mesh.part_nodes)]) if self.mesh.dim == 2 else None
        self.is_flat = frame is not None
        self.within = frame.axes.T @ frame.axes if frame else np.eye(3)
        self.used: set[Origin] = set()  # the couplings that something acts through
        self._made: dict[tuple[int, bytes], str] = {}

    def of_nodes(self, nodes: Collection[int], stem: str, name: str = "") -> list[Place]:
        """Nodes of the part, by `name` if that is a group."""
        if named := [(name, cells.dim) for cells in self._cells.sets if name and cells.name == name]:
            return [min(named)]
        if len(nodes) == 1:
            return self.mesh.points[list(nodes)].tolist()
        return self._group([("vertex", np.array(sorted(nodes)).reshape(-1, 1))], stem)

    def of_sides(self, sides: list[Side], stem: str, name: str = "") -> list[Place]:
        """Faces or edges, by `name` if that is a group."""
        return [(name, self.mesh.dim - 1)] if name else self._group(blocks_of(sides), stem)

    def of_coupling(self, coupling: Coupling, stem: str) -> list[Place]:
        """The nodes of the part that a reference node is tied to."""
        nodes = self.mesh.part_nodes.intersection(coupling.nodes)
        if not nodes:
            raise NotCarried(f"its {coupling.origin.keyword} reaches no node of the part")
        self.used.add(coupling.origin)
        return self.of_nodes(nodes, stem, coupling.name if nodes == set(coupling.nodes) else "")

    def is_face(self, coupling: Coupling) -> bool:
        """Whether its nodes cover some of the boundary, which can then be made rigid."""
        return bool(self.mesh.boundary_within(self.mesh.part_nodes.intersection(coupling.nodes)))

    def in_plane(self, vectors: Floats, origin: Origin, turns: bool = False) -> Floats:
        """(..., 3) forces, or moments if `turns`, without what would bend a flat part."""
        kept = vectors @ (np.eye(3) - self.within if turns and self.is_flat else self.within)
        if np.abs(vectors - kept).max() > ROUND_OFF * np.abs(vectors).max():
            self.model.remark(
                origin, "bends the flat part out of its plane, and that share was not carried over"
            )
        return np.where(np.abs(kept) > 1e-12 * np.abs(vectors).max(), kept, 0.0)

    def _group(self, blocks: list[Block], stem: str) -> list[Place]:
        dim = SHAPES[blocks[0][0]][0]
        key = dim, b"".join(rows.tobytes() for _, rows in blocks)
        if key not in self._made:
            taken = {(cells.name or "").casefold() for cells in self._cells.sets + self._cells.places}
            self._made[key] = next(name for number in count(1) if (name := f"{stem} {number}") not in taken)
            self._cells.places.append(CellSet(self._made[key], None, dim, blocks))
        return [(self._made[key], dim)]
