"""Time ``read_data`` on large files, beside the plain call of the library beneath it."""

import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

_DATED = {"parse_dates": ["time"]}
# By file: its title, and what pandas must be told.
FILES = {
    "iso.csv": ("CSV, ISO dates", _DATED),
    "venue.csv": ("CSV, ISO dates, an unused column of text", _DATED),
    "german.csv": ("CSV, day first, decimal commas", {"sep": ";", "decimal": ",", "dayfirst": True, **_DATED}),
    "table.parquet": ("Parquet", {}),
    "table.rds": ("R data frame, `.rds`", {}),
    "long.csv": ("CSV, ISO dates, 20 million rows", _DATED),
}  # fmt: skip
_SAVE = """d <- read.csv("iso.csv", colClasses = c("character", "numeric"))
d$time <- as.POSIXct(d$time, "UTC"); saveRDS(d, "table.rds")"""


def write_files(folder: Path) -> None:
    import pyarrow
    from pyarrow import csv

    prices = np.round(
        100 * np.exp(np.random.default_rng(0).normal(0, 1e-4, 20_000_000).cumsum()), 4
    )
    frame = pd.DataFrame(
        {
            "time": pd.date_range("2020-01-01", periods=len(prices), freq="s", unit="s"),
            "price": prices,
        }
    )
    short = frame[:2_000_000]
    for name, table in (("long.csv", frame), ("iso.csv", short)):
        csv.write_csv(pyarrow.Table.from_pandas(table), folder / name)
    venues = np.random.default_rng(1).choice(["ARCA", "BATS", "NASDAQ", "NYSE"], len(short))
    short.assign(venue=venues).to_csv(folder / "venue.csv", index=False)
    short.to_csv(
        folder / "german.csv", sep=";", decimal=",", date_format="%d.%m.%Y %H:%M:%S", index=False
    )
    short.to_parquet(folder / "table.parquet")
    subprocess.run(["Rscript", "-e", _SAVE], cwd=folder, check=True)


def ours(path: str) -> Callable[[], object]:
    import pyuima_robust as pr

    return partial(pr.read_data, path)


def library(path: str) -> Callable[[], object]:
    import rdata

    reader = {".csv": pd.read_csv, ".parquet": pd.read_parquet, ".rds": rdata.read_rds}[
        Path(path).suffix
    ]
    return partial(reader, path, **FILES[Path(path).name][1])


if __name__ == "__main__":
    from comparisons.publish import machine, markdown, publish
    from comparisons.speed.timing import best, duration, in_new_process

    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder))
        rows = []
        for name, (title, _) in FILES.items():
            path = str(Path(folder, name))
            sides = {
                side: partial(in_new_process, "reading", f"{side}({path!r})", cpu=True)
                for side in ("ours", "library")
            }
            found = best(sides, rounds=2).values()
            rows.append([title, *(f"{duration(one.usual)}, {one.peak:.0f} MB" for one in found)])
    table = markdown(pd.DataFrame(rows, columns=["file", "`read_data`", "pandas or rdata"]))
    publish(
        "files.md", "reading", f"{table}\n\nMeasured with pandas {pd.__version__} on {machine()}."
    )
