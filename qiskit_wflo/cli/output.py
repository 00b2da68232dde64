"""``--out``."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..farm.layout import Layout
from ..farm.solving import FarmSolution
from ..farm.wind_farm import WindFarm
from ..io import Project
from ..io.output.results import (
    FILE_NAMES,
    check_inputs_survive,
    earlier_outputs,
    project_name,
    read_result,
    write_layout,
)
from ..io.output.rule_tables import csv_names
from ..io.output.wording import spread_table
from ..io.text.sources import path_and_part
from ..io.text.yaml_files import with_includes
from .terminal import notes_so_far, print_table, say


class Output:
    """A folder, which is checked before the work: it can be written, and no input is lost."""

    def __init__(self, folder: Path | None, project: Project, *more: Path | str | None) -> None:
        self._folder, self._project = folder, project
        self._inputs: list[Path] = []
        if folder is None:
            return
        self._inputs += project.paths
        for given in [each for each in more if each is not None]:
            self._inputs += with_includes(path_and_part(given)[0])
        existing = next(each for each in (folder, *folder.resolve().parents) if each.exists())
        if not existing.is_dir() or not os.access(existing, os.W_OK):
            raise ValueError(f"--out {folder}: {existing} is not a folder that can be written to.")
        self._check_inputs_survive({*FILE_NAMES, *earlier_outputs(folder)})

    def check(self, farm: WindFarm) -> None:
        """Check the files of the farm's rules too, before it is solved."""
        self._check_inputs_survive(csv_names({rule.name: None for rule in farm.rules}))

    def _check_inputs_survive(self, names: Iterable[str]) -> None:
        if self._folder is not None:
            check_inputs_survive(self._folder, names, self._inputs)

    def write(
        self,
        farm: WindFarm,
        layout: Layout,
        solution: FarmSolution | None,
        details: dict[str, Any],
    ) -> None:
        """Write the results and the project, if a folder was given."""
        if (folder := self._folder) is None:
            return
        self._check_inputs_survive(csv_names(layout.results))
        seed = "" if details.get("seed") is None else f"# Solved with --seed {details['seed']}.\n"
        project = {project_name(folder, self._inputs): seed + self._project.to_toml(folder)}
        written = write_layout(
            farm, layout, solution, folder, details | {"notes": notes_so_far()}, project
        )
        if spread := read_result(written[-1])["wake_spread"]:
            say()
            print_table(*spread_table(layout, repr(farm.wake), spread))
        say(f"\nWrote {', '.join(path.name for path in written)} to {folder}")
