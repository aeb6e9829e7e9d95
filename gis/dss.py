"""Opening a HEC-DSS file, through the `dss` extra."""

import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from damrisk.core.errors import InputError

UNDEFINED = -3e38
"""The limit below which a value in a DSS file means that it is missing."""
_LIBRARY = threading.Lock()


@contextmanager
def open_dss(path: Path) -> Iterator[Any]:
    """Open a HEC-DSS 7 file as a `hecdss.HecDss`.

    The library opens files only for writing, and one at a time, so it is given a copy and held under a lock.
    """
    try:
        with path.open("rb") as file:
            head = file.read(20)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the name and folder.") from error
    if not head.startswith(b"ZDSS"):
        raise InputError(f"{path} is not a HEC-DSS file. Check that it opens in HEC-DSSVue.")
    if head[16:17] == b"6":
        raise InputError(f"{path} is in version 6 of HEC-DSS. Convert it to version 7 in HEC-DSSVue.")
    with _LIBRARY, tempfile.TemporaryDirectory() as folder:
        try:
            library = import_module("hecdss").HecDss
            library.set_global_debug_level(0)
        except (ImportError, OSError) as error:
            raise InputError(
                f"{path} needs HEC's library, which runs on x86-64 Windows and Linux: pip install 'damrisk[dss]'."
            ) from error
        copy = shutil.copyfile(path, Path(folder, "copy.dss"))
        try:
            opened = library(str(copy))
        except Exception as error:  # the library raises nothing narrower
            raise InputError(f"{path} is damaged ({error}). Check that it opens in HEC-DSSVue.") from error
        with opened:
            yield opened
