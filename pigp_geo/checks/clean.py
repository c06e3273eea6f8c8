"""Turning a trained level field into one sound piece of the asked volume.

Cells that touch only at a corner or an edge are joined properly, loose specks are removed, pieces
that must stay are tied to the rest, and the level moves up or down to give the volume back.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.checks.check import modulus
from pigp_geo.checks.pieces import split_nodes
from pigp_geo.fields.projection import project
from pigp_geo.grid.model import Model
from pigp_geo.grid.neighbours import label_pieces, shortest_ties
from pigp_geo.rules.level_map import LevelMap
from pigp_geo.solver.record import Outcome

MOST_ROUNDS = 12
ADDED = 0.85  # the level of added cells: solid at any beta, with room for a smooth surface
FAINT, IDLE = 0.1, 0.03  # below this density, or this share of the mean stress, a cell links nothing
CARRYING = 1e-3  # a piece with this share of the strain energy is no speck, however it is joined


@dataclass(frozen=True, eq=False)
class Cleaned:
    level: Floats  # (n_cells,)
    density: Floats
    removed: int  # specks
    ties: Bools  # the cells that were added to join pieces


def clean(
    model: Model, outcome: Outcome, volume: float, level_map: LevelMap, pairs: Ints, thorough: bool
) -> Cleaned:
    """`volume` is in cells, and `pairs` is from `face_pairs`.

    `thorough` makes every gray cell of a slim member solid, which costs a little stiffness elsewhere.
    """
    level, beta, energy = outcome.level, outcome.beta, outcome.energy
    floor, ceiling = np.where(level_map.solid, 1.0, 0.0), np.where(level_map.void, 0.0, 1.0)
    faint = max(0.0, 0.5 - 4 / beta)  # a level whose density is all but zero
    density = project(level, beta)
    slim = (density > (2 * FAINT if thorough else 0.5)) & ~_bulky(model, density > 0.5, pairs)
    links = _links(model, density, energy, pairs) | (slim & (density <= 0.5))
    floor[links] = np.maximum(floor, ADDED)[links]
    # Volume is taken back only from members that can spare a layer of cells, if there are enough of those.
    if model.share[slim | links | level_map.solid].sum() < 0.8 * volume:
        floor[slim] = np.maximum(floor, np.minimum(level, ADDED))[slim]
    removed, ties, allowed = 0, np.zeros(len(level), bool), ~level_map.void
    for round_ in range(MOST_ROUNDS + 1):
        floor = level_map.closure(floor) * ~level_map.void
        ceiling = -level_map.closure(-ceiling, emptiness=True)
        current = _with_volume(level, floor, ceiling, beta, volume, model.share)
        solid = current > 0.5
        labels = label_pieces(solid, pairs)
        if not solid.any():
            break
        kept = level_map.closure(_needed(labels, level_map.solid, energy))
        specks = len(np.unique(labels[solid & ~kept]))
        if round_ == MOST_ROUNDS:  # giving their volume back would only raise others
            current[solid & ~kept], removed = faint, removed + specks
            break
        if (add := _hinges(model, current, allowed, pairs)).any():
            floor[add] = ADDED
            continue
        # Gray that does not touch the part would turn into specks at any other threshold.
        stray = ~level_map.closure(_grown(kept, pairs)) & (np.minimum(current, ceiling) > faint + 1e-9)
        if stray.any():
            ceiling[stray], floor[stray], removed = faint, 0, removed + specks
            continue
        emptied = [rule.emptied(current, level_map.solid, model) for rule in level_map.rules]
        if (drilled := np.any([np.zeros_like(solid), *emptied], axis=0) & solid & ~level_map.solid).any():
            ceiling[drilled], floor[drilled], allowed = 1 - ADDED, 0, allowed & ~drilled
            continue
        if not (path := shortest_ties(labels, current, allowed, pairs)).any():
            break
        thick = level_map.thickened(path) if level_map.thickened else _grown(path, pairs)
        floor[thick], ties = np.maximum(floor[thick], ADDED), ties | thick
    return Cleaned(current, project(current, beta), removed, ties)


def _with_volume(
    level: Floats, floor: Floats, ceiling: Floats, beta: float, volume: float, share: Floats
) -> Floats:
    def moved(offset: float) -> Floats:
        return np.maximum(np.minimum(level + offset, ceiling), floor)

    def excess(offset: float) -> float:
        return float(project(moved(offset), beta) @ share) - volume

    first = excess(0)
    if abs(first) < 1e-6 * volume:
        return moved(0)
    for reach in -np.sign(first) * np.array([0.01, 0.1, 1.5]):
        if excess(reach) * first <= 0:
            return moved(brentq(excess, 0, reach, xtol=1e-7))
    return moved(reach)


def _links(model: Model, density: Floats, energy: Floats, pairs: Ints) -> Bools:
    """Gray cells that the force runs through and not past, so that a threshold would cut a member there.

    A gray cell on a member's side strains with its neighbour, and carries less stress by its modulus.
    A link carries about as much stress as its neighbour.
    """
    young = modulus(density)
    stress = np.sqrt(np.maximum(energy, 0) * young / model.share)
    around = np.zeros(len(stress))
    np.maximum.at(around, pairs[:, 0], stress[pairs[:, 1]])
    np.maximum.at(around, pairs[:, 1], stress[pairs[:, 0]])
    working = stress > IDLE * np.average(stress, weights=young * model.share)
    return working & (density > FAINT) & (density < 0.7) & (stress > np.maximum(0.3, 2 * young) * around)


def _bulky(model: Model, solid: Bools, pairs: Ints) -> Bools:
    """Cells in a solid block three cells wide, and their face neighbours."""
    deep = np.bincount(model.cell_nodes[solid].ravel(), minlength=len(model.nodes)) == 2**model.dim
    core = np.zeros(len(model.nodes), bool)
    core[model.cell_nodes[deep[model.cell_nodes].all(1)]] = True
    return _grown(core[model.cell_nodes].max(1), pairs)


def _hinges(model: Model, level: Floats, allowed: Bools, pairs: Ints) -> Bools:
    """At each node where solid cells meet without sharing faces, the densest void cell."""
    solid, add = level > 0.5, np.zeros(len(level), bool)
    split = np.bincount(split_nodes(model, solid, pairs)[1], minlength=len(model.nodes)) > 1
    cell, corner = np.nonzero(split[model.cell_nodes] & (allowed & ~solid)[:, None])
    order = np.argsort(-level[cell], kind="stable")
    add[cell[order][np.unique(model.cell_nodes[cell, corner][order], return_index=True)[1]]] = True
    return add


def _needed(labels: Ints, pinned: Bools, energy: Floats) -> Bools:
    """The cells of pieces that hold a load or a kept region, or that carry force."""
    needed = np.append(np.bincount(labels[labels >= 0], energy[labels >= 0]) > CARRYING, False)
    needed[labels[pinned]] = True
    return needed[labels] & (labels >= 0)


def _grown(cells: Bools, pairs: Ints) -> Bools:
    grown = cells.copy()
    grown[pairs[cells[pairs[:, 0]], 1]] = grown[pairs[cells[pairs[:, 1]], 0]] = True
    return grown
