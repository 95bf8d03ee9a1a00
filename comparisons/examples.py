"""Run the manual's examples. As a script, it rewrites their outputs and redraws docs/images.

It does so for the pages that are named, as in ``tutorial.md``, or else for all.
"""

import contextlib
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import pyuima_robust as pr
from comparisons.accuracy.volatility import by_the_recursion
from comparisons.publish import ROOT, text_of
from pyuima_robust.errors import collected_warnings

# A block of text that follows an example at once is what it prints.
_EXAMPLE = re.compile(
    r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.DOTALL | re.MULTILINE
)


class Example(NamedTuple):
    code: str
    shown: str | None
    printed: str
    warnings: list[str]


def blocks(page: Path, language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


def write_files() -> None:
    """The files that the examples name. Each follows the model that they fit to it."""
    rng = np.random.default_rng(1)

    def save(name, **columns):
        pd.DataFrame(columns).to_csv(name, index=False)

    days = pd.bdate_range("2020-01-01", periods=501)
    prices = 100 * np.exp(rng.normal(0, 0.01, 501).cumsum())
    save("prices.csv", Date=days, Price=prices)
    spells = 0.01 * by_the_recursion(2000, np.random.default_rng(2))
    for name in ("stock.csv", "sp500.csv"):
        save(name, Date=pd.bdate_range("2015", periods=2000), Close=100 * np.exp(spells.cumsum()))

    reverting = pr.setModel("2*(4 - x)", 1, xinit=4)
    rate = pr.simulate(reverting, delta=1 / 12, n=480, substeps=50, seed=1).data.values[:, 0]
    save("rates.csv", Date=pd.date_range("1985-01-01", periods=481, freq="MS"), Rate=rate)

    seconds = pd.date_range("2024-03-04 09:30", periods=5000, freq="s")
    trades = rng.normal(0, 1e-4, 5000).cumsum() + rng.normal(0, 1e-4, 5000)
    save("trades.csv", Time=seconds, Price=100 * np.exp(trades))

    tracks = pr.simulate(reverting, nsim=30, delta=0.01, n=99, substeps=10, seed=1)
    save(
        "tracks.csv",
        track=np.repeat([f"cell {k}" for k in range(30)], 100),
        time=np.tile(np.arange(100) / 100, 30),
        x=np.concatenate([track.data.values[:, 0] for track in tracks]),
    )


def run_python(page: Path) -> list[Example]:
    """Run a page's Python blocks as one program."""
    namespace, runs = {}, []
    for code, shown in (found.groups() for found in _EXAMPLE.finditer(text_of(page))):
        with collected_warnings() as messages, contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, str(page), "exec"), namespace)
        lines = (line.rstrip() for line in printed.getvalue().splitlines())
        runs.append(Example(code, shown, "".join(f"{line}\n" for line in lines), messages))
    return runs


def with_outputs(page: Path) -> str:
    runs = iter(run_python(page))

    def rewritten(found: re.Match) -> str:
        run = next(runs)
        if run.shown is None:
            return found[0]
        return f"```python\n{run.code}```\n\n```text\n{run.printed}```\n"

    return _EXAMPLE.sub(rewritten, text_of(page))


def refresh(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_files()
        page.write_text(with_outputs(page), encoding="utf-8", newline="\n")
        for picture in Path().glob("*.png"):
            shutil.copy(picture, ROOT / "docs/images")


if __name__ == "__main__":
    docs = ROOT / "docs"
    for page in [docs / name for name in sys.argv[1:]] or sorted(docs.glob("*.md")):
        if blocks(page, "text") or "savefig" in text_of(page):
            try:
                refresh(page)
            except pr.BridgeError as error:
                print(f"{page.name} needs R, and is left as it was. {error}")
