"""The command ``qiskit-wflo init``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .options import (
    Example,
    FarmOptions,
    FileOptions,
    ReadingOptions,
    SiteOptions,
    Target,
    flags_of,
)
from .terminal import release_warnings, say


def init(
    target: Target = None,
    *,
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE|DIR",
            help="The file to write, or the folder of an example. No file is overwritten. "
            "[default: project.toml, or the example's name]",
            show_default=False,
        ),
    ] = None,
    example: Annotated[
        Example | None,
        Option(help="Write a made-up project with its data files.", show_default=False),
    ] = None,
    rules: FarmOptions,
    files: FileOptions,
    site: SiteOptions,
    reading: ReadingOptions,
) -> None:
    """Write a project file from flags with every guess spelled out, or write an example.

    \b
    qiskit-wflo init --example onshore --out site
    qiskit-wflo init --wind mast.csv --turbine V112.wtg --boundary lease.shp --count 24
    """
    from ..io.project.drafting import draft_project
    from .project_flags import project_from_flags

    flags = flags_of(rules, files, site, reading)
    if example is not None:
        has_flags = any(value is not None and value is not False for value in flags.values())
        if target is not None or has_flags:
            raise ValueError("--example takes only --out. Edit the project file that it writes.")
        _write_example(example, out or Path(example))
        return
    out = out or Path("project.toml")
    if out.exists() or out.is_symlink():
        raise ValueError(f"{out} exists, and is left as it is. Give another --out.")
    if out.suffix.lower() != ".toml":
        raise ValueError(f"--out names a file that ends in .toml, and not {out}.")
    project = project_from_flags(target, flags)
    text, questions = draft_project(project, out.parent)
    out.parent.mkdir(parents=True, exist_ok=True)
    with out.open("x", encoding="utf-8") as file:
        file.write(text)
    release_warnings()
    for question in questions:
        say(f"To be settled: {question}")
    advice = "Answer the questions in its comments" if questions else "Check it"
    say(f"Wrote {out}. {advice}, and then run: qiskit-wflo solve {out}")


def _write_example(name: str, folder: Path) -> None:
    from ..cases.example_projects import write_example

    if folder.suffix.lower() == ".toml":
        raise ValueError(f"With --example, --out names a folder, and not the file {folder}.")
    paths = write_example(name, folder)
    say(f"Wrote {', '.join(path.name for path in paths)} to {folder}")
    say(f"Now run: qiskit-wflo solve {folder / 'project.toml'} --out {folder / 'plan'}")
