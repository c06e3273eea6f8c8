"""A Nastran deck's materials, rigid elements and masses, and its subcases with their sets."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from pigp_geo.geometry.decks.deck_model import Coupling, DeckModel, Hold, NotCarried, Origin, Step
from pigp_geo.geometry.readers.nastran_cards import Card
from pigp_geo.geometry.readers.nastran_loads import LOADS, Loading
from pigp_geo.geometry.readers.nastran_settings import Settings

_HARMLESS = ("GRDSET", "MAT1", "PSOLID", "PSHELL", "PPLANE", "PLOTEL", "MDLPRM", "SET1", "SET3")
_STATIC = re.compile(r"(?i)SOL\s+(1|101|24|200|SESTATICS?|STATICS?)\b")
# Case control that asks for more than loads and supports. The rest of it only selects output.
_UNREAD_CONTROL = re.compile(
    r"TEMP\w*|DEFORM|MPC|SUBCOM|SYMCOM|SYM|REPCASE|STATSUB|DLOAD|"
    r"METHOD|SUPORT1?|BCSET|BGSET|BCONTACT|P2G|K2GG|LOADSET|NSM"
)


def add_conditions(
    model: DeckModel, loading: Loading, elements: list[Card], control: list[Card], cards: list[Card]
) -> None:
    """`elements` are the mesh's cards, and `cards` the other bulk data."""
    mesh, grids = model.mesh, loading.grids
    sets: dict[tuple[str, int], list[Card]] = defaultdict(list)
    for card in cards:
        with model.carrying(card.origin):
            if card.name in (*LOADS, "LOAD", "SPCD"):
                sets["LOAD", card.whole(0)].append(card)
            elif card.name in ("SPC", "SPC1", "SPCADD"):
                sets["SPC", card.whole(0)].append(card)
            elif card.name in ("RBE2", "RBE3"):
                _couple(model, loading, card)
            elif card.name == "CONM2":
                _add_mass(model, loading, card)
            elif card.name not in (*_HARMLESS, "PARAM", "DTI"):
                raise NotCarried
    _add_sections(model, elements, cards, loading.settings)
    permanent = []
    for row, card in enumerate(grids.cards):
        with model.carrying(card.origin):
            if system := grids.setting(card, 5):
                model.axes[row] = grids.system(system).axes_at(mesh.points[row])
            if dofs := _dofs(str(grids.setting(card, 6))):
                permanent.append(Hold(card.origin, [row], dofs))
    used: set[tuple[str, int]] = set()
    for step, chosen in _subcases(model, control, sets):
        model.steps.append(step)
        step.holds += permanent
        enforced: list[Hold] = []
        for kind, number, origin in chosen:
            firsts: dict[tuple[str, str], Origin] = {}
            for card, scale in _members(model, sets, (kind, number), origin, used):
                with model.carrying(card.origin):
                    if card.name == "SPCD":
                        enforced += _holds(loading, card, scale)
                    elif kind == "LOAD":
                        loading.add(
                            step, card, scale, firsts.setdefault((card.name, card.text(0)), card.origin)
                        )
                    else:
                        step.holds += _holds(loading, card, 1.0)
        step.holds += enforced  # they replace the values of the SPC set
    for key in sorted(sets.keys() - used):
        model.leave_out(sets[key][0].origin, f"no subcase selects the set {key[1]}")


def _subcases(
    model: DeckModel, control: list[Card], sets: dict[tuple[str, int], list[Card]]
) -> Iterator[tuple[Step, list[tuple[str, int, Origin]]]]:
    """Each step, and the sets that it selects. With no case control, each load set is a case."""
    if not control:
        inner = {
            card.text(k)
            for cards in sets.values()
            for card in cards
            if card.name == "LOAD"
            for k in range(3, len(card.fields), 2)
        }
        held = [(*key, cards[0].origin) for key, cards in sets.items() if key[0] == "SPC"]
        loaded = [
            (*key, cards[0].origin)
            for key, cards in sets.items()
            if key[0] == "LOAD" and str(key[1]) not in inner
        ]
        yield from ((Step(load[2], f"load {load[1]}"), [*held, load]) for load in loaded)
        yield from [(Step(Origin("SPC", ""), ""), held)] if not loaded else []
        return
    levels: list[dict[str, Card]] = [{"SUBCASE": control[0]}]  # what stands above the subcases holds in each
    current = levels[0]
    for card in control:
        name = {"SUBC": "SUBCASE", "SUBT": "SUBTITLE", "LABE": "LABEL"}.get(card.name[:4], card.name)
        if card.name == "SOL" and not _STATIC.match(card.text(0)):
            model.remark(card.origin, "is not linear statics, but its loads were read as static ones")
        elif _UNREAD_CONTROL.fullmatch(card.name):
            model.leave_out(card.origin)
            current = {} if card.name in ("SUBCOM", "SYMCOM", "SYM", "REPCASE") else current
        elif name == "SUBCASE":
            levels.append(current := levels[0] | {name: card})
        else:
            current[name] = card
    for level in levels[1:] or levels:
        values = {name: card.text(0).partition("=")[2].strip() for name, card in level.items()}
        number = "".join(re.findall(r"\d+", level["SUBCASE"].text(0))[:1])
        step = Step(
            level["SUBCASE"].origin, values.get("LABEL") or values.get("SUBTITLE") or f"subcase {number}"
        )
        chosen = []
        for kind in sorted(level.keys() & {"LOAD", "SPC"}):
            with model.carrying(level[kind].origin):
                chosen.append((kind, int(values[kind]), level[kind].origin))
        yield step, chosen


