"""SIMP in pyMOTO on a box of unit cells, as a process of its own: pymoto_run.py IN.npz OUT.npz

It gets pyMOTO's best back ends: Pardiso in 2D, and conjugate gradients with geometric multigrid in 3D.
"""

import sys
import time

import numpy as np
import pymoto

ITERATIONS, RADIUS, COARSEST_CELLS = 100, 2, 5000


def linear_solver(domain: pymoto.VoxelDomain) -> pymoto.LinSolve:
    if domain.dim == 2:
        if not pymoto.solvers.SolverSparsePardiso.defined:
            raise SystemExit("pyMOTO cannot find Pardiso. Install it with: pip install mkl")
        return pymoto.LinSolve(symmetric=True, positive_definite=True)
    top = level = pymoto.solvers.GeometricMultigrid(domain)
    while level.sub_domain.nel > COARSEST_CELLS and all(n % 2 == 0 for n in level.sub_domain.size):
        level.inner_level = pymoto.solvers.GeometricMultigrid(level.sub_domain)
        level = level.inner_level
    module = pymoto.LinSolve(
        symmetric=True, positive_definite=True, solver=pymoto.solvers.CG(preconditioner=top, tol=1e-5)
    )
    module.use_lda_solver = False
    return module


def main(source: str, target: str) -> None:
    """`fixed` and `force` are (*nodes, dim) with the axes reversed, since pyMOTO numbers x fastest."""
    given, began = np.load(source), time.perf_counter()
    domain = pymoto.VoxelDomain(*given["shape"].tolist())
    design = pymoto.Signal("design", state=np.full(domain.nel, float(given["fraction"])))
    force = pymoto.Signal("force", state=given["force"].ravel())
    with pymoto.Network() as network:
        density = pymoto.DensityFilter(domain, radius=RADIUS)(design)
        young = pymoto.MathExpression("0.001 + 0.999 * inp0^3")(density)
        stiffness = pymoto.AssembleStiffness(domain, bc=np.flatnonzero(given["fixed"]), plane="stress")(young)
        work = pymoto.EinSum("i,i->")(linear_solver(domain)(stiffness, force), force)
        objective = pymoto.Scaling(scaling=100.0)(work)
    optimiser = pymoto.OC(design, objective, network, move=0.2, xmin=0.0, xmax=1.0, verbosity=0)
    x, seconds, densities = design.state.copy(), [], []
    for _ in range(ITERATIONS):
        x = optimiser.step(x=x)[0]
        seconds.append(time.perf_counter() - began)
        densities.append(density.state.astype(np.float32).reshape(given["shape"][::-1]).T.ravel())
    np.savez(target, seconds=seconds, densities=densities)


if __name__ == "__main__":
    main(*sys.argv[1:])
