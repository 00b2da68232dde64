"""The made-up projects that ``qiskit-wflo init --example`` writes."""

from importlib.resources import files
from pathlib import Path


def write_example(name: str, folder: Path) -> list[Path]:
    """Copy an example's project file and data files to a folder, and return their new paths.

    Raises:
        ValueError: If the folder already has a file of one of those names. Nothing is then written.
    """
    sources = sorted((files(__package__) / "examples" / name).iterdir(), key=lambda file: file.name)
    paths = [folder / source.name for source in sources]
    for path in paths:
        if path.exists() or path.is_symlink():
            raise ValueError(f"{path} exists, and is left as it is. Give another --out.")
    folder.mkdir(parents=True, exist_ok=True)
    for source, path in zip(sources, paths, strict=True):
        path.write_bytes(source.read_bytes())
    return paths
