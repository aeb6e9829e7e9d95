"""The recipes of the architecture page, followed in a copy of the source."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/development/architecture.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Runs Python on a damrisk that has every listing of the page."""
    folder = tmp_path_factory.mktemp("recipes")
    for package in "core", "study":
        shutil.copytree(ROOT / package, folder / "damrisk" / package)
    for kind, module, listing in re.findall(r"```(python|diff)\n# (damrisk[\w.]+)\n(.*?)```", PAGE, re.DOTALL):
        path = folder.joinpath(*module.split(".")).with_suffix(".py")
        if kind == "diff":
            text = path.read_text(encoding="utf-8")
            for above, added in re.findall(r"^ (.*\n)\+(.*\n)", listing, re.MULTILINE):
                assert text.count(above) == 1, above
                text = text.replace(above, above + added)
            listing = text
        path.parent.mkdir(exist_ok=True)
        (path.parent / "__init__.py").touch()
        path.write_text(listing, encoding="utf-8")

    def python(*arguments):
        paths = {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT / "tests")])}
        done = subprocess.run([sys.executable, *arguments], cwd=folder, env=os.environ | paths, capture_output=True)
        assert done.returncode == 0, (done.stdout + done.stderr).decode()
        return done.stdout.decode()

    return python


def test_the_analysis_runs_is_stored_and_is_drawn(python):
    script = """
from tanks import Study, tanks
study = tanks()
study.set("dams.B.normal_level", 129)
study.set("freeboard.required", "2 m")
study.save("study")
study.run("freeboard")
study.chart("freeboard", "freeboard", "chart.png")
study.map("freeboard", "map.png")
print(Study.open("study").result("freeboard")["dams"].values.tolist())
"""
    assert python("-c", script).strip() == "[['A', 30.0, True], ['B', 1.0, False]]"


def test_the_runoff_model_keeps_the_interface_and_a_flood_loses_its_deficit(python):
    tests = str(ROOT / "tests/core/test_runoff_models.py")
    assert "4 passed" in python("-m", "pytest", "-p", "no:cacheprovider", tests, "-k", "deficit")
    script = """
import sys
import numpy as np
from tanks import tanks
study = tanks()
study.set("runoff.default", {"model": "deficit-and-constant", "maximum_deficit": "2 in", "constant_loss": 0})
study.set("runoff.default.seasons", [[month, 0, 0, 1, 0, 1] for month in range(1, 13)])
assert "numba" not in sys.modules
from damrisk.study.hydrology.flood_model import FloodModel
model = FloodModel.of(study.snapshot)
events = model.draw("Winter", np.array([0.01]), lambda _: np.array([0.5]))
print(events.depth[0] - 100 * (model.run("Winter", events)["A"].peak_level[0] - 100))
"""
    assert float(python("-c", script)) == pytest.approx(25.4, abs=0.1)  # the soil starts half full
