"""Put the docstrings under the lists of names in api.md, and link each mention of a name to them."""

import inspect
import re
from operator import attrgetter

from docutils import nodes
from sphinx import addnodes
from sphinx.util.nodes import make_refnode

import pyuima_robust as pr

LIST_OF_NAMES = re.compile(r"^`[\w.]+`(?:,\s`[\w.]+`)*\.$", re.MULTILINE)


def directive(name, public):
    if not inspect.isclass(public):
        return f".. autofunction:: {name}"
    if issubclass(public, Exception):
        return f".. autoexception:: {name}()\n   :show-inheritance:"
    # Users make a Scenario themselves. Calls make all the others, so their fields are no arguments.
    signature = "" if public is pr.Scenario else "()"
    described = re.findall(r"^    (\w+(?:, \w+)*):", inspect.getdoc(public), re.MULTILINE)
    return (
        f".. autoclass:: {name}{signature}\n   :members:\n   :undoc-members:\n"
        f"   :inherited-members:\n   :exclude-members: {', '.join(described)}"
    )


def add_docstrings(app, page, source):
    def entries(names):
        parts = []
        for name in re.findall(r"[\w.]+(?=`)", names[0]):
            module, _, short = f"pyuima_robust.{name}".rpartition(".")
            parts += [f".. currentmodule:: {module}", directive(short, attrgetter(name)(pr))]
        return "{}\n\n```{{eval-rst}}\n{}\n```".format(names[0], "\n\n".join(parts))

    if page == "api":
        source[0] = LIST_OF_NAMES.sub(entries, source[0])


def escape_bars(app, what, name, public, options, lines):
    """In our docstrings |x| is an absolute value, and not a substitution."""
    lines[:] = [re.sub(r"(`+.*?`+)|\|", lambda found: found[1] or r"\|", line) for line in lines]


def label_entry(app, domain, kind, content):
    """Keep attributes out of the sidebar, and tell ``bridge.qmle`` from ``qmle``."""
    entry, signature = content.parent, content.parent[0]
    if kind in ("attribute", "property"):
        entry["no-contents-entry"] = True
    elif signature["module"] == "pyuima_robust.bridge" and not signature["class"]:
        place = signature.index(signature.next_node(addnodes.desc_name))
        signature.insert(place, addnodes.desc_addname("bridge.", "bridge."))


def link_names(app, tree, page):
    """`qmle`, `pr.qmle(y)` and `fit.cleaned()` each lead to their entry."""
    entries = app.env.get_domain("py").objects
    for code in list(tree.findall(nodes.literal)):
        call = re.fullmatch(r"(?:pr\.)?([\w.]+)(\(.*\))?", code.astext())
        if call and not isinstance(code.parent, nodes.reference | nodes.title):
            name = re.sub(r"^fit\.", "Fit.", call[1])
            if entry := entries.get(f"pyuima_robust.{name}"):
                link = make_refnode(
                    app.builder, page, entry.docname, entry.node_id, code.deepcopy()
                )
                code.parent.replace(code, link)


def setup(app):
    app.connect("source-read", add_docstrings)
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("object-description-transform", label_entry)
    app.connect("doctree-resolved", link_names)
