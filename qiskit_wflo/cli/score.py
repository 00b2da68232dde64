"""``qiskit-wflo score``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .options import FarmOptions, FileOptions, ReadingOptions, SiteOptions
from .terminal import say

if TYPE_CHECKING:
    from ..farm.layout import Layout
    from ..io import LayoutFile

_TYPE_REMEDY = "--turbine and --hub-height"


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
    site: SiteOptions,
    reading: ReadingOptions,
) -> None:
    """Work out a layout's annual energy and value, and check it against any rules that are given.

    \b
    qiskit-wflo score layout.csv --wind mast.tab --turbine V112.wtg
    qiskit-wflo score layout.csv --farm iea37-16 --direction-step 0.5
    qiskit-wflo score plant.yaml --costs costs.toml --depth depth.asc
    """
    from ..io.text.yaml_files import parsing_once

    with parsing_once():
        _score(layout, farm, rules, files, site, reading)


def _score(
    path: Path,
    farm: str | None,
    rules: FarmOptions,
    files: FileOptions,
    site: SiteOptions,
    reading: ReadingOptions,
) -> None:
    from ..farm.wind_farm import model_of
    from ..io import read_layout
    from ..io.project.farms import build_farm, is_plant, physics
    from ..io.project.neighbours import compare_types, land_options
    from ..io.text.yaml_files import read_yaml
    from ..land.points import points_on_map
    from .account import print_account
    from .turbines import print_turbines

    found = read_layout(path, **land_options(reading))
    if farm is None and is_plant(str(path)) and "site" in read_yaml(path):
        farm = str(path)
    if farm is None and files.boundary is None:
        scored, wake = _alone(found, rules, files, site, reading), physics(rules)["wake"]
    else:
        if farm is None:
            placed = max(
                len(each) for each in (found.positions, found.coordinates) if each is not None
            )
            count = str(placed) if rules.count is None else rules.count
            rules = replace(rules, count=count, spacing=rules.spacing or "0")
        built = build_farm(farm, files, site, reading, rules, found.substations)
        compare_types(found, built.turbine, _TYPE_REMEDY)
        scored = built.score(points_on_map(found, model_of(built).site.projection)[0])
        wake = built.wake
    print_account(scored.inputs, str(wake))
    say()
    print_turbines(scored)


def _alone(
    found: "LayoutFile",
    rules: FarmOptions,
    files: FileOptions,
    site: SiteOptions,
    reading: ReadingOptions,
) -> "Layout":
    from ..farm.score_layout import score_layout
    from ..io.project.farms import physics, require, rose_from, turbine_from
    from ..io.project.neighbours import compare_types, site_keywords
    from ..land.projection import Projection, turn_between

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
    compare_types(found, turbine, _TYPE_REMEDY)
    scored = score_layout(
        points,
        rose_from(files, reading, turbine, near),
        turbine,
        spacing=rules.spacing or 0.0,
        geographic=metres is None,
        crs=found.crs,
        shear=reading.shear,
        **physics(rules),
        **site_keywords(site, reading, turbine, found.substations),
    )
    return scored if metres is found.positions else replace(scored, projected=found.positions)
