"""Changing several files of a folder, all or nothing.

New files are written aside first. A journal then lists what is about to change, and each old file is moved aside as
the new one takes its place. Removing the journal is the moment of commit. Whoever finds a journal puts the old
files back.
"""

import json
import os
import re
import shutil
import stat
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath, PureWindowsPath

from filelock import FileLock, Timeout

from damrisk.core.errors import InputError
from damrisk.gis.guards import lies_in

Content = bytes | Callable[[Path], None] | None
"""A file's bytes, a function that writes it, or None to delete it."""

_WORK = ".saving"
_INSTALLED = Path(__file__).resolve().parents[2] / "resources"
_PATIENCE_SECONDS = 60
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def inside(folder: Path, name: str) -> Path:
    """Return the path of a file that a study names, refusing a device, a pipe, or anything outside `folder`.

    The name must lie in the folder on any operating system, and with links followed.
    """
    path = folder / PurePosixPath(name.replace("\\", "/"))
    foreign = not path.drive and (PureWindowsPath(name).drive or "://" in name)
    if foreign or not lies_in(folder, path):
        raise InputError(f"'{name}' lies outside the study's folder {folder}. Copy the file into the folder.")
    with suppress(OSError):
        if not (stat.S_ISREG(mode := path.stat().st_mode) or stat.S_ISDIR(mode)):
            raise InputError(f"{path} is a device or a pipe. Put a file in its place.")
    return path


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Lock the folder against other damrisk processes, and undo any save that was cut short."""
    with ExitStack() as stack:
        if not _hold(folder, stack):
            raise InputError(f"{folder} or its .lock is read-only. Save the study somewhere you can write.")
        yield


@contextmanager
def held_for_reading(folder: Path) -> Iterator[None]:
    """Keep the folder from changing while it is read.

    Where it cannot be locked, and among the installed examples, it is watched instead, and a save meanwhile is an
    error.
    """
    with ExitStack() as stack:
        if folder.resolve().is_relative_to(_INSTALLED) or not _hold(folder, stack):
            stack.enter_context(_watched(folder))
        yield


def _hold(folder: Path, stack: ExitStack) -> bool:
    """Lock the folder until `stack` closes, and undo any unfinished save.

    Return False if this user may not take the lock.
    """
    try:
        if not os.access(folder, os.W_OK):
            return False
        try:
            stack.enter_context(FileLock(inside(folder, ".lock"), timeout=_PATIENCE_SECONDS))
        except PermissionError:
            return False
        with suppress(OSError):  # whoever may write the folder must be able to lock it
            inside(folder, ".lock").chmod(folder.stat().st_mode & 0o666)
        _roll_back(folder)
    except Timeout as error:
        raise InputError(f"{folder} is being saved by another program. Try again when it has finished.") from error
    except OSError as error:
        raise InputError(f"{folder} cannot be used: {error.strerror}. Copy it somewhere you can write.") from error
    return True


@contextmanager
def _watched(folder: Path) -> Iterator[None]:
    """Raise InputError if the folder is saved during the block, or is part-way through a save before it.

    Every save makes and removes a working folder inside it, which changes its modification time.
    """
    journal, before = inside(folder, f"{_WORK}/journal"), folder.stat().st_mtime_ns
    if not journal.exists():
        yield
        if not journal.exists() and folder.stat().st_mtime_ns == before:
            return
    raise InputError(f"{folder} is part-way through a save. Try again, or copy it somewhere you can write.")


def commit(folder: Path, changes: Mapping[str, Content]) -> None:
    """Apply all of `changes`, keyed by path in the folder, or none of them. The caller must hold the lock."""
    work = inside(folder, _WORK)
    for path in (inside(folder, name) for name in changes):
        if path.is_symlink() or path.is_dir():
            raise InputError(f"{path} is a link or a folder, so {folder} was not saved. Put a file in its place.")
    try:
        work.mkdir()
        for number, (name, content) in enumerate(changes.items()):
            if content is not None:
                _write(work / f"new-{number}{PurePosixPath(name).suffix}", content)
        journal = [[name, inside(folder, name).exists()] for name in changes]
        _write(work / "journal.part", json.dumps(journal).encode())
        (work / "journal.part").replace(work / "journal")
        _sync_folder(work)
        for number, (name, content) in enumerate(changes.items()):
            target = inside(folder, name)
            if target.exists():
                target.replace(work / f"old-{number}")
            if content is not None:
                target.parent.mkdir(parents=True, exist_ok=True)
                (work / f"new-{number}{target.suffix}").replace(target)
        for parent in {inside(folder, name).parent for name in changes}:
            _sync_folder(parent)
        (work / "journal").unlink()
        _sync_folder(work)
    except OSError as error:
        cause = error.strerror or error
        remedy = "Free some space, close programs that have its files open, or save it elsewhere."
        raise InputError(f"{folder} could not be saved and is unchanged: {cause}. {remedy}") from error
    finally:
        with suppress(OSError):  # the journal stays, and the next to open the study tries again
            _roll_back(folder)


def _roll_back(folder: Path) -> None:
    """Put back the old files of a save whose journal is still there, and remove the working folder."""
    journal = inside(folder, f"{_WORK}/journal")
    if journal.exists():
        try:
            entries = [(inside(folder, name), existed) for name, existed in json.loads(journal.read_bytes())]
            olds = [inside(folder, f"{_WORK}/old-{number}") for number in range(len(entries))]
            if any(old.is_symlink() or old.is_dir() for old in olds):  # put back, it could redirect a later entry
                raise ValueError("It would put back a link or a folder.")
        except (ValueError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(f"{journal} is damaged: {error} Restore the study from a copy.") from error
        for old, (target, existed) in zip(olds, entries, strict=True):
            if old.exists():
                old.replace(target)
            elif not existed:
                target.unlink(missing_ok=True)
        journal.unlink()
    shutil.rmtree(journal.parent, ignore_errors=True)


def _write(path: Path, content: bytes | Callable[[Path], None]) -> None:
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        content(path)
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder, and needs no such step
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def free_name(stem: str, suffix: str, taken: set[str]) -> str:
    """Return a path for `stem`, which is 'folder/name', that is legal on any system and not yet in `taken`.

    The name is put in lower case, so that it is free whatever the case, and the path is added to `taken`.
    """
    folder, _, name = stem.partition("/")
    plain = "".join(c if c.isalnum() else "-" for c in name.lower()).strip("-")[:80] or "unnamed"
    number, chosen = 1, f"{folder}/{plain}{suffix}"
    while chosen in taken or _WINDOWS_DEVICE.fullmatch(PurePosixPath(chosen).stem):
        number += 1
        chosen = f"{folder}/{plain}-{number}{suffix}"
    taken.add(chosen)
    return chosen
