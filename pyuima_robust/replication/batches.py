"""A batch of paths: the unit of work, and of a checkpoint."""

import hashlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.arrays import Floats
from pyuima_robust.compiled.policy import in_study
from pyuima_robust.errors import BridgeError, YuimaError, collected_warnings
from pyuima_robust.estimation.fit import Fit, estimates_of
from pyuima_robust.process import one_blas_thread
from pyuima_robust.replication.study import FAILED, STATUSES, Scenario, label_group, labels
from pyuima_robust.stages.intervals import Scale, scales_for

BATCH_PATHS = 25
_PLAIN = None, Scale.PLAIN

# [path, label, status, message, {parameter: [estimate, se, df, scale]}], in plain values for JSON.
Outcome = list[Any]


def batches_of(reps: int) -> list[range]:
    return [range(k, min(k + BATCH_PATHS, reps)) for k in range(0, reps, BATCH_PATHS)]


def name_digest(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:16]


def path_generator(seed: int, name: str, path: int) -> np.random.Generator:
    """Each path has a stream of its own, whoever runs it and whatever else is run."""
    key = int(name_digest(name), 16), path
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def run_batch(scenario: Scenario, seed: int, paths: range) -> list[Outcome]:
    with one_blas_thread(), in_study(), collected_warnings():
        return [outcome for path in paths for outcome in _run_path(scenario, seed, path)]


def _run_path(scenario: Scenario, seed: int, path: int) -> Iterator[Outcome]:
    try:
        data = scenario.generate(path_generator(seed, scenario.name, path))
    except BridgeError:
        raise
    except YuimaError as error:
        yield from ([path, label, "error", str(error), {}] for label in labels(scenario))
        return
    for key, estimator in scenario.estimators.items():
        group = label_group(key)
        try:
            result = estimator(data)
        except (YuimaError, ArithmeticError, np.linalg.LinAlgError) as error:
            yield from ([path, label, "error", str(error), {}] for label in group)
            continue
        fits = list(result) if isinstance(result, list | tuple) else [result]
        if len(fits) != len(group) or not all(isinstance(fit, Fit) for fit in fits):
            raise YuimaError(f"The estimator {key!r} must give one Fit for each of its labels.")
        yield from ([path, label, *_describe(fit)] for label, fit in zip(group, fits, strict=True))


def _describe(fit: Fit) -> tuple[str, str, dict[str, list[float | None]]]:
    record = estimates_of(fit)
    freedom = [df if math.isfinite(df) else None for df in fit._freedom] or [None] * len(
        record["se"]
    )
    scales = scales_for(fit.model, fit._names, fit.cov_type).tolist()
    columns = zip(record["coef"].values(), record["se"].values(), freedom, scales, strict=True)
    numbers = dict(zip(record["coef"], map(list, columns), strict=True))
    if not fit.converged:
        return "not converged", " ".join(fit.warnings), numbers
    return "warned" if fit.warnings else "ok", "", numbers


class Ledger:
    """Outcomes as arrays of numbers, about 60 bytes an estimate, in the order they are added."""

    def __init__(self) -> None:
        self._keys: dict[tuple[str, str, str], int] = {}
        self._blocks: list[Floats] = []
        self._failures: list[Outcome] = []

    def add(self, scenario: str, outcomes: list[Outcome]) -> None:
        rows = []
        for path, label, status, message, numbers in outcomes:
            if status in FAILED:
                self._failures.append([scenario, path, label, status, message])
            for name, (estimate, error, *shape) in numbers.items():
                key = self._keys.setdefault((scenario, label, name), len(self._keys))
                # Batches of version 1 hold no more, and have plain normal intervals.
                rows.append(
                    (key, path, estimate, error, STATUSES.index(status), *(shape or _PLAIN))
                )
        self._blocks.append(np.array(rows, dtype=float).reshape(-1, 7))

    def frames(self) -> tuple[pd.DataFrame, pd.DataFrame, Floats]:
        """The estimates, the failures, and the shapes of the intervals. A fit that raised has NaN."""
        failures = pd.DataFrame(
            self._failures, columns=["scenario", "path", "estimator", "status", "message"]
        )
        blanks = []
        for scenario, path, label, status, _ in self._failures:
            if status == "error":
                own = [k for key, k in self._keys.items() if key[:2] == (scenario, label)]
                own = own or [self._keys.setdefault((scenario, label, ""), len(self._keys))]
                blanks += [(k, path, np.nan, np.nan, STATUSES.index(status), *_PLAIN) for k in own]
        table = np.vstack([*self._blocks, np.array(blanks, dtype=float).reshape(-1, 7)])
        key, path, estimate, se, status_code, *shapes = table[
            np.lexsort((table[:, 1], table[:, 0]))
        ].T
        names = pd.DataFrame(list(self._keys), columns=["scenario", "estimator", "parameter"])
        estimates = names.astype("category").iloc[key.astype(int)].reset_index(drop=True)
        statuses = pd.Categorical.from_codes(status_code.astype(int), STATUSES)
        numbers = {"path": path.astype(int), "estimate": estimate, "se": se, "status": statuses}
        return estimates.assign(**numbers), failures, np.transpose(shapes)
