"""``qiskit-wflo score``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from .._source import printable
from .options import FarmOptions, FileOptions, Out, ReadingOptions, SiteOptions, flags_of
from .terminal import print_table, say


def score(
    layout: Annotated[
        Path, Argument(help="Turbine positions: a table, a GIS file, or a windIO farm or plant.")
    ],
    *,
    farm: Annotated[
        str | None,
        Option(
            metavar="PROJECT|CASE|PLANT", help="Take the wind, the turbine and the rules from here."
        ),
    ] = None,
    out: Out = None,
    strict: Annotated[
        bool, Option("--strict", help="Exit with status 1 if the layout is not legal.")
    ] = False,
    rules: FarmOptions,
    files: FileOptions,
    site: SiteOptions,
    reading: ReadingOptions,
) -> None:
    """Work out a layout's annual energy and value, and check it against any rules that are given.

    \b
    qiskit-wflo score layout.csv --farm project.toml --out review
    qiskit-wflo score layout.csv --wind mast.tab --turbine V112.wtg
    qiskit-wflo score layout.csv --farm iea37-16 --direction-step 0.5
    qiskit-wflo score plant.yaml --costs costs.toml --depth depth.asc
    """
    from ..farm.second_opinions import each_farm
    from ..farm.wind_farm import model_of
    from ..io.output.wording import farms_table
    from ..io.project.farms import scored
    from ..io.project.flags import is_plant, project_of
    from ..io.project.inputs import Inputs
    from ..io.project.project import checked
    from ..io.text.sources import reading as reading_file
    from ..io.text.yaml_files import read_yaml
    from .account import print_account
    from .output import Output
    from .turbines import print_turbines

    flags = flags_of(rules, files, site, reading)
    if farm is None and is_plant(str(layout)):
        with reading_file(layout) as read:
            farm = str(layout) if "site" in read_yaml(read, list_as="wind_farm") else None
    if farm is None:  # Only the rules that are given are checked.
        flags["spacing"] = rules.spacing or "0"
    project = project_of(farm, flags)
    output = Output(out, project, layout, farm)
    built, found = scored(inputs := Inputs(checked(project.keys)), str(layout))
    print_account(built.inputs, str(built.wake))
    say()
    print_turbines(found)
    details: dict[str, Any] = {"scored": printable(layout.name)}
    if inputs.scored is not None and len({*(inputs.scored.farms or ())}) > 1:
        details["farms"] = each_farm(model_of(built).site, found, inputs.scored.farms or ())
        say()
        print_table(*farms_table(details["farms"]))
    output.write(built, found, None, details)
    if strict and not found.is_legal:
        raise Exit(1)
