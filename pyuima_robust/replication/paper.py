"""The figures that the paper publishes."""

from collections.abc import Collection
from functools import cache
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.arguments import choice
from pyuima_robust.errors import YuimaError, listed
from pyuima_robust.replication.designs import Setting

PAPER_REPS = 1000
KEYS = ["table", "design", "rate", "spike_var", "n", "estimator", "lam", "parameter", "statistic"]
TITLES = {
    1: "Spikes with probability 0.01",
    2: "Spikes with probability 0.05",
    3: "Coverage of density-power intervals, spikes",
    4: "Coverage of Hölder intervals, spikes",
    5: "Normal jumps",
    6: "Gamma jumps",
    7: "Coverage of density-power intervals, normal jumps",
    8: "Coverage of Hölder intervals, normal jumps",
    9: "Jump diffusion",
    10: "Coverage of density-power intervals, gamma jumps",
    11: "Coverage of Hölder intervals, gamma jumps",
}


def setting_of(row: Any) -> Setting:
    variance = None if pd.isna(row.spike_var) else float(row.spike_var)
    return Setting(row.design, float(row.rate), variance, int(row.n))


@cache
def _all_figures() -> pd.DataFrame:
    folder, parts = resources.files("pyuima_robust.replication") / "published", []
    for name in ("estimates.csv", "coverage.csv"):
        with (folder / name).open() as stream:
            wide = pd.read_csv(stream)
        long = wide.melt(
            KEYS[:-1], var_name="statistic", value_name="published", ignore_index=False
        )
        # The error of a published mean or s.d. depends on the s.d. printed with it.
        parts.append(long.assign(published_sd=wide.get("sd", np.nan)).sort_index(kind="stable"))
    figures = pd.concat(parts).sort_values("table", kind="stable", ignore_index=True)
    return figures.assign(scenario=[setting_of(row).name for row in figures.itertuples()])


def published(tables: Collection[int] = (), scenarios: Collection[str] = ()) -> pd.DataFrame:
    """A row for each figure, in the given tables and scenarios; in all where none is given."""
    figures = _all_figures().copy()
    if unknown := sorted(set(tables) - set(TITLES)):
        raise YuimaError(f"The paper has tables 1 to {len(TITLES)}, not {listed(unknown)}.")
    if tables:
        figures = figures[figures["table"].isin(tables)]
    for name in scenarios:
        choice(name, "A scenario of these tables", list(figures["scenario"].unique()))
    if scenarios:
        figures = figures[figures["scenario"].isin(scenarios)]
    return figures.reset_index(drop=True)


def settings(figures: pd.DataFrame) -> dict[Setting, list[float]]:
    """The scenarios behind ``figures``, each with every lambda that the paper uses for it.

    Every lambda is run, since each fit starts from that of the next lambda, and its result must not
    depend on which tables were asked for.
    """
    everything = _all_figures()
    return {
        setting_of(row): sorted(
            everything["lam"][everything["scenario"] == row.scenario].dropna().unique().tolist()
        )
        for row in figures.drop_duplicates("scenario").itertuples()
    }
