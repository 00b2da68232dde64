"""The command ``qiskit-wflo score``."""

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
    """Compute a layout's annual energy production (AEP) and value, and check it against rules.

    \b
    qiskit-wflo score layout.csv --farm project.toml --out review
    qiskit-wflo score layout.csv --wind mast.tab --turbine V112.wtg
    qiskit-wflo score layout.csv --farm iea37-16 --direction-step 0.5
    qiskit-wflo score plant.yaml --costs costs.toml --depth depth.asc
    """
    from ..farm.energy_comparisons import energy_by_farm
    from ..farm.wind_farm import model_of
    from ..io.output.text_tables import farms_table
    from ..io.project.farms import score_layout_file
    from ..io.project.inputs import ProjectInputs
    from ..io.project.project import validate_keys
    from ..io.text.context import open_input
    from ..io.text.yaml_files import read_yaml
    from .input_summary import print_input_summary
    from .layout_tables import print_layout
    from .output import OutputFolder
    from .project_flags import is_plant, project_from_flags

    flags = flags_of(rules, files, site, reading)
    if farm is None and is_plant(str(layout)):
        # A whole windIO plant describes its own site. A file of turbines alone does not.
        with open_input(layout) as read:
            if "site" in read_yaml(read, list_as="wind_farm"):
                farm = str(layout)
    if farm is None:
        # Only the rules that the user gave are checked, so the default spacing does not apply.
        flags["spacing"] = rules.spacing or "0"
    project = project_from_flags(farm, flags)
    output = OutputFolder(out, project, layout, farm)
    inputs = ProjectInputs(validate_keys(project.keys))
    scoring_farm, scored_layout = score_layout_file(inputs, str(layout))
    print_input_summary(scoring_farm.inputs, str(scoring_farm.wake))
    say()
    print_layout(scored_layout)
    details: dict[str, Any] = {"scored": printable(layout.name)}
    farm_names = () if inputs.scored_layout is None else inputs.scored_layout.farms or ()
    if len(set(farm_names)) > 1:
        details["farms"] = energy_by_farm(model_of(scoring_farm).site, scored_layout, farm_names)
        say()
        print_table(*farms_table(details["farms"]))
    output.write(scoring_farm, scored_layout, None, details)
    if strict and not scored_layout.is_legal:
        raise Exit(1)
