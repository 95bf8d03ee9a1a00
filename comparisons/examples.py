"""Run the manual's examples. As a script, it redraws the pictures in docs/images."""

import contextlib
import re
import shutil
import tempfile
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
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for page in sorted((ROOT / "docs").glob("*.md")):
            if "savefig" in page.read_text():
                run_python(page)
        for picture in Path().glob("*.png"):
            shutil.copy(picture, ROOT / "docs/images")
