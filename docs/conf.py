"""Sphinx settings."""

import os
import shutil
from importlib.metadata import version as installed_version
from pathlib import Path

import pypandoc

project = "qiskit-wflo"
copyright = "2026, the qiskit-wflo contributors"
release = installed_version(project)

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "myst_parser",
    "nbsphinx",
    "qiskit_sphinx_theme",
]
html_theme = "qiskit-ecosystem"
html_title = f"{project} {release}"
exclude_patterns = ["_build"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
nbsphinx_execute = "never"  # They are committed with their outputs, and CI runs them.

# nbsphinx looks for pandoc on the path, and reads notebooks only from within the docs.
os.environ["PATH"] += os.pathsep + str(Path(pypandoc.__file__).parent / "files")
docs = Path(__file__).parent
shutil.rmtree(docs / "tutorials", ignore_errors=True)
shutil.copytree(docs.parent / "tutorials", docs / "tutorials", ignore=shutil.ignore_patterns(".*"))
