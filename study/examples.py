"""The example studies. Scripts in resources/examples make them."""

from importlib.resources import files
from pathlib import Path

from damrisk.core.errors import InputError, suggestion
from damrisk.study.storage.folder import Stored, read_study

EXAMPLES = {
    "river-system": "Six hypothetical dams in series and in parallel on Tennessee terrain, with every analysis.",
    "three-dams": "Three hypothetical dams in adjacent Tennessee watersheds: flood hazard and joint failure.",
    "dadu-ranking": "Six dams on the Dadu River, ranked by Total Risk Factor as in Chen and Lin (2018).",
    "dadu-cascade": "Five dams on the Dadu River: the cascade risk of Wang and others (2022), from their tables.",
    "dadu-cascade-computed": "The same five dams, with own risks and coefficients computed from assumed geometry.",
    "chengbihe": "Chengbihe Reservoir: the highest safe pool level by season, from the rates of Mo and others (2018).",
    "chengbihe-computed": "The same reservoir, with its rates computed from assumed floods, curves and wind.",
    "gate-failures": "The dam of King and Simonovic (2020), with assumed components: which faults lose control of it.",
}
SHOWCASE = "river-system"
"""The window starts its analyses as soon as it is opened."""


def read_example(name: str) -> Stored:
    """Read one of the `EXAMPLES` from the installed package."""
    if name not in EXAMPLES:
        raise InputError(f"There is no example '{name}'. {suggestion(name, EXAMPLES)}")
    return read_study(Path(str(files("damrisk.resources"))) / "examples" / name)
