"""The ``qiskit-wflo`` command. Heavy imports wait until a command runs, so that help is quick."""

import sys
from typing import Annotated

import typer

from .cases import cases
from .compare import compare
from .groups import GroupedCommand, with_option_groups
from .init import init
from .score import score
from .solve import solve
from .startup import import_qiskit
from .study import study
from .terminal import with_plain_errors

app = typer.Typer(
    name="qiskit-wflo",
    no_args_is_help=True,
    add_completion=False,
    # Tracebacks with local variables could show an account's token.
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (solve, compare, score, init, study, cases):
    app.command(cls=GroupedCommand)(with_plain_errors(with_option_groups(_command)))


def _show_version(is_requested: bool) -> None:
    if is_requested:
        from importlib.metadata import version

        typer.echo(f"qiskit-wflo {version('qiskit-wflo')}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Place wind turbines so that wakes cost the least energy.

    Start with: qiskit-wflo compare alltwalis
    """


def main() -> None:
    """Run the command line."""
    builds_a_farm = len(sys.argv) > 1 and sys.argv[1] in ("solve", "compare", "score", "init")
    asks_for_help = "-h" in sys.argv or "--help" in sys.argv
    if builds_a_farm and not asks_for_help:
        import_qiskit()
    app(prog_name="qiskit-wflo")
