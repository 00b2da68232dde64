"""``qiskit-wflo score``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .options import FarmOptions, FileOptions, ReadingOptions
from .terminal import say, warn

if TYPE_CHECKING:
    from ..farm.layout import Layout
    from ..farm.wind_farm import WindFarmLayout
    from ..io import LayoutFile


def score(
    layout: Annotated[
        Path, Argument(help="Turbine positions: a table, a GIS file, or a windIO farm or plant.")
    ],
    *,
    farm: Annotated[
        str | None,
        Option(metavar="CASE|PLANT", help="Take the wind, the turbine and the rules from here."),
    ] = None,
    rules: FarmOptions,
    files: FileOptions,
    reading: ReadingOptions,
) -> None:
    """Work out the annual energy of a layout, and check it against any rules that are given.

    \b
    qiskit-wflo score layout.csv --wind mast.tab --turbine V112.wtg
    qiskit-wflo score layout.csv --farm iea37-16 --direction-step 0.5
    qiskit-wflo score plant.yaml
    """
    from ..io.text.yaml_files import parsing_once

    with parsing_once():
        _score(layout, farm, rules, files, reading)


def _score(
    path: Path, farm: str | None, rules: FarmOptions, files: FileOptions, reading: ReadingOptions
) -> None:
    from ..io import read_layout
    from ..io.text.yaml_files import read_yaml
    from .account import print_account
    from .farms import build_farm, is_plant, land_options, physics
    from .turbines import print_turbines

    found = read_layout(path, **land_options(reading))
    if farm is None and is_plant(str(path)) and "site" in read_yaml(path):
        farm = str(path)
    if farm is None and files.boundary is None:
        scored, wake = _alone(found, rules, files, reading), physics(rules)["wake"]
    else:
        if farm is None:
            placed = max(
                len(each) for each in (found.positions, found.coordinates) if each is not None
            )
            count = placed if rules.count is None else rules.count
            rules = replace(rules, count=count, spacing=rules.spacing or "0")
        built = build_farm(farm, files, reading, rules)
        scored, wake = _on_farm(found, built, path), built.wake
    _compare_types(found, scored)
    print_account(scored.inputs, str(wake))
    say()
    print_turbines(scored)


def _alone(
    found: "LayoutFile", rules: FarmOptions, files: FileOptions, reading: ReadingOptions
) -> "Layout":
    from ..farm.scoring import score_layout
    from ..land.projection import Projection, turn_between
    from .farms import physics, require, rose_from, turbine_from

    require({"wind": files.wind, "turbine": files.turbine})
    if files.exclude or files.avoid or files.keep_away or rules.count is not None or rules.grid:
        raise ValueError(
            "--exclude, --avoid, --keep-away, --count and --grid need a --boundary or a --farm."
        )
    metres, degrees, near = found.positions, found.coordinates, None
    if degrees is not None:
        local = Projection.around(degrees)
        near = local.longitude, local.latitude
        # Metres of no known system will do only if their own degrees show them to be true.
        if (
            metres is not None
            and not found.crs
            and turn_between(local.to_metres(degrees), metres) != 0
        ):
            metres = None
    turbine, points = turbine_from(files, reading), degrees if metres is None else metres
    assert points is not None
    scored = score_layout(
        points,
        rose_from(files, reading, turbine, near),
        turbine,
        spacing=rules.spacing or 0.0,
        geographic=metres is None,
        crs=found.crs,
        shear=reading.shear,
        **physics(rules),
    )
    return scored if metres is found.positions else replace(scored, projected=found.positions)


def _on_farm(found: "LayoutFile", farm: "WindFarmLayout", path: Path) -> "Layout":
    metres, degrees, projection = (
        found.positions,
        found.coordinates,
        farm.land and farm.land.projection,
    )
    if degrees is not None and (projection or metres is None):
        placed = farm.score(degrees, geographic=True)
        # The file's own metres are exact, if they are on the boundary's map.
        if metres is None or abs(placed.positions - metres).max() > 1:
            return placed
    elif projection:
        assert farm.land is not None and metres is not None
        if farm.land.in_degrees:
            raise ValueError(
                f"The boundary is in degrees, but {path} has no longitude and latitude. "
                "Name its coordinate system with --crs."
            )
        system = projection.user_system or projection.definition
        warn(
            f"{path.name} names no coordinate system, and is taken to be in the boundary's (--crs)."
        )
        return farm.score(metres, crs=system)
    elif found.crs:
        warn(
            f"The farm names no coordinate system, so y is taken as north. Give --crs {found.crs}."
        )
    assert metres is not None
    return farm.score(metres)


def _compare_types(found: "LayoutFile", scored: "Layout") -> None:
    """A layout's file may say which rotor and hub its turbines have."""
    from ..io.text.numbers import is_number, parse_number

    for column, text in found.source.facts.get("turbine", {}).items():
        for word, name in (("diam", "diameter"), ("hub", "hub_height")):
            used = scored.inputs["turbine"][name]
            is_stated = word in column.lower() and is_number(text) and used
            if is_stated and abs(parse_number(text.replace(",", "."), ".") / used - 1) > 0.01:
                warn(
                    f"{found.source.file}: its {column!r} is {text}, but the turbine's is "
                    f"{used:g} m, which is used. Check --turbine and --hub-height."
                )
