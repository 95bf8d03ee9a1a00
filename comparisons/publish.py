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


def publish(page: str, name: str, text: str) -> None:
    """Replace what stands between ``<!-- name -->`` and ``<!-- end -->`` in docs/``page``."""
    path, opening = ROOT / "docs" / page, f"<!-- {name} -->"
    before, rest = path.read_text().split(opening)
    path.write_text(f"{before}{opening}\n{text}\n{rest[rest.index('<!-- end -->') :]}")
    print(text)
