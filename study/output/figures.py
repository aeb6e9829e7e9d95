"""Saving and rendering the figures of charts and printed maps."""

import logging
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from pyproj import CRS

from damrisk.study.base.files import writing
from damrisk.study.output.fonts import lacking, pdf_font_type

SUFFIXES = ".png", ".pdf", ".svg"
_GEOTIFF = ".tif", ".tiff"
CAVEAT = "#a3320b"


def save(figure: Figure, path: Path, dpi: int = 200, crs: CRS | None = None) -> list[str]:
    """Save `figure` as a PNG, PDF or SVG, and return warnings about missing fonts, which are also logged.

    If `crs`, that of the figure's first axes, is given, the file may also be a GeoTIFF.
    """
    suffixes = SUFFIXES + _GEOTIFF if crs else SUFFIXES
    with writing(path, suffixes) as aside, rc_context({"pdf.fonttype": pdf_font_type(figure)}):
        if crs and path.suffix.lower() in _GEOTIFF:
            _write_geotiff(figure, aside, dpi, crs)
        else:
            figure.savefig(aside, dpi=dpi)
    for warning in (warnings := lacking(figure)):
        logging.getLogger("damrisk").warning("%s: %s", path.name, warning)
    return warnings


def pixels(figure: Figure, dpi: float) -> NDArray[np.uint8]:
    """Render `figure` and return its RGBA pixels (height, width, 4). The figure keeps this `dpi` afterwards."""
    figure.set_dpi(dpi)
    (canvas := FigureCanvasAgg(figure)).draw()
    return np.asarray(canvas.buffer_rgba())


def _write_geotiff(figure: Figure, path: Path, dpi: int, crs: CRS) -> None:
    """Write the whole sheet, so that its legend and caveats go with it. The figure's label is the description."""
    bands = np.moveaxis(pixels(figure, dpi)[..., :3], -1, 0)
    _, height, width = bands.shape
    (west, north), (east, south) = figure.axes[0].transData.inverted().transform([(0, height), (width, 0)])
    transform = Affine((east - west) / width, 0, west, 0, (south - north) / height, north)
    packing = {"compress": "deflate", "predictor": 2, "tiled": True, "photometric": "RGB"}
    with rasterio.MemoryFile() as memory:  # GDAL may report no error when it writes to a full disk
        with memory.open("GTiff", width, height, 3, crs.to_wkt(), transform, "uint8", **packing) as file:
            file.write(bands)
            file.update_tags(TIFFTAG_IMAGEDESCRIPTION=figure.get_label(), TIFFTAG_RESOLUTIONUNIT=2)
            file.update_tags(TIFFTAG_XRESOLUTION=dpi, TIFFTAG_YRESOLUTION=dpi)
        path.write_bytes(memory.read())
