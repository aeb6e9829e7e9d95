"""Reading a study's folder into a snapshot, and writing one back."""

import zlib
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import tomlkit

from damrisk.core.errors import InputError, listing
from damrisk.gis.grid import Grid
from damrisk.study.base.tables.sheet import decode
from damrisk.study.base.transaction import Content, commit, free_name, held_for_reading, inside, locked
from damrisk.study.model.features import LAYERS
from damrisk.study.model.fields import Key, Reading
from damrisk.study.model.settings import StudySettings
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.model.table import Table, TableShape
from damrisk.study.storage.layers_file import read_layers, write_layers
from damrisk.study.storage.settings_file import FORMAT, parse_document, update

SETTINGS, LAYERS_FILE = "study.toml", "layers.gpkg"
_OPEN_ELSEWHERE = f"{LAYERS_FILE}-wal"  # SQLite keeps recent edits here while another program has the file open
_BESIDE_LAYERS = "-wal", "-shm", "-journal", ".aux.xml"  # SQLite and GDAL open these unasked
_CHECKED_BYTES = 2_000_000

Stamp = tuple[int, int, int] | None
"""A file's time in ns, its size, and a checksum of its start, since some disks keep times only to two seconds.

It is None for a file that is absent or empty.
"""


@dataclass(frozen=True)
class Stored:
    """What a study's folder held when it was last read or written.

    `text` is that of study.toml. `grid_files` has each grid's file, and `stamps` each file's stamp, with files named by
    their path in the folder. `notes` tell the user what was mended or assumed in reading.
    """

    folder: Path
    snapshot: Snapshot | None = None
    text: str = f"format = {FORMAT}\n"
    grid_files: dict[str, str] = field(default_factory=dict)
    stamps: dict[str, Stamp] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def changed_on_disk(self) -> list[str]:
        """Return the names of the files that have changed since they were read or written."""
        return [name for name, stamp in self.stamps.items() if _stamp(self.folder, name) != stamp]


def _stamp(folder: Path, name: str) -> Stamp:
    with suppress(FileNotFoundError, NotADirectoryError, InputError):
        if not (status := (path := inside(folder, name)).stat()).st_size:
            return None
        checksum = 0
        with suppress(OSError), path.open("rb") as file:
            checksum = zlib.crc32(file.read(_CHECKED_BYTES))
        return status.st_mtime_ns, status.st_size, checksum
    return None


def _stamps(folder: Path, names: list[str]) -> dict[str, Stamp]:
    return {name: _stamp(folder, name) for name in (SETTINGS, LAYERS_FILE, _OPEN_ELSEWHERE, *names)}


def read_study(folder: Path) -> Stored:
    """Read the study in `folder`, with its settings, tables, layers and grids. Its results are not read."""
    absent = InputError(f"{folder} is not a study: it has no {SETTINGS}. Make one with 'damrisk new'.")
    if not (folder / SETTINGS).is_file() and not (folder / ".saving").is_dir():
        raise absent
    with held_for_reading(folder):
        path = inside(folder, SETTINGS)
        if not path.is_file():
            raise absent
        text = decode(path.read_bytes(), str(path))
        values = parse_document(text, path).unwrap()
        del values["format"]
        entries = values.get("grids") if isinstance(values.get("grids"), dict) else {}
        grid_files = {n: str(entry.pop("file", "")) for n, entry in (entries or {}).items() if isinstance(entry, dict)}
        table_files, table_notes = [], list[str]()

        def load_table(name: str, shape: TableShape) -> Table:
            table = shape.load(inside(folder, name))
            table_files.append(name)
            table_notes.extend(table.notes)
            return replace(table, file=(name, inside(folder, name).read_bytes()))

        reading = Reading("us" if values.get("units") == "us" else "si", load_table)
        settings = StudySettings.parse(values, str(path), reading=reading)
        if nameless := [name for name, file in grid_files.items() if not file]:
            raise InputError(f'{path}: grids.{nameless[0]} names no file. Add file = "grids/...", or import it again.')
        for suffix in _BESIDE_LAYERS:
            inside(folder, LAYERS_FILE + suffix)
        layers, notes = read_layers(inside(folder, LAYERS_FILE))
        grids = {name: Grid.read(inside(folder, file)) for name, file in grid_files.items()}
        stamps = _stamps(folder, [*table_files, *grid_files.values()])
        return Stored(folder, Snapshot(settings, layers, grids), text, grid_files, stamps, [*notes, *table_notes])


