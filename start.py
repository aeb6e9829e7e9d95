"""Set damrisk up in .venv and start it. Needs only Python 3.11 or newer.

python3 start.py                     open the window on the example; with no display, write its map and tables
python3 start.py test [ARGS...]      run the tests, passing ARGS to pytest
python3 start.py bench [NAMES...]    run the benchmarks
python3 start.py install [EXTRAS...] only install, adding the tools of these extras: test, docs
"""

from __future__ import annotations  # so that an older Python gets as far as being told that it is too old

import ctypes
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LOCK = ROOT / "requirements.lock"
PROGRAM_EXTRAS = {"cluster", "dss"}  # These are features of the program, so every command installs them.
TOOL_EXTRAS = {"test", "docs"}
OUTPUT = ROOT / "output"
EXAMPLE = "river-system"
EARLIER_EXAMPLE = "three-dams"

INSTALLERS = {
    "apt-get": ["apt-get update", "apt-get install -y --no-install-recommends"],
    "dnf": ["dnf install -y"],
    "pacman": ["pacman -S --needed --noconfirm"],
    "zypper": ["zypper --non-interactive install"],
}
FONT = "a font"
FONT_PACKAGES = {
    "apt-get": "fonts-dejavu-core",
    "dnf": "dejavu-sans-fonts",
    "pacman": "ttf-dejavu",
    "zypper": "dejavu-fonts",
}
LIBRARIES = {  # what Qt links to: its Debian and Arch packages. dnf and zypper find a package by its library.
    "libGL.so.1": ("libgl1", "libglvnd"),
    "libX11.so.6": ("libx11-6", "libx11"),
    "libX11-xcb.so.1": ("libx11-xcb1", "libx11"),
    "libXext.so.6": ("libxext6", "libxext"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libfreetype.so.6": ("libfreetype6", "freetype2"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
    "libxcb-render.so.0": ("libxcb-render0", "libxcb"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxcb-shm.so.0": ("libxcb-shm0", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
    "libxcb-xinerama.so.0": ("libxcb-xinerama0", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
}


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def python(*arguments: object) -> int:
    """Run the environment's Python in the checkout."""
    return subprocess.call([str(PYTHON), *map(str, arguments)], cwd=ROOT)


def damrisk(*arguments: object) -> None:
    if status := python("-m", "damrisk.app", *arguments):
        sys.exit(status)


def has_display() -> bool:
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def missing_from_system() -> list[str]:
    folders = Path("/usr/share/fonts"), Path("/usr/local/share/fonts")
    has_font = any(any(folder.rglob("*.[ot]t[fc]")) for folder in folders)
    return [library for library in LIBRARIES if not loads(library)] + [FONT] * (not has_font)


def install_commands(manager: str, missing: list[str]) -> list[list[str]]:
    def package(item: str) -> str:
        if item == FONT:
            return FONT_PACKAGES[manager]
        return dict(zip(("apt-get", "pacman"), LIBRARIES[item], strict=True)).get(manager, f"{item}()(64bit)")

    *before, install = (command.split() for command in INSTALLERS[manager])
    return [*before, install + list(dict.fromkeys(map(package, missing)))]


def prepare_system() -> bool:
    """Whether Qt has the libraries it needs. Root gets them installed; anyone else is told how."""
    if sys.platform != "linux" or not (missing := missing_from_system()):
        return True
    say(f"The window needs these, which this system lacks: {', '.join(missing)}.")
    manager = next(filter(shutil.which, INSTALLERS), None)
    if manager is None:
        say("Install them with the system's package manager.")
        return False
    commands = install_commands(manager, missing)
    if os.geteuid() != 0:
        say("Install them with:\n  " + " && ".join(f"sudo {shlex.join(command)}" for command in commands))
        return False
    for command in commands:
        say(f"Running: {shlex.join(command)}")
        subprocess.call(command, env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"})
    if missing := missing_from_system():
        say(f"Still missing: {', '.join(missing)}.")
    return not missing


def prepare_environment(extras: set[str]) -> None:
    """Install these extras into .venv, unless that was done for this pyproject.toml and lock in this folder."""
    stamp = VENV / "installed.sha256"
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + LOCK.read_bytes() + bytes(ROOT)).hexdigest()
    stamped = stamp.read_text().split() if PYTHON.exists() and stamp.exists() else []
    installed = set(stamped[1:]) if stamped[:1] == [digest] else set()
    if extras <= installed:
        return
    stamp.unlink(missing_ok=True)
    say(f"Installing damrisk and its libraries into {VENV}. The first time takes a few minutes.")
    usable = PYTHON.exists() and subprocess.run([PYTHON, "-m", "pip", "-V"], capture_output=True).returncode == 0
    if not usable and subprocess.call([sys.executable, "-m", "venv", "--clear", VENV]):
        sys.exit(f"{VENV} could not be made. On Debian and Ubuntu, first run: sudo apt-get install python3-venv")
    names = sorted(extras | installed)
    wanted = "--constraint", LOCK.name, "--editable", f".[{','.join(names)}]"
    if python("-m", "pip", "install", "--disable-pip-version-check", "--quiet", *wanted):
        sys.exit("The libraries could not be installed. Mend what pip reports above, and start again.")
    stamp.write_text(" ".join([digest, *names]))


def show_example(window: bool) -> None:
    """The copy in output/ is the user's to change, so it is made only once."""
    study = OUTPUT / EXAMPLE
    if not (study / "study.toml").exists():
        damrisk("example", EXAMPLE, study)
        if (OUTPUT / EARLIER_EXAMPLE / "study.toml").exists():
            say(f"The example is now {EXAMPLE}. Your {OUTPUT / EARLIER_EXAMPLE} is untouched: File > Open opens it.")
    if window:
        damrisk("gui", study, "--run")
        return
    say("The window cannot open here, so the example runs without it.")
    damrisk("run", study)
    damrisk("map", study, "joint-failure", "-o", OUTPUT / "joint-failure.png")
    damrisk("export", study, "-o", OUTPUT / "tables.xlsx")


def test(arguments: list[str]) -> int:
    if not has_display():
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    if reference := os.environ.get("DAMRISK_REFERENCE_DATA"):
        os.environ["DAMRISK_REFERENCE_DATA"] = str(Path(reference).resolve())
    return python("-m", "pytest", "-n", "2", "--dist", "loadfile", *arguments)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"damrisk needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    command, *rest = arguments or [""]
    tools = {"": set(), "test": {"test"}, "bench": set(), "install": set(rest)}.get(command)
    if tools is None or not tools <= TOOL_EXTRAS:
        say(__doc__)
        return 0 if command in ("-h", "--help") else 2
    qt_ready = prepare_system()
    prepare_environment(PROGRAM_EXTRAS | tools)
    if command == "install":
        return 0
    if command == "test":
        return test(rest)
    if command == "bench":
        return python("-m", "benchmarks", *rest)
    show_example(window=qt_ready and has_display())
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
