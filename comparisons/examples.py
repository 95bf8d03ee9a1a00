"""Run the manual's examples. As a script, it redraws the pictures in docs/images."""

import contextlib
import re
from pathlib import Path

from comparisons.publish import ROOT


def blocks(page: Path, language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run_python(page: Path) -> int:
    """Run a page's Python blocks as one program, and count them."""
    found, namespace = blocks(page, "python"), {}
    for block in found:
        exec(compile(block, str(page), "exec"), namespace)
    return len(found)


if __name__ == "__main__":
    with contextlib.chdir(ROOT / "docs/images"):
        run_python(ROOT / "docs/tutorial.md")
