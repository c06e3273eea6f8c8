"""Find the stiffest shape for a problem file.

Writes design.stl, design.png, report.html, fields.vtu, result.json and the trained model.
If the design fails the final audit, the files are still written and the exit status is 3.
"""

import argparse
from pathlib import Path

from pigp_geo.cli.training import add_run_options, add_solver_options, train_and_save


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_options(parser)
    add_run_options(parser)
    parser.add_argument(
        "--start",
        type=Path,
        metavar="DIR",
        help="after a small change to a load or a limit, go on from the design in DIR",
    )
    parser.add_argument(
        "--export",
        nargs="+",
        action="extend",
        default=[],
        metavar="F",
        help="also write design.F for each F, such as step; quicker than `export` afterwards",
    )


def run(args: argparse.Namespace) -> int:
    return train_and_save(args, "solve", args.export, start=args.start)
