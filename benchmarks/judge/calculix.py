"""Writes a deck, runs CalculiX, and reads its tables."""

import os
import re
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.linalg import qr

from pigp_geo.arrays import Floats, Ints

from .joints import Joint
from .placing import Hold, Placed, onto
from .simplices import JudgeError

SECONDS = 3600
BRICK = [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
PRELOAD = 0.01  # CalculiX misses buckling factors below 1, so it gets this share of the load


def program() -> str:
    return os.environ.get("CCX", "ccx")


def _table(text: str, title: str, columns: int) -> Floats:
    body = re.search(rf"{title}[^\n]*\n\s*\n(.*?)(?:\n\s*\n|\Z)", text, re.DOTALL)
    if not body:
        raise JudgeError(f"CalculiX gave no {title}")
    numbers = re.sub(r"(?<=\d)([-+]\d{3})", r"E\1", body[1])  # Fortran drops the E of a long exponent
    return np.array(numbers.split(), float).reshape(-1, columns)


class Deck:
    """Some elements of a mesh, with their material. Nodes keep the mesh's numbers."""

    def __init__(self, placed: Placed, rows: Ints | None = None, shell: bool = False) -> None:
        mesh, material, self.placed, self.dim = placed.mesh, placed.study.material, placed, placed.dim
        self.cells = mesh.cells if rows is None else mesh.cells[rows]
        self.nodes, self.elements, self.spare = np.unique(self.cells), len(self.cells), placed.count
        self.has_masses, self.read = False, np.zeros(0)
        kind = (
            "C3D10" if self.dim == 3 else "S6" if shell else "CPS6" if material.plane == "stress" else "CPE6"
        )
        self.lines = ["*NODE,NSET=EVERY"]
        self.lines += [f"{n + 1}," + ",".join(f"{x:.12g}" for x in mesh.points[n]) for n in self.nodes]
        self.lines += [f"*ELEMENT,TYPE={kind},ELSET=PART"]
        self.lines += [
            f"{i}," + ",".join(map(str, row)) for i, row in enumerate((self.cells + 1).tolist(), 1)
        ]
        young, poisson = f"{material.young:.12g}", f"{material.poisson:.12g}"
        shear = f"{material.young / (2 + 2 * material.poisson):.12g}"
        self.lines += ["*MATERIAL,NAME=STUFF"]
        if (
            kind == "CPS6"
        ):  # CalculiX solves a solid layer; with no Poisson effect across it, that is plane stress
            constants = f"{young},{young},{young},{poisson},0,0,{shear},{shear}"
            self.lines += ["*ELASTIC,TYPE=ENGINEERING CONSTANTS", constants, shear]
        else:
            self.lines += ["*ELASTIC", f"{young},{poisson}"]
        if material.density:
            self.lines += ["*DENSITY", f"{material.density:.12g}"]
        self.lines += [f"*{'SHELL' if shell else 'SOLID'} SECTION,ELSET=PART,MATERIAL=STUFF"]
        self.lines += [f"{material.thickness:.12g}"] if self.dim == 2 else []

    def fix(self, node: int, axis: int, value: float = 0) -> None:
        self.lines += ["*BOUNDARY", f"{node + 1},{axis + 1},{axis + 1},{value:.12g}"]

    def equation(self, terms: list[tuple[int, int, float]]) -> None:
        self.lines += ["*EQUATION", str(len(terms))] + [f"{n + 1},{i + 1},{c:.12e}" for n, i, c in terms]

    def spring(self, node: int, axis: int, stiffness: float) -> None:
        self.elements += 1
        name = f"ELSET=S{self.elements}"
        self.lines += [f"*ELEMENT,TYPE=SPRING1,{name}", f"{self.elements},{node + 1}"]
        self.lines += [f"*SPRING,{name}", str(axis + 1), f"{stiffness:.12e}"]

    def mass(self, mass: float, follows: list[list[tuple[int, int, float]]]) -> None:
        """A point mass whose motion along each axis is a sum of nodes' motions.

        CalculiX's own MASS element fails in equations. This is the one free corner of a brick with no
        stiffness, which has 1/27 of the brick's mass.
        """
        material, own = self.placed.study.material, self.spare
        if not self.has_masses:
            self.has_masses = True
            self.lines += ["*MATERIAL,NAME=LIMP", "*ELASTIC", f"{material.young * 1e-16:.6e},0"]
            self.lines += ["*DENSITY", f"{material.density:.12g}"]
        self.spare, self.elements = own + 8, self.elements + 1
        side, corners = (27 * mass / material.density) ** (1 / 3), range(own + 1, own + 9)
        self.lines += ["*NODE"]
        self.lines += [f"{n}," + ",".join(f"{side * x:.12g}" for x in at) for n, at in zip(corners, BRICK)]
        self.lines += ["*ELEMENT,TYPE=C3D8,ELSET=MASSES", ",".join(map(str, [self.elements, *corners]))]
        self.lines += ["*BOUNDARY", *(f"{n},1,3" for n in corners[1:])]
        for axis, terms in enumerate(follows):
            self.equation([(own, axis, -1.0), *terms])
        if len(follows) == 2:
            self.fix(own, 2)

    def _own_nodes(self, count: int) -> range:
        nodes, self.spare = range(self.spare, self.spare + count), self.spare + count
        self.lines += ["*NODE,NSET=EVERY", *(f"{n + 1},0,0,0" for n in nodes)] * bool(count)
        return nodes

    def joint(self, joint: Joint, firmness: Floats) -> tuple[range, range]:
        """Its springs times `firmness`. Returns the nodes that move as they stretch, and the body's."""
        rows, body = joint.rows, self._own_nodes(0 if joint.motions is None else joint.motions.shape[1])
        ends, name = self._own_nodes(int((firmness > 0).sum())), f"ELSET=J{self.spare}"
        for end, row in zip(ends, np.flatnonzero(firmness)):
            span = slice(*rows.indptr[row : row + 2])
            terms = [(*divmod(column, self.dim), c) for column, c in zip(rows.indices[span], rows.data[span])]
            terms += [(n, 0, -c) for n, c in zip(body, joint.motions[row] if body else ()) if c]
            self.equation([(end, 0, -(firmness[row] ** -0.5)), *terms])
        if ends:
            self.lines += [f"*ELEMENT,TYPE=SPRING1,{name}"]
            self.lines += [f"{self.elements + i},{end + 1}" for i, end in enumerate(ends, 1)]
            self.lines += [
                f"*SPRING,{name}",
                "1",
                "1.",
                "*BOUNDARY",
                *(f"{n + 1},2,3" for n in (*ends, *body)),
            ]
            self.elements += len(ends)
        return ends, body

    def hold(self, hold: Hold, moved: dict[int, Floats] | None = None) -> None:
        """The supports. A submodel's cut is `moved`, and needs no pins."""
        held = hold.held.copy()
        for node, axis in hold.pinned if moved is None else []:
            held[node, axis, axis] += 1
            held[node] = onto(held[node][None])[0]
        for node, motion in (moved or {}).items():
            for axis, value in enumerate(motion - held[node] @ motion + hold.moved[node]):
                self.fix(node, axis, value)
            held[node] = 0
        for node in self.nodes[held[self.nodes].any((1, 2))]:
            rank = round(np.trace(held[node]))
            _, rows, axes = qr(held[node], pivoting=True)
            for axis, rest in zip(axes, np.linalg.solve(rows[:rank, :rank], rows[:rank, rank:])):
                others = [(node, other, c) for other, c in zip(axes[rank:], rest) if abs(c) > 1e-9]
                if others and hold.moved[node].any():
                    raise JudgeError("the judge cannot move a node that is also held askew")
                if others:
                    self.equation([(node, axis, 1.0), *others])
                else:
                    self.fix(node, axis, hold.moved[node, axis])
        for row, axis in np.argwhere(hold.springs[self.nodes]):
            node = self.nodes[row]
            self.spring(node, axis, hold.springs[node, axis])

    def _loads(self, forces: Floats) -> list[str]:
        rows = np.argwhere(abs(forces[self.nodes]) > 1e-14 * abs(forces).max())
        loads = [f"{self.nodes[r] + 1},{i + 1},{forces[self.nodes[r], i]:.12e}" for r, i in rows]
        return ["*CLOAD", *loads] if loads else []

    def _run(self, *step: str) -> str:
        with TemporaryDirectory() as folder:
            Path(folder, "job.inp").write_text("\n".join([*self.lines, "*STEP", *step, "*END STEP", ""]))
            try:
                run = subprocess.run(
                    [program(), "job"], cwd=folder, capture_output=True, text=True, timeout=SECONDS
                )
            except (OSError, subprocess.TimeoutExpired) as error:
                raise JudgeError(f"CalculiX did not run: {error}; install ccx, or name it in CCX") from None
            if run.returncode or "*ERROR" in run.stdout:
                raise JudgeError(
                    f"CalculiX failed: {run.stdout[run.stdout.find('*ERROR') :][:400] or run.stderr}"
                )
            return Path(folder, "job.dat").read_text()

    def static(self, forces: Floats) -> tuple[Floats, Floats, Floats]:
        """Nodal displacements and external forces, and the stress (m, d + 1, 6) at integration points.

        `read` then holds the first component of each node's displacement, for the joints' own nodes.
        """
        prints = ["*NODE PRINT,NSET=EVERY", "U,RF", "*EL PRINT,ELSET=PART", "S"]
        text, nodal = self._run("*STATIC", *self._loads(forces), *prints), np.zeros((2, self.spare, self.dim))
        for values, title in zip(nodal, ("displacements", "forces")):
            table = _table(text, title, 4)
            values[table[:, 0].astype(int) - 1] = table[:, 1 : 1 + self.dim]
        self.read, nodal = nodal[0, :, 0], nodal[:, : len(forces)]
        stress = _table(text, "stresses", 8)[:, 2:].reshape(len(self.cells), -1, self.dim + 1, 6)
        return nodal[0], nodal[1], stress.mean(1)

    def frequency(self, rigid: int = 0) -> float:
        """The lowest after so many rigid motions, in Hz."""
        if self.has_masses:
            self.lines += ["*SOLID SECTION,ELSET=MASSES,MATERIAL=LIMP"]
        text = self._run("*FREQUENCY", str(rigid + 2))
        return float(re.search(rf"^\s+{rigid + 1}(?:\s+\S+){{2}}\s+(\S+)", text, re.MULTILINE)[1])

    def buckling(self, forces: Floats) -> float | None:
        """The lowest positive factor on the forces."""
        text = self._run("*BUCKLE", "2,1e-7,30", *self._loads(forces * PRELOAD))
        factors = [
            float(found) * PRELOAD for found in re.findall(r"^\s+\d+\s+(\S+E\S+)\s*$", text, re.MULTILINE)
        ]
        return min((factor for factor in factors if factor > 0), default=None)
