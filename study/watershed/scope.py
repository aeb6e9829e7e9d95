"""The part of a study that floods run through."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from damrisk.core.arrays import Floats
from damrisk.gis.drainage import Element
from damrisk.study.model.features import BasinFeature
from damrisk.study.model.snapshot import Snapshot


@dataclass(frozen=True, eq=False)
class Scope:
    """The drainage elements between a basin and a modelled dam, from upstream to downstream."""

    elements: dict[str, Element]
    basins: dict[str, BasinFeature]
    areas: Floats
    """The area of each of those basins, in km²."""
    dams: list[str]
    """The modelled dams, in the order of the settings."""
    passed_dams: list[str]
    """Dams on the way that have no reservoir data."""

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Scope":
        """Return the study's scope, which is cached with its layers."""
        layers, modelled = snapshot.layers, snapshot.settings.dams

        def find() -> Scope:
            elements, above, wet = layers.drainage.elements, set[str](), set[str | None]()
            for name, element in reversed(elements.items()):
                if (name in modelled and element.layer == "dams") or element.downstream in above:
                    above.add(name)
            for name, element in elements.items():
                if element.layer == "basins" or name in wet:
                    wet |= {name, element.downstream}
            kept = {name: element for name, element in elements.items() if name in above and name in wet}
            basins = {n: cast(BasinFeature, layers.feature(n)) for n, each in kept.items() if each.layer == "basins"}
            passed = [name for name, each in kept.items() if each.layer == "dams" and name not in modelled]
            areas = np.array([layers.areas[name] for name in basins])
            return cls(kept, basins, areas, [name for name in modelled if name in kept], passed)

        return layers.remember(("scope", *modelled), find)
