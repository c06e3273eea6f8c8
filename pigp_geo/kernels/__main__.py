"""`python -m pigp_geo.kernels` compiles the CPU kernels now, so that the first solve need not.

With a dimension, it compiles only those of the elements, as the first solve has it do.
"""

import sys

from pigp_geo.kernels.backend import choose_backend
from pigp_geo.pipeline.rehearsal import rehearse
from pigp_geo.solver.warm_up import run_elements, warm_up

if len(sys.argv) == 2:
    run_elements(int(sys.argv[1]), choose_backend())
else:
    for dim in (2, 3):
        warm_up(dim, choose_backend(), print)
    for dim in (2, 3):
        rehearse(dim)
