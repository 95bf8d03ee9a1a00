"""Self-contained HTML pages. Jinja escapes every value, so users' text stays text."""

import base64
import io
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from pyuima_robust.report.summary import figure_text
from pyuima_robust.version import __version__


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, metadata={"Software": None})
    return buffer.getvalue()


def render(template: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("pyuima_robust.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure"] = figure_text
    environment.filters["inline"] = lambda data: base64.b64encode(data).decode()
    return environment.get_template(template).render(version=__version__, **values)
