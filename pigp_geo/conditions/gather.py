"""From a problem's keys to what acts on its domain."""

from dataclasses import replace
from typing import Any

import numpy as np

from pigp_geo.conditions.applied import Applied
from pigp_geo.conditions.protocol import Site
from pigp_geo.conditions.registry import DEFAULT_CASE
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.selecting.selection import local_vector
from pigp_geo.keys.findings import Findings
from pigp_geo.keys.units import LENGTH

GRAVITY = 9.80665  # m/s^2


def apply(problem: Any, domain: Domain, findings: Findings | None = None) -> Applied:
    """`problem` has the `ConditionKeys`, a `material` and a `label`.

    Mistakes go to `findings` if it is given, and are raised otherwise.
    """
    found, names, dim = findings or Findings(problem.label), problem.case_names, domain.dim
    applied = Applied([], [], [], names, np.zeros((len(names), 1 + dim, dim)), np.zeros((0, 2, dim)))

    def site(entry: Any) -> Site:
        return Site(domain, entry.on, problem.material.thickness if dim == 2 else 1.0)

    for number, support in enumerate(problem.support):
        cases = None if support.case is None or set(support.case) == set(names) else support.case
        with found.entry(name := f"support {number + 1}"):
            pieces = support.kind.apply(support, site(support))
            applied.supports.extend(replace(piece, name=name, number=number, cases=cases) for piece in pieces)
    for number, load in enumerate(problem.load):
        case = load.case or DEFAULT_CASE
        with found.entry(name := f"load {number + 1}"):
            if load.gravity:
                applied.accelerations[names.index(case), 0] += local_vector(domain, load.gravity, "gravity")
            elif (own := load.kind.apply(load, site(load))).forces.any():
                applied.loads.append(replace(own, name=name, case=case))
    for number, mass in enumerate(problem.mass):
        with found.entry(name := f"mass {number + 1}"):
            applied.masses.append(replace(mass.apply(site(mass)), name=name))
    with found.entry("gravity"):
        applied.accelerations[:, 0] += (
            local_vector(domain, problem.gravity, "the vector") if problem.gravity else 0
        )
    if problem.is_unloaded and problem.objective == "frequency":
        metres = LENGTH.in_si(problem.length_unit) if problem.length_unit else GRAVITY
        applied.accelerations[:, 0, -1] = -GRAVITY / metres
    with found.entry("spin"):
        if problem.spin:
            applied.accelerations[:] += problem.spin.acceleration(domain)
            applied = replace(applied, strokes=problem.spin.symbol(domain))
    if findings is None:
        found.raise_mistakes()
    return applied
