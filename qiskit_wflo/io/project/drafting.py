"""Drafting a first project file, in which every guess of the readers is written out as a key."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..._project_keys import InputKeys
from ..._source import AmbiguousInputError
from ...wind import JensenWake, Turbine, WindRose
from .inputs import ProjectInputs
from .project import Project, validate_keys
from .writing import COMMENTS_KEY, project_toml, resolving_lines

# The properties of ``ProjectInputs`` that read files, in the order in which they are read.
_INPUT_NAMES = (
    "turbines",
    "boundary",
    "rose",
    "excluded",
    "avoided",
    "keep_away",
    "existing",
    "depth",
    "costs",
)
# The keys that a project with no plant must have, each with the comment that asks for it.
_REQUIRED_KEY_HINTS = {
    "count": "count = 10",
    "wind": "Add [wind], with its file.",
    "turbines": "Add [[turbines]], with its file.",
    "boundary": "Add [boundary], with its file.",
}


class _UnreadableRuleError(Exception):
    """The file of a rule could not be read, so the rule cannot be built."""


class _DraftInputs(ProjectInputs):
    """Inputs that carry on past an unreadable file, and collect the keys that each reader guessed.

    Attributes:
        additions: The keys and comments to add to each table of the project, by the table's ``id``.
        open_questions: The problems that the user still has to resolve.
    """

    def __init__(self, project: Project) -> None:
        super().__init__(validate_keys(project.keys))
        self.additions: dict[int, dict[str, Any]] = {}
        self.open_questions: list[str] = []

    def read(
        self, heading: str, entry: InputKeys, reader: Callable[..., Any], *args: Any, **options: Any
    ) -> Any:
        """Read a file and collect its guesses, or collect its error and return ``None``."""
        try:
            result = super().read(heading, entry, reader, *args, **options)
        except ValueError as error:
            cause = error.__cause__ or error
            lines = resolving_lines(cause) if isinstance(cause, AmbiguousInputError) else []
            comments = [f"To be settled: {cause}", *(line.lstrip("# ") for line in lines)]
            self.additions[id(entry)] = {COMMENTS_KEY: comments}
            self.open_questions.append(str(cause))
            is_rule = getattr(entry, "heading", "")
            if is_rule:
                raise _UnreadableRuleError from error
            return None
        values = result if isinstance(result, list) else [result]
        # For a file of several modes, writing out one mode's keys would drop the others.
        if len(values) == 1:
            self.additions[id(entry)] = _guessed_keys(heading, values[0])
        return result


def _guessed_keys(heading: str, value: Any) -> dict[str, Any]:
    """Return the keys that declare what a reader guessed, with its warnings as comments."""
    # The reader of a sound power returns a pair of the sound and its source.
    source = value[1] if isinstance(value, tuple) else value.source
    keys = dict(source.keys)
    if isinstance(value, Turbine):
        keys |= {"name": value.name, "diameter": value.diameter, "hub_height": value.hub_height}
    # If the file has several heights, the one to read should keep following the hub.
    if isinstance(value, WindRose) and "heights" not in source.facts:
        keys["height"] = value.height
    warnings = [warning.removeprefix(f"{source.file}: ") for warning in source.warnings]
    if heading == "[boundary]" and source.facts.get("as_boundary"):
        warnings.append(source.facts["as_boundary"])
    keys = {key: guess for key, guess in keys.items() if guess is not None}
    return keys | {COMMENTS_KEY: [f"Note: {warning}" for warning in warnings]}


def draft_project(project: Project, folder: Path) -> tuple[str, list[str]]:
    """Return the text of a project file to be saved in ``folder``, and the unresolved problems."""
    inputs = _DraftInputs(project)
    keys = inputs.keys.model_dump(exclude_defaults=True)
    if inputs.keys.case is None:
        for name in _INPUT_NAMES:
            getattr(inputs, name)
        for rule_table in inputs.rule_tables:
            with suppress(_UnreadableRuleError):
                rule_table.to_rule(inputs)
        _add_guesses(keys, inputs)
        _add_defaults(keys, inputs)
        if inputs.plant is None:
            _ask_for_missing_keys(keys, inputs)
    return project_toml(keys, folder.resolve()), inputs.open_questions


def _add_guesses(keys: dict[str, Any], inputs: _DraftInputs) -> None:
    """Add the readers' guesses to each table in ``keys``, without overriding the user's values."""
    for name, tables in keys.items():
        entries = getattr(inputs.keys, name)
        if not isinstance(tables, list):
            entries = [entries]
            tables = [tables]
        for entry, table in zip(entries, tables, strict=True):
            for key, guess in inputs.additions.get(id(entry), {}).items():
                if isinstance(guess, dict):
                    table[key] = guess | table.get(key, {})
                else:
                    table.setdefault(key, guess)


def _add_defaults(keys: dict[str, Any], inputs: _DraftInputs) -> None:
    """Write out the default spacing, count and wake model, so that the user sees them."""
    plant = inputs.plant
    wake = keys.setdefault("wake", {})
    if "spacing" not in keys:
        if plant is not None and plant.spacing:
            keys["spacing"] = plant.spacing
        else:
            keys["spacing"] = "2D"
            keys[COMMENTS_KEY] = [
                "That spacing is only the default. Turbulence may call for 3D or more."
            ]
    if plant is None:
        wake.setdefault("model", "jensen")
    elif "capacity_mw" not in keys:
        keys.setdefault("count", len(plant.positions))
    if wake.get("model") == "jensen":
        wake.setdefault("expansion", JensenWake().expansion)
        wake[COMMENTS_KEY] = ["The expansion is about 0.05 at sea, and 0.075 on land."]
    wake.setdefault("direction_step", 1)


def _ask_for_missing_keys(keys: dict[str, Any], inputs: _DraftInputs) -> None:
    for key, hint in _REQUIRED_KEY_HINTS.items():
        is_given = key in keys or (key == "count" and "capacity_mw" in keys)
        if not is_given:
            inputs.open_questions.append(f"it has no {key}.")
            keys.setdefault(COMMENTS_KEY, []).append(hint)
