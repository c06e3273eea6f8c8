"""Any folder of problems, as a new user would run them: solve, export a STEP file, and verify.

    python -m benchmarks.parts FOLDER OUT [NAME ...] [--safety]

A part passes if all three commands exit 0, and Open CASCADE finds one valid, smooth solid in the file, which
does not cross itself and has every held or loaded bore whole. OUT gets the results and `sheet.png`. A part
that is already in OUT is not run again.

With --safety, `min_safety_factor` stands in place of the volume. The loads are scaled until the whole design
space has twice that factor, and the outside judge must find that the STEP file holds it.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import pigp_geo as pg
from benchmarks.common import scaled_loads, table, write_problem
from benchmarks.judge import JudgeError, judge
from pigp_geo.conditions import apply
from pigp_geo.geometry.selecting.seats import bores_under, faces_of, with_seats
from pigp_geo.geometry.simplices import area_vectors, measures, subdivide, unit
from pigp_geo.geometry.tree import Tree
from pigp_geo.keys.units import SYSTEMS
from pigp_geo.occ.exchange import examined, read_step
from pigp_geo.occ.recipe import Reading
from pigp_geo.problem.conflicts import AMOUNTS

SAFETY, HEADROOM = 2.0, 2.0
WHOLE = 0.99  # of a hole's faces, that must be in the file with material behind them
ON_FACE, BEHIND = 0.3, 0.8  # in cells: the chords of two facetings, and the least wall
TILE, COLUMNS = (640, 500), 5


def command(folder: Path, *arguments: object) -> tuple[int, str]:
    done = subprocess.run(
        [sys.executable, "-m", "pigp_geo", *map(str, arguments)], capture_output=True, text=True
    )
    with folder.with_suffix(".log").open("a") as log:
        log.write(done.stdout + done.stderr)
    return done.returncode, done.stdout + done.stderr


def under_safety(source: Path, folder: Path) -> Path:
    """The problem with a limit in place of its volume, as a file beside `folder`."""
    problem = pg.Problem.from_file(source)
    scale = pg.analyze(problem, effort="draft").result["safety_factor"] / (HEADROOM * SAFETY)
    keys = {key: value for key, value in problem.to_dict().items() if key not in AMOUNTS}
    keys["load"] = scaled_loads(problem, scale)
    return write_problem(keys | {"min_safety_factor": SAFETY}, folder.with_suffix(".toml"))


def whole_shares(design: pg.Design, reading: Reading) -> list[float]:
    """Of each bore that an entry names, with its seats: the share that the solid has, with a wall behind."""
    problem, domain, size = design.problem, design.domain, design.model.grid.cell_size
    applied, faces = apply(problem, domain), faces_of(domain)
    solid, space = Tree(reading.vertices[reading.triangles]), Tree(domain.vertices[domain.facets])
    rise = np.cross(*domain.frame.axes) * design.model.thickness / 2 if domain.dim == 2 else 0
    shares = []
    for bore in bores_under(domain, [each.selection for each in (*applied.supports, *applied.loads)]):
        facets = np.concatenate([faces[tag] for _, tags in with_seats(domain, *bore) for tag in tags])
        facets = subdivide(facets, size)[0]
        on, behind = (facets.mean(1) - depth * size * unit(area_vectors(facets)) for depth in (0, BEHIND))
        there = solid.distance((domain.frame.to_world(on) + rise) / size, 1) < ON_FACE
        walled = solid.encloses((domain.frame.to_world(behind) + rise) / size)
        walled |= ~space.encloses(behind) | (space.distance(behind, size) < ON_FACE * size)
        shares.append(float(np.average(there & walled, weights=measures(facets))))
    return shares


def step_faults(folder: Path, record: dict[str, Any]) -> list[str]:
    design = pg.load(folder)
    cell = 1000 * SYSTEMS[design.problem.length_unit or "mm"][0] * design.model.grid.cell_size
    reading = examined(read_step(folder / "design.step"), np.zeros(3), cell)
    shares = whole_shares(design, reading)
    whole = sum(share >= WHOLE for share in shares)
    record |= {"faces": sum(reading.faces.values()), "bores": f"{whole} of {len(shares)}", "shares": shares}
    record |= {"volume": design.volume_fraction, "is_clean": reading.is_clean}
    faults = {
        "invalid": not reading.is_valid,
        "crosses itself": reading.crosses_itself,
        f"{len(reading.volumes)} solids": len(reading.volumes) != 1,
        "a bore is cut": whole < len(shares),
    }
    return [text for text, is_so in faults.items() if is_so]


def judged_faults(folder: Path) -> list[str]:
    try:
        verdict = judge(folder)
    except JudgeError as error:
        return [f"the judge failed: {error}"]
    (folder / "judge.json").write_text(json.dumps(verdict))
    factor = pg.load(folder).problem.material.yield_strength / verdict["stress"]
    place = f"at {np.round(verdict['position'], 2).tolist()}" + ", in a notch" * (not verdict["settled"])
    return [f"a safety factor of {factor:.3g} by the judge, {place}"] * (factor < SAFETY)


def run(source: Path, folder: Path, safety: bool) -> dict[str, Any]:
    """`verify` follows, so `solve` leaves out its own run of it."""
    record: dict[str, Any] = {"faults": [], "seconds": {}}
    source = under_safety(source, folder) if safety else source
    for name, *arguments in (
        ("solve", source, "-o", folder, "--no-verify"),
        ("export", folder, "--format", "step"),
        ("verify", folder),
    ):
        began = time.perf_counter()
        status, output = command(folder, name, *arguments)
        record["seconds"][name] = time.perf_counter() - began
        if status:
            reason = output[max(output.find("error:"), 0) :].strip().replace("\n", " ")
            record["faults"].append(f"{name} exits {status}: {reason[:240]}")
        record["faults"] += [line[9:] for line in output.splitlines() if "solid is faceted" in line]
        if status and name == "solve":
            return record
    if (folder / "design.step").exists():
        record["faults"] += step_faults(folder, record) + (judged_faults(folder) if safety else [])
    return record


def contact_sheet(records: dict[str, dict[str, Any]], out: Path) -> None:
    columns, (width, height) = min(COLUMNS, len(records)), TILE
    sheet = Image.new("RGB", (columns * width, -(-len(records) // columns) * height), "white")
    for row, (name, record) in enumerate(records.items()):
        left, top = row % columns * width, row // columns * height
        if (picture := out / name / "design.png").exists():
            with Image.open(picture) as image:
                image.thumbnail(TILE)
                sheet.paste(image, (left, top))
        if record["faults"]:
            text = f"{name}: {record['faults'][0]}"[:70]
            ImageDraw.Draw(sheet).text((left, top + height - 24), text, "red", ImageFont.load_default(18))
    sheet.save(out / "sheet.png")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--safety", action="store_true")
    args = parser.parse_args()
    known = {path.stem: path for path in sorted(args.folder.glob("*.toml"))}
    if unknown := set(args.names) - set(known) or not known:
        parser.error(f"{args.folder} has no problem {', '.join(unknown) if known else 'files'}")
    args.out.mkdir(parents=True, exist_ok=True)
    records = {}

    def row(name: str) -> list[Any]:
        if not (path := args.out / f"{name}.json").exists():
            path.write_text(json.dumps(run(known[name], args.out / name, args.safety)))
        records[name] = record = json.loads(path.read_text())
        figures = (record.get(key, "-") for key in ("volume", "bores", "faces"))
        return [
            name,
            *figures,
            round(sum(record["seconds"].values())),
            "; ".join(record["faults"]) or "passes",
        ]

    table(("Part", "Volume", "Whole bores", "Faces", "Seconds", "Result"), map(row, args.names or known))
    contact_sheet(records, args.out)
    passed = sum(not record["faults"] for record in records.values())
    print(f"{passed} of {len(records)} pass. The contact sheet is {args.out / 'sheet.png'}.")
    return passed < len(records)


if __name__ == "__main__":
    sys.exit(main())
