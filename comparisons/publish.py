"""Put a measured table into the page of the manual that shows it."""

import platform
import re
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent


def markdown(table: pd.DataFrame) -> str:
    lines = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy().tolist()]
    return "\n".join(
        f"| {' | '.join(cell.replace('|', '&#124;') for cell in line)} |" for line in lines
    )


def machine() -> str:
    info = Path("/proc/cpuinfo")
    models = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    return f"{len(models)} cores of an {models[0]}" if models else platform.processor()


def text_of(page: Path) -> str:
    return page.read_text(encoding="utf-8")


def page_with(opening: str, likeliest: str) -> Path:
    """A table may have moved from the page that its script names."""
    found = [path for path in sorted((ROOT / "docs").glob("*.md")) if opening in text_of(path)]
    named = [path for path in found if path.name == likeliest]
    if len(named or found) != 1:
        pages = [path.name for path in found]
        raise LookupError(f"{opening} is not in {likeliest}, and not in just one other: {pages}")
    return (named or found)[0]


def publish(page: str, name: str, text: str) -> None:
    """Replace what stands between ``<!-- name -->`` and ``<!-- end -->`` in docs/``page``."""
    print(text)  # First, so that no mistake in a page loses a long run's result.
    opening = f"<!-- {name} -->"
    path = page_with(opening, page)
    before, rest = text_of(path).split(opening)
    after = rest[rest.index("<!-- end -->") :]
    path.write_text(f"{before}{opening}\n{text}\n{after}", encoding="utf-8", newline="\n")
