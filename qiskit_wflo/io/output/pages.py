"""Pages that need no other file, no script and no network."""

import base64
from importlib.metadata import version
from typing import Any


def page(name: str, pictures: dict[str, bytes], /, **values: Any) -> str:
    """Fill in a template. Every value is escaped, so that names from users stay text."""
    import jinja2

    loader = jinja2.PackageLoader(__package__, ".")
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return templates.get_template(f"{name}.html.jinja").render(
        version=version("qiskit-wflo"),
        pictures={path: base64.b64encode(content).decode() for path, content in pictures.items()},
        **values,
    )
