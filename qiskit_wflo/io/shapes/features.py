"""Geometries with their attributes, as read from a file of any format."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ...land.crs import WGS84, in_degrees, is_geographic, system_name, transform_points
from ...land.projection import Projection
from ..text.context import ReadContext, as_toml, format_list
from ..text.headers import find_columns, is_filtered_by, text_matches
from ..text.row_filter import RowFilter

# Columns such as "Status" or "Land use" may separate features that should not all count.
_STATUS_COLUMN = r"status|state|stage|phase"
_KIND_COLUMN = r"type|kind|category|class|use|role"
# Matches "X", "Longitude" or "Easting".
_COORDINATE_COLUMN = r"x|y|lon\w*|lat\w*|east\w*|north\w*"
# The readers add these attributes: a feature's number, and where in a table its corners begin.
_ADDED_ATTRIBUTES = ("feature", "from line")


@dataclass(frozen=True, eq=False)
class Features:
    """The geometries of one file, each with its attributes.

    Attributes:
        shapes: The shapely geometry of each feature.
        attributes: The properties of each feature, as text.
        geographic: Whether the geometries are in WGS 84 degrees.
        crs: The user's projected coordinate system, if it is known. Unless ``geographic`` is set,
            the geometries are in this system.
    """

    shapes: list[Any]
    attributes: list[dict[str, str]]
    geographic: bool = False
    crs: str | None = None

    @property
    def columns(self) -> list[str]:
        """The names of all the attributes."""
        return list(dict.fromkeys(name for attributes in self.attributes for name in attributes))

    @property
    def file_columns(self) -> list[str]:
        """The names of the attributes that come from the file, and that no reader has added."""
        return [name for name in self.columns if name not in _ADDED_ATTRIBUTES]

    def cells(self, name: str) -> list[str]:
        """Return one attribute of every feature, with an empty string where it is missing."""
        return [attributes.get(name, "") for attributes in self.attributes]

    def label(self, index: int) -> str:
        """Return a feature's name for a message, or else its first attribute or its number."""
        filled = {
            name: text
            for name, text in self.attributes[index].items()
            if text and name not in _ADDED_ATTRIBUTES
        }
        texts = list(filled.values())
        names = [texts[column] for column in find_columns(list(filled), "name")]
        return next(iter([*names, *texts]), f"shape {index + 1}")[:60]

    def numbered(self) -> "Features":
        """Add the attribute ``feature``, which numbers the non-empty geometries for ``where``."""
        has_geometry = ~shapely.is_empty(self.shapes)
        numbers = np.where(has_geometry, np.cumsum(has_geometry).astype(str), "").tolist()
        attributes = [
            {"feature": number} | attributes
            for number, attributes in zip(numbers, self.attributes, strict=True)
        ]
        return replace(self, attributes=attributes)

    def select(self, indices: Iterable[int]) -> "Features":
        """Return the features at these indices."""
        indices = list(indices)
        return replace(
            self,
            shapes=[self.shapes[index] for index in indices],
            attributes=[self.attributes[index] for index in indices],
        )

    def filtered(self, context: ReadContext) -> "Features":
        """Number the features, and return those that the user's ``where`` keeps."""
        features = self.numbered()
        names = features.columns or ["feature"]
        row_filter = RowFilter(context, names)
        kept = features.select(
            index
            for index, attributes in enumerate(features.attributes)
            if row_filter.keeps_row([attributes.get(name, "") for name in names])
        )
        row_filter.check(len(kept.shapes))
        context.mark_columns_used(names[column] for column in row_filter.values)
        return kept

    def suggest_where(self, context: ReadContext, indices: Iterable[int]) -> str:
        """Return the line of a project file whose ``where`` keeps just these features."""
        kept = set(indices)
        declared = context.declared("where") or {}
        names = [
            name
            for name in self.columns
            if name != "from line" and not text_matches(name, _COORDINATE_COLUMN)
        ]
        # The features' numbers are tried last, because they say least to the user.
        for name in sorted(names, key=lambda name: name == "feature"):
            cells = self.cells(name)
            values = list(dict.fromkeys(cells[index] for index in sorted(kept)))
            keeps_others = any(
                cell in values for index, cell in enumerate(cells) if index not in kept
            )
            if not keeps_others and len(values) <= 12:
                return as_toml(where=declared | {name: values if len(values) > 1 else values[0]})
        return "a where filter that names the features to keep"

    def warn_of_mixed_status(self, context: ReadContext, *, include_kinds: bool) -> None:
        """Warn that every feature counts, if a status column has several values.

        With ``include_kinds``, columns such as "type" and "category" are checked too.
        """
        names = [name for name in self.columns if not is_filtered_by(context, name)]
        pattern = f"{_STATUS_COLUMN}|{_KIND_COLUMN}" if include_kinds else _STATUS_COLUMN
        for column in find_columns(names, pattern):
            name = names[column]
            values = list(dict.fromkeys(self.cells(name)))
            if len(values) > 1:
                where = as_toml(where=(context.declared("where") or {}) | {name: values[:1]})
                context.warn(
                    "mixed-status",
                    f"all its features are used, whatever their {name!r}: {format_list(values)}. "
                    f"To keep only some, declare {where}",
                )

    def with_detected_crs(
        self, context: ReadContext, file_crs: Any, geographic: bool | None, default_crs: str | None
    ) -> "Features":
        """Decide which coordinate system the geometries are in, and apply :meth:`with_crs`.

        In order of precedence, the system follows from a declared ``own_crs``, ``geographic``,
        the ``file_crs`` that the file names, numbers that are small enough to be degrees, and the
        user's ``default_crs``.
        """
        points = shapely.get_coordinates(self.shapes)
        if not len(points):
            raise ValueError("there are no shapes in it.")
        if not np.isfinite(points).all():
            raise ValueError("a coordinate is not a finite number.")
        declared_crs = context.declared("own_crs")
        if declared_crs is not None:
            return self.with_crs(context, system_name(declared_crs))
        could_be_degrees = bool((np.abs(points) <= (360, 180)).all())
        if file_crs is not None and geographic is None:
            crs = system_name(file_crs)
            if is_geographic(crs) and not could_be_degrees and default_crs is not None:
                context.warn(
                    "too-large-for-degrees",
                    "it claims to be in degrees, but its numbers are too large for that. "
                    f"{default_crs} is used instead.",
                )
                crs = default_crs
            return self.with_crs(context, crs)
        if geographic or (geographic is None and could_be_degrees):
            is_default_geographic = default_crs and is_geographic(default_crs)
            return self.with_crs(context, default_crs if is_default_geographic else WGS84)
        if default_crs is None and geographic is None:
            context.warn(
                "assumed-system",
                "it names no coordinate system, and is taken as metres, with y as true north. "
                "Name the system with crs=.",
            )
        return self.with_crs(context, default_crs)

    def with_crs(self, context: ReadContext, crs: str | None) -> "Features":
        """Take the geometries to be in ``crs``, and record that as a guess.

        They stay in that system if it is true to scale, and are otherwise converted to degrees.
        """
        if crs is None:
            return self
        points = shapely.get_coordinates(self.shapes)
        in_degrees(points, crs)  # This raises if the points do not fit the system.
        context.record_guess("crs", crs)
        if not is_geographic(crs) and Projection.of(points, crs, crs).definition == crs:
            return replace(self, crs=crs)
        shapes = shapely.transform(
            self.shapes, lambda xy: transform_points(xy, crs, WGS84)
        ).tolist()
        projected_crs = None if is_geographic(crs) else crs
        return Features(shapes, self.attributes, geographic=True, crs=projected_crs)


def simple_parts(shape: Any) -> list[Any]:
    """Flatten any geometry to a list of its points, lines and polygons that are not empty."""
    if not hasattr(shape, "geoms"):
        return [] if shape.is_empty else [shape]
    return [part for member in shape.geoms for part in simple_parts(member)]
