"""The finished chunks of an unfinished run, in results/ANALYSIS.unfinished/.

Each attempt at a run appends to a new file of its own, and reads those of the attempts before it, so none needs a lock.
A file is named INPUTS-OPTIONS-ATTEMPT.chunks. A record in it is a key, a length, a checksum and a plain value; one
that was cut short or has changed fails its checksum, and its chunk is computed again.
"""

import hashlib
import os
import struct
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO
from uuid import uuid4

from damrisk.core.errors import InputError
from damrisk.study.base.long_runs.plain import Records, pack, unpack
from damrisk.study.base.long_runs.release import release
from damrisk.study.base.transaction import inside

Notify = Callable[[str], object]
"""A function that is called with a message when a run resumes, or when it will not be able to."""

_HEAD = struct.Struct("<32sQI")
"""The head of a record: its key, the length of its value in bytes, and its checksum."""
_OTHER_RUNS = 2
"""The number of an analysis's unfinished runs that are kept when another, such as a short trial, starts."""


def _digest(*parts: object) -> bytes:
    return hashlib.sha256(pack(parts)).digest()


def _checksum(key: bytes, data: bytes) -> int:
    return zlib.crc32(data, zlib.crc32(key))


class Journal:
    """The store of one run's finished chunks, from which the run resumes if it is stopped.

    `study` is the study's folder, or None if it has not been saved. `inputs` returns what the run's numbers depend on
    in the study, and `options` is whatever else they depend on. Nothing is read or written until a stage begins, and no
    fault of the disk stops the run.
    """

    def __init__(
        self, study: Path | None, analysis: str, inputs: Callable[[], object], options: object, notify: Notify
    ) -> None:
        self._study, self._analysis, self._notify = study, analysis, notify
        self._inputs, self._options = inputs, options
        self._stages: Counter[str] = Counter()
        self._files = ExitStack()
        self._folder: Path | None = None
        self._own: BinaryIO | None = None
        self._keeping, self._resumed = True, False

    def keys(self, stage: str, work: Callable[..., object], chunks: Any) -> list[bytes] | None:
        """Begin a stage, and return a key for each of its chunks, or None if they cannot be kept.

        A stage's name may recur in a run; each occurrence has keys of its own.
        """
        self._stages[stage] += 1
        if not self._index and not self._keeping:
            return None
        whose = _digest(self._run, stage, self._stages[stage], work.__module__, work.__qualname__).hex()
        try:
            return [_digest(whose, chunk) for chunk in chunks]
        except TypeError as error:
            self._notify(f"'{stage}' cannot resume if it is stopped: {error}.")
            return None

    def __contains__(self, key: bytes) -> bool:
        return key in self._index

    def read(self, key: bytes, records: Records) -> Any:
        """Return the value of a chunk from an earlier attempt. Raise KeyError if it is absent or damaged."""
        file, place = self._index[key]
        try:
            file.seek(place)
            found, data = _record(file)
            if found != key:
                raise KeyError(key)
            value = unpack(data, records)
        except (OSError, EOFError, ValueError) as error:
            raise KeyError(key) from error
        if not self._resumed:
            self._resumed = True
            self._notify(f"Resumed {self._analysis}: {len(self._index):,} finished chunks were kept from before.")
        return value

    def keep(self, key: bytes, value: object) -> None:
        """Append a finished chunk to this attempt's file. If that fails, tell the user and keep no more."""
        if not self._keeping or not self._folder:
            return
        try:
            data = pack(value)
            if not self._own:
                self._folder.mkdir(parents=True, exist_ok=True)
                self._own = (self._folder / f"{self._run}-{uuid4().hex[:12]}.chunks").open("xb")
            self._own.write(_HEAD.pack(key, len(data), _checksum(key, data)))
            self._own.write(data)
            self._own.flush()
        except (OSError, TypeError) as error:
            self._give_up(f"{self._folder} cannot be written: {getattr(error, 'strerror', None) or error}")
            if self._own:  # free the disk space for the result
                with suppress(OSError):
                    self._own.close()
                _remove(Path(self._own.name))

    def close(self) -> None:
        """Close the files, leaving them on disk for a later attempt."""
        self._files.close()
        if self._own:
            with suppress(OSError):
                self._own.close()

    def discard(self) -> None:
        """Delete the files of this run, which has ended, and those of runs with other inputs.

        Only unfinished runs of the same inputs, with another seed or size, can still be of use.
        """
        self.close()
        with suppress(OSError, InputError):
            if self._study and (folder := self._place()).is_dir():
                for path in _attempts(folder):
                    if _run_of(path) == self._run or not path.name.startswith(self._run.partition("-")[0]):
                        _remove(path)
                folder.rmdir()
                folder.parent.rmdir()  # only if it holds no result

    def _place(self) -> Path:
        assert self._study
        return inside(self._study, f"results/{self._analysis}.unfinished")

    @cached_property
    def _run(self) -> str:
        """The INPUTS-OPTIONS part of the names of this run's files."""
        return f"{_digest(release(), self._analysis, self._inputs()).hex()[:24]}-{_digest(self._options).hex()[:12]}"

    @cached_property
    def _index(self) -> dict[bytes, tuple[BinaryIO, int]]:
        """The file and offset of each chunk of earlier attempts. Building it also deletes the oldest other runs."""
        if not self._study:
            self._give_up("the study has not been saved")
            return {}
        try:
            self._folder = self._place()
            paths = _attempts(self._folder)
        except (OSError, InputError) as error:
            self._give_up(str(error).rstrip("."))
            return {}
        others = [run for run in dict.fromkeys(map(_run_of, paths)) if run != self._run]
        index: dict[bytes, tuple[BinaryIO, int]] = {}
        for path in paths:
            if _run_of(path) in others[_OTHER_RUNS:]:
                _remove(path)
            elif _run_of(path) == self._run:
                with suppress(OSError):
                    file = self._files.enter_context(path.open("rb"))
                    index |= {key: (file, place) for key, place in _places(file)}
        return index

    def _give_up(self, cause: str) -> None:
        self._keeping = False
        self._notify(f"This run of {self._analysis} cannot resume if it is stopped: {cause}.")


def _attempts(folder: Path) -> list[Path]:
    """Return the files of all attempts in `folder`, the latest first."""
    found = []
    for path in folder.glob("*.chunks"):
        with suppress(FileNotFoundError):  # another process has just finished
            if path.is_file() and not path.is_symlink():
                found.append((path.stat().st_mtime_ns, path))
    return [path for _, path in sorted(found, reverse=True)]


def _run_of(path: Path) -> str:
    return path.name.rpartition("-")[0]


def _remove(path: Path) -> None:
    with suppress(OSError):  # Windows refuses while another process has it open; the next run removes it
        path.unlink()


def _record(file: BinaryIO) -> tuple[bytes, bytes]:
    """Read the next key and value. Raise EOFError if the record is cut short, and ValueError if it has changed."""
    if len(head := file.read(_HEAD.size)) < _HEAD.size:
        raise EOFError
    key, size, checksum = _HEAD.unpack(head)
    if not 0 < size <= os.fstat(file.fileno()).st_size - file.tell():
        raise EOFError
    if _checksum(key, data := file.read(size)) != checksum:
        raise ValueError("The checksum is wrong.")
    return key, data


def _places(file: BinaryIO) -> Iterator[tuple[bytes, int]]:
    """Yield the key and offset of each undamaged record of a file."""
    with suppress(EOFError):
        while True:
            place = file.tell()
            with suppress(ValueError):
                yield _record(file)[0], place
