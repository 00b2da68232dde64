"""Reading the files of a project, each with what is declared of it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import shapely

from ..._project_keys import InputKeys, RuleKeys
from ..._source import Source, Unsettled, printable
from ...economics import Costs, Depth
from ...farm.spec import offered_types
from ...land import Area, Setback
from ...land.area import Shapes
from ...land.points import LayoutFile
from ...land.projection import Projection
from ...land.receptors import Receptors
from ...rules import Capacity, MaxSlope, Rule
from ...rules.ellipse import EllipseKeys
from ...wind import Turbine, WindRose
from ..economics.costs import costs_of, read_toml
from ..economics.depth import read_depth, read_max_slope
from ..land.houses import read_receptors
from ..land.reading import read_area, read_layout, read_setback
from ..plant.reading import SETTLED_BY, Plant, read_plant
from ..text.sources import Meaning, listed, naming
from ..turbine.reading import read_turbines
from ..turbine.sound import sound_and_source
from ..wind.reading import read_wind
from .schema import Schema, TurbineType
from .writing import settling

_OF_A_FILE = [key for key in InputKeys.model_fields if key != "file"]


class Inputs:
    """Each is read when it is first asked for, and is ``None`` if nothing gives it.

    Attributes:
        scored: The layout that is to be scored, which stands in for a missing boundary.
    """

    def __init__(self, keys: Schema) -> None:
        self.keys = keys
        self.scored: LayoutFile | None = None
        self.crs = None if keys.crs is None else str(keys.crs)
        self.type = keys.turbines[0] if keys.turbines else TurbineType()

    def read(
        self, heading: str, entry: InputKeys, reader: Callable[..., Any], *more: Any, **options: Any
    ) -> Any:
        """One file's value. A refusal shows the lines that would settle it."""
        try:
            decimal = entry.decimal or self.keys.decimal
            meaning = entry.model_dump(include={*Meaning.__annotations__})
            meaning["own_crs"] = entry.crs and str(entry.crs)
            return reader(entry.file, *more, decimal=decimal, **options, **meaning)
        except Unsettled as error:
            raise refusal(error, heading, entry) from error

    def read_shapes(
        self, heading: str, entry: InputKeys, reader: Callable[..., Any], *more: Any, **options: Any
    ) -> Any:
        """Read a file with coordinates, which can be checked against the farm's place."""
        if heading != "[boundary]":
            options["around"] = self._place
        return self.read(
            heading, entry, reader, *more, crs=self.crs, geographic=self.keys.geographic, **options
        )

    def read_receptors(self, table: Any, limit: float | str | None = None) -> Receptors:
        """Read the houses that a rule's table names."""
        return self.read_shapes(table.heading, table, read_receptors, limit=limit)

    def read_max_slope(self, table: Any, degrees: float) -> MaxSlope:
        """Read the terrain that a rule's table names."""
        return self.read_shapes(table.heading, table, read_max_slope, degrees)

    def read_types(self, heading: str, entry: TurbineType, **more: Any) -> list[Turbine]:
        """Read a turbine, or each of a file's modes."""
        names = "diameter", "hub_height", "air_density", "cut_out", "table"
        found = (
            self.read(
                heading,
                entry,
                read_turbines,
                **{name: getattr(entry, name) for name in names},
                **more,
            )
            or []
        )
        if len(found) > 1:
            found[0].source.warned(
                "several-types",
                f"it has the types {listed(each.name for each in found)}, "
                "of which the first is the default.",
            )
        return self.all_as_declared(found, entry)

    def all_as_declared(self, types: Sequence[Turbine], entry: TurbineType) -> list[Turbine]:
        """One table's types. If they are several, its name goes before each one's own."""
        if len(types) == 1:
            return [self.as_declared(types[0], entry)]
        found = [self.as_declared(each, entry.model_copy(update={"name": None})) for each in types]
        return [
            replace(each, name=printable(f"{entry.name or ''} {each.name}".strip()))
            for each in found
        ]

    def as_declared(self, turbine: Turbine, entry: TurbineType) -> Turbine:
        """A turbine with its table's name, price and sound power."""
        sound, source, name = entry.sound, turbine.source, printable(entry.name or turbine.name)
        if isinstance(sound, InputKeys):
            sound, own = self.read("[turbines.sound]", sound, sound_and_source, name) or (
                None,
                source,
            )
            source = source.joined(own).with_facts(**own.facts)
        return replace(
            turbine,
            name=name,
            price=turbine.price if entry.price is None else entry.price,
            sound=turbine.sound if sound is None else sound,
            source=source,
        )

    @cached_property
    def plant(self) -> Plant | None:
        """With its wind and its turbine left unread if others are given."""
        if self.keys.plant is None:
            return None
        wind, own = self.keys.wind, self.type
        _note_unused(wind, "wind", ("roughness", "location"))
        _note_unused(own, "turbine", ("diameter", "table"))
        wake, depth = self.keys.wake, self.keys.depth
        given = {
            "depth": depth and depth.file,
            "wake": wake.model,
            "expansion": wake.expansion,
            "turbulence": wake.turbulence,
        }
        return read_plant(
            self.keys.plant,
            height=wind.height,
            hub_height=own.hub_height,
            air_density=own.air_density,
            cut_out=own.cut_out,
            crs=self.crs,
            turbine=self.turbine if own.file else None,
            # Any wind keeps the plant's own from being read. The user's needs its hub.
            rose=WindRose([0], [1], [1]) if wind.file else None,
            farm=self.keys.farm,
            turbulence=wake.turbulence,
            settled=[code for key, value in given.items() if value for code in SETTLED_BY[key]],
        )

    @cached_property
    def turbines(self) -> tuple[Turbine, ...]:
        """The types that a new turbine may have."""
        found = list[Turbine]()
        for number, entry in enumerate(self.keys.turbines or [self.type], 1):
            if entry.file is not None:
                found += self.read_types("[[turbines]]", entry)
            elif number > 1:
                raise ValueError(f"[[turbines]] number {number} needs a file.")
            elif self.plant is not None:
                found += self.all_as_declared(self.plant.turbines or [self.plant.turbine], entry)
        return offered_types(found) if found else ()

    @property
    def turbine(self) -> Turbine | None:
        """The first of them."""
        return self.turbines[0] if self.turbines else None

    @cached_property
    def boundary(self) -> Area | None:
        """Where turbines may stand."""
        if self.keys.boundary is not None:
            return self.read_shapes("[boundary]", self.keys.boundary, read_area)
        return self.plant.boundary if self.plant else None

    @cached_property
    def rose(self) -> WindRose | None:
        """The wind, for the turbine's hub and the farm's place."""
        if (wind := self.keys.wind).file is None:
            return self.plant.rose if self.plant else None
        place, near = self._place, None
        if place is not None and place.system is not None:
            middle = Projection.of(shapely.get_coordinates(place.geometry), place.system, None)
            near = middle.longitude, middle.latitude
        options = {name: getattr(wind, name) for name in ("height", "roughness", "location")}

        def at(hub: float | None) -> Any:
            return self.read(
                "[wind]", wind, read_wind, hub_height=hub, near=near, crs=self.crs, **options
            )

        first, *others = [each.hub_height for each in self.turbines] or [None]
        rose, hubs = at(first), [each for each in others if each and first and each != first]
        if (
            rose
            and hubs
            and first
            and rose.shear is wind.shear is wind.height is None
            and "heights" in rose.source.facts
        ):
            # The file's own profile gives the other hubs their wind.
            other = at(hub := max(hubs, key=lambda each: abs(each - first)))
            mean = other.mean_speed * (hub / other.height) ** (other.shear or 0)
            return rose.replaced(shear=math.log(mean / rose.mean_speed, hub / first))
        return rose

    @cached_property
    def excluded(self) -> list[Area]:
        """The project's exclusions, and any plant's."""
        own = [self.read_shapes("[[exclude]]", each, read_area) for each in self.keys.exclude]
        return own + list(self.plant.excluded if self.plant else ())

    @cached_property
    def avoided(self) -> list[Area]:
        """Ground to use last."""
        return [self.read_shapes("[[avoid]]", each, read_area) for each in self.keys.avoid]

    @cached_property
    def keep_away(self) -> list[Setback]:
        """The setbacks."""
        return [
            self.read_shapes("[[keep_away]]", each, read_setback, each.distance)
            for each in self.keys.keep_away
        ]

    @cached_property
    def existing(self) -> list[LayoutFile]:
        """The turbines that already stand."""
        return [self.read_shapes("[[existing]]", each, read_layout) for each in self.keys.existing]

    @cached_property
    def costs(self) -> Costs | None:
        """Those of a file, with any keys replaced."""
        if (prices := self.keys.costs) is None:
            return None
        given = prices.model_dump(exclude_none=True, exclude={"file"})
        with naming(path := Path(prices.file or "[costs]")):
            stored = read_toml(path) if prices.file else {}
        return costs_of(
            {key: value for key, value in stored.items() if key.lower() not in given} | given, path
        )

    @cached_property
    def depth(self) -> Depth | None:
        """The sea's, around the farm."""
        if (entry := self.keys.depth) is None:
            return None
        if entry.file is not None:
            return self.read_shapes("[depth]", entry, read_depth)
        if self.plant is None or self.plant.depth is None:
            raise ValueError("[depth] needs a file (--depth), or a plant that has a bathymetry.")
        _note_unused(entry, "depth", ())
        return self.plant.depth

    @cached_property
    def rules(self) -> list[Rule]:
        """The hard rules beyond the count, the land and a plain spacing."""
        capacity = self.keys.capacity_mw
        rules = [] if capacity is None else [Capacity(capacity)]
        rules += [table.to_rule(self) for table in self.rule_tables]
        return [rule for rule in rules if rule is not None]

    @property
    def rule_tables(self) -> list[RuleKeys]:
        """Every table of the project that builds a rule."""
        values = [value for _, value in self.keys]
        tables = chain.from_iterable(each if isinstance(each, list) else [each] for each in values)
        return [table for table in tables if isinstance(table, RuleKeys)]

    @property
    def spacing(self) -> float | str | None:
        """The same in every direction, if it is given. An ellipse leaves none."""
        return 0.0 if isinstance(self.keys.spacing, EllipseKeys) else self.keys.spacing

    @property
    def _place(self) -> Shapes | None:
        if self.boundary is not None or self.scored is None:
            return self.boundary
        degrees = self.scored.coordinates
        points = shapely.MultiPoint(self.scored.positions if degrees is None else degrees)
        return Shapes(points, geographic=degrees is not None, crs=self.scored.crs)


def refusal(error: Unsettled, heading: str = "", entry: InputKeys | None = None) -> ValueError:
    """The error, with any lines of a project file that would settle it."""
    if not error.keys:
        return error
    message = str(error)
    if heading == "[existing.turbine]" and "diameter" in error.keys:
        message += " For existing turbines, that flag is --existing-diameter."
    lines = settling(error, heading, entry.model_dump(exclude_defaults=True) if entry else None)
    return ValueError(
        "\n    ".join(
            [f"{message}\nIn a project file, lines like these settle it:", *map(printable, lines)]
        )
    )


def _note_unused(entry: InputKeys, what: str, names: tuple[str, ...]) -> None:
    for name in (*_OF_A_FILE, *names) if entry.file is None else ():
        if getattr(entry, name) is not None:
            Source().warned(
                "unused-option", f"the key {name} changes nothing for the plant's own {what}."
            )
