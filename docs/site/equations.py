"""Turn LaTeX into MathML as the site is built, so that a browser draws it with no script or download."""

from html import unescape
from xml.etree.ElementTree import tostring

from docutils import nodes
from latex2mathml.converter import convert_to_element
from sphinx.util import logging

OVERLINE = "\u2015"


def space_as_latex_does(element):
    text = element.text or ""
    if element.tag == "mo" and text in ("(", ")", "[", "]", "/", "|", "∂"):
        element.attrib.update(lspace="0", rspace="0")
        if "fence" not in element.attrib:  # A bracket grows only after \left or \right.
            element.set("stretchy", "false")
    elif text in ("log", "exp", "det", "max"):
        element.tag = "mo"
        element.attrib.update(lspace="0.1em", rspace="0.17em")
    elif element.tag == "mi" and len(text) == 1 and "Α" <= text <= "Ω":
        element.set("mathvariant", "normal")
    elif element.tag == "mover" and element[1].text == OVERLINE:
        # Browsers do not stretch the bar, and a short one would seem to cover a single symbol.
        element.remove(element[1])
        element.tag = "mrow"
        element.set("class", "overline")


def mathml(node, display):
    tree = convert_to_element(node.astext(), display=display)
    for element in tree.iter():
        element.text = unescape(element.text or "")
        # The converter passes a command that it does not know as text.
        if element.text.startswith("\\"):
            logging.getLogger(__name__).warning("Unknown LaTeX: %s", element.text, location=node)
    for element in list(tree.iter()):
        space_as_latex_does(element)
    return tostring(tree, encoding="unicode")


def visit_inline(writer, node):
    writer.body.append(mathml(node, "inline"))
    raise nodes.SkipNode


def visit_block(writer, node):
    writer.body.append(f'<div class="equation">{mathml(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (visit_inline, None), (visit_block, None))
