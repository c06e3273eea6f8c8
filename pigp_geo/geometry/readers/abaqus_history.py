"""Which conditions act in each step of a deck. One stays until it is changed or OP=NEW, but the details
differ between the programs. CalculiX's are those of its version 2.20.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from pigp_geo.geometry.decks.deck_model import Hold, Origin
from pigp_geo.geometry.readers.abaqus_amplitudes import Amplitude
from pigp_geo.geometry.readers.abaqus_cards import Card
from pigp_geo.geometry.readers.abaqus_loads import BodyLoad, Item, Stated, Target

Conditions = list[tuple[Card, Stated]]


@dataclass
class Stage:
    """A *STEP. `cases` has its load cases, if it is static, each with the conditions that are its alone."""

    procedure: str
    is_perturbation: bool  # as its keyword line says
    is_timed: bool  # by its procedure
    period: float
    start: float | None  # the total time, where the deck sets it
    resets_time: bool
    shared: Conditions
    cases: list[tuple[Origin, str, Conditions]]


class Acting(NamedTuple):
    """An item, with its amplitude's factor at the step's end and the largest on the way."""

    item: Item
    amplitude: Amplitude | None = None
    factor: float = 1.0
    peak: float = 1.0


State = dict[str, dict[Target, list[Acting]]]  # by keyword


class History:
    """Abaqus's rules."""

    def __init__(self) -> None:
        self.doubts: list[tuple[Origin, str]] = []
        self._time = 0.0

    def cases(self, before: Conditions, stages: list[Stage]) -> Iterator[list[Acting]]:
        """What acts in each case of each stage. `before` stands above the first."""
        state = self._changed({}, before, None)
        for stage in stages:
            self._time = self._time if stage.start is None else stage.start
            self._time -= stage.period * stage.resets_time
            reached = self._changed(self._inherited(state, stage), stage.shared, stage)
            for _, _, own in stage.cases:
                yield [
                    acting
                    for keyword, targets in self._changed(reached, own, stage).items()
                    for found in targets.values()
                    for acting in (found[-1:] if keyword == "boundary" else found)
                ]
            state = self._bequeathed(state, reached, stage)
            self._time += stage.period * self._takes_time(stage)

    def _takes_time(self, stage: Stage) -> bool:
        return stage.is_timed and not stage.is_perturbation

    def _inherited(self, state: State, stage: Stage) -> State:
        """A perturbation takes no load and no displacement from earlier steps."""
        if self._takes_time(stage):
            return state
        held = state.get("boundary", {}).items()
        return {"boundary": {target: list(map(_at_rest, found)) for target, found in held}}

    def _bequeathed(self, earlier: State, reached: State, stage: Stage) -> State:
        """A perturbation leaves nothing to later steps."""
        return reached if self._takes_time(stage) else earlier

    def _keyword(self, card: Card) -> str:
        return card.keyword

    def _target(self, target: Target, item: Item) -> Target:
        return target

    def _clears(self, card: Card, is_first: bool) -> bool:
        return card.name("op") == "new"

    def _surviving(self, kept: State, added: State) -> State:
        return kept

    def _changed(self, state: State, conditions: Conditions, stage: Stage | None) -> State:
        """Within a step, loads on one target add up."""
        kept: State = {
            keyword: {
                target: [self._later(each, stage) for each in found] for target, found in targets.items()
            }
            for keyword, targets in state.items()
        }
        added: State = {}
        for card, stated in conditions:
            keyword = self._keyword(card)
            if self._clears(card, keyword not in added):
                kept[keyword] = {}
            factors = self._factors(card.origin, stated.amplitude, stage)
            targets = added.setdefault(keyword, {})
            for target, item in stated.items:
                acting = Acting(item, stated.amplitude, *factors)
                targets.setdefault(self._target(target, item), []).append(acting)
        kept = self._surviving(kept, added)
        return {keyword: kept.get(keyword, {}) | added.get(keyword, {}) for keyword in kept | added}

    def _factors(
        self, origin: Origin, amplitude: Amplitude | None, stage: Stage | None
    ) -> tuple[float, float]:
        if amplitude and stage and self._takes_time(stage):
            return amplitude.over(self._time, stage.period)
        if amplitude:
            self.doubts.append((origin, "has an amplitude but no time, and was taken at its full value"))
        return 1.0, 1.0

    def _later(self, acting: Acting, stage: Stage | None) -> Acting:
        """A curve in total time runs on. One in step time stays where its step left it."""
        if acting.amplitude and acting.amplitude.is_total and stage and self._takes_time(stage):
            return Acting(*acting[:2], *acting.amplitude.over(self._time, stage.period))
        return acting


class CalculixHistory(History):
    """`spread` has the nodes of each *COUPLING with *DISTRIBUTING, by its reference node."""

    def __init__(self, spread: dict[int, list[int]]) -> None:
        super().__init__()
        self._spread = spread

    def _takes_time(self, stage: Stage) -> bool:
        return stage.is_timed

    def _inherited(self, state: State, stage: Stage) -> State:
        """Buckling drops every earlier load for good, and a perturbation those on nodes."""
        if stage.procedure == "buckle":
            return _only(state, "boundary")
        return _only(state, "boundary", "dload") if stage.is_perturbation else state

    def _bequeathed(self, earlier: State, reached: State, stage: Stage) -> State:
        is_apart = stage.is_perturbation and stage.procedure == "buckle"
        return _only(reached, "boundary") if is_apart else reached

    def _keyword(self, card: Card) -> str:
        return "dload" if card.keyword == "dsload" else card.keyword

    def _target(self, target: Target, item: Item) -> Target:
        """Gravity in another direction, or a spin about another axis, is another load."""
        return (*target, item.line) if isinstance(item, BodyLoad) else target

    def _clears(self, card: Card, is_first: bool) -> bool:
        return is_first and card.name("op") == "new"

    def _surviving(self, kept: State, added: State) -> State:
        """A load on a distributing coupling is a force in x, y and z on each of its nodes, and so replaces
        the earlier ones there, and is replaced by later ones.
        """
        written: set[Target] = set()
        for node, dof in added.get("cload", {}):
            written |= self._reached(node, range(3)) if node in self._spread else {(node, dof)}
        left: dict[Target, list[Acting]] = {}
        for (node, dof), found in kept.get("cload", {}).items():
            if node not in self._spread:
                is_replaced = (node, dof) in written
            else:
                every = self._reached(node, range(3))
                is_replaced = written >= (self._reached(node, range(dof, dof + 1)) if dof < 3 else every)
                if 0 < len(every & written) < len(every):
                    text = "acts through nodes that a later step loads, where CalculiX replaces its share"
                    self.doubts += [
                        (each.item.origin, f"{text}; check that case") for each in found if each.item
                    ]
            left |= {} if is_replaced else {(node, dof): found}
        return kept | {"cload": left}

    def _reached(self, reference: int, dofs: range) -> set[Target]:
        return {(node, dof) for node in self._spread[reference] for dof in dofs}


def _at_rest(acting: Acting) -> Acting:
    return acting._replace(item=replace(acting.item, value=0.0)) if isinstance(acting.item, Hold) else acting


def _only(state: State, *keywords: str) -> State:
    return {keyword: targets for keyword, targets in state.items() if keyword in keywords}
