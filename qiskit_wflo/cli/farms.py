"""From the command line's options to a farm."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..cases.loading import load_case
from ..cases.tables import read_table
from ..farm.wind_farm import WindFarmLayout
from ..io import read_area, read_plant, read_turbine, read_wind
from ..io.output.results import FILE_NAMES
from ..io.text.decoding import YAML_TYPES, file_type
from ..wind import Area, Turbine, WindRose
from ..wind.wakes import named_wake
from .options import FarmOptions, FileOptions
from .terminal import say


def is_plant(target: str) -> bool:
    """Whether a command's argument names a windIO file, and not a case."""
    return target not in read_table("cases") and file_type(Path(target)) in YAML_TYPES


def build_farm(target: str | None, files: FileOptions, rules: FarmOptions) -> WindFarmLayout:
    """A named case, a plant with any parts replaced, or a farm from separate files."""
    if target is not None and not is_plant(target):
        return _case(target, files, rules)
    if rules.grid is not None:
        raise ValueError("--grid is for the paper's cases. For your own farm, give --resolution.")
    options = {"count": rules.count, "spacing": rules.spacing, "resolution": rules.resolution}
    options = {name: value for name, value in options.items() if value is not None}
    excluded, avoided = (
        [_area(path, files) for path in paths or ()] for paths in (files.exclude, files.avoid)
    )
    if target is None:
        require(
            {
                "wind": files.wind,
                "turbine": files.turbine,
                "boundary": files.boundary,
                "count": rules.count,
            }
        )
        assert files.boundary is not None
        return WindFarmLayout.from_boundary(
            _area(files.boundary, files),
            rose_from(files),
            turbine_from(files),
            excluded=excluded,
            avoided=avoided,
            name=files.boundary.stem,
            **physics(rules),
            **options,  # type: ignore[arg-type]
        )
    plant = read_plant(target, height=files.height, air_density=files.air_density)
    plant = replace(
        plant,
        rose=rose_from(files) if files.wind else plant.rose,
        turbine=turbine_from(files) if files.turbine else plant.turbine,
        boundary=_area(files.boundary, files) if files.boundary else plant.boundary,
    )
    excluded += plant.excluded
    return plant.to_farm(
        excluded=excluded, avoided=avoided, **physics(rules, plant.wake), **options
    )


def require(options: dict[str, Any]) -> None:
    """Name the options that are missing."""
    if missing := [f"--{name}" for name, value in options.items() if value is None]:
        raise ValueError(f"Give {', '.join(missing)}, or else name a case or a windIO plant.")


def rose_from(files: FileOptions) -> WindRose:
    """Read ``--wind``."""
    assert files.wind is not None
    return read_wind(
        files.wind,
        height=files.height,
        roughness=files.roughness,
        speed_column=files.speed_column,
        direction_column=files.direction_column,
        decimal=files.decimal,
    )


def turbine_from(files: FileOptions) -> Turbine:
    """Read ``--turbine``."""
    assert files.turbine is not None
    return read_turbine(
        files.turbine,
        diameter=files.diameter,
        hub_height=files.hub_height,
        power_unit=files.power_unit,
        air_density=files.air_density,
        table=files.table,
        decimal=files.decimal,
    )


def physics(rules: FarmOptions, own_wake: Any = None) -> dict[str, Any]:
    """The keywords ``wake`` and ``direction_step``, for a user's farm."""
    if rules.wake is not None or own_wake is None:
        wake = named_wake(rules.wake or "jensen", rules.wake_expansion)
    elif rules.wake_expansion is not None:
        wake = replace(own_wake, expansion=rules.wake_expansion)
    else:
        wake = own_wake
    step = 1.0 if rules.direction_step is None else rules.direction_step
    return {"wake": wake, "direction_step": step or None}


def describe(farm: WindFarmLayout) -> None:
    """Print what is about to be solved, defaults included."""
    spacing = f", at least {farm.spacing:g} m apart" if farm.spacing else ""
    say(f"{farm.name}: {farm.count} turbines on {len(farm.sites)} candidate sites{spacing}")
    say(f"Wake model: {farm.wake}, on {len(set(farm.rose.directions))} wind directions")
    for note in farm.notes:
        say(f"Note: {note}")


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


def _area(path: Path, files: FileOptions) -> Area:
    return read_area(path, geographic=files.geographic, decimal=files.decimal)


def _case(name: str, files: FileOptions, rules: FarmOptions) -> WindFarmLayout:
    def load(wake: Any) -> WindFarmLayout:
        step = rules.direction_step or None
        return load_case(
            name, grid=rules.grid, resolution=rules.resolution, wake=wake, direction_step=step
        )

    farm = load(rules.wake and str(rules.wake))
    fixed = vars(files) | {"count": rules.count, "spacing": rules.spacing}
    for option in ("wind", "turbine", "boundary", "exclude", "avoid", "count", "spacing"):
        if fixed[option] not in (None, []):
            raise ValueError(f"--{option} does not go with a named case, which sets it itself.")
    if rules.wake_expansion is not None:
        own: Any = farm.wake
        farm = load(replace(own, expansion=rules.wake_expansion))
    return farm
