"""Recognizing a file's format by its extension, and advising on formats that are not read."""

from pathlib import Path

YAML_SUFFIXES = (".yaml", ".yml")
GEOJSON_SUFFIXES = (".geojson", ".json")
GIS_SUFFIXES = (".shp", ".gpkg", ".kml", ".kmz", ".zip")
NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf")
GEOTIFF_SUFFIXES = (".tif", ".tiff", ".geotiff")

_EXPORT_SHAPES = "Export it as a GeoPackage, a shapefile or GeoJSON"
_EXPORT_WIND = "Export the wind as a CSV time series or a WAsP .tab file"
_EXPORT_TURBINE = "Export the turbine as a WAsP .wtg file, or its curves as CSV"
_EXPORT_GRID = "Export the heights as a GeoTIFF, an ESRI ASCII grid or a Surfer grid"
# For each group of extensions: what the format is, and what the user can do instead.
_UNSUPPORTED_FORMATS = {
    ".trbx .trb": ("a WindFarmer turbine file", _EXPORT_TURBINE),
    ".pow": ("an old WAsP power curve", _EXPORT_TURBINE),
    ".owtg": ("an Openwind turbine file", _EXPORT_TURBINE),
    ".wwh .wws .wpl": ("a WAsP workspace", "Export the climate as .tab and the turbine as .wtg"),
    ".omwc .owc .oewc": ("a WAsP XML climate", _EXPORT_WIND),
    ".windog": ("a Windographer workbook", _EXPORT_WIND),
    ".rld .rwd .ndf .zph .rtd": ("a logger's raw data", _EXPORT_WIND),
    ".grib .grb .grib2 .grb2": ("GRIB", "Download the same data as NetCDF"),
    ".h5 .hdf5 .hdf .mat .parquet .pkl .npy .npz": (
        "a binary data file",
        "Export the table as CSV",
    ),
    ".dxf .dwg .dgn": ("a CAD drawing", _EXPORT_SHAPES),
    ".gdb .gdbtable .mdb .mif .gml .gpx .fgb .topojson": ("a GIS format", _EXPORT_SHAPES),
    ".qgz .qgs .mxd .aprx .lyr .lyrx": ("a GIS project", "Export one layer as a GeoPackage"),
    ".dbf .shx .prj .cpg": ("a part of a shapefile", "Give the .shp file beside it"),
    ".tif .tiff .hgt .png .jpg .jpeg": ("a raster", "Export polygons, or a table as CSV"),
    ".map": ("a WAsP contour map", _EXPORT_GRID),
    ".dem .dt0 .dt1 .dt2 .bil .img .flt .adf .vrt .jp2 .bag": ("a raster format", _EXPORT_GRID),
    ".las .laz": ("a point cloud", _EXPORT_GRID),
    ".pdf .doc .docx": ("a document", "Copy its table into a CSV file"),
    ".7z .rar .tar": ("an archive", "Unpack it first"),
}
# A YAML file with none of these top-level keys is not windIO.
_WINDIO_KEYS = {
    *("site", "wind_farm", "wind_resource", "energy_resource"),
    *("performance", "boundaries", "layouts", "turbines"),
}


def file_suffix(path: Path) -> str:
    """Return the extension in lower case, ignoring a final ``.gz``."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def check_format_is_supported(path: Path) -> None:
    """Raise ``ValueError``, with what to export instead, for a known format that is not read."""
    suffix = file_suffix(path)
    for suffixes, (name, remedy) in _UNSUPPORTED_FORMATS.items():
        if suffix in suffixes.split():
            raise ValueError(f"this is {name} ({suffix}), which is not read. {remedy}.")


def yaml_format_hint(document: dict[str, object]) -> str:
    """Return sentences to append to an error if a YAML document is not a windIO plant file.

    The text begins with a space. It is empty if the document looks like windIO.
    """
    if {"flow_field", "farm"} <= set(document):
        return (
            " This is a FLORIS input file, which is not read. Give its turbine's own file, "
            "and its wind and layout as CSV."
        )
    if "definitions" in document:
        return " This is IEA Task 37's own format, which is not read. Use its windIO version."
    if {"components", "assembly"} & set(document):
        return (
            " This is a blade-level windIO turbine, with no power curve. Give windIO's plant-level "
            "turbine file, or the curves as CSV."
        )
    return "" if _WINDIO_KEYS & set(document) else " The file is not in windIO's format."
