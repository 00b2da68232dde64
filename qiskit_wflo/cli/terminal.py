"""Printing to the terminal: text, tables, progress bars, warnings and errors."""

import logging
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from typing import Any

import typer

_LOGGER = logging.getLogger("qiskit_wflo")
# The package's messages name an argument in this form: "Give hub_height=."
_ARGUMENT_NAME = re.compile(r"\b([a-z_]+)=(?=[\s.,;:)]|$)")
# Every other flag is its argument's name, with hyphens for underscores.
_IRREGULAR_FLAGS = {"geographic": "--degrees or --metres", "qubits": "--q"}
# These project keys and Python arguments have another name among a command's arguments.
_COMMAND_NAMES = {"expansion": "wake_expansion", "num_qubits": "qubits"}
_POSITIONAL_ARGUMENTS = {"target", "layout", "case"}
# By convention, a shell reports 128 plus the number of the signal, which is 2 for Ctrl-C.
INTERRUPTED_STATUS = 130


class _WarningPrinter(logging.Handler):
    """Prints each of the package's warnings once, but not before the input summary."""

    def __init__(self, argument_names: Collection[str]) -> None:
        super().__init__()
        self.messages: list[str] = []
        self._argument_names = argument_names
        self._printed_count = 0
        self._is_released = False

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message not in self.messages:
            self.messages.append(message)
        if self._is_released:
            self.release_warnings()

    def release_warnings(self) -> None:
        """Print the warnings that were held back, and from now on print each as it comes."""
        self._is_released = True
        for message in self.messages[self._printed_count :]:
            say(f"Note: {with_flags(message, self._argument_names)}")
        self._printed_count = len(self.messages)


def _warning_printers() -> list[_WarningPrinter]:
    return [handler for handler in _LOGGER.handlers if isinstance(handler, _WarningPrinter)]


def release_warnings() -> None:
    """Print the warnings that were held back, and stop holding warnings back."""
    for printer in _warning_printers():
        printer.release_warnings()


def warnings_so_far() -> list[str]:
    """Return every warning that the running command has given."""
    return [message for printer in _warning_printers() for message in printer.messages]


def with_flags(message: str, argument_names: Collection[str]) -> str:
    """Add the flag after each argument that a message names, if the command has that flag.

    For example, "Give hub_height=." becomes "Give hub_height= (--hub-height)."
    """

    def add_flag(match: re.Match[str]) -> str:
        name = _COMMAND_NAMES.get(match[1], match[1])
        if name not in argument_names or name in _POSITIONAL_ARGUMENTS:
            return match[0]
        flag = _IRREGULAR_FLAGS.get(name, "--" + name.replace("_", "-"))
        return f"{match[0]} ({flag})"

    return _ARGUMENT_NAME.sub(add_flag, message)


def say(text: str = "", *, error: bool = False) -> None:
    """Print text, with "?" for each control character, which could come from a user's file."""
    safe_text = "".join(char if char.isprintable() or char == "\n" else "?" for char in text)
    typer.echo(safe_text, err=error)


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[Any]], *, text_columns: int = 1
) -> None:
    """Print a table in full. The first ``text_columns`` are aligned left, and the others right."""
    lines = [list(headers)]
    lines += [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = [
            cell.ljust(width) if column < text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ]
        say("  ".join(cells).rstrip())


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float, float], None]]:
    """Show a progress bar on standard error, if that is a terminal.

    Yields:
        A function that takes the work done so far and the total work, and updates the bar.
    """
    from rich import progress
    from rich.console import Console

    from .._compiled import on_compiling

    console = Console(stderr=True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(title, total=None)
        notice = f"{title}: compiling, which only the first run has to do"
        with on_compiling(lambda: bar.update(task, description=notice)):
            yield lambda done, total: bar.update(
                task, completed=done, total=total, description=title
            )


def with_plain_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that an error that a user can cause gives one line and exit status 1."""

    @wraps(command)
    def guarded_command(**arguments: Any) -> None:
        printer = _WarningPrinter(arguments.keys())
        _LOGGER.addHandler(printer)
        try:
            try:
                command(**arguments)
            finally:
                printer.release_warnings()
        except KeyboardInterrupt:
            say("Interrupted. Any checkpoint or study goes on when you run this again.", error=True)
            raise typer.Exit(INTERRUPTED_STATUS) from None
        except BrokenPipeError:
            raise
        except Exception as error:
            from qiskit.exceptions import QiskitError

            if not isinstance(error, ValueError | OSError | QiskitError):
                raise
            say(f"Error: {with_flags(_error_message(error), arguments.keys())}", error=True)
            raise typer.Exit(1) from None
        finally:
            _LOGGER.removeHandler(printer)

    return guarded_command


def _error_message(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename2 or error.filename}: {error.strerror}."
    # Qiskit's errors put quotation marks around their message when they are printed.
    return getattr(error, "message", None) or str(error)
