"""Shapefiles, GeoPackage, KML and KMZ, through pyogrio.

GDAL picks its driver by a file's content, and some drivers fetch what a file points to. So it is
only ever given our own copy of a file that is what its name says, and has no links.
"""

import re
import tempfile
import warnings
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree.ElementTree import ParseError, tostring

import shapely
from defusedxml import DefusedXmlException, ElementTree

from ..._source import Unsettled
from ..text.archives import members
from ..text.decoding import check_size, decoded
from ..text.formats import GEOJSON_TYPES, file_type
from ..text.sources import Reading
from .features import Features
from .geojson import read_geojson

ALL_LAYERS = "*"
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_STARTS = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3\x00"}


def read_shapes(read: Reading) -> tuple[Features, Any]:
    """The shapes of one layer or of all, and the system that the file names, if it does."""
    if file_type(read.path) in GEOJSON_TYPES:
        return read_geojson(read)
    import pyogrio

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            layers = _layers(_copies(read, _files(read, read.path), Path(folder)))
            if not layers:
                raise ValueError("there are no shapes in it.")
            is_all = read.declared("layer") == ALL_LAYERS
            names = [*layers] if is_all else [read.chosen_layer([*layers], "layer")]
            is_shapefile = all(layers[name][0].suffix == ".shp" for name in names)
            encoding = read.declared("encoding") if is_shapefile else None
            parts = [
                _read_layer(*layers[name], name if len(names) > 1 else None, encoding)
                for name in names
            ]
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise ValueError(f"it cannot be read: {str(error).replace(folder, '')}") from None
    if len({crs for _, crs in parts}) > 1:
        raise Unsettled(
            "its layers are in different coordinate systems. Give them one by one.",
            names,
            layer=names[0],
        )
    read.record(layers=names)
    shapes = [shape for features, _ in parts for shape in features.shapes]
    return Features(shapes, [each for found, _ in parts for each in found.attributes]), parts[0][1]


def _files(read: Reading, path: Path) -> dict[str, bytes]:
    """What the user's file consists of, by name."""
    check_size(path.stat().st_size)
    if file_type(path) in (".zip", ".kmz"):
        return dict(members(path))
    if file_type(path) == ".kml":
        return {f"{path.stem}.kml": read.text(path).encode()}
    beside = [
        each
        for each in path.parent.iterdir()
        if each.name.lower() in [f"{path.stem.lower()}{suffix}" for suffix in _SIDECARS]
        or each.name == f"{path.name}-wal"
    ]
    read.opened(*beside)
    check_size(sum(each.stat().st_size for each in (path, *beside)))
    return {each.name: each.read_bytes() for each in (path, *beside)}


def _copies(read: Reading, files: dict[str, bytes], folder: Path) -> dict[str, Path]:
    """Write each data source under a plain name."""
    by_lower_name = {name.lower(): content for name, content in files.items()}
    copies: dict[str, Path] = {}
    for name, content in files.items():
        member = PurePosixPath(name)
        suffix = member.suffix.lower()
        if suffix not in (*_STARTS, ".kml"):
            continue
        if not content.startswith(_STARTS.get(suffix, b"")):
            raise ValueError(f"{member.name} is not in the format that its name says.")
        copy = folder / f"source{len(copies)}{suffix}"
        copy.write_bytes(_plain_kml(read, content) if suffix == ".kml" else content)
        for sidecar in _SIDECARS * (suffix == ".shp") or [".gpkg-wal"]:
            if (found := by_lower_name.get(str(member.with_suffix(sidecar)).lower())) is not None:
                copy.with_suffix(sidecar).write_bytes(found)
            elif sidecar == ".shx":
                raise ValueError(f"the shapefile's index, {member.stem}.shx, is missing.")
        copies[member.stem if member.stem not in copies else name] = copy
    if not copies:
        raise ValueError("there is no shapefile, GeoPackage or KML file in it.")
    return copies


def _plain_kml(read: Reading, content: bytes) -> bytes:
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", decoded(content)).strip())
    except DefusedXmlException:
        raise ValueError("XML entities are not allowed in a KML file.") from None
    except ParseError as error:
        raise ValueError(f"the XML is malformed: {error}.") from None
    for element in root.iter():
        element.tag = element.tag.split("}")[-1]
    if root.tag != "kml":
        raise ValueError("this is not a KML file.")
    if root.find(".//NetworkLink") is not None:
        read.note(
            "unfollowed-links",
            "its links to other files are not followed. Save what they show in the file itself.",
        )
    for parent in root.iter():
        parent[:] = [child for child in parent if child.tag not in ("NetworkLink", "styleUrl")]
    root.set("xmlns", "http://www.opengis.net/kml/2.2")
    return tostring(root, encoding="utf-8", xml_declaration=True)


def _layers(copies: dict[str, Path]) -> dict[str, tuple[Path, int]]:
    """The layers that have shapes, by the name that a user would know."""
    import pyogrio

    found: dict[str, tuple[Path, int]] = {}
    for stem, copy in copies.items():
        for index, (name, kind) in enumerate(pyogrio.list_layers(copy)):
            if kind is not None and pyogrio.read_info(copy, layer=index)["features"] != 0:
                name = stem if name == copy.stem else name
                found[name if name not in found else f"{name} {len(found) + 1}"] = copy, index
    return found


def _read_layer(
    copy: Path, index: int, name: str | None, encoding: str | None
) -> tuple[Features, Any]:
    from pyogrio import raw

    about, _, geometries, columns = raw.read(copy, layer=index, force_2d=True, encoding=encoding)
    shapes, attributes = [], []
    for row, shape in enumerate(shapely.from_wkb(geometries, on_invalid="fix")):
        values = zip(about["fields"], (column[row] for column in columns), strict=True)
        shapes.append(shapely.Point() if shape is None else shape)
        attributes.append({key: str(value) for key, value in values if value is not None})
        attributes[-1] |= {"layer": name} if name else {}
    return Features(shapes, attributes), about["crs"]
