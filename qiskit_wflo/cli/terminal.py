"""Printing: text as it is, tables, progress bars, notes and errors."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from typing import Any

import typer

_LOG = logging.getLogger("qiskit_wflo")


class _Notes(logging.Handler):
    """Shows the package's warnings, each once. They wait for the account of the inputs."""

    def __init__(self) -> None:
        super().__init__()
        self.seen: list[str] = []
        self._waiting: list[str] = []
        self._is_showing = False

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self.seen:
            self.seen.append(message)
            self._waiting.append(message)
        if self._is_showing:
            self.show()

    def show(self) -> None:
        """Print those that wait, and from now on each as it comes."""
        self._is_showing = True
        while self._waiting:
            say(f"Note: {self._waiting.pop(0)}")


def show_notes() -> None:
    """Stop holding the notes back."""
    for handler in _LOG.handlers:
        if isinstance(handler, _Notes):
            handler.show()


def notes_so_far() -> list[str]:
    """Every note of this command."""
    return [note for each in _LOG.handlers if isinstance(each, _Notes) for note in each.seen]


def say(text: str = "", *, error: bool = False) -> None:
    """Print. A control character in a user's file must not steer the terminal."""
    typer.echo("".join(c if c.isprintable() or c == "\n" else "?" for c in text), err=error)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[Any]], *, text: int = 1) -> None:
    """Print columns that are never cut short. The first ``text`` of them are aligned left."""
    lines = [list(headers), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = (
            cell.ljust(width) if place < text else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        say("  ".join(cells).rstrip())


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float, float], None]]:
    """A bar on a terminal's standard error, and a function that sets its progress and total."""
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
    """Turn what a user can cause into one line and exit status 1."""

    @wraps(command)
    def guarded(**arguments: Any) -> None:
        _LOG.addHandler(notes := _Notes())
        try:
            try:
                command(**arguments)
            finally:
                notes.show()
        except KeyboardInterrupt:
            say("Interrupted. Any checkpoint or study goes on when you run this again.", error=True)
            raise typer.Exit(130) from None
        except BrokenPipeError:
            raise
        except Exception as error:
            from qiskit.exceptions import QiskitError

            if not isinstance(error, ValueError | OSError | QiskitError):
                raise
            say(f"Error: {_message(error)}", error=True)
            raise typer.Exit(1) from None
        finally:
            _LOG.removeHandler(notes)

    return guarded


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename2 or error.filename}: {error.strerror}."
    return getattr(error, "message", None) or str(error)
