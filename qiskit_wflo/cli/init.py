"""The command ``qiskit-wflo init``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .options import FarmOptions, FileOptions, ReadingOptions, SiteOptions, Target, flags_of
from .terminal import release_warnings, say


def init(
    target: Target = None,
    *,
    out: Annotated[
        Path, Option(metavar="FILE", help="The file to write. It must not exist yet.")
    ] = Path("project.toml"),
    rules: FarmOptions,
    files: FileOptions,
    site: SiteOptions,
    reading: ReadingOptions,
) -> None:
    """Write a project file from flags, with every guess about the files spelled out.

    \b
    qiskit-wflo init --wind mast.csv --turbine V112.wtg --boundary lease.shp --count 24
    """
    from ..io.project.drafting import draft_project
    from .project_flags import project_from_flags

    if out.exists() or out.is_symlink():
        raise ValueError(f"{out} exists, and is left as it is. Give another --out.")
    if out.suffix.lower() != ".toml":
        raise ValueError(f"--out names a file that ends in .toml, and not {out}.")
    project = project_from_flags(target, flags_of(rules, files, site, reading))
    text, questions = draft_project(project, out.parent)
    out.parent.mkdir(parents=True, exist_ok=True)
    with out.open("x", encoding="utf-8") as file:
        file.write(text)
    release_warnings()
    for question in questions:
        say(f"To be settled: {question}")
    advice = "Answer the questions in its comments" if questions else "Check it"
    say(f"Wrote {out}. {advice}, and then run: qiskit-wflo solve {out}")
