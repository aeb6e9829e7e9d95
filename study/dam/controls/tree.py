"""Queries and edits of the component tree. Each edit returns new controls."""

from damrisk.core.errors import InputError, listing
from damrisk.study.model.components import EFFECTS, ENDS, State
from damrisk.study.model.controls import Controls
from damrisk.study.model.fields import Key


def ancestors(controls: Controls, name: str) -> list[str]:
    """Return the components that `name` is part of, from its parent upward. In a cycle, each is named once."""
    found: list[str] = []
    while (parent := controls.components[name].parent) and parent in controls.components and parent not in found:
        found.append(name := parent)
    return found


def children(controls: Controls, parent: str | None) -> list[str]:
    """Return the components shown directly under `parent`, or at the top of the tree if that is None.

    A component whose parent is unknown, or that is in a cycle, is shown at the top, where it can be corrected.
    """

    def shown_under(name: str) -> str | None:
        above = ancestors(controls, name)
        return above[0] if above and name not in above else None

    return [name for name in controls.components if shown_under(name) == parent]


def possible_parents(controls: Controls, name: str) -> list[str]:
    """Return every component except `name` and its parts."""
    return [each for each in controls.components if name not in (each, *ancestors(controls, each))]


def without(controls: Controls, key: Key) -> Controls:
    """Return the controls without the state, the unused cause, or the component and its parts, at `key`."""
    if key[0] == "causes" and (using := [each.label for each in controls.faults if each.state.cause == key[1]]):
        raise InputError(f"{key[1]} is the cause of {listing(using, 3)}. Give them another first.")
    if key[:-1] == ("components",):
        return controls.changed(key[:1], {n: controls.components[n] for n in possible_parents(controls, key[1])})
    return controls.changed(key, None)


def with_parent(controls: Controls, name: str, parent: str | None) -> Controls:
    """Return the controls with the component `name` moved under `parent`. Scenarios keep their numbers."""
    if parent and parent not in possible_parents(controls, name):
        raise InputError(f"{name} cannot be part of itself, or of one of its own parts. Choose another place.")
    return controls.changed(("components", name, "parent"), parent)


def with_state_in(controls: Controls, component: str, state: str, to: str) -> Controls:
    """Return the controls with `state` moved from `component` to the component `to`."""
    if to == component:
        return controls
    if state in controls.components[to].states:
        raise InputError(f"{to} has a state '{state}' already. Rename one of them first.")
    moved = controls.changed(("components", to, "states", state), controls.components[component].states[state])
    return moved.changed(("components", component, "states", state), None)


def shifted(controls: Controls, key: Key, by: int) -> Controls:
    """Return the controls with the component, state or cause at `key` swapped with a sibling, if it has one there.

    `by` is -1 for the sibling before it, and 1 for the one after it.
    """
    entries, name = controls.at(key[:-1]), key[-1]
    siblings = [n for n in entries if key[:-1] != ("components",) or entries[n].parent == entries[name].parent]
    if not 0 <= (place := siblings.index(name) + by) < len(siblings):
        return controls
    swap = {name: siblings[place], siblings[place]: name}
    return controls.changed(key[:-1], {swap.get(n, n): entries[swap.get(n, n)] for n in entries})


def _unused(effect: object) -> list[str]:
    meaning = next((each for name, each in EFFECTS.items() if name == effect), None)
    sizes = [f"{stem}_{end}" for stem in ("share", "error") for end in ENDS if not meaning or stem != meaning.size]
    return sizes if meaning and meaning.acts_on else [*sizes, "target"]


def unused_fields(state: State) -> list[str]:
    """Return the names of the state's settings that are blank and that its effect does not use."""
    return [name for name in _unused(state.effect) if getattr(state, name) is None]


def effect_change(state: State, effect: object) -> dict[str, object]:
    """Return the changes that give `state` another `effect`.

    They clear its size, and also its target if the new effect acts on another kind of part.
    """
    if effect == state.effect:
        return {}
    sections = {each.acts_on for name, each in EFFECTS.items() if name in (effect, state.effect)}
    return dict.fromkeys(_unused(None)) | {"effect": effect, "target": state.target if len(sections) == 1 else None}
