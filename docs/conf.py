"""The site's settings, for Sphinx. ``python tasks.py docs`` builds it.

The pages are plain Markdown that reads in the repository. The extensions in ``site/`` add the rest.
"""

import sys
from pathlib import Path

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent))

from pyuima_robust import __version__  # noqa: E402

project = "pyuima-robust"
release = __version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "docs.site.equations",
    "docs.site.pages",
    "docs.site.reference",
]

myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 3

add_module_names = False
autodoc_member_order = "groupwise"
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"
# Our docstrings describe several names at once, as in "lower, upper: Bounds."
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_static_path = ["site/style.css"]
html_css_files = ["style.css"]
html_copy_source = html_show_copyright = False
