"""A cache of fetched map tiles on disk, within a limit of size."""

import os
import threading
import time
from contextlib import suppress
from pathlib import Path

LIMIT_BYTES = 500_000_000
_FRESH_SECONDS = 30 * 86400


class TileCache:
    """A folder of tiles that holds at most `limit` bytes. Over that, the tiles fetched longest ago are deleted.

    Other threads and other windows may use the same folder.
    """

    def __init__(self, folder: Path, limit: int = LIMIT_BYTES) -> None:
        self.folder, self._limit = folder, limit
        self._size: int | None = None
        self._lock = threading.Lock()

    def read(self, name: str) -> bytes | None:
        """Return the bytes of a tile, or None if it is not in the cache."""
        try:
            return (self.folder / name).read_bytes()
        except OSError:
            return None

    def is_fresh(self, name: str) -> bool:
        """Return whether a tile is in the cache and was fetched within the last 30 days."""
        try:
            return time.time() - (self.folder / name).stat().st_mtime < _FRESH_SECONDS
        except OSError:
            return False

    def write(self, name: str, data: bytes) -> None:
        """Store a tile, and delete the oldest ones if the cache is then over its limit."""
        with self._lock:
            self.folder.mkdir(parents=True, exist_ok=True)
            part = self.folder / f"{os.getpid()}.tile"
            part.write_bytes(data)
            part.replace(self.folder / name)
            self._size = self._trim(self._limit) if self._size is None else self._size + len(data)
            if self._size > self._limit:
                self._size = self._trim(self._limit * 4 // 5)

    def clear(self) -> None:
        """Delete every tile."""
        with self._lock:
            self._size = self._trim(0)

    def _trim(self, most: int) -> int:
        """Delete the oldest tiles until at most `most` bytes are left, and return the bytes left."""
        files = []
        for path in self.folder.glob("*.tile"):
            with suppress(OSError):
                files.append(((facts := path.stat()).st_mtime_ns, facts.st_size, path))
        left = sum(size for _, size, _ in files)
        for _, size, path in sorted(files):
            if left > most:
                with suppress(OSError):
                    path.unlink()
                    left -= size
        return left
