"""A fit in words: its title, the facts above its table, and its summary."""

from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from pyuima_robust.errors import YuimaError, counted, listed
from pyuima_robust.estimation.on_data import fitted_of, verdicts_of
from pyuima_robust.estimation.record import (
    FitRecord,
    hac_intervals,
    intervals_of,
    plain_record,
    transition_of,
    values_of,
)
from pyuima_robust.likelihood.contrasts import ESTIMATOR_TITLES
from pyuima_robust.likelihood.factor import moves
from pyuima_robust.objects.data import Data
from pyuima_robust.objects.display import equations
from pyuima_robust.objects.model import has_drift
from pyuima_robust.report.summary import Summary, facts, summarise
from pyuima_robust.review.findings import USE_HAC
from pyuima_robust.verdicts.record import Verdicts, paths_left_out


def warnings_beside_table(fit: FitRecord) -> list[str]:
    """The warnings as they read under a table that shows the HAC intervals already."""
    return [
        note.replace(f"Use {USE_HAC}.", "Read the table's HAC columns.") for note in fit.warnings
    ]


def summary_of(fit: FitRecord, warnings: Sequence[str]) -> Summary:
    intervals = pd.concat([intervals_of(fit, 0.95), hac_intervals(fit)], axis=1)
    record = plain_record(fit) | {"warnings": warnings}
    return summarise(title_of(fit), record, facts_of(fit), intervals)


def facts_of(fit: FitRecord) -> list[tuple[str, str]]:
    """The labelled lines above a fit's table."""
    read = fit.data.source.facts() if fit.data and fit.data.source else []
    found = [*read, *facts(plain_record(fit), equations(fit.model))]
    if caveat := _not_comparable(fit):
        found = [
            (label, f"{text} ({caveat})" if label == "-2 log L" else text) for label, text in found
        ]
    if fit.observation_noise:
        found.insert(-1, ("Noise", "independent, on every value"))
    if fit._moving and fit.converged:
        found[-1:-1] = [
            ("" if k else "Volatility", text) for k, text in enumerate(_volatility(fit))
        ]
    if fit.lam is not None and fit.data is not None and fit.converged:
        with suppress(YuimaError):  # A stored fit's verdicts are made anew, which may fail.
            found.insert(-1, ("Left out", _left_out(fit.data, verdicts_of(fit))))
    return found


def _volatility(fit: FitRecord) -> list[str]:
    if not moves(fit.model, values_of(fit)):
        return ["does not move"]
    if fit.data is None:
        return ["moving"]
    latest, usual = fitted_of(fit).latest_volatility
    states, which = fit.model.state_variable, " on the last path" if fit.data.panel else ""
    return [
        f"{f'{state}: ' if len(states) > 1 else ''}latest {now:.4g}{which}, long-run {level:.4g}"
        for state, now, level in zip(states, latest, usual, strict=True)
    ]


def _not_comparable(fit: FitRecord) -> str:
    """Why the likelihood, and so AIC and BIC, cannot be set beside that of any other fit."""
    if fit.threshold is not None:
        return "compare it only with fits that have this threshold"
    if fit.joint or not (
        has_drift(fit.model) and set(fit._names) & set(fit.model.parameter.diffusion)
    ):
        return ""
    return "two stages do not maximise it: to compare models, use joint=True"


def _left_out(data: Data, verdicts: Verdicts) -> str:
    values, jumps = int(verdicts.bad.sum()), int(verdicts.jumped.sum())
    if not values + jumps:
        return "nothing"
    text = f"{counted(values, 'bad value')} and {counted(jumps, 'jump')}"
    if paths := paths_left_out(data, verdicts):
        text += f", with the whole of {'path' if len(paths) == 1 else 'the paths'} {listed(paths)}"
    return text


def title_of(fit: FitRecord) -> str:
    text = f"{ESTIMATOR_TITLES[fit.estimator]} quasi-likelihood fit"
    if fit.lam is not None:
        text += f", lam = {fit.lam:g}"
    if fit.lam_auto:
        text += " (chosen from the data)"
    if fit.threshold is not None:
        text += f", threshold = {fit.threshold:g}"
    if fit._moving:
        text += ", with a moving volatility"
    if transition_of(fit) == "moments":
        return f"{text}, by the steps' moments"
    return f"{text}, joint" if fit.joint and not fit.observation_noise else text
