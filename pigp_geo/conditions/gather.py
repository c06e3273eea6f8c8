"""From a problem's keys to what acts on its domain."""

from dataclasses import replace
from typing import Any

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.conditions.applied import Applied, AppliedSupport
from pigp_geo.conditions.protocol import Site
from pigp_geo.conditions.registry import DEFAULT_CASE
from pigp_geo.conditions.rigid import rigid_body, through_body
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.places import diagonal
from pigp_geo.geometry.selecting.selection import local_vector
from pigp_geo.keys.findings import Findings
from pigp_geo.keys.units import LENGTH

GRAVITY = 9.80665  # m/s^2

_last: tuple[Any, Domain, Applied] | None = None


def apply(problem: Any, domain: Domain, findings: Findings | None = None) -> Applied:
    """`problem` has the `ConditionKeys`, a `material` and a `label`.

    Mistakes go to `findings` if it is given, and are raised otherwise. Every mesh of every check asks for
    the same, so the last answer is kept, and must not be changed.
    """
    global _last
    if findings is not None:
        return _applied(problem, domain, findings)
    if (last := _last) is None or last[0] is not problem or last[1] is not domain:
        _last = last = problem, domain, _applied(problem, domain, None)
    return last[2]


def _applied(problem: Any, domain: Domain, findings: Findings | None) -> Applied:
    found, names, dim = findings or Findings(problem.label), problem.case_names, domain.dim
    applied = Applied([], [], [], names, np.zeros((len(names), 1 + dim, dim)), np.zeros((0, 2, dim)))

    def site(entry: Any) -> Site:
        return site_of(problem, domain, entry)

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
                own = through_body(own) if load.rigid and not own.selection.is_body else own
                applied.loads.append(replace(own, name=name, case=case))
    if not found.mistakes:
        applied.bodies.extend(_bodies(problem, domain, found))
    for number, output in enumerate(problem.output):
        with found.entry(name := f"output {number + 1}"):
            place = len(problem.support) + len(applied.bodies)
            applied.bodies.append(replace(output.apply(site(output)), name=name, number=place))
    for number, heat in enumerate(problem.heat):
        with found.entry(name := f"heat {number + 1}"):
            applied.heat.append(replace(heat.apply(site(heat)), name=name))
    for number, mass in enumerate(problem.mass):
        with found.entry(name := f"mass {number + 1}"):
            applied.masses.append(replace(mass.apply(site(mass)), name=name))
    with found.entry("gravity"):
        applied.accelerations[:, 0] += (
            local_vector(domain, problem.gravity, "the vector") if problem.gravity else 0
        )
    if problem.is_unloaded and problem.objective == "frequency":
        metres = LENGTH.in_si(problem.length_unit) if problem.length_unit else GRAVITY
        applied.accelerations[:] = _stand_in(domain, problem.inertia_relief) * GRAVITY / metres
    with found.entry("spin"):
        if problem.spin:
            applied.accelerations[:] += problem.spin.acceleration(domain)
            applied = replace(applied, strokes=problem.spin.symbol(domain))
    if findings is None:
        found.raise_mistakes()
    return applied


def site_of(problem: Any, domain: Domain, entry: Any) -> Site:
    """Of one of the problem's supports, loads or masses."""
    thickness = problem.material.thickness if domain.dim == 2 else 1.0
    return Site(domain, entry.on, thickness, problem.material.young, problem.length_unit)


def _bodies(problem: Any, domain: Domain, findings: Findings) -> list[AppliedSupport]:
    """One for each selection that is rigid, in the cases of all the entries that say so."""
    bodies, names = list[AppliedSupport](), problem.case_names
    for key, row, entry in problem.interfaces:
        with findings.entry(name := f"{key} {row + 1}"):
            if getattr(entry, "rigid", None):
                body = rigid_body(site_of(problem, domain, entry))
                cases = entry.case or names if key == "support" else (entry.case or DEFAULT_CASE,)
                same = (np.array_equal(each.selection.simplices, body.selection.simplices) for each in bodies)
                if (place := [*same, True].index(True)) == len(bodies):
                    bodies.append(replace(body, name=name, number=len(problem.support) + place, cases=()))
                bodies[place] = replace(bodies[place], cases=(*(bodies[place].cases or ()), *cases))
    return bodies


def _stand_in(domain: Domain, is_free: bool) -> Floats:
    """A field of about 1 for a part with no load: its weight, or a slow spin if it would only fall."""
    field = np.zeros((1 + domain.dim, domain.dim))
    if not is_free:
        field[0, -1] = -1
        return field
    across = np.argsort(np.ptp(domain.bounds, axis=0))[-2:]
    field[1 + across, across] = 2 / diagonal(domain)
    field[0] = -domain.bounds.mean(0) @ field[1:]
    return field
