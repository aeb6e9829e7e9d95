"""Checks that refuse a zip archive, workbook or .gz file that would unpack to too much, or outside its folder."""

import gzip
import re
import zipfile
import zlib
from contextlib import suppress
from functools import reduce
from pathlib import Path, PureWindowsPath
from typing import IO

from damrisk.core import limits
from damrisk.core.errors import InputError

_BLOCK = 1 << 22
_GREATEST_RATIO = 1032  # the most that the deflate method can compress by
_FAR_VALUE = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>')
"""The column letters of a worksheet's cell that has a value and lies beyond column Z."""
_ROW = re.compile(rb'<c r="[A-Z]+(\d+)"[^>/]*>')
"""The row number of a worksheet's cell that has a value."""


def check_archive(path: Path) -> None:
    """Raise InputError if the file is an archive that is unsafe to unpack.

    Any other file passes, and so does a damaged archive: its reader says what is wrong with it.
    """
    with suppress(OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile), path.open("rb") as file:
        magic = file.read(4)
        if magic == b"PK\x03\x04" or path.suffix.lower() == ".zip":
            with zipfile.ZipFile(file) as archive:
                _check_zip(archive, path)
        elif magic[:2] == b"\x1f\x8b" and path.stat().st_size * _GREATEST_RATIO > limits.MOST_PACKED_BYTES:
            with gzip.open(path) as stream:  # the size that a .gz file states is unreliable beyond 4 GB
                if stream.seek(limits.MOST_PACKED_BYTES) == limits.MOST_PACKED_BYTES and stream.read(1):
                    raise InputError(
                        f"{path} unpacks to more than the limit of {limits.MOST_PACKED_BYTES:,} bytes. "
                        "Unpack it yourself and choose the file."
                    )


def _check_zip(archive: zipfile.ZipFile, path: Path) -> None:
    names, size = archive.namelist(), sum(member.file_size for member in archive.infolist())
    remedy = "Unpack the part that you need and choose that."
    limits.refuse_over(limits.MOST_ARCHIVE_FILES, len(names), path, "files", remedy)
    if astray := [name for name in names if ".." in PureWindowsPath(name).parts]:
        raise InputError(f"{path}: '{astray[0]}' leads outside the archive. Ask for the archive again.")
    most = limits.MOST_ARCHIVE_BYTES
    if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & {name.lower() for name in names}:
        most, remedy = limits.MOST_PACKED_BYTES, "Copy the table to a new workbook, or save it as CSV."
    limits.refuse_over(most, size, path, "bytes when unpacked", remedy)
    for name in (name for name in names if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)):
        if far := _found(_FAR_VALUE, archive.open(name)):  # 26 columns of any length are within the limit
            columns = max(reduce(lambda number, letter: 26 * number + letter - 64, each, 0) for each in far)
            cells = columns * max(map(int, _found(_ROW, archive.open(name))))
            what, remedy = f"{path}, {Path(name).stem},", "Delete the values far from the table, or save it as CSV."
            limits.refuse_over(limits.MOST_SHEET_CELLS, cells, what, "cells up to its last value", remedy)


def _found(pattern: re.Pattern[bytes], stream: IO[bytes]) -> set[bytes]:
    """Return the distinct matches of `pattern` in `stream`, which is read in overlapping blocks and then closed."""
    found, block = set(), b""
    with stream:
        while more := stream.read(_BLOCK):
            found.update(pattern.findall(block := block[-200:] + more))
    return found
