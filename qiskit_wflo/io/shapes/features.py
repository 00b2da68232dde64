"""Shapes with their attributes, from a file of any format."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ...land.projection import Projection
from ...land.systems import WGS84, in_degrees, is_geographic, system_name, transformed
from ..text.headers import Filter, find_columns, is_chosen_by
from ..text.sources import Reading, as_toml, listed

# Columns that may tell things of different standing apart.
_STATUS = r"status|state|stage|phase"
_KIND = r"type|kind|category|class|use|role"
_ADDED = "feature", "from line"
_PLACE = r"x|y|lon\w*|lat\w*|east\w*|north\w*"


@dataclass(frozen=True, eq=False)
class Features:
    """What a file of shapes holds.

    Attributes:
        attributes: For each shape, its properties as text.
        geographic: Whether the shapes are in WGS 84 degrees.
        crs: The user's projected system, as for ``Area``.
    """

    shapes: list[Any]
    attributes: list[dict[str, str]]
    geographic: bool = False
    crs: str | None = None

    @property
    def columns(self) -> list[str]:
        """The names of all the attributes."""
        return [*dict.fromkeys(key for each in self.attributes for key in each)]

    @property
    def own_columns(self) -> list[str]:
        """The names of the attributes that are the file's own, and that we have not added."""
        return [name for name in self.columns if name not in _ADDED]

    def label(self, row: int) -> str:
        """Name a shape for a message, by its name or else by its first attribute."""
        own = {
            key: text for key, text in self.attributes[row].items() if text and key not in _ADDED
        }
        names = [[*own.values()][at] for at in find_columns([*own], "name")]
        return next(iter([*names, *own.values()]), f"shape {row + 1}")[:60]

    def numbered(self) -> "Features":
        """With the attribute ``feature``, from 1, so that ``where`` can choose any."""
        is_placed = ~shapely.is_empty(self.shapes)
        numbers = np.where(is_placed, np.cumsum(is_placed).astype(str), "").tolist()
        pairs = zip(numbers, self.attributes, strict=True)
        return replace(self, attributes=[{"feature": number} | each for number, each in pairs])

    def some(self, rows: Iterable[int]) -> "Features":
        """Those at these places."""
        shapes, attributes = [
            *zip(*((self.shapes[at], self.attributes[at]) for at in rows), strict=True)
        ] or ([], [])
        return replace(self, shapes=list(shapes), attributes=list(attributes))

    def filtered(self, read: Reading) -> "Features":
        """Those that the declared ``where`` keeps."""
        every = self.numbered()
        where = Filter(read, names := every.columns or ["feature"])
        rows = ([each.get(name, "") for name in names] for each in every.attributes)
        kept = every.some(at for at, cells in enumerate(rows) if where.keeps(cells))
        where.check(len(kept.shapes))
        read.use_columns(names[column] for column in where.values)
        return kept

    def where_for(self, read: Reading, rows: Iterable[int]) -> str:
        """A ``where`` that keeps just these, as a line of a project file."""
        rows, given = set(rows), read.declared("where") or {}
        others = [each for at, each in enumerate(self.attributes) if at not in rows]
        keys = [
            key for key in self.columns if key != "from line" and not find_columns([key], _PLACE)
        ]
        for key in sorted(keys, key=lambda key: key == "feature"):
            values = [*dict.fromkeys(self.attributes[at].get(key, "") for at in sorted(rows))]
            if not any(each.get(key, "") in values for each in others) and len(values) <= 12:
                return as_toml(where=given | {key: values if values[1:] else values[0]})
        return "a where that names those to keep"

    def note_mixed(self, read: Reading, *, with_kinds: bool) -> None:
        """Say that all count, if a column looks like a status or a kind and has several values."""
        names = [name for name in self.columns if not is_chosen_by(read, name)]
        for column in find_columns(names, _STATUS + f"|{_KIND}" * with_kinds):
            name = names[column]
            if len(values := [*dict.fromkeys(each.get(name, "") for each in self.attributes)]) > 1:
                where = as_toml(where=(read.declared("where") or {}) | {name: values[:1]})
                read.note(
                    "mixed-status",
                    f"all count, whatever their {name!r}: {listed(values)}. To keep some, declare "
                    f"{where}",
                )

    def in_system(
        self, read: Reading, own: Any, geographic: bool | None, crs: str | None
    ) -> "Features":
        """With the file's ``own`` system, or else the user's word, or else what the numbers say."""
        points = shapely.get_coordinates(self.shapes)
        if not len(points):
            raise ValueError("there are no shapes in it.")
        if not np.isfinite(points).all():
            raise ValueError("a coordinate is not a finite number.")
        if (forced := read.declared("own_crs")) is not None:
            return self.referenced(read, system_name(forced))
        is_small = bool((np.abs(points) <= (360, 180)).all())
        if own is not None and geographic is None:
            own = system_name(own)
            if is_geographic(own) and not is_small and crs is not None:
                read.note(
                    "too-large-for-degrees",
                    f"it names degrees, but its numbers are too large for that. {crs} is used.",
                )
                own = crs
            return self.referenced(read, own)
        if geographic or (geographic is None and is_small):
            return self.referenced(read, crs if crs and is_geographic(crs) else WGS84)
        if crs is None and geographic is None:
            read.note(
                "assumed-system",
                "it names no coordinate system, and is taken as metres, with y as true north. "
                "Name the system with crs= (--crs).",
            )
        return self.referenced(read, crs)

    def referenced(self, read: Reading, crs: str | None) -> "Features":
        """Shapes in ``crs``, kept so if it is true to scale, and otherwise in degrees."""
        if crs is None:
            return self
        points = shapely.get_coordinates(self.shapes)
        in_degrees(points, crs)  # Only as a check.
        read.spell_out("crs", crs)
        if not is_geographic(crs) and Projection.of(points, crs, crs).definition == crs:
            return replace(self, crs=crs)
        shapes = shapely.transform(self.shapes, lambda at: transformed(at, crs, WGS84)).tolist()
        return Features(shapes, self.attributes, True, None if is_geographic(crs) else crs)


def simple_parts(shape: Any) -> list[Any]:
    """The points, lines and polygons of any geometry."""
    if not hasattr(shape, "geoms"):
        return [] if shape.is_empty else [shape]
    return [part for each in shape.geoms for part in simple_parts(each)]
