"""Find the displacements and stresses of the solid part, by the deep energy method.

Nothing is optimised, so the problem needs no volume. Writes the same files as solve.
"""

import argparse

from pigp_geo.cli.training import add_resume_option, add_solver_options, train_and_save


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_options(parser, method=False)
    add_resume_option(parser)


def run(args: argparse.Namespace) -> int:
    return train_and_save(args, "analyze")
