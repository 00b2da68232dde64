"""Turning dataclasses of options into a command's flags, each group under its own heading."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any

from typer.core import TyperCommand


class GroupedCommand(TyperCommand):
    """A command whose help has a heading for each group of options.

    Typer itself shows headings only with rich, which takes longer to import than all the rest.
    """

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the help of the arguments and options, in sections."""
        sections: dict[str, list[Any]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            help_record = parameter.get_help_record(ctx)
            if not help_record:
                continue
            default_heading = "Arguments" if parameter.param_type_name == "argument" else "Options"
            heading = getattr(parameter, "rich_help_panel", None) or default_heading
            sections.setdefault(heading, []).append(help_record)
        for heading, help_records in sections.items():
            if help_records:
                with formatter.section(heading):
                    formatter.write_dl(help_records)


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that typer sees each field of its dataclass parameters as an option.

    The wrapper gathers those options into the dataclasses again, and calls the command. The
    docstring of a dataclass becomes the heading of its options in the help.
    """
    group_types: dict[str, Any] = {}
    flat_parameters = []
    for parameter in inspect.signature(command).parameters.values():
        if is_dataclass(parameter.annotation):
            group_types[parameter.name] = parameter.annotation
        else:
            flat_parameters.append(parameter)
    for group_type in group_types.values():
        for field in inspect.signature(group_type).parameters.values():
            option = field.annotation.__metadata__[0]
            option.rich_help_panel = group_type.__doc__.rstrip(".")
            flat_parameters.append(field)

    @wraps(command)
    def flat_command(**values: Any) -> None:
        for name, group_type in group_types.items():
            field_names = inspect.signature(group_type).parameters
            values[name] = group_type(**{field: values.pop(field) for field in field_names})
        command(**values)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat_parameters]
    flat_command.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    flat_command.__annotations__ = {keyword.name: keyword.annotation for keyword in keywords}
    return flat_command
