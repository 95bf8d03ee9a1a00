"""Run the manual's examples. As a script, it redraws the pictures in docs/images."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

from comparisons.publish import ROOT, text_of
from pyuima_robust.errors import collected_warnings


def blocks(page: Path, language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


def run_python(page: Path) -> list[tuple[str, list[str]]]:
    """Run a page's Python blocks as one program. Gives each block with the warnings that it gave."""
    namespace, runs = {}, []
    for block in blocks(page, "python"):
        with collected_warnings() as messages:
            exec(compile(block, str(page), "exec"), namespace)
        runs.append((block, messages))
    return runs


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for page in sorted((ROOT / "docs").glob("*.md")):
            if "savefig" in text_of(page):
                run_python(page)
        for picture in Path().glob("*.png"):
            shutil.copy(picture, ROOT / "docs/images")