def _members(
    model: DeckModel,
    sets: dict[tuple[str, int], list[Card]],
    key: tuple[str, int],
    origin: Origin,
    used: set[tuple[str, int]],
    above: tuple[int, ...] = (),
) -> list[tuple[Card, float]]:
    """A set's entries with their factors, through LOAD and SPCADD."""
    if key not in sets or key[1] in above:
        model.leave_out(origin, f"the set {key[1]} holds nothing that can be")
        return []
    used.add(key)
    found = []
    for card in sets[key]:
        with model.carrying(card.origin):
            if card.name == "SPCADD":
                parts = [(1.0, number) for span in card.spans(1) for number in span]
            elif card.name == "LOAD":
                places = [k for k in range(2, len(card.fields), 2) if card.text(k + 1)]
                parts = [(card.real(1) * card.real(k), card.whole(k + 1)) for k in places]
            else:
                parts = []
                found.append((card, 1.0))
            for factor, number in parts:
                inner = _members(model, sets, (key[0], number), card.origin, used, (*above, key[1]))
                found += [(member, factor * scale) for member, scale in inner]
    return found


def _dofs(digits: str) -> set[int]:
    return {int(digit) - 1 for digit in digits} - {-1}


def _rows(loading: Loading, spans: Iterator[range]) -> list[int]:
    """A range may have gaps, and may be far longer than the list of grid points."""
    rows, found = loading.grids.rows, []
    for span in spans:
        found += [rows[n] for n in (span if len(span) < len(rows) else rows) if n in rows and n in span]
    return found


def _holds(loading: Loading, card: Card, factor: float) -> Iterator[Hold]:
    if card.name == "SPC1":
        if not (rows := _rows(loading, card.spans(2))):
            raise NotCarried("it names a GRID that does not exist")
        yield Hold(card.origin, rows, _dofs(card.text(1)))
        return
    for start in (1, 4) if card.text(4) else (1,):
        node, dofs = loading.node(card, start), _dofs(card.text(start + 1))
        yield Hold(card.origin, [node], dofs, value=factor * card.real(start + 2))


def _couple(model: DeckModel, loading: Loading, card: Card) -> None:
    if card.name == "RBE2":
        if not _dofs(card.text(2)) >= {0, 1, 2}:
            raise NotCarried("it ties only some directions")
        reference, words = loading.node(card, 1), [word for word in card.fields[3:] if "." not in word]
    else:
        reference, words, weights = loading.node(card, 2), [], set()
        fields = iter(filter(None, card.fields[4:]))
        for word in fields:
            if word in ("UM", "ALPHA", "TREF"):
                break
            if "." in word:  # a weight, which its directions follow
                weights.add(Card("", [word], "", 0).real(0))
                next(fields, None)
            else:
                words.append(word)
        if len(weights) > 1:
            model.remark(card.origin, "has unequal weights, but spreads its load evenly here")
    if reference in model.couplings:
        raise NotCarried("its reference point already has a rigid element; join the two into one")
    nodes = _rows(loading, Card("", words, "", 0).spans(0))
    model.couplings[reference] = Coupling(card.origin, nodes, card.name == "RBE2")


def _add_mass(model: DeckModel, loading: Loading, card: Card) -> None:
    node, centre = loading.node(card, 1), card.vector(4)
    if card.whole(2) != -1:  # otherwise the centre is given, and not its offset
        point = model.mesh.points[node]
        centre = point + centre @ loading.grids.system(card.whole(2)).axes_at(point)
    model.masses.append((card.origin, node, loading.settings.mass * card.real(3), centre))
    if any(card.real(index) for index in range(8, 14)):
        model.remark(card.origin, "has moments of inertia, which were not carried over")


def _add_sections(model: DeckModel, elements: list[Card], cards: list[Card], settings: Settings) -> None:
    properties = {card.text(0): card for card in cards if card.name in ("PSOLID", "PSHELL", "PPLANE")}
    materials = {card.text(0): card for card in cards if card.name == "MAT1"}
    counts: Counter[tuple[str, bool]] = Counter()
    for row, card in enumerate(elements):
        if row not in model.mesh.part_elements:
            model.leave_out(card.origin, "it is not of the part, so its stiffness does not count")
            continue
        counts[card.text(1) or card.text(0), card.name.startswith("CPLSTN")] += 1
        if card.name in ("CQUAD4", "CTRIA3") and any(card.fields[10:14]):
            model.remark(card.origin, "has its own thickness, which was not carried over")
    for (number, is_strain), count in counts.items():
        if section := properties.get(number):
            with model.carrying(section.origin):
                keys: dict[str, Any] = {}
                if section.name != "PSOLID" and section.real(2) > 0:
                    keys["thickness"] = section.real(2)
                if is_strain or (section.name == "PSHELL" and section.text(3) == "-1"):
                    keys["plane"] = "strain"
                if section.name == "PSHELL" and section.real(7):
                    model.remark(section.origin, "has non-structural mass, which was not carried over")
                if section.text(1) not in materials:
                    model.remark(section.origin, "names no MAT1, so its material was not carried over")
                else:
                    keys = _material(materials[section.text(1)], settings) | keys
                model.sections.append((section.origin, count, keys))


def _material(card: Card, settings: Settings) -> dict[str, float]:
    """Any two of E, G and NU give the third."""
    young, shear, poisson = card.real(1), card.real(2), card.real(3)
    if not card.text(3) and young and shear:
        poisson = young / (2 * shear) - 1
    keys = {
        "young": settings.force * (young or 2 * shear * (1 + poisson)),
        "density": settings.mass * card.real(4),
        "yield_strength": settings.force * card.real(8),
    }
    return {"young": keys["young"], "poisson": poisson} | {
        key: value for key, value in keys.items() if value > 0
    }
