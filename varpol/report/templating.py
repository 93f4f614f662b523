"""Filling a template. In HTML, every value is escaped."""

import base64
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from varpol.errors import printable


def render(template: str, **values: Any) -> str:
    """The file of this name in `templates`, filled with these values."""
    environment = Environment(
        loader=PackageLoader("varpol.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "base64": lambda content: base64.b64encode(content).decode(),
        "printable": printable,
    }
    return environment.get_template(template).render(values)
