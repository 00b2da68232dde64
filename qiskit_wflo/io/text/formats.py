"""Which format a file is, and what to export instead of one that is not read."""

from pathlib import Path

YAML_TYPES, GEOJSON_TYPES = (".yaml", ".yml"), (".geojson", ".json")
GIS_TYPES = (".shp", ".gpkg", ".kml", ".kmz", ".zip")
NETCDF_TYPES, GEOTIFF_TYPES = (".nc", ".nc4", ".cdf"), (".tif", ".tiff", ".geotiff")

_AS_SHAPES = "Export it as a GeoPackage, a shapefile or GeoJSON"
_AS_WIND = "Export the wind as a CSV time series or a WAsP .tab file"
_AS_TURBINE = "Export the turbine as a WAsP .wtg file, or its curves as CSV"
_AS_GRID = "Export the heights as a GeoTIFF, an ESRI ASCII grid or a Surfer grid"
_NOT_READ = {
    ".trbx .trb": ("a WindFarmer turbine file", _AS_TURBINE),
    ".pow": ("an old WAsP power curve", _AS_TURBINE),
    ".owtg": ("an Openwind turbine file", _AS_TURBINE),
    ".wwh .wws .wpl": ("a WAsP workspace", "Export the climate as .tab and the turbine as .wtg"),
    ".omwc .owc .oewc": ("a WAsP XML climate", _AS_WIND),
    ".windog": ("a Windographer workbook", _AS_WIND),
    ".rld .rwd .ndf .zph .rtd": ("a logger's raw data", _AS_WIND),
    ".grib .grb .grib2 .grb2": ("GRIB", "Download the same data as NetCDF"),
    ".h5 .hdf5 .hdf .mat .parquet .pkl .npy .npz": (
        "a binary data file",
        "Export the table as CSV",
    ),
    ".dxf .dwg .dgn": ("a CAD drawing", _AS_SHAPES),
    ".gdb .gdbtable .mdb .mif .gml .gpx .fgb .topojson": ("a GIS format", _AS_SHAPES),
    ".qgz .qgs .mxd .aprx .lyr .lyrx": ("a GIS project", "Export one layer as a GeoPackage"),
    ".dbf .shx .prj .cpg": ("a part of a shapefile", "Give the .shp file beside it"),
    ".tif .tiff .hgt .png .jpg .jpeg": ("a raster", "Export polygons, or a table as CSV"),
    ".map": ("a WAsP contour map", _AS_GRID),
    ".dem .dt0 .dt1 .dt2 .bil .img .flt .adf .vrt .jp2 .bag": ("a raster format", _AS_GRID),
    ".las .laz": ("a point cloud", _AS_GRID),
    ".pdf .doc .docx": ("a document", "Copy its table into a CSV file"),
    ".7z .rar .tar": ("an archive", "Unpack it first"),
}


def file_type(path: Path) -> str:
    """The extension in lower case, without a ``.gz`` after it."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def refuse_if_unread(path: Path) -> None:
    """Name a format that is known but not read."""
    for suffixes, (name, remedy) in _NOT_READ.items():
        if file_type(path) in suffixes.split():
            raise ValueError(f"this is {name} ({file_type(path)}), which is not read. {remedy}.")


def foreign_yaml(document: dict[str, object]) -> str:
    """What a YAML file is if it lacks a part of a windIO plant, as a sentence, or nothing."""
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
    known = "site wind_farm wind_resource energy_resource performance boundaries layouts turbines"
    return "" if set(known.split()) & set(document) else " The file is not in windIO's format."
