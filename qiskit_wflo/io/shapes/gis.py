"""Reading shapefiles, GeoPackage, KML and KMZ through pyogrio.

GDAL picks its driver by a file's content, and some drivers fetch what a file points to. So GDAL is
only ever given a temporary copy of a file, which is checked to be what its name says and has no
links.
"""

import re
import tempfile
import warnings
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree.ElementTree import ParseError, tostring

import shapely
from defusedxml import DefusedXmlException, ElementTree

from ..._source import AmbiguousInputError
from ..text.archives import zip_members
from ..text.context import ReadContext
from ..text.decoding import check_size, decode
from ..text.formats import GEOJSON_SUFFIXES, file_suffix
from .features import Features
from .geojson import read_geojson

_ALL_LAYERS = "*"
_SHAPEFILE_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
# The first bytes of each binary format.
_SIGNATURES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3\x00"}


def read_shapes(context: ReadContext) -> tuple[Features, Any]:
    """Return the features of one layer or all, and the file's coordinate system or ``None``."""
    if file_suffix(context.path) in GEOJSON_SUFFIXES:
        return read_geojson(context)
    import pyogrio

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            names, layers = _read_chosen_layers(context, Path(folder))
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise ValueError(f"it cannot be read: {str(error).replace(folder, '')}") from None
    systems = {crs for _, crs in layers}
    if len(systems) > 1:
        raise AmbiguousInputError(
            "its layers are in different coordinate systems. Give them one by one.",
            names,
            layer=names[0],
        )
    context.record(layers=names)
    shapes = [shape for features, _ in layers for shape in features.shapes]
    attributes = [row for features, _ in layers for row in features.attributes]
    return Features(shapes, attributes), systems.pop()


def _read_chosen_layers(
    context: ReadContext, folder: Path
) -> tuple[list[str], list[tuple[Features, Any]]]:
    """Return the chosen layers' names, and the features and coordinate system of each."""
    layers = _list_layers(_write_safe_copies(context, _component_files(context), folder))
    if not layers:
        raise ValueError("there are no shapes in it.")
    if context.declared("layer") == _ALL_LAYERS:
        names = list(layers)
    else:
        names = [context.choose_layer(list(layers), "layer")]
    is_shapefile = all(layers[name][0].suffix == ".shp" for name in names)
    encoding = context.declared("encoding") if is_shapefile else None
    return names, [
        _read_layer(*layers[name], name if len(names) > 1 else None, encoding) for name in names
    ]


def _component_files(context: ReadContext) -> dict[str, bytes]:
    """Return the content, by name, of an archive's members or of a file and its sidecar files."""
    path = context.path
    check_size(path.stat().st_size)
    if file_suffix(path) in (".zip", ".kmz"):
        return dict(zip_members(path))
    if file_suffix(path) == ".kml":
        return {f"{path.stem}.kml": context.read_text(path).encode()}
    sidecar_names = [f"{path.stem.lower()}{suffix}" for suffix in _SHAPEFILE_SIDECARS]
    # A GeoPackage may keep its latest edits in SQLite's write-ahead log.
    sidecars = [
        file
        for file in path.parent.iterdir()
        if file.name.lower() in sidecar_names or file.name == f"{path.name}-wal"
    ]
    context.add_paths(*sidecars)
    check_size(sum(file.stat().st_size for file in (path, *sidecars)))
    return {file.name: file.read_bytes() for file in (path, *sidecars)}


def _write_safe_copies(
    context: ReadContext, files: dict[str, bytes], folder: Path
) -> dict[str, Path]:
    """Write each data source to ``folder`` under a neutral name. Return the copies by stem."""
    by_lower_name = {name.lower(): content for name, content in files.items()}
    copies: dict[str, Path] = {}
    for name, content in files.items():
        member = PurePosixPath(name)
        suffix = member.suffix.lower()
        if suffix not in (*_SIGNATURES, ".kml"):
            continue
        if not content.startswith(_SIGNATURES.get(suffix, b"")):
            raise ValueError(f"{member.name} is not in the format that its name says.")
        copy = folder / f"source{len(copies)}{suffix}"
        copy.write_bytes(_kml_without_links(context, content) if suffix == ".kml" else content)
        sidecars = _SHAPEFILE_SIDECARS if suffix == ".shp" else (".gpkg-wal",)
        for sidecar in sidecars:
            sidecar_content = by_lower_name.get(str(member.with_suffix(sidecar)).lower())
            if sidecar_content is not None:
                copy.with_suffix(sidecar).write_bytes(sidecar_content)
            elif sidecar == ".shx":
                raise ValueError(f"the shapefile's index, {member.stem}.shx, is missing.")
        copies[member.stem if member.stem not in copies else name] = copy
    if not copies:
        raise ValueError("there is no shapefile, GeoPackage or KML file in it.")
    return copies


def _kml_without_links(context: ReadContext, content: bytes) -> bytes:
    """Rewrite a KML file in UTF-8, without the elements that could make GDAL fetch anything."""
    try:
        without_declaration = re.sub(r"^\s*<\?xml.*?\?>", "", decode(content)).strip()
        root = ElementTree.fromstring(without_declaration)
    except DefusedXmlException:
        raise ValueError("XML entities are not allowed in a KML file.") from None
    except ParseError as error:
        raise ValueError(f"the XML is malformed: {error}.") from None
    for element in root.iter():
        element.tag = element.tag.split("}")[-1]  # This drops the namespace.
    if root.tag != "kml":
        raise ValueError("this is not a KML file.")
    if root.find(".//NetworkLink") is not None:
        context.warn(
            "unfollowed-links",
            "its links to other files are not followed. Save what they show in the file itself.",
        )
    for parent in root.iter():
        parent[:] = [child for child in parent if child.tag not in ("NetworkLink", "styleUrl")]
    root.set("xmlns", "http://www.opengis.net/kml/2.2")
    return tostring(root, encoding="utf-8", xml_declaration=True)


def _list_layers(copies: dict[str, Path]) -> dict[str, tuple[Path, int]]:
    """Return the file and index of each layer that has geometries, by the user's name for it."""
    import pyogrio

    layers: dict[str, tuple[Path, int]] = {}
    for original_stem, copy in copies.items():
        for index, (name, geometry_type) in enumerate(pyogrio.list_layers(copy)):
            if geometry_type is None or pyogrio.read_info(copy, layer=index)["features"] == 0:
                continue
            if name == copy.stem:  # GDAL named the layer after the temporary copy.
                name = original_stem
            if name in layers:
                name = f"{name} {len(layers) + 1}"
            layers[name] = copy, index
    return layers


def _read_layer(
    copy: Path, index: int, layer_name: str | None, encoding: str | None
) -> tuple[Features, Any]:
    """Return a layer's features and system. Any ``layer_name`` becomes the attribute "layer"."""
    from pyogrio import raw

    metadata, _, geometries, columns = raw.read(copy, layer=index, force_2d=True, encoding=encoding)
    shapes = []
    attributes = []
    for row, shape in enumerate(shapely.from_wkb(geometries, on_invalid="fix")):
        fields = zip(metadata["fields"], (column[row] for column in columns), strict=True)
        properties = {key: str(value) for key, value in fields if value is not None}
        if layer_name:
            properties["layer"] = layer_name
        shapes.append(shapely.Point() if shape is None else shape)
        attributes.append(properties)
    return Features(shapes, attributes), metadata["crs"]
