"""From the command line's options to a farm."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely

from ...cases.loading import load_case
from ...cases.tables import read_table
from ...farm.wind_farm import WindFarmLayout
from ...land import Area, Setback
from ...land.projection import Projection
from ...wind import Turbine, WindRose
from ...wind.wakes import named_wake
from .. import LayoutFile, read_area, read_plant, read_setback, read_turbine, read_wind
from ..output.results import FILE_NAMES
from ..text.formats import YAML_TYPES, file_type
from ..text.sources import path_and_part
from .neighbours import land_options, site_keywords, warn

_FOR_A_WIND_FILE = ("roughness", "speed_column", "direction_column", "location")
_FOR_A_TURBINE_FILE = ("diameter", "power_unit", "table")


def is_plant(target: str) -> bool:
    """Whether a command's argument names a windIO file, and not a case."""
    return target not in read_table("cases") and file_type(Path(target)) in YAML_TYPES


def build_farm(
    target: str | None,
    files: Any,
    site: Any,
    reading: Any,
    rules: Any,
    substations: LayoutFile | None = None,
) -> WindFarmLayout:
    """A named case, a plant with any parts replaced, or a farm from separate files.

    ``substations`` are those of a layout that is to be scored.
    """
    if target is not None and not is_plant(target):
        farm = _case(target, files, site, rules)
        _warn_of_unused(
            reading, set(vars(reading)) - {"crs", "geographic", "decimal"}, "a named case"
        )
        return farm
    if rules.grid is not None:
        raise ValueError("--grid is for the paper's cases. For your own farm, give --resolution.")
    if target is None:
        needed = {name: getattr(files, name) for name in ("wind", "turbine", "boundary")}
        require(needed | {"count": rules.count})
    given = {"count": rules.count, "spacing": rules.spacing, "resolution": rules.resolution}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    boundary = files.boundary and read_area(files.boundary, **land_options(reading))
    excluded, avoided = (
        [read_area(path, **land_options(reading)) for path in paths or ()]
        for paths in (files.exclude, files.avoid)
    )
    options |= {"avoided": avoided, "keep_away": _setbacks(files, reading), "shear": reading.shear}
    turbine = files.turbine and turbine_from(files, reading)
    if target is None:
        assert boundary and turbine and files.boundary
        rose = rose_from(files, reading, turbine, _centre(boundary))
        options |= site_keywords(site, reading, turbine, substations)
        name = path_and_part(files.boundary)[0].stem
        return WindFarmLayout.from_boundary(
            boundary, rose, turbine, excluded=excluded, name=name, **physics(rules), **options
        )
    _warn_of_unused(reading, _FOR_A_WIND_FILE * (not files.wind), "the plant's own wind")
    _warn_of_unused(reading, _FOR_A_TURBINE_FILE * (not files.turbine), "the plant's own turbine")
    plant = read_plant(
        target,
        **{
            name: getattr(reading, name)
            for name in ("height", "hub_height", "air_density", "cut_out")
        },
        crs=reading.crs,
        turbine=turbine or None,
        # Any wind keeps the plant's own from being read. The user's needs its hub and its place.
        rose=WindRose([0], [1], [1]) if files.wind else None,
    )
    plant = replace(plant, boundary=boundary or plant.boundary)
    if files.wind:
        plant = replace(
            plant, rose=rose_from(files, reading, plant.turbine, _centre(plant.boundary))
        )
    excluded += plant.excluded
    options |= site_keywords(site, reading, plant.turbine, substations)
    return plant.to_farm(excluded=excluded, **physics(rules, plant.wake), **options)


def require(options: dict[str, Any]) -> None:
    """Name the options that are missing."""
    if missing := [f"--{name}" for name, value in options.items() if value is None]:
        raise ValueError(f"Give {', '.join(missing)}, or else name a case or a windIO plant.")


