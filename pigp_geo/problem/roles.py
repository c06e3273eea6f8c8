"""Which bodies are the design space, which are kept, and which are obstacles."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pigp_geo.errors import InputError
from pigp_geo.geometry import read_domain
from pigp_geo.geometry.domain import KEPT, LEFT_OUT, OBSTACLE, SPACE, Body, Domain
from pigp_geo.geometry.raw import Refusal
from pigp_geo.geometry.selecting.bodies import bodies_of, find_bodies
from pigp_geo.keys.findings import Findings
from pigp_geo.keys.selectors import BodySelector, FileSelector, Selector
from pigp_geo.keys.text import locate, why_unreadable
from pigp_geo.keys.wording import printable, shown
from pigp_geo.problem.length_unit import length_unit


def selectors_of(problem: Any) -> Iterator[tuple[str, Selector]]:
    """Each selector of a problem, with the name of its entry."""
    for key, entries in problem:
        for position, entry in enumerate(entries if isinstance(entries, tuple) else (), 1):
            yield from ((f"{key} {position}", selector) for selector in getattr(entry, "on", None) or ())
    yield from (("keep", selector) for selector in problem.keep)


def gives_roles(problem: Any) -> bool:
    """Whether the domain may be other than the geometry's file alone makes it."""
    selectors = (selector for _, selector in selectors_of(problem))
    return problem.design_space is not None or any(
        isinstance(s, BodySelector | FileSelector) for s in selectors
    )


def kept_bodies(problem: Any) -> list[dict[str, Any]]:
    """The `solid` tables without what only steers the design. Bodies also make up the domain."""
    selectors = (selector for entry in problem.solid for selector in entry.on)
    return [{"on": each} for each in selectors if isinstance(each, BodySelector | FileSelector)]


def assembled(problem: Any, domain: Domain, folders: list[Path]) -> Domain:
    """`domain` with each body's role, and with the other files, sought in `folders`. Raises InputError."""
    if not gives_roles(problem):
        return domain
    from pigp_geo.geometry.loading.joining import with_file, with_roles

    findings, read = Findings(problem.label), domain
    for entry, selector in selectors_of(problem):
        if isinstance(selector, FileSelector) and all(body.file != selector.file for body in domain.bodies):
            with findings.entry(entry):
                try:
                    domain = with_file(domain, _other(problem, selector.file, folders), selector.file)
                except Refusal as refusal:
                    raise InputError(f"{shown(selector.file)} {refusal}") from None
    findings.raise_mistakes()
    roles, bodies = roles_of(problem, domain, findings), bodies_of(domain)
    findings.raise_mistakes()
    if domain is read and roles == [body.role for body in bodies]:
        return domain
    try:
        domain = with_roles(domain, roles, problem.limits)
    except Refusal as refusal:
        raise InputError(printable(f"{problem.label}: the bodies cannot be joined: {refusal}")) from None
    if left := [body.label for body, role in zip(bodies, roles) if role == LEFT_OUT and not body.file]:
        note = printable(
            f"bodies with no role were left out: {', '.join(left[:10])}{', ...' * bool(left[10:])}"
        )
        domain = replace(domain, notes=(*domain.notes, note))
    return domain


def roles_of(problem: Any, domain: Domain, findings: Findings) -> list[str]:
    """One for each body."""
    given: dict[Body, str] = {}
    domain = replace(domain, bodies=bodies_of(domain))
    for entry, selector in selectors_of(problem):
        role = {"solid": KEPT, "void": OBSTACLE}.get(entry.split()[0])
        if role and isinstance(selector, BodySelector | FileSelector):
            with findings.entry(entry):
                for body in find_bodies(domain, selector.body, selector.file):
                    if given.setdefault(body, role) != role:
                        raise InputError(
                            f"the body {body.label} is both kept and an obstacle; name it in one"
                        )
    space = [body for body in domain.bodies if not body.file] if problem.design_space is None else []
    for wanted in problem.design_space if isinstance(problem.design_space, tuple) else ():
        with findings.entry("design_space"):
            space += find_bodies(domain, wanted)
    roles = [given.get(body, SPACE if body in space else LEFT_OUT) for body in domain.bodies]
    if not findings.mistakes and SPACE not in roles:
        if isinstance(problem.design_space, tuple):
            findings.refuse(
                "design_space", 'names only kept bodies or obstacles; name another, or write "auto"'
            )
        elif KEPT not in roles:
            cure = (
                "name a body for it, or keep the bodies that it must join: [[solid]] with on = { body = ... }"
            )
            findings.refuse("design_space", f"there is nothing to make one of; {cure}")
    return roles


def _other(problem: Any, name: str, folders: list[Path]) -> Domain:
    paths = [locate(folder, name) for folder in folders]
    path = next((path for path in paths if not why_unreadable(path)), paths[0])
    if cause := why_unreadable(path):
        raise Refusal(cause)
    other = read_domain(path, problem.limits)
    if (unit := length_unit(None, path)) and problem.length_unit not in (None, unit):
        raise Refusal(
            f'is read in millimetres, and the geometry is in "{problem.length_unit}"; give both in one unit'
        )
    return other
