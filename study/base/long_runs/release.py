"""The identity of this copy of damrisk. Chunks computed by copies that differ are never mixed."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path


@cache
def release() -> str:
    """Return the version and a fingerprint of the code that computes, since a checkout can change within a version."""
    root, digest = Path(__file__).parents[3], hashlib.sha256()
    names = (path.relative_to(root).as_posix() for p in ("core", "gis", "study") for path in (root / p).rglob("*.py"))
    for name in sorted(names):
        digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('damrisk')} (code {digest.hexdigest()[:10]})"
