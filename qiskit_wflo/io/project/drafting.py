"""A first project file, with each guess of the readers spelled out."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..._project_keys import InputKeys
from ..._source import Unsettled
from ...wind import JensenWake, Turbine, WindRose
from .inputs import Inputs
from .project import Project, checked
from .writing import COMMENTS, settling, toml_text

_PARTS = (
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


class _Refused(Exception):
    """The file of a rule could not be read, so the rule cannot be built."""


class _Drafting(Inputs):
    """Goes on past a file that is refused, and notes for each table what it would add."""

    def __init__(self, project: Project) -> None:
        super().__init__(checked(project.keys))
        self.additions: dict[int, dict[str, Any]] = {}
        self.open_questions: list[str] = []

    def read(
        self, heading: str, entry: InputKeys, reader: Callable[..., Any], *more: Any, **options: Any
    ) -> Any:
        try:
            value = super().read(heading, entry, reader, *more, **options)
        except ValueError as error:
            cause = error.__cause__ or error
            lines = settling(cause) if isinstance(cause, Unsettled) else []
            self.additions[id(entry)] = {
                COMMENTS: [f"To be settled: {cause}", *(line.lstrip("# ") for line in lines)]
            }
            self.open_questions.append(str(cause))
            if getattr(entry, "heading", ""):
                raise _Refused from error
            return None
        if isinstance(given := value, list):
            if len(value) > 1:  # Spelling out a mode's keys would drop the others.
                return given
            (value,) = value
        source = value[1] if isinstance(value, tuple) else value.source
        found = dict(source.keys)
        if isinstance(value, Turbine):
            found |= {
                "name": value.name,
                "diameter": value.diameter,
                "hub_height": value.hub_height,
            }
        # With several heights, the one to read follows the hub.
        if isinstance(value, WindRose) and "heights" not in source.facts:
            found["height"] = value.height
        notes = [each.removeprefix(f"{source.file}: ") for each in source.warnings]
        notes += (
            [source.facts["as_boundary"]]
            if heading == "[boundary]" and source.facts.get("as_boundary")
            else []
        )
        known = {key: each for key, each in found.items() if each is not None}
        self.additions[id(entry)] = known | {COMMENTS: [f"Note: {each}" for each in notes]}
        return given


def drafted(project: Project, folder: Path) -> tuple[str, list[str]]:
    """The text of a project file for ``folder``, and what it has to leave open."""
    inputs = _Drafting(project)
    schema, keys = inputs.keys, inputs.keys.model_dump(exclude_defaults=True)
    if schema.case is None:
        for part in _PARTS:
            getattr(inputs, part)
        for rule_table in inputs.rule_tables:
            with suppress(_Refused):
                rule_table.to_rule(inputs)
    for name, tables in keys.items():
        entries = getattr(schema, name)
        pairs = (
            zip(entries, tables, strict=True) if isinstance(tables, list) else [(entries, tables)]
        )
        for entry, table in pairs:
            for key, value in inputs.additions.get(id(entry), {}).items():
                table[key] = (
                    value | table.get(key, {}) if isinstance(value, dict) else table.get(key, value)
                )
    if schema.case is None:
        _spell_out_defaults(keys, inputs)
    return toml_text(keys, folder.resolve()), inputs.open_questions


def _spell_out_defaults(keys: dict[str, Any], inputs: _Drafting) -> None:
    plant, wake = inputs.plant, keys.setdefault("wake", {})
    if "spacing" not in keys:
        keys["spacing"] = (plant and plant.spacing) or "2D"
        if not (plant and plant.spacing):
            keys[COMMENTS] = [
                "That spacing is only our default. Turbulence may ask for 3D or more."
            ]
    if plant is not None and "capacity_mw" not in keys:
        keys.setdefault("count", len(plant.positions))
    if plant is None:
        wake.setdefault("model", "jensen")
    if wake.get("model") == "jensen":
        wake.setdefault("expansion", JensenWake().expansion)
        wake[COMMENTS] = ["The expansion is about 0.05 at sea, and 0.075 on land."]
    wake.setdefault("direction_step", 1)
    examples = {
        "count": "count = 10",
        "wind": "[wind]",
        "turbines": "[[turbines]]",
        "boundary": "[boundary]",
    }
    for key, line in examples.items() if plant is None else ():
        if key not in keys and not (key == "count" and "capacity_mw" in keys):
            inputs.open_questions.append(f"it has no {key}.")
            keys.setdefault(COMMENTS, []).append(
                line if key == "count" else f"Add {line}, with its file."
            )
