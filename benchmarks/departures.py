"""The default with one choice at a time set back to the paper's: python -m benchmarks.departures"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np

import pigp_geo as pg
from benchmarks.common import shipped, table
from benchmarks.random_problems import hard_case
from pigp_geo.solver.settings import EFFORTS, PAPER

SEEDS = 3
CHOICES = {
    "nothing": [],
    "network": ["width", "layers", "swish", "own_channels", "res"],
    "curriculum's start and length": ["first_fraction", "curriculum"],
    "density gradient": ["damped"],
    "p": ["first_power", "last_power"],
    "E_min": ["void_modulus"],
    "β": ["beta", "gray_limit"],
    "Adam's rate and decays": ["rate", "decoder_rate", "decays", "amsgrad"],
}


def rows() -> Iterator[list[Any]]:
    problems = shipped("cantilever"), hard_case("slender")
    for choice, fields in CHOICES.items():
        settings = replace(EFFORTS["normal"], **{field: getattr(PAPER, field) for field in fields})
        row: list[Any] = [choice]
        for problem in problems:
            with patch.dict(EFFORTS, normal=settings), patch("pigp_geo.pipeline.job.RETRIES", 0):
                results = [pg.solve(problem, seed=seed, check=False).result for seed in range(SEEDS)]
            compliance, gray, seconds = (
                float(np.median([result[key] for result in results]))
                for key in ("compliance", "gray_fraction", "solver_seconds")
            )
            row += [compliance, f"{gray:.1%}", f"{sum(r['audit']['passed'] for r in results)} of {SEEDS}"]
        yield [*row, f"{seconds:.1f}"]


if __name__ == "__main__":
    table(["Set back", "`cantilever`", "Gray", "Passed", "`slender`", "Gray", "Passed", "Solver, s"], rows())
