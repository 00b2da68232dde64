"""``qiskit-wflo score``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import FarmOptions, FileOptions
from .terminal import say


def score(
    layout: Annotated[
        Path, Argument(help="Turbine positions: CSV, GeoJSON, or a windIO wind farm or plant.")
    ],
    *,
    farm: Annotated[
        str | None,
        Option(metavar="CASE|PLANT", help="Take the wind, the turbine and the rules from here."),
    ] = None,
    rules: FarmOptions,
    files: FileOptions,
) -> None:
    """Work out the annual energy of a layout, and check it against any rules that are given.

    \b
    qiskit-wflo score layout.csv --wind mast.tab --turbine V112.wtg
    qiskit-wflo score layout.csv --farm iea37-16 --direction-step 0.5
    qiskit-wflo score plant.yaml
    """
    from ..io.text.yaml_files import parsing_once

    with parsing_once():
        _score(layout, farm, rules, files)


def _score(layout: Path, farm: str | None, rules: FarmOptions, files: FileOptions) -> None:
    from ..farm.scoring import score_layout
    from ..io import read_layout
    from ..io.text.yaml_files import read_yaml
    from .farms import build_farm, is_plant, physics, require, rose_from, turbine_from
    from .turbines import print_turbines

    found = read_layout(layout, geographic=files.geographic, decimal=files.decimal)
    points = found.coordinates if found.positions is None else found.positions
    assert points is not None
    if farm is None and is_plant(str(layout)) and "site" in read_yaml(layout):
        farm = str(layout)
    if farm is None and files.boundary is None:
        require({"wind": files.wind, "turbine": files.turbine})
        if files.exclude or files.avoid or rules.count is not None or rules.grid:
            raise ValueError(
                "--exclude, --avoid, --count and --grid need a --boundary or a --farm."
            )
        settings = physics(rules)
        wake = settings["wake"]
        scored = score_layout(
            points,
            rose_from(files),
            turbine_from(files),
            spacing=rules.spacing or 0.0,
            geographic=found.positions is None,
            **settings,
        )
    else:
        if farm is None:
            rules = replace(
                rules,
                count=len(points) if rules.count is None else rules.count,
                spacing=rules.spacing or "0",
            )
        built = build_farm(farm, files, rules)
        wake, has_map = built.wake, bool(built.land and built.land.projection)
        # The file's own metres may be on another map than the boundary's.
        if found.coordinates is not None and (has_map or found.positions is None):
            scored = built.score(found.coordinates, geographic=True)
        elif has_map:
            raise ValueError(
                f"The boundary is in degrees, but {layout} has no longitude and latitude."
            )
        else:
            scored = built.score(points)
    say(f"Wake model: {wake}\n")
    print_turbines(scored)
