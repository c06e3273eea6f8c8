"""`python -m pigp_geo.kernels` compiles the CPU kernels now, so that the first solve need not."""

from pigp_geo.kernels.backend import choose_backend
from pigp_geo.solver.warm_up import warm_up

for dim in (2, 3):
    warm_up(dim, choose_backend(), print)
