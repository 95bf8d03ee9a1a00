"""A fit in words: its title, the facts above its table, and its summary."""

from collections.abc import Sequence

import pandas as pd

from pyuima_robust.estimation.record import (
    FitRecord,
    hac_intervals,
    intervals_of,
    plain_record,
    transition_of,
    values_of,
)
from pyuima_robust.likelihood.contrasts import ESTIMATOR_TITLES
from pyuima_robust.likelihood.noise_filter import NOISE
from pyuima_robust.objects.display import equations
from pyuima_robust.report.summary import Summary, facts, summarise
from pyuima_robust.stages.remedies import USE_HAC


def warnings_beside_table(fit: FitRecord) -> list[str]:
    """The warnings as they read under a table that shows the HAC intervals already."""
    return [note.replace(USE_HAC, "Read the table's HAC columns.") for note in fit.warnings]


def summary_of(fit: FitRecord, warnings: Sequence[str]) -> Summary:
    intervals = pd.concat([intervals_of(fit, 0.95), hac_intervals(fit)], axis=1)
    record = plain_record(fit) | {"warnings": warnings}
    return summarise(title_of(fit), record, facts_of(fit), intervals)


def facts_of(fit: FitRecord) -> list[tuple[str, str]]:
    """The labelled lines above a fit's table."""
    read = fit.data.source.facts() if fit.data and fit.data.source else []
    found = [*read, *facts(plain_record(fit), equations(fit.model))]
    if fit.observation_noise:
        nil = "nil: the data show none, so this is the ordinary fit"
        found.insert(-1, ("Noise", "independent, on every value" if values_of(fit)[NOISE] else nil))
    return found


def title_of(fit: FitRecord) -> str:
    text = f"{ESTIMATOR_TITLES[fit.estimator]} quasi-likelihood fit"
    if fit.lam is not None:
        text += f", lam = {fit.lam:g}"
    if fit.lam_auto:
        text += " (chosen from the data)"
    if fit.threshold is not None:
        text += f", threshold = {fit.threshold:g}"
    if transition_of(fit) == "moments":
        return f"{text}, by the steps' moments"
    return f"{text}, joint" if fit.joint and not fit.observation_noise else text
