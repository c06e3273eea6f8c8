"""Carve a recipe in a child process, since a CAD kernel can hang, crash or take all memory."""

import pickle
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

from pigp_geo.keys.units import SYSTEMS
from pigp_geo.machine import PYTHON, run_guarded
from pigp_geo.occ.recipe import NoSolid, Reading, Recipe

RECIPE, ANSWER, SOLID = Path("recipe.pickle"), Path("answer.pickle"), Path("solid.step")


def carve(recipe: Recipe, seconds: float) -> tuple[str, Reading]:
    """The text of a STEP file, and what Open CASCADE finds on reading it. Raises NoSolid."""
    with tempfile.TemporaryDirectory() as folder:
        (folder / RECIPE).write_bytes(pickle.dumps(recipe))
        try:
            status = run_guarded([*PYTHON, "-m", __name__], seconds, cwd=folder)
        except subprocess.TimeoutExpired:
            raise NoSolid(f"Open CASCADE did not finish in {seconds:.0f} s") from None
        if status or not (folder / ANSWER).exists():
            raise NoSolid(f"Open CASCADE crashed or ran out of memory (status {status})")
        answer = pickle.loads((folder / ANSWER).read_bytes())
        if isinstance(answer, NoSolid):
            raise answer
        return (folder / SOLID).read_text("ascii"), answer


def can_be_meshed(text: str, seconds: float) -> bool:
    """Whether gmsh fills a STEP solid. In a valid one's thin wedge, the faces' triangles may cross."""
    with tempfile.TemporaryDirectory() as folder:
        (folder / SOLID).write_text(text, "ascii")
        command = [*PYTHON, str(Path(__file__).with_name("meshing_child.py")), str(SOLID)]
        try:
            return run_guarded(command, seconds, cwd=folder) == 0
        except subprocess.TimeoutExpired:
            return False


def write_solid(recipe: Recipe, path: Path) -> Reading:
    """The child's work. Only it loads Open CASCADE."""
    from pigp_geo.occ.bodies import solids_of
    from pigp_geo.occ.carving import carved
    from pigp_geo.occ.crossing import is_clean, loosen
    from pigp_geo.occ.exchange import examined, is_flawless, read_step, write_step
    from pigp_geo.occ.topology import scaled

    millimetres = 1000 * SYSTEMS[recipe.unit][0]
    origin, cell_size = millimetres * recipe.placing.origin, millimetres * recipe.placing.cell_size
    shape = scaled(carved(recipe), cell_size, origin, axes := recipe.placing.axes)
    write_step(shape, path, recipe.unit)
    if not (clean := is_flawless(found := read_step(path))):
        loosen(shape, cell_size)
        write_step(shape, looser := path.with_stem("looser"), recipe.unit)
        if clean := is_flawless(second := read_step(looser)):
            looser.replace(path)
            found = second
    reading = examined(found, origin, cell_size, clean)
    inherits = not (clean or all(map(is_clean, solids_of(recipe.domain))))
    return replace(
        reading, vertices=reading.vertices @ axes.T, normals=reading.normals @ axes.T, inherits_flaws=inherits
    )


def _main() -> None:
    answer: Reading | NoSolid
    try:
        answer = write_solid(pickle.loads(RECIPE.read_bytes()), SOLID)
    except NoSolid as failure:
        answer = failure
    except ImportError:
        answer = NoSolid('this version of Open CASCADE does not serve; run: pip install -U "pigp-geo[cad]"')
    except Exception:  # the kernel's own exceptions have no common base, and tell a user nothing
        answer = NoSolid("Open CASCADE could not build it from these faces")
    ANSWER.write_bytes(pickle.dumps(answer))


if __name__ == "__main__":
    _main()
