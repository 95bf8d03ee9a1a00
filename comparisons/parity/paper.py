"""Rerun the replication with both engines, and keep each run's summary and tables."""

import json
import shutil
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from comparisons.publish import ROOT, machine, markdown, publish
from pyuima_robust.replication.replicate import replicate

KEPT = ROOT / "comparisons/parity"
ONE_OF_EACH = [
    "clean",
    "spike-0.01-var3",
    "jump-normal-0.01",
    "jump-gamma-0.01",
    "jump-diffusion-0.01",
]
RUNS = {
    "replication": {},
    "replication-yuima": {
        "engine": "yuima",
        "reps": 200,
        "scenarios": [f"{s}-n1000" for s in ONE_OF_EACH],
    },
}
COLUMNS = [
    "engine",
    "reps",
    "figures",
    "match",
    "erratum",
    "mismatch",
    "fits",
    "failed_fits",
    "seconds",
]


def keep(out: Path, name: str, seconds: float) -> None:
    folder = KEPT / name
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(
        out / "tables", folder / "tables", ignore=shutil.ignore_patterns("*.csv", "*.tex")
    )
    for file in out.glob("*.csv"):
        shutil.copy(file, folder)
    summary = json.loads((out / "summary.json").read_text()) | {"seconds": round(seconds)}
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")


def show() -> None:
    summaries = [json.loads((KEPT / name / "summary.json").read_text()) for name in RUNS]
    table = pd.DataFrame(summaries)[COLUMNS].rename(
        columns={"reps": "paths", "failed_fits": "failed"}
    )
    table.insert(0, "kept in", [f"[{name}](../comparisons/parity/{name})" for name in RUNS])
    note = f"`python -m comparisons.parity.paper`, with seed 1, on {machine()}:"
    publish("replication.md", "runs", f"{note}\n\n{markdown(table)}")


if __name__ == "__main__":
    for name in sys.argv[1:] or RUNS:
        with tempfile.TemporaryDirectory() as scratch:
            began = time.perf_counter()
            replicate(Path(scratch), **RUNS[name])
            keep(Path(scratch), name, time.perf_counter() - began)
    show()
