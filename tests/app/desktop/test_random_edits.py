"""Random edits through the undo stack."""

from contextlib import suppress
from itertools import combinations

import numpy as np
import pytest
import shapely

from damrisk.app.desktop.document import Document
from damrisk.app.desktop.qt import QtCore
from damrisk.core.errors import InputError
from damrisk.study import Study
from damrisk.study.model.layers import Layers
from damrisk.study.watershed import dividing, drawing
from damrisk.study.watershed.checks import layer_problems

KINDS = "draw", "move", "vertex", "unvertex", "split", "merge", "hole", "part", "unring", "gap", "delete"


def edit_at_random(kind, snapshot, random):
    layers = snapshot.layers
    names = random.permutation(layers.names("basins")).tolist()
    shape = layers.geometry(names[0])
    middle, size = np.array(shape.point_on_surface().coords[0]), shape.area**0.5

    def around(centre, radius, count):
        turns = np.sort(random.uniform(0, 2 * np.pi, count))
        return [tuple(centre + radius * np.array([np.cos(turn), np.sin(turn)])) for turn in turns]

    if kind in ("vertex", "unvertex"):
        on_edge = shape.boundary.interpolate(random.random(), normalized=True).coords[0]
        place = on_edge if random.random() < 0.5 else tuple(random.choice(shapely.get_coordinates(shape)))
        corner = drawing.corner_at(layers, "basins", place)
        shapes = corner.moved(around(place, size / 30, 1)[0]) if kind == "vertex" else corner.removed()
        return drawing.reshaped(snapshot, "basins", shapes)
    spot = random.choice(layers.gaps).point_on_surface().coords[0] if layers.gaps else tuple(middle)
    return {
        "draw": lambda: drawing.drawn(snapshot, "basins", around(middle, 2 * size, 5)),
        "move": lambda: drawing.moved(snapshot, names[:1], *random.normal(0, size / 10, 2)),
        "split": lambda: dividing.split(snapshot, [far := around(middle, 3 * size, 1)[0], tuple(2 * middle - far)]),
        "merge": lambda: dividing.merged(snapshot, names[:2]),
        "hole": lambda: drawing.with_hole(snapshot, around(middle, size / 10, 4)),
        "part": lambda: drawing.with_part(snapshot, names[0], around(middle, 2 * size, 3)),
        "unring": lambda: drawing.without_ring(snapshot, spot),
        "gap": lambda: drawing.gap_filled(snapshot, spot),
        "delete": lambda: drawing.deleted(snapshot, names[:1]),
    }[kind]()


def overlap(basins):
    """In m². The example begins with a few, from its rounded coordinates."""
    return sum(a.intersection(b).area for a, b in combinations(basins, 2))


def content(snapshot):
    frames = [
        (f.drop(columns="geometry").to_csv(), f.geometry.to_wkb().tolist()) for f in snapshot.layers.frames.values()
    ]
    return frames, snapshot.settings


@pytest.mark.parametrize("seed", range(2))
def test_basins_stay_sound_and_undo_restores_the_study(qapp, seed):
    random, document, made = np.random.default_rng(seed), Document(owner := QtCore.QObject()), set()
    document.open(Study.example("three-dams"))
    document.tasks.stop()
    original, rounding = content(document.snapshot), overlap(document.snapshot.layers.shapes("basins"))
    for kind in random.permutation(KINDS * 3):
        before = shapely.area(document.snapshot.layers.shapes("basins")).sum()
        with suppress(InputError):
            document.commit(kind, edit_at_random(kind, document.snapshot, random).snapshot)
            made.add(kind)
        layers = document.snapshot.layers
        basins = layers.shapes("basins")
        assert shapely.is_valid(basins).all() and (shapely.area(basins) > 0).all()
        assert overlap(basins) < rounding + 0.1
        afresh = Layers(layers.frames, layers.crs)
        assert layers.areas == afresh.areas and layer_problems(layers) == layer_problems(afresh)
        assert not layers.drainage.unknown and len(set(layers.names("basins"))) == len(basins)
        if kind in ("split", "merge"):
            assert shapely.area(basins).sum() == pytest.approx(before, rel=1e-9)
    assert len(made) >= 9
    while document.history.canUndo():
        document.history.undo()
    assert content(document.snapshot) == original
    qapp.processEvents()
    owner.deleteLater()
