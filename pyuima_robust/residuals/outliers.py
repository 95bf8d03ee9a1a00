"""Find the jumps or the spikes among a fit's increments."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import chdtri

from pyuima_robust.arguments import choice, flag, fraction, whole
from pyuima_robust.arrays import Flags, Floats, Positions, Values, beside, quietly
from pyuima_robust.errors import YuimaError, warn
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.residuals import volatilities, volatilities_at
from pyuima_robust.residuals import flagging
from pyuima_robust.residuals.local_scale import by_time_of_day, local_variance

# The chance that a clean path has any flag, unless another is given.
_FALSE_FLAGS = 0.01


class Rule(NamedTuple):
    """What to look for, and how."""

    kind: str
    method: str
    alpha: float
    clusters: int | None
    local: bool | Literal["past"]

    @classmethod
    def read(cls, kind: Any, method: Any, alpha: Any, clusters: Any, local: Any) -> "Rule":
        choice(kind, "kind", ("jump", "spike"))
        choice(method, "method", ("test", "kmeans", "fit"))
        if (alpha is not None and method != "test") or (
            clusters is not None and method != "kmeans"
        ):
            raise YuimaError("alpha belongs to method='test' and K to method='kmeans'.")
        if method == "fit" and local is not False:
            raise YuimaError(
                "method='fit' lists the verdicts as the fit gave them. Leave local out."
            )
        level = _FALSE_FLAGS if alpha is None else fraction(alpha, "alpha")
        clusters = None if clusters is None else whole(clusters, "K", least=2)
        if isinstance(local, str):
            choice(local, "A local other than True or False", ["past"])
            return cls(kind, method, level, clusters, "past")
        return cls(kind, method, level, clusters, flag(local, "local"))


class Flagged(NamedTuple):
    """Rows of the data. For K-means, the K used and the number flagged at each K tried."""

    rows: Positions
    sizes: Floats
    residuals: Floats
    clusters: int | None = None
    counts: dict[int, int] | None = None


@quietly
def find_outliers(
    increments: Increments, values: Mapping[str, float], residuals: Floats, rule: Rule, runs: Flags
) -> Flagged:
    """``runs`` are the rows that the fit found bad with others beside them, which no test here sees."""
    undefined, clusters, counts = np.any(np.isnan(residuals), axis=1), None, None
    residuals = np.where(undefined[:, None], 0, residuals)
    freedom: Values = increments.count / max(1, len(increments.model.parameter.diffusion))
    if rule.local:
        variance, freedom = local_variance(
            increments, np.square(residuals).sum(axis=1), past=rule.local == "past"
        )
        residuals = residuals / np.sqrt(variance)[:, None]
    if rule.method == "kmeans":
        flagged, clusters, counts = _by_clusters(residuals, rule.clusters)
        if rule.kind == "spike":
            # The paper's rule: of two flagged increments in a row, the second is the way back.
            flagged = flagged[~np.isin(increments.rows[flagged] - 1, increments.rows[flagged])]
    else:
        cut = flagging.bonferroni_cut(rule.alpha, increments.count + 1, residuals.shape[1], freedom)
        flagged = np.flatnonzero(np.square(residuals).sum(axis=1) > cut)
        if not rule.local:
            _warn_of_crowding(increments, flagged)
        if rule.kind == "spike":
            cuts = np.broadcast_to(cut, increments.count)
            bad = runs.copy()
            bad[increments.rows[undefined]] = True
            return _with_runs(
                increments, values, Flagged(*_spikes(increments, values, residuals, cuts)), bad
            )
    rows, sizes = increments.rows[flagged] + 1, increments.changes.T[flagged]
    return Flagged(rows, sizes, residuals[flagged], clusters, counts)


def _warn_of_crowding(increments: Increments, flagged: Positions) -> None:
    # A spike makes two large increments, which are one event.
    events = flagged[np.diff(flagged, prepend=-2) > 1]
    places = {"the data": events}
    if (order := by_time_of_day(increments)) is not None:
        places["the day"] = np.sort(np.argsort(order)[events])
    for where, positions in places.items():
        if crowd := flagging.crowd(positions, increments.count):
            warn(
                f"The flags cluster: {crowd} of the {len(events)} large moves fall within one tenth "
                f"of {where}, so they mark high volatility more than outliers. Use local=True "
                "(--local) to judge each move against the volatility nearby."
            )
            return


def _by_clusters(
    residuals: Floats, clusters: int | None
) -> tuple[Positions, int, dict[int, int] | None]:
    sizes, counts = np.linalg.norm(residuals, axis=1), None
    if clusters is None:
        clusters, counts = flagging.choose_clusters(sizes)
    elif clusters > min(100, len(np.unique(sizes))):
        raise YuimaError(f"K={clusters} is above 100 or the number of distinct residuals.")
    flagged = np.flatnonzero(flagging.outside_largest_cluster(sizes, clusters))
    if len(flagged) and (least := sizes[flagged].min()) ** 2 < chdtri(residuals.shape[1], 0.01):
        warn(
            f"K-means flags {len(flagged)} increments, down to a residual of only {least:.2g}, "
            "so no cluster stands apart from the bulk. Use method='test', or a smaller K."
        )
    return flagged, clusters, counts


def _spikes(
    increments: Increments, values: Mapping[str, float], residuals: Floats, cuts: Floats
) -> tuple[Positions, Floats, Floats]:
    """The rows that spiked, by how much, and the residuals of the steps that show it."""
    into, out = np.full((2, increments.data.sampling.n + 1), -1)
    into[increments.rows + 1] = out[increments.rows] = np.arange(increments.count)
    rows = np.flatnonzero((into >= 0) | (out >= 0))
    into, out = into[rows], out[rows]

    changes = increments.changes.T
    # The volatility before the spike, since the one after it rests on the spiked state.
    moves = np.array([changes[into], changes[out]]) / volatilities(increments, values)[into]
    statistics = flagging.spike_statistics(residuals, moves, into, out)
    chosen = flagging.strongest_apart(statistics, cuts[np.maximum(into, out)], rows)

    into, out = into[chosen], out[chosen]
    has_into, has_out = (into >= 0)[:, None], (out >= 0)[:, None]
    sizes = (changes[into] * has_into - changes[out] * has_out) / (1 + (has_into & has_out))
    return rows[chosen], sizes, np.where(has_into, residuals[into], -residuals[out])


def _with_runs(
    increments: Increments, values: Mapping[str, float], single: Flagged, bad: Flags
) -> Flagged:
    """Add the ``bad`` rows that the test of one row at a time missed, and drop their echoes."""
    kept = ~beside(bad)[single.rows]
    found = bad_values(increments, values, bad)
    missed = ~np.isin(found.rows, single.rows[kept])
    order = np.argsort(np.concatenate([single.rows[kept], found.rows[missed]]))
    return Flagged(
        np.append(single.rows[kept], found.rows[missed])[order],
        np.vstack([single.sizes[kept], found.sizes[missed]])[order],
        np.vstack([single.residuals[kept], found.residuals[missed]])[order],
    )


@quietly
def bad_values(increments: Increments, values: Mapping[str, float], bad: Flags) -> Flagged:
    """A row's size is its distance from the line between the sound values on either side."""
    rows, sound, series = np.flatnonzero(bad), np.flatnonzero(~bad), increments.data.values
    sizes = series[rows] - np.transpose([np.interp(rows, sound, one[sound]) for one in series.T])
    before = sound[np.maximum(np.searchsorted(sound, rows) - 1, 0)]
    factors = {name: column[before] for name, column in increments.factors.items()}
    inputs = increments.at(before) | factors | {**values}
    usual = volatilities_at(increments.model, inputs, len(rows))
    return Flagged(rows, sizes, sizes / usual / np.sqrt(np.median(increments.steps)))
