"""Check that the last commit installs in a clean environment, and then runs, maps, exports and reports the example.

The ways to install it are:
  lock    the wheel, with the versions of requirements.lock
  lowest  the wheel, with the lowest version that pyproject.toml allows of each library; this needs Python 3.11
  wheel   the wheel, with the newest versions allowed
  git     straight from the repository, with the newest versions allowed
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WAYS = ("lock", "lowest", "wheel", "git")
EXAMPLE = (
    "example three-dams study",
    "run study --events 3000",
    "map study joint-failure -o map.png",
    "export study -o tables.xlsx",
    "report study -o report.html",
    "report study -o report.pdf",
)
WRITTEN = ("map.png", "tables.xlsx", "report.html", "report.pdf")
CHECKERS = ("import-linter", "mypy", "ruff")
"""The test suite does not need these, and import-linter would rule out the lowest version of rich."""


def lowest(requirements: list[str]) -> list[str]:
    """Each requirement pinned to the lower end of its range, with its marker kept."""
    return [re.sub(r">=([^,;]+)[^;]*", r"==\1", requirement, count=1) for requirement in requirements]


def check(way: str, folder: Path, tests: bool) -> None:
    def run(program: str, *arguments: str | Path, cwd: Path = folder) -> None:
        command = [folder / "env" / ("Scripts" if os.name == "nt" else "bin") / program, *arguments]
        if subprocess.run(command, cwd=cwd, env=clean).returncode:
            sys.exit(f"The install called {way} failed at this command: {' '.join(map(str, command))}")

    def install(*arguments: str | Path) -> None:
        run("pip", "install", "--quiet", "--no-compile", *arguments)

    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    clean.setdefault("QT_QPA_PLATFORM", "offscreen")
    if reference := clean.get("DAMRISK_REFERENCE_DATA"):
        clean["DAMRISK_REFERENCE_DATA"] = str(Path(reference).resolve())
    source = folder / "source"
    subprocess.run(["git", "clone", "--quiet", ROOT, source], check=True)
    venv.create(folder / "env", with_pip=True)
    declared = tomllib.loads((source / "pyproject.toml").read_text(encoding="utf-8"))
    libraries, extras = declared["project"]["dependencies"], declared["project"]["optional-dependencies"]
    tools = [tool for tool in extras["test"] if not tool.startswith(CHECKERS)]

    limits: list[str | Path] = []
    building = []
    if way == "lock":
        limits = ["--constraint", source / "requirements.lock"]
    elif way == "lowest":
        (folder / "lowest.txt").write_text("\n".join(lowest(libraries + tools)))
        limits = ["--constraint", folder / "lowest.txt"]
        install(*lowest(declared["build-system"]["requires"]))
        building = ["--no-build-isolation"]

    if way == "git":
        install(f"git+{ROOT.as_uri()}")
    else:
        run("pip", "wheel", "--quiet", "--no-deps", *building, source)
        install(*limits, next(folder.glob("damrisk-*.whl")))
    for command in EXAMPLE:
        run("damrisk", *command.split())
    for name in WRITTEN:
        print(f"{way}: {name} has {(folder / name).stat().st_size:,} bytes", flush=True)
    if tests:
        install(*limits, *tools)
        run("python", "-m", "pytest", "-n", "2", "--dist", "loadfile", cwd=source)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("ways", nargs="*", metavar="WAY", help="the ways to check; all of them unless any is named")
    parser.add_argument("--tests", action="store_true", help="also run the test suite on each install")
    options = parser.parse_args()
    ways = options.ways or WAYS
    if unknown := sorted(set(ways) - set(WAYS)):
        parser.error(f"There is no way called {unknown[0]}. Choose from: {', '.join(WAYS)}.")
    if "lowest" in ways and sys.version_info >= (3, 12):
        parser.error("Run this with Python 3.11, since not all of the lowest versions have wheels for a later one.")
    for way in ways:
        with tempfile.TemporaryDirectory(prefix="damrisk-") as temporary:
            check(way, Path(temporary), options.tests)


if __name__ == "__main__":
    main()
