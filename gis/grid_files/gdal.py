"""GeoTIFF, Esri ASCII, BIL, GRIB and GDAL's other self-contained formats, also inside a zip archive."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import ColorInterp
from rasterio.errors import RasterioError
from rasterio.windows import Window

from damrisk.core.errors import InputError, NeedsChoice, suggestion
from damrisk.gis.grid import Lattice
from damrisk.gis.grid_files.source import GridOptions, Source
from damrisk.gis.guards import open_raster
from damrisk.gis.projections import resolve_crs

_SUFFIXES = (".tif", ".tiff", ".bil", ".asc", ".flt", ".img", ".grib", ".grib2", ".grb", ".grb2")


@contextmanager
def open_gdal(path: Path, options: GridOptions) -> Iterator[Source]:
    """Open a grid with GDAL. `options.variable` chooses among an archive's grids or a GRIB file's variables."""
    try:
        with open_raster(path, _address(path, options.variable)) as file:
            yield _describe(file, path, options)
    except (RasterioError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path} cannot be read as a grid. Use GeoTIFF, Esri ASCII, BIL, NetCDF, GRIB or HEC-DSS."
        ) from error


def _address(path: Path, member: str | None) -> str:
    """Return the name by which GDAL opens the file, or the grid `member` inside it if it is a zip archive."""
    if path.suffix.lower() == ".gz":
        return f"/vsigzip/{path.resolve().as_posix()}"
    if path.suffix.lower() != ".zip":
        return str(path.resolve())
    with zipfile.ZipFile(path) as archive:
        grids = [name for name in archive.namelist() if name.lower().endswith(_SUFFIXES)]
    if not grids:
        raise InputError(f"{path} holds no grid. Unpack it and choose the grid file itself.")
    if len(grids) > 1 and member not in grids:
        raise NeedsChoice(f"{path} holds {len(grids)} grids.", "variable", grids)
    return f"/vsizip/{path.resolve().as_posix()}/{member if member in grids else grids[0]}"


def _describe(file: rasterio.DatasetReader, path: Path, options: GridOptions) -> Source:
    if {ColorInterp.red, ColorInterp.palette} & set(file.colorinterp):
        raise InputError(f"{path} is a picture: its bands are colours, not values. Get the grid it was drawn from.")
    if file.transform.is_identity or file.transform.b or file.transform.d or file.transform.a <= 0:
        raise InputError(f"{path} is rotated, damaged or has no place on the map. Make it a north-up grid in a GIS.")
    unpacked = file.driver in ("EHdr", "ENVI") and path.suffix.lower() != ".zip"
    if unpacked and path.stat().st_size < file.count * file.height * file.width * np.dtype(file.dtypes[0]).itemsize:
        raise InputError(f"{path} is damaged: it is shorter than its header says. Download it again.")  # GDAL reads 0
    west, south, east, north = file.bounds
    crs = resolve_crs(file.crs, options.crs, (west, min(south, north), east, max(south, north)), str(path))
    bands, tags = list(file.indexes), file.tags()
    unit = file.units[0] or tags.get("units") or file.tags(1).get("units") or _unit_in_metadata(path)
    step = float(tags["step_hours"]) if "step_hours" in tags else None
    stamps = [datetime.fromisoformat(tags["first_stamp"])] if "first_stamp" in tags else []
    if file.driver == "GRIB":
        bands, unit, stamps, step = _grib_messages(file, path, options.variable)

    def read(steps: Sequence[int], rows: slice, columns: slice) -> NDArray[np.float32]:
        chosen = [bands[step] for step in steps]
        values = file.read(chosen, window=Window.from_slices(rows, columns), masked=True).astype(np.float32)
        scale, offset = (np.take(each, np.array(chosen) - 1)[:, None, None] for each in (file.scales, file.offsets))
        return np.asarray(values.filled(np.nan) * scale + offset, np.float32)

    return Source(Lattice(file.transform, crs, file.shape), len(bands), read, unit, stamps, step)


def _unit_in_metadata(path: Path) -> str:
    """Return the one unit that an FGDC metadata file states, as PRISM ships beside its grids, or else ''."""
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            text = b"".join(archive.open(n).read(1 << 20) for n in archive.namelist() if n.lower().endswith(".xml"))
    else:
        text = path.with_suffix(".xml").read_bytes() if path.with_suffix(".xml").is_file() else b""
    units = set(re.findall(rb"<attrunit>([\w /]+)</attrunit>", text))
    return str(units.pop().decode()) if len(units) == 1 else ""


def _grib_messages(
    file: rasterio.DatasetReader, path: Path, wanted: str | None
) -> tuple[list[int], str, list[datetime], float | None]:
    """Return the bands of one GRIB variable, its unit, the end of each period, and a period's length in hours."""
    elements = {band: file.tags(band).get("GRIB_ELEMENT", "") for band in file.indexes}
    names = list(dict.fromkeys(elements.values()))
    if wanted is None and len(names) > 1:
        raise NeedsChoice(f"{path} holds {len(names)} variables.", "variable", names)
    if wanted is not None and wanted not in names:
        raise InputError(f"{path} has no variable '{wanted}'. {suggestion(wanted, names)}")
    bands = [band for band, name in elements.items() if name == (wanted or names[0])]
    tags = file.tags(bands[0])
    seconds = [int(file.tags(band)["GRIB_VALID_TIME"].split()[0]) for band in bands]
    stamps = [datetime.fromtimestamp(each, UTC).replace(tzinfo=None) for each in seconds]
    named = re.search(r"(\d+)[- ]?(?:hour|hr)", tags.get("GRIB_COMMENT", ""))
    if len(bands) > 1 and not named and len({file.tags(band).get("GRIB_REF_TIME") for band in bands}) == 1:
        raise InputError(
            f"{path}: its steps share one reference time, so each may be a running total since then. "
            "Convert them to the depth in each step and save that as NetCDF or GeoTIFF."
        )
    hours = float(named[1]) if named else (seconds[0] - int(tags["GRIB_REF_TIME"].split()[0])) / 3600
    return bands, tags.get("GRIB_UNIT", "").strip("[]"), stamps, hours or None