def write_study(stored: Stored, snapshot: Snapshot, folder: Path) -> Stored:
    """Save a snapshot to the folder that `stored` describes, or to a new one, and return what it now holds.

    The save is all or nothing, and is refused if any file has changed on disk.
    """
    moved = stored.snapshot is None or folder.resolve() != stored.folder.resolve()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}. Choose another place.") from error
    with locked(folder):
        if moved and any((folder / name).exists() for name in (SETTINGS, LAYERS_FILE)):
            raise InputError(f"{folder} already holds a study. Choose another folder.")
        if not moved and (changed := stored.changed_on_disk()):
            raise InputError(
                f"{folder}: {listing(changed)} changed on disk. Open the study again, or save it elsewhere."
            )
        changes, text, grid_files, used = _changes(stored, snapshot, folder, moved)
        if LAYERS_FILE in changes and _stamp(folder, _OPEN_ELSEWHERE):
            raise InputError(f"{folder / LAYERS_FILE} is open in another program. Close it there, then save again.")
        commit(folder, changes)
        return Stored(folder, snapshot, text, grid_files, _stamps(folder, used))


def _changes(
    stored: Stored, new: Snapshot, folder: Path, moved: bool
) -> tuple[dict[str, Content], str, dict[str, str], list[str]]:
    """Return the files to write or delete, the new study.toml, each grid's file, and all tables and grids in use."""
    old = stored.snapshot
    ours = set() if moved else set(stored.stamps) - {SETTINGS, LAYERS_FILE, _OPEN_ELSEWHERE}
    kept_grids = {n: f for n, f in stored.grid_files.items() if old and new.grids.get(n) is old.grids[n]}
    tables = [value for _, _, value in new.settings.walk() if isinstance(value, Table)]
    present = {p.relative_to(folder).as_posix() for sub in ("tables", "grids") for p in (folder / sub).glob("*")}
    kept_tables = dict(table.file for table in tables if table.file and table.file[0] not in present - ours)
    taken = {name.lower() for name in (*(present - ours), *kept_tables, *kept_grids.values())}
    files: dict[str, Content] = {}

    def name_table(key: Key, table: Table, shape: TableShape) -> str:
        if table.file:
            name, content = table.file
            if kept_tables.get(name) == content:
                files[name] = content
                return name
        name = free_name(f"tables/{' '.join(key[1:])}", ".csv", taken)
        files[name] = shape.to_csv(table, new.settings.units)
        return name

    document = parse_document(stored.text, folder / SETTINGS)
    update(document, new.settings, old.settings if old else None, new.settings.units, name_table)
    grid_files = {name: kept_grids.get(name) or free_name(f"grids/{name}", ".tif", taken) for name in new.grids}
    for name, file in grid_files.items():
        document["grids"][name]["file"] = file
    files[SETTINGS] = (text := tomlkit.dumps(document)).encode()
    used = [*(name for name in files if name != SETTINGS), *grid_files.values()]

    changes = {n: data for n, data in files.items() if not (folder / n).is_file() or (folder / n).read_bytes() != data}
    changes |= {file: new.grids[name].write for name, file in grid_files.items() if moved or name not in kept_grids}
    changes |= dict.fromkeys(ours - set(used))
    edited = [layer for layer in LAYERS if moved or not old or new.layers[layer] is not old.layers[layer]]
    if edited and (new.layers.crs or (folder / LAYERS_FILE).exists()):
        original = inside(stored.folder, LAYERS_FILE)
        write = partial(write_layers, layers=new.layers, changed=edited, original=original)
        changes[LAYERS_FILE] = write if new.layers.crs else None
    return changes, text, grid_files, used
