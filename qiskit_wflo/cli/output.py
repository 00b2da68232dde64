"""The folder that ``--out`` names."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..farm.layout import Layout
from ..farm.solving import FarmSolution
from ..farm.wind_farm import WindFarm
from ..io import Project
from ..io.output.results import (
    OUTPUT_FILE_NAMES,
    check_no_input_is_overwritten,
    earlier_outputs,
    project_file_name,
    read_result,
    write_layout,
)
from ..io.output.rule_tables import csv_names
from ..io.output.text_tables import wake_model_table
from ..io.text.context import split_path_and_layer
from ..io.text.yaml_files import file_and_includes
from .terminal import print_table, say, warnings_so_far


class OutputFolder:
    """Writes a command's results, after checking early that no input would be overwritten.

    Args:
        folder: The value of ``--out``. With ``None``, nothing is checked or written.
        project: The project, whose files are inputs.
        other_inputs: Any further files that the command reads.
    """

    def __init__(
        self, folder: Path | None, project: Project, *other_inputs: Path | str | None
    ) -> None:
        self._folder = folder
        self._project = project
        self._input_paths: list[Path] = []
        if folder is None:
            return
        self._input_paths += project.paths
        for name in other_inputs:
            if name is not None:
                self._input_paths += file_and_includes(split_path_and_layer(name)[0])
        nearest = next(path for path in (folder, *folder.resolve().parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise ValueError(f"--out {folder}: {nearest} is not a folder that can be written to.")
        self._check_inputs_survive({*OUTPUT_FILE_NAMES, *earlier_outputs(folder)})

    def check_rule_files(self, farm: WindFarm) -> None:
        """Check, before the farm is solved, that no rule's CSV file would overwrite an input."""
        self._check_inputs_survive(csv_names({rule.name: None for rule in farm.rules}))

    def _check_inputs_survive(self, output_names: Iterable[str]) -> None:
        if self._folder is not None:
            check_no_input_is_overwritten(self._folder, output_names, self._input_paths)

    def write(
        self,
        farm: WindFarm,
        layout: Layout,
        solution: FarmSolution | None,
        details: dict[str, Any],
    ) -> None:
        """Write the results and a project file. ``details`` are stored in ``result.json``."""
        folder = self._folder
        if folder is None:
            return
        self._check_inputs_survive(csv_names(layout.results))
        project_text = self._project.to_toml(folder)
        if details.get("seed") is not None:
            flags = f"--seed {details['seed']}"
            if solution is not None and solution.effort != "normal":
                flags += f" --effort {solution.effort}"
            if details.get("start"):
                flags += f" --start {details['start']}"
            project_text = f"# Solved with {flags}.\n{project_text}"
        extra_files = {project_file_name(folder, self._input_paths): project_text}
        written_paths = write_layout(
            farm, layout, solution, folder, details | {"notes": warnings_so_far()}, extra_files
        )
        wake_spread = read_result(written_paths[-1])["wake_spread"]
        if wake_spread:
            say()
            print_table(*wake_model_table(layout, str(farm.wake), wake_spread))
        say(f"\nWrote {', '.join(path.name for path in written_paths)} to {folder}")
