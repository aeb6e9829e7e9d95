"""Remake requirements.lock from pyproject.toml, and check that it has wheels for each system. This needs uv on PATH.

python3 .ci/lock.py                        keep every locked version that pyproject.toml still allows
python3 .ci/lock.py --upgrade-package NAME take the newest version of one library
python3 .ci/lock.py --upgrade              take the newest version of them all
"""

import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LOCK = ROOT / "requirements.lock"
HEADER = """\
# The exact versions that start.py and CI install. Remake this file with: python3 .ci/lock.py
# Give it to pip as constraints, so that only what is asked for is installed: pip install -c requirements.lock .
"""
COMPILE = ("uv", "pip", "compile", "pyproject.toml", "--all-extras", "--quiet", "--no-header", "--no-annotate")

PYTHONS = ("3.11", "3.12", "3.13", "3.14")
SYSTEMS = {
    "Linux x86-64": "x86_64-manylinux_2_28",
    "Windows x86-64": "x86_64-pc-windows-msvc",
    "macOS 14 arm64": "aarch64-apple-darwin",
    "macOS 14 x86-64": "x86_64-apple-darwin",
}
UNPUBLISHED = {("macOS 14 x86-64", "3.14")}
"""No release of numba, llvmlite or rasterio has a wheel for this system and Python."""

INTEL_MAC = "sys_platform == 'darwin' and platform_machine == 'x86_64' and python_version < '3.14'"
LAST_WITH_WHEELS = (
    "pyqt5-qt5<=5.15.2; sys_platform == 'win32'",
    "netcdf4<=1.7.4; sys_platform == 'darwin'",
    "rasterio<=1.5.1; sys_platform == 'darwin'",
    f"rasterio<=1.4.3; {INTEL_MAC}",
    f"numba<=0.62.1; {INTEL_MAC}",
)
"""Later releases have no wheel for these systems, or have one only for macOS 15."""


def remake(options: list[str]) -> None:
    """uv keeps the versions that it finds in the file that it writes, unless an option tells it to upgrade."""
    command = [*COMPILE, "--universal", "--python-version", PYTHONS[0], "--constraints", "-", "-o", LOCK.name, *options]
    limits = "\n".join(LAST_WITH_WHEELS)
    if subprocess.run(command, cwd=ROOT, input=limits, text=True, stdout=subprocess.DEVNULL).returncode:
        sys.exit(f"{LOCK.name} could not be remade. Mend what uv reports above.")
    LOCK.write_text(HEADER + LOCK.read_text(), newline="\n")


def fault(system: str, python: str) -> str:
    """Why damrisk and all its extras cannot be installed there from locked wheels alone, or nothing if they can."""
    target = ("--python-platform", SYSTEMS[system], "--python-version", python)
    command = [*COMPILE, *target, "--constraints", LOCK.name, "--only-binary", ":all:"]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    if done.returncode:
        return done.stderr.strip() or "uv failed and gave no reason."
    unlocked = set(done.stdout.split()) - set(re.findall(r"\S+==\S+", LOCK.read_text()))
    return f"These are not in the lock: {', '.join(sorted(unlocked))}." if unlocked else ""


def main(options: list[str]) -> int:
    if {"-h", "--help"} & set(options):
        print(__doc__)
        return 0
    if not shutil.which("uv"):
        sys.exit("uv is not on PATH. Install it in any environment with: pip install uv")
    remake(options)
    places = list(product(SYSTEMS, PYTHONS))
    with ThreadPoolExecutor(4) as pool:
        faults = dict(zip(places, pool.map(lambda place: fault(*place), places), strict=True))
    print(f"{'Wheels for Python':<18}", *(f"{python:>5}" for python in PYTHONS))
    for system in SYSTEMS:
        print(f"{system:<18}", *(f"{'no' if faults[system, python] else 'yes':>5}" for python in PYTHONS))
    unexpected = [place for place in places if faults[place] and place not in UNPUBLISHED]
    for system, python in unexpected:
        print(f"\nThe lock does not install on {system} with Python {python}.\n{faults[system, python]}")
    return 1 if unexpected else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