def rose_from(
    files: Any, reading: Any, turbine: Turbine, near: tuple[float, float] | None
) -> WindRose:
    """Read ``--wind``, for a turbine and a place."""
    assert files.wind is not None
    options = {
        name: getattr(reading, name) for name in (*_FOR_A_WIND_FILE, "height", "crs", "decimal")
    }
    return read_wind(files.wind, hub_height=turbine.hub_height, near=near, **options)


def turbine_from(files: Any, reading: Any) -> Turbine:
    """Read ``--turbine``."""
    assert files.turbine is not None
    names = (*_FOR_A_TURBINE_FILE, "hub_height", "air_density", "cut_out", "decimal")
    return read_turbine(files.turbine, **{name: getattr(reading, name) for name in names})


def input_paths(files: Any, site: Any) -> list[Path]:
    """Every file that the options name."""
    setbacks = [Path(each.rpartition("=")[0]) for each in files.keep_away or ()]
    of_the_site = [*(site.existing or ()), site.existing_turbine, site.costs, site.depth]
    named = [
        files.wind,
        files.turbine,
        files.boundary,
        *(files.exclude or ()),
        *(files.avoid or ()),
    ]
    return [path for path in (*named, *setbacks, *of_the_site) if path is not None]


def physics(rules: Any, own_wake: Any = None) -> dict[str, Any]:
    """The keywords ``wake`` and ``direction_step``, for a user's farm."""
    if rules.wake is not None or own_wake is None:
        wake = named_wake(rules.wake or "jensen", rules.wake_expansion)
    elif rules.wake_expansion is not None:
        wake = replace(own_wake, expansion=rules.wake_expansion)
    else:
        wake = own_wake
    step = 1.0 if rules.direction_step is None else rules.direction_step
    return {"wake": wake, "direction_step": step or None}


def check_output(out: Path | None, *inputs: Path | str | None) -> None:
    """Fail before the work if the folder cannot be written, or an input would be overwritten."""
    if out is None:
        return
    existing = next(folder for folder in (out, *out.resolve().parents) if folder.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise ValueError(f"--out {out}: {existing} is not a folder that can be written to.")
    outputs = {(out / name).resolve() for name in FILE_NAMES}
    for path in inputs:
        if path is not None and Path(path).resolve() in outputs:
            raise ValueError(f"--out {out} would overwrite the input {path}. Use another folder.")


def _setbacks(files: Any, reading: Any) -> list[Setback]:
    setbacks = []
    for given in files.keep_away or ():
        path, _, distance = given.rpartition("=")
        if not path or not distance:
            raise ValueError(
                f"--keep-away takes FILE=DISTANCE, as in houses.shp=700, not {given!r}."
            )
        setbacks.append(read_setback(path, distance, **land_options(reading)))
    return setbacks


def _centre(area: Area) -> tuple[float, float] | None:
    if area.system is None:
        return None
    middle = Projection.of(shapely.get_coordinates(area.geometry), area.system, None)
    return middle.longitude, middle.latitude


def _warn_of_unused(reading: Any, names: Iterable[str], subject: str) -> None:
    for name in sorted(name for name in names if getattr(reading, name) is not None):
        warn(f"--{name.replace('_', '-')} changes nothing for {subject}.")


def _case(name: str, files: Any, site: Any, rules: Any) -> WindFarmLayout:
    def load(wake: Any) -> WindFarmLayout:
        step = rules.direction_step or None
        return load_case(
            name, grid=rules.grid, resolution=rules.resolution, wake=wake, direction_step=step
        )

    farm = load(rules.wake and str(rules.wake))
    fixed = vars(files) | vars(site) | {"count": rules.count, "spacing": rules.spacing}
    for option, value in fixed.items():
        if value not in (None, [], False, "energy"):
            flag = option.replace("_", "-")
            raise ValueError(f"--{flag} does not go with a named case, which sets it itself.")
    if rules.wake_expansion is not None:
        own: Any = farm.wake
        farm = load(replace(own, expansion=rules.wake_expansion))
    return farm
