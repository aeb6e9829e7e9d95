"""Edits of the component tree. Each returns new controls."""

from damrisk.core.errors import InputError, listing
from damrisk.study.model.components import EFFECTS, ENDS, State
from damrisk.study.model.controls import Controls
from damrisk.study.model.fields import Key


def ancestors(controls: Controls, name: str) -> list[str]:
    """From its parent up. In a cycle, each is named once."""
    found: list[str] = []
    while (parent := controls.components[name].parent) and parent in controls.components and parent not in found:
        found.append(name := parent)
    return found


def children(controls: Controls, parent: str | None) -> list[str]:
    """A component whose parent is unknown, or that is in a cycle, stands at the top, where it can be mended."""

    def shown_under(name: str) -> str | None:
        above = ancestors(controls, name)
        return above[0] if above and name not in above else None

    return [name for name in controls.components if shown_under(name) == parent]


def possible_parents(controls: Controls, name: str) -> list[str]:
    """All but itself and its parts."""
    return [each for each in controls.components if name not in (each, *ancestors(controls, each))]


def without(controls: Controls, key: Key) -> Controls:
    """A state, a cause that no state has, or a component with its parts."""
    if key[0] == "causes" and (using := [each.label for each in controls.faults if each.state.cause == key[1]]):
        raise InputError(f"{key[1]} is the cause of {listing(using, 3)}. Give them another first.")
    if key[:-1] == ("components",):
        return controls.changed(key[:1], {n: controls.components[n] for n in possible_parents(controls, key[1])})
    return controls.changed(key, None)


def with_parent(controls: Controls, name: str, parent: str | None) -> Controls:
    """The numbering of scenarios stays as it was."""
    if parent and parent not in possible_parents(controls, name):
        raise InputError(f"{name} cannot be part of itself, or of one of its own parts. Choose another place.")
    return controls.changed(("components", name, "parent"), parent)


def with_state_in(controls: Controls, component: str, state: str, to: str) -> Controls:
    if to == component:
        return controls
    if state in controls.components[to].states:
        raise InputError(f"{to} has a state '{state}' already. Rename one of them first.")
    moved = controls.changed(("components", to, "states", state), controls.components[component].states[state])
    return moved.changed(("components", component, "states", state), None)


def shifted(controls: Controls, key: Key, by: int) -> Controls:
    """A component, state or cause changes places with the sibling before it (-1) or after it (1), if there is one."""
    entries, name = controls.at(key[:-1]), key[-1]
    siblings = [n for n in entries if key[:-1] != ("components",) or entries[n].parent == entries[name].parent]
    if not 0 <= (place := siblings.index(name) + by) < len(siblings):
        return controls
    swap = {name: siblings[place], siblings[place]: name}
    return controls.changed(key[:-1], {swap.get(n, n): entries[swap.get(n, n)] for n in entries})


def _unused(effect: object) -> list[str]:
    meaning = next((each for name, each in EFFECTS.items() if name == effect), None)
    sizes = [f"{stem}_{end}" for stem in ("share", "error") for end in ENDS if not meaning or stem != meaning.size]
    return sizes + ["target"] * (not meaning or not meaning.acts_on)


def unused_fields(state: State) -> list[str]:
    """Those that its effect does not use, and that are blank."""
    return [name for name in _unused(state.effect) if getattr(state, name) is None]


def effect_change(state: State, effect: object) -> dict[str, object]:
    """The values that give a state another effect. Its size is cleared, and a target that is of another kind."""
    if effect == state.effect:
        return {}
    sections = {each.acts_on for name, each in EFFECTS.items() if name in (effect, state.effect)}
    return dict.fromkeys(_unused(None)) | {"effect": effect, "target": state.target if len(sections) == 1 else None}
