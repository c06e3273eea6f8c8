"""A deck's supports, loads and masses as the tables of a problem file."""

from typing import Any

import numpy as np

from pigp_geo.geometry.deck import Entry, Place
from pigp_geo.geometry.domain import Domain, Group
from pigp_geo.geometry.simplices import measures
from pigp_geo.keys.wording import printable
from pigp_geo.problem.toml_text import group_selector, listed, written

EVEN = 1e-8  # of force times the place's size: a smaller moment about its centre is round-off in the deck


def table_text(entry: Entry, domain: Domain) -> str:
    """One table, headed by the line of the deck that it comes from."""
    lines = [f"{f'[[{entry.table}]]':<27} # {printable(entry.origin)}"]
    if entry.on:
        lines.append(f"on = {listed([_selector(place, domain) for place in entry.on])}")
    lines += [f"{key} = {written(value)}" for key, value in _with_moment(entry, domain).items()]
    return "\n".join(lines) + "\n"


def _group(place: Place, domain: Domain) -> Group:
    return next(group for group in domain.groups + domain.places if (group.name, group.dim) == place)


def _selector(place: Place, domain: Domain) -> str:
    return (
        written({"point": place})
        if isinstance(place, list)
        else group_selector(_group(place, domain), domain)
    )


def _with_moment(entry: Entry, domain: Domain) -> dict[str, Any]:
    """The entry's keys, and the moment by which its forces on nodes differ from an even spread."""
    if entry.resultant is None:
        return entry.keys
    simplices = domain.frame.to_world(_group(entry.on[0], domain).simplices)
    force, size = entry.keys["force"], np.ptp(simplices, axis=(0, 1)).max()
    centre = np.average(simplices.mean(1), axis=0, weights=measures(simplices))
    centre = centre.round(9 - int(np.log10(size)))
    moment = entry.resultant - np.cross(centre, force)
    noise = EVEN * max(np.linalg.norm(force) * size, np.linalg.norm(moment))
    moment[np.abs(moment) <= noise] = 0
    keys = {key: value for key, value in entry.keys.items() if key != "force"}
    if not force.any():
        return {"moment": moment} | keys
    return {"force": force} | ({"moment": moment, "at": centre} if moment.any() else {}) | keys
