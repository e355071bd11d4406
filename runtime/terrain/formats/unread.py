"""Formats that people take for terrain, but that are not read: what each is called, and how to convert it."""

import re
from pathlib import Path

from runtime.terrain.raster import Unusable

_GRID = "Interpolate it to a grid in a GIS, or with gdal_grid, and save that as a GeoTIFF."
_TRANSLATE = "Convert it with a GDAL that reads it: gdal_translate IN OUT.tif"
_CSV = "Save it as CSV, with the columns x, y and z."
_ROW = rb"[ \t]*+(?:[-+.\deE]++[ \t]*+){%d}\r?\n"

#: A pattern for the first bytes, the endings of the name, what it is, and the cure.
_FORMATS = (
    (
        rb"[^\n]*+\n" + _ROW % 4 * 2 + _ROW % 2,
        ".map",
        "a WAsP contour map",
        "Export a grid (Surfer .grd) from WAsP or QGIS.",
    ),
    (None, ".wrg .rsf", "a WAsP resource grid", "Export the elevation grid as a Surfer .grd."),
    (rb"LASF", ".las .laz", "a LAS point cloud", "Grid its ground points: pdal translate IN OUT.tif, or use QGIS."),
    (rb"\x00\x00\x27\x0a", ".shp .shx .dbf", "a shapefile", _GRID),
    (rb"\s*0\s+SECTION|AC10\d\d", ".dxf .dwg .dgn", "a CAD drawing", _GRID),
    (rb"(?s).{0,500}<(?:kml|gpx|LandXML)\b", ".kml .kmz .gpx .gml", "a file of points and lines", _GRID),
    (rb'(?s)\s*\{.{0,500}"Feature', ".geojson", "GeoJSON", _GRID),
    (rb"solid\b|ply\r?\n", ".stl .obj .ply .vtk", "a mesh of triangles", "Export its vertices as x y z text."),
    (rb"\xd0\xcf\x11\xe0", ".xlsx .xlsm .xls .ods", "a spreadsheet", _CSV),
    (rb"PAR1|ARROW1", ".parquet .feather", "a Parquet or Arrow table", _CSV),
    (rb"\x93NUMPY|MATLAB ", ".npy .npz .mat", "a NumPy or MATLAB array", "Write it as netCDF, with its x and y."),
    (rb"\x0e\x03\x13\x01", "", "HDF4", _TRANSLATE),
    (rb"msid", ".sid .ecw", "an ECW or MrSID image", _TRANSLATE),
    (rb"%PDF", "", "a PDF document", "Give the elevation model that it was drawn from."),
    (rb"(?s)7z\xbc\xaf|Rar!|BZh|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar", ".tgz", "an archive", "Unpack it."),
    (rb"(?i)\s*<(?:!doctype html|html)", "", "a web page, as a failed download leaves", "Download the file again."),
    (rb"version https://git-lfs", "", "a pointer of Git LFS", "Fetch the file itself: git lfs pull"),
    (
        rb'(?s).{0,500}(?:<(?:GDAL_WM|WCS_GDAL|GDALTileIndex|WMS_Capab|Capabilities)|"stac_version")',
        ".gti",
        "an index of maps that are kept elsewhere",
        "Only local files are read: download the maps, and name one or list several.",
    ),
    (None, ".hdr .prj .tfw .wld .sgrd .rdc .aux .xml", "a sidecar", "Name the file beside it that holds the data."),
)


def require_readable_format(path: Path, head: bytes) -> None:
    by_content = (row for row in _FORMATS if row[0] and re.match(row[0], head[:4096]))
    by_name = (row for row in _FORMATS if path.suffix.lower() in row[1].split())
    if found := next(by_content, None) or next(by_name, None):
        raise Unusable(f"it is {found[2]}, which is not read. {found[3]}") from None
