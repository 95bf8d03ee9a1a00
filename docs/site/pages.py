"""Give the plain pages what only a site needs: navigation, and the command's options."""

import re
from pathlib import Path

from docs.site import commands

DOCS = Path(__file__).resolve().parent.parent


def navigation(index):
    """The sidebar follows the table under the first page's "Contents": a group for each row."""
    trees = ["```{toctree}\n:hidden:\n\nself\n```"]
    for row in index.split("## Contents")[1].splitlines():
        if links := re.findall(r"\[([^]]+)\]\(([\w/-]+)\.md\)", row):
            caption = row.split("|")[1].strip()
            entries = "\n".join(f"{title} <{page}>" for title, page in links)
            trees.append(f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```")
    return "\n\n".join(trees)


def within_the_site(text, folder):
    """A file elsewhere in the repository becomes a download. A folder can only be named."""

    def kept(link):
        return link[0] if (folder / link[2]).is_file() or ".md#" in link[2] else link[1]

    return re.sub(r"\[([^]]+)\]\((\.\./[^)]+)\)", kept, text)


def complete(app, page, source):
    source[0] = within_the_site(source[0], (DOCS / page).parent)
    if page == "index":
        source[0] += f"\n{navigation(source[0])}\n"
    if page == "commands":
        source[0] += f"\n{commands.reference()}\n"


def setup(app):
    app.connect("source-read", complete)
