"""Dataclasses of options as a command's flags, each under its own heading in the help."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any

from typer.core import TyperCommand


class GroupedCommand(TyperCommand):
    """Typer shows headings only with rich, which takes longer to import than all else."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Any]] = {"Arguments": [], "Options": []}
        for each in self.get_params(ctx):
            plain = "Arguments" if each.param_type_name == "argument" else "Options"
            if record := each.get_help_record(ctx):
                sections.setdefault(getattr(each, "rich_help_panel", None) or plain, []).append(
                    record
                )
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass parameter as options of their own."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in own if is_dataclass(p.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [each for each in own if each.name not in groups]
    for name, members in fields.items():
        for member in members.values():
            member.annotation.__metadata__[0].rich_help_panel = groups[name].__doc__.rstrip(".")
            flat.append(member)

    @wraps(command)
    def spread(**values: Any) -> None:
        for name, members in fields.items():
            values[name] = groups[name](**{member: values.pop(member) for member in members})
        command(**values)

    keywords = [each.replace(kind=each.KEYWORD_ONLY) for each in flat]
    spread.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    spread.__annotations__ = {each.name: each.annotation for each in flat}
    return spread
