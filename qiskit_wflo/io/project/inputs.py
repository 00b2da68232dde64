"""Reading the files of a project, each with what the project declares about it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import shapely

from ..._project_keys import InputKeys, RuleKeys
from ..._source import AmbiguousInputError, log_warning, printable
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
from ..economics.costs import costs_from_keys
from ..economics.depth import read_depth, read_max_slope
from ..land.reading import read_area, read_layout, read_setback
from ..land.receptors import read_receptors
from ..plant.reading import WARNINGS_RESOLVED_BY, Plant, read_plant
from ..text.context import Meaning, file_name_in_errors, format_list
from ..text.toml_files import read_toml
from ..turbine.reading import read_turbines
from ..turbine.sound import read_sound_with_source
from ..wind.reading import read_wind
from .schema import ProjectKeys, TurbineKeys
from .writing import resolving_lines

# The keys that say how a file is read, and that mean nothing in a table with no file.
_FILE_OPTION_KEYS = [key for key in InputKeys.model_fields if key != "file"]


class ProjectInputs:
    """The inputs of a project, each of which is read when it is first asked for.

    An input that the project does not give is ``None`` or empty. In the methods, ``entry`` is one
    table of the project, and ``heading`` is that table's heading, such as ``"[wind]"``.

    Attributes:
        keys: The validated keys of the project.
        scored: The layout that is being scored, if any. It locates a farm that has no boundary.
        crs: The coordinate system of the files that name none.
        first_turbine_keys: The first ``[[turbines]]`` table, which is empty if there is none.
    """

    def __init__(self, keys: ProjectKeys) -> None:
        self.keys = keys
        self.scored_layout: LayoutFile | None = None
        self.crs = None if keys.crs is None else str(keys.crs)
        self.first_turbine_keys = keys.turbines[0] if keys.turbines else TurbineKeys()

    def read(
        self, heading: str, entry: InputKeys, reader: Callable[..., Any], *args: Any, **options: Any
    ) -> Any:
        """Call a reader on a table's file. An error shows the keys that would resolve it."""
        try:
            decimal = entry.decimal or self.keys.decimal
            meaning = entry.model_dump(include=set(Meaning.__annotations__))
            meaning["own_crs"] = entry.crs and str(entry.crs)
            return reader(entry.file, *args, decimal=decimal, **options, **meaning)
        except AmbiguousInputError as error:
            raise with_resolving_lines(error, heading, entry) from error

    def read_located(
        self, heading: str, entry: InputKeys, reader: Callable[..., Any], *args: Any, **options: Any
    ) -> Any:
        """Read a file of coordinates, passing on the default system and the farm's extent."""
        if heading != "[boundary]":
            options["around"] = self._farm_extent
        return self.read(
            heading, entry, reader, *args, crs=self.crs, geographic=self.keys.geographic, **options
        )

    def read_receptors(self, table: Any, limit: float | str | None = None) -> Receptors:
        """Read the receptors that a rule's table names. ``limit`` is a number or a column."""
        return self.read_located(table.heading, table, read_receptors, limit=limit)

    def read_max_slope(self, table: Any, degrees: float) -> MaxSlope:
        """Read the terrain that a rule's table names, as a limit of ``degrees`` on the slope."""
        return self.read_located(table.heading, table, read_max_slope, degrees)

    def read_turbine_types(self, heading: str, entry: TurbineKeys, **options: Any) -> list[Turbine]:
        """Read the one turbine, or all the types or modes, in the file that a table names."""
        turbines = self.read(
            heading,
            entry,
            read_turbines,
            diameter=entry.diameter,
            hub_height=entry.hub_height,
            air_density=entry.air_density,
            cut_out=entry.cut_out,
            table=entry.table,
            **options,
        )
        turbines = turbines or []  # While a project is drafted, an unreadable file gives ``None``.
        if len(turbines) > 1:
            turbines[0].source.with_warning(
                "several-types",
                f"it has the types {format_list(turbine.name for turbine in turbines)}, "
                "of which the first is the default.",
            )
        return self._apply_keys_to_all(turbines, entry)

    def _apply_keys_to_all(self, types: Sequence[Turbine], entry: TurbineKeys) -> list[Turbine]:
        """Apply a table to its types. If there are several, its name prefixes their names."""
        if len(types) == 1:
            return [self.apply_turbine_keys(types[0], entry)]
        without_name = entry.model_copy(update={"name": None})
        turbines = [self.apply_turbine_keys(turbine, without_name) for turbine in types]
        return [
            replace(turbine, name=printable(f"{entry.name or ''} {turbine.name}".strip()))
            for turbine in turbines
        ]

    def apply_turbine_keys(self, turbine: Turbine, entry: TurbineKeys) -> Turbine:
        """Return a turbine with any name, price and sound power that its table gives."""
        name = printable(entry.name or turbine.name)
        source = turbine.source
        sound = entry.sound
        if isinstance(sound, InputKeys):
            result = self.read("[turbines.sound]", sound, read_sound_with_source, name)
            sound, sound_source = result or (None, source)
            source = source.merged_with(sound_source).with_facts(**sound_source.facts)
        return replace(
            turbine,
            name=name,
            price=turbine.price if entry.price is None else entry.price,
            sound=turbine.sound if sound is None else sound,
            source=source,
        )

    @cached_property
    def plant(self) -> Plant | None:
        """The windIO plant, whose wind and turbine are not read if the project gives others."""
        keys = self.keys
        if keys.plant is None:
            return None
        turbine_keys = self.first_turbine_keys
        _warn_of_keys_without_file(keys.wind, "wind", ("roughness", "location"))
        _warn_of_keys_without_file(turbine_keys, "turbine", ("diameter", "table"))
        replacements = {
            "depth": keys.depth and keys.depth.file,
            "wake": keys.wake.model,
            "expansion": keys.wake.expansion,
            "turbulence": keys.wake.turbulence,
        }
        replaced = [name for name, value in replacements.items() if value]
        return read_plant(
            keys.plant,
            height=keys.wind.height,
            hub_height=turbine_keys.hub_height,
            air_density=turbine_keys.air_density,
            cut_out=turbine_keys.cut_out,
            crs=self.crs,
            turbine=self.turbine if turbine_keys.file else None,
            # A placeholder keeps the plant's wind from being read. The project's own wind cannot
            # be read yet, because it needs the hub height of the plant's turbine.
            rose=WindRose([0], [1], [1]) if keys.wind.file else None,
            farm=keys.farm,
            turbulence=keys.wake.turbulence,
            settled=[code for name in replaced for code in WARNINGS_RESOLVED_BY[name]],
        )

    @cached_property
    def turbines(self) -> tuple[Turbine, ...]:
        """The types that a new turbine may have."""
        types: list[Turbine] = []
        for number, entry in enumerate(self.keys.turbines or [self.first_turbine_keys], start=1):
            if entry.file is not None:
                types += self.read_turbine_types("[[turbines]]", entry)
            elif number > 1:
                raise ValueError(f"[[turbines]] number {number} needs a file.")
            elif self.plant is not None:
                types += self._apply_keys_to_all(self.plant.turbines or [self.plant.turbine], entry)
        return offered_types(types) if types else ()

    @property
    def turbine(self) -> Turbine | None:
        """The first turbine type, which is the default."""
        return self.turbines[0] if self.turbines else None

    @cached_property
    def boundary(self) -> Area | None:
        """The ground on which turbines may stand."""
        if self.keys.boundary is not None and self.keys.boundary.file is not None:
            return self.read_located("[boundary]", self.keys.boundary, read_area)
        return self.plant.boundary if self.plant else None

    @cached_property
    def rose(self) -> WindRose | None:
        """The wind, read for the first turbine's hub height and the farm's position."""
        wind = self.keys.wind
        if wind.file is None:
            return self.plant.rose if self.plant else None
        near = self._farm_position()

        def read_for_hub(hub_height: float | None) -> Any:
            return self.read(
                "[wind]",
                wind,
                read_wind,
                hub_height=hub_height,
                near=near,
                crs=self.crs,
                height=wind.height,
                roughness=wind.roughness,
                location=wind.location,
            )

        first_hub, *later_hubs = [turbine.hub_height for turbine in self.turbines] or [None]
        rose = read_for_hub(first_hub)
        other_hubs = [hub for hub in later_hubs if hub and hub != first_hub]
        if not (rose and first_hub and other_hubs):
            return rose
        is_profile_open = rose.shear is None and wind.shear is None and wind.height is None
        if not (is_profile_open and "heights" in rose.source.facts):
            return rose
        # The shear between the two most distant hubs, by the file's own heights, serves all hubs.
        furthest_hub = max(other_hubs, key=lambda hub: abs(hub - first_hub))
        other = read_for_hub(furthest_hub)
        mean_speed = other.mean_speed * (furthest_hub / other.height) ** (other.shear or 0)
        return rose.replaced(shear=math.log(mean_speed / rose.mean_speed, furthest_hub / first_hub))

    @cached_property
    def excluded(self) -> list[Area]:
        """The exclusion zones of the project, and then those of any plant."""
        areas = [self.read_located("[[exclude]]", entry, read_area) for entry in self.keys.exclude]
        return areas + list(self.plant.excluded if self.plant else ())

    @cached_property
    def avoided(self) -> list[Area]:
        """The ground that is to be used only if need be."""
        return [self.read_located("[[avoid]]", entry, read_area) for entry in self.keys.avoid]

    @cached_property
    def keep_away(self) -> list[Setback]:
        """The setbacks."""
        return [
            self.read_located("[[keep_away]]", entry, read_setback, entry.distance)
            for entry in self.keys.keep_away
        ]

    @cached_property
    def existing(self) -> list[LayoutFile]:
        """The existing turbines, with one layout for each ``[[existing]]`` table."""
        return [
            self.read_located("[[existing]]", entry, read_layout) for entry in self.keys.existing
        ]

    @cached_property
    def costs(self) -> Costs | None:
        """The costs of any costs file, overridden by the keys of the ``[costs]`` table."""
        entry = self.keys.costs
        if entry is None:
            return None
        overrides = entry.model_dump(exclude_none=True, exclude={"file"})
        path = Path(entry.file or "[costs]")
        with file_name_in_errors(path):
            file_keys = read_toml(path) if entry.file else {}
        kept = {key: value for key, value in file_keys.items() if key.lower() not in overrides}
        return costs_from_keys(kept | overrides, path)

    @cached_property
    def depth(self) -> Depth | None:
        """The water depth around the farm, from a file or else from the plant."""
        entry = self.keys.depth
        if entry is None:
            return None
        if entry.file is not None:
            return self.read_located("[depth]", entry, read_depth)
        if self.plant is None or self.plant.depth is None:
            raise ValueError(
                "[depth] needs a file, or a plant that has a bathymetry. Give a file with depth=."
            )
        _warn_of_keys_without_file(entry, "depth", ())
        return self.plant.depth

    @cached_property
    def rules(self) -> list[Rule]:
        """The rules other than the count, the land and a circular spacing."""
        capacity = self.keys.capacity_mw
        rules = [] if capacity is None else [Capacity(capacity)]
        rules += [table.to_rule(self) for table in self.rule_tables]
        return [rule for rule in rules if rule is not None]

    @property
    def rule_tables(self) -> list[RuleKeys]:
        """Every table of the project that builds a rule."""
        tables = []
        for _, value in self.keys:
            tables += value if isinstance(value, list) else [value]
        return [table for table in tables if isinstance(table, RuleKeys)]

    @property
    def spacing(self) -> float | str | None:
        """The circular spacing, if it is given. It is 0 if an ellipse takes its place."""
        return 0.0 if isinstance(self.keys.spacing, EllipseKeys) else self.keys.spacing

    @property
    def _farm_extent(self) -> Shapes | None:
        """The boundary, or else the points of the layout that is being scored."""
        if self.boundary is not None or self.scored_layout is None:
            return self.boundary
        degrees = self.scored_layout.coordinates
        points = shapely.MultiPoint(self.scored_layout.positions if degrees is None else degrees)
        return Shapes(points, geographic=degrees is not None, crs=self.scored_layout.crs)

    def _farm_position(self) -> tuple[float, float] | None:
        """Return the longitude and latitude of the farm's centre, if they are known."""
        extent = self._farm_extent
        if extent is None or extent.system is None:
            return None
        centre = Projection.of(shapely.get_coordinates(extent.geometry), extent.system, None)
        return centre.longitude, centre.latitude


def with_resolving_lines(
    error: AmbiguousInputError, heading: str = "", entry: InputKeys | None = None
) -> ValueError:
    """Return an error whose message ends with any lines of a project file that would resolve it."""
    if not error.keys:
        return error
    message = str(error)
    if heading == "[existing.turbine]" and "diameter" in error.keys:
        message += " For existing turbines, that is the diameter under [existing.turbine]."
    current_keys = entry.model_dump(exclude_defaults=True) if entry else None
    message += "\nIn a project file, lines like these settle it:"
    for line in resolving_lines(error, heading, current_keys):
        message += f"\n    {printable(line)}"
    return ValueError(message)


def _warn_of_keys_without_file(entry: InputKeys, part: str, further_keys: tuple[str, ...]) -> None:
    """Warn of keys on how to read a file, in a project table that takes its data from windIO.

    ``part`` names that data, such as the wind.
    """
    if entry.file is not None:
        return
    for key in (*_FILE_OPTION_KEYS, *further_keys):
        if getattr(entry, key) is not None:
            log_warning(
                "unused-option", f"the key {key} changes nothing for the plant's own {part}."
            )
