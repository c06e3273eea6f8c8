"""Check a result by finite elements on a body-fitted mesh of the exported part.

Prints compliance, displacement and stress beside the optimiser's own, then the safety factor, natural
frequencies, buckling factor and reactions. Writes them to verify.json, and the fields to verify.vtu.
The result's own figures, picture and report then follow this check.
"""

import argparse
import json
import sys
from functools import partial
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder that solve wrote")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    parser.add_argument("--upsample", type=int, metavar="N", help="check the part of export --upsample N")
    parser.add_argument(
        "--mesh-size", type=float, metavar="LENGTH", help="element size; curves get finer ones"
    )
    parser.add_argument("--static", action="store_true", help="leave out frequencies and buckling")
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="write here, not into the result")


def run(args: argparse.Namespace) -> int:
    from pigp_geo.checks.verdict import verdict
    from pigp_geo.checks.verify.printout import printout
    from pigp_geo.cli.terminal import say
    from pigp_geo.pipeline.judging import adopt, verify
    from pigp_geo.pipeline.saving import write_check
    from pigp_geo.storage.staging import check_writable
    from pigp_geo.storage.store import load

    design = load(args.folder)
    folder = args.output or (args.folder.parent if args.folder.is_file() else args.folder)
    check_writable(folder, ())
    notify, whole = partial(say, stream=sys.stderr if args.json else sys.stdout), not args.static
    check = verify(design, args.upsample, args.mesh_size, modes=whole, buckling=whole, notify=notify)
    adopt(design, check)
    paths = write_check(design, folder)
    if args.json:
        print(json.dumps(check.figures, indent=2))
    else:
        print(*printout(check.figures), *(f"Wrote {path}" for path in paths), sep="\n")
    notify(f"{verdict(design.problem, design.result).text}.")
    return 0
