"""Rendering self-contained HTML pages, which need no other file, no script and no network."""

import base64
from importlib.metadata import version
from typing import Any


def render_page(name: str, pictures: dict[str, bytes], /, **values: Any) -> str:
    """Render the template ``{name}.html.jinja`` with ``values`` and embedded PNG ``pictures``.

    Every value is escaped, so that a name from a user's file cannot become markup.
    """
    import jinja2

    loader = jinja2.PackageLoader(__package__, ".")
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return templates.get_template(f"{name}.html.jinja").render(
        version=version("qiskit-wflo"),
        pictures={path: base64.b64encode(content).decode() for path, content in pictures.items()},
        **values,
    )
