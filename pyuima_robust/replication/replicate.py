"""Rerun the paper's simulations, and write the tables, the figures and the report."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from pyuima_robust.arguments import choice, whole
from pyuima_robust.errors import YuimaError, collected_warnings, listed
from pyuima_robust.io.files import csv_text, write_atomically
from pyuima_robust.likelihood.contrasts import ESTIMATOR_TITLES
from pyuima_robust.replication import paper
from pyuima_robust.replication.designs import ENGINES, scenario
from pyuima_robust.replication.exhibits import exhibits
from pyuima_robust.replication.runner import monte_carlo
from pyuima_robust.replication.study import MonteCarlo
from pyuima_robust.replication.verdicts import VERDICTS, Z_LIMIT, draws_of, judge
from pyuima_robust.report import pages, study_tables
from pyuima_robust.version import __version__

COMPARISON_COLUMNS = [*paper.KEYS, "published", "ours", "z", "verdict"]
_OUTPUTS = (
    "comparison.csv", "errata.csv", "failures.csv", "summary.json", "report.html", "tables", "figures",
)  # fmt: skip


def replicate(
    out: Path,
    tables: Collection[int] = (),
    scenarios: Collection[str] = (),
    reps: int = paper.PAPER_REPS,
    seed: int = 1,
    engine: str = "python",
    **running: Any,
) -> dict[str, Any]:
    """Write everything to ``out``, and give the summary. ``running`` goes to ``monte_carlo``."""
    choice(engine, "engine", ENGINES)
    reps = whole(reps, "reps", least=2)
    _require_nothing_to_lose(out)
    figures = paper.published(tables, scenarios)
    settings = paper.settings(figures)
    study = [scenario(setting, lams, engine) for setting, lams in settings.items()]
    with collected_warnings():  # Failed fits are in the summary and in failures.csv.
        result = monte_carlo(study, reps, seed, checkpoints=out / "checkpoints", **running)
    draws = draws_of(result)
    judged = judge(figures, draws)
    summary = {"version": __version__, "engine": engine, "seed": seed, "reps": reps}
    summary |= _counts(judged, result)

    def write(name: str, content: str | bytes) -> None:
        try:
            (out / name).parent.mkdir(exist_ok=True)
        except OSError as error:
            raise YuimaError(f"Cannot make {(out / name).parent}: {error.strerror}.") from None
        write_atomically(out / name, content)

    rounded = judged.round({"ours": 6, "as_paper": 6, "z": 3, "as_paper_z": 3})
    explained = [*COMPARISON_COLUMNS, "cause", "as_paper", "as_paper_z"]
    write("comparison.csv", csv_text(rounded[COMPARISON_COLUMNS]))
    write("errata.csv", csv_text(rounded.loc[rounded["verdict"] != "match", explained]))
    write("failures.csv", csv_text(result.failures))
    write("summary.json", json.dumps(summary, indent=2) + "\n")
    layouts = []
    for number, rows in rounded.groupby("table"):
        titled = rows.assign(estimator_title=rows["estimator"].map(ESTIMATOR_TITLES))
        layouts.append(study_tables.lay_out(number, paper.TITLES[number], titled))
        write(f"tables/table{number:02}.csv", csv_text(rows[explained]))
        write(f"tables/table{number:02}.md", study_tables.markdown(layouts[-1]))
        write(f"tables/table{number:02}.tex", study_tables.latex(layouts[-1]))
    names, captions, drawn = zip(*exhibits(settings, draws, seed, engine), strict=True)
    images = Parallel(running.get("jobs") or -1)(map(delayed(pages.png), drawn))
    for name, image in zip(names, images, strict=True):
        write(f"figures/{name}.png", image)
    page = pages.render(
        "replication.html",
        summary=summary,
        limit=Z_LIMIT,
        tables=layouts,
        figures=list(zip(images, captions, strict=True)),
        failures=result.failures.head(50).to_dict("records"),
    )
    write("report.html", page)
    return summary


def _require_nothing_to_lose(out: Path) -> None:
    taken = [name for name in _OUTPUTS if (out / name).exists()]
    if taken and not (out / "checkpoints").is_dir():
        raise YuimaError(
            f"{out} holds {listed(taken)} but no earlier run, and they would be overwritten. "
            "Use another folder."
        )


def _counts(judged: pd.DataFrame, result: MonteCarlo) -> dict[str, Any]:
    fits = result.estimates.drop_duplicates(["scenario", "estimator", "path"])
    matched, errata = judged[judged["verdict"] == "match"], judged[judged["verdict"] == "erratum"]
    rms_z = round(float((matched["z"] ** 2).mean() ** 0.5), 2) if len(matched) else None
    return {
        "scenarios": int(judged["scenario"].nunique()),
        "fits": len(fits),
        "failed_fits": len(result.failures),
        "warned_fits": int((fits["status"] == "warned").sum()),
        "figures": len(judged),
        **{verdict: int((judged["verdict"] == verdict).sum()) for verdict in VERDICTS},
        "errata_by_cause": errata["cause"].value_counts().to_dict(),
        "rms_z_of_matches": rms_z,
    }
