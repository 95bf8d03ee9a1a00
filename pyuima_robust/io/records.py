"""Data and fits as plain values, for JSON. docs/formats.md describes the fields."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.arrays import Floats
from pyuima_robust.estimation.fit import Fit
from pyuima_robust.objects.data import Data, Panel, timescale_of
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.sampling import Sampling
from pyuima_robust.objects.set_model import setModel
from pyuima_robust.objects.source import Source
from pyuima_robust.objects.timescale import Timescale
from pyuima_robust.verdicts.record import Reason, Verdicts

# The fields that a record holds just as the Fit does.
_COPIED = (
    "estimator",
    "nobs",
    "converged",
    "time_step",
    "lam",
    "lam_auto",
    "joint",
    "threshold",
    "cov_type",
    "observation_noise",
)
# What a record of an earlier version of the format means by lacking a field.
_ADDED_IN_2 = {"cov_type": "model", "df": None, "hac": None}
_ADDED_IN_3 = {"source": None, "substeps": 0, "observation_noise": False}
_ADDED_IN_4: dict[str, Any] = {"lower": {}, "upper": {}, "verdicts": None, "volatility": "model"}


def _floats(values: Iterable[Any]) -> Floats:
    """JSON's null becomes NaN."""
    return np.array(list(values), dtype=float)


def data_record(data: Data) -> dict[str, Any]:
    dates = None
    if data.dates is not None:
        zone = None if data.dates.tz is None else str(data.dates.tz)
        instants = data.dates.tz_convert(None) if zone else data.dates
        stamps = np.datetime_as_string(instants.to_numpy(), unit="auto").tolist()
        dates = {"stamps": stamps, "zone": zone, "unit": data.dates.unit}
    return {
        "values": data.values.tolist(),
        "times": data.sampling.grid.tolist(),
        "delta": data.sampling.delta,
        "names": list(data.names),
        "covariates": {name: series.tolist() for name, series in data.covariates.items()},
        "dates": dates,
        "skipped": None if data.skipped is None else np.flatnonzero(data.skipped).tolist(),
        "clock": data.clock,
        "timescale": asdict(timescale_of(data)),
        "panel": data.panel
        and {"labels": list(data.panel.labels), "firsts": list(data.panel.firsts)},
    }


def data_from_record(record: dict[str, Any]) -> Data:
    values, times = _floats(record["values"]), _floats(record["times"])
    covariates = {name: _floats(series) for name, series in record["covariates"].items()}
    dates = skipped = None
    if stored := record["dates"]:
        dates = pd.DatetimeIndex(np.array(stored["stamps"], f"datetime64[{stored['unit']}]"))
        dates = _in_zone(dates, stored["zone"]) if stored["zone"] else dates
    if record["skipped"] is not None:
        skipped = np.isin(np.arange(len(times) - 1), record["skipped"])
    lengths = {
        len(part) for part in (values, times, dates, *covariates.values()) if part is not None
    }
    if values.ndim != 2 or len(lengths) != 1:
        raise ValueError("its series differ in length")
    sampling, names = Sampling(times, record["delta"]), tuple(record["names"])
    panel = record.get("panel")
    return Data(
        values,
        sampling,
        names=names,
        covariates=FrozenDict(covariates),
        dates=dates,
        skipped=skipped,
        clock=record["clock"],
        panel=panel and Panel(tuple(panel["labels"]), tuple(panel["firsts"])),
        _timescale=Timescale(**record["timescale"]) if "timescale" in record else None,
    )


def _in_zone(utc: pd.DatetimeIndex, zone: str) -> pd.DatetimeIndex:
    try:
        return utc.tz_localize("UTC").tz_convert(zone)
    except (KeyError, ValueError):  # A zone that has no name here. The instants are still right.
        return utc.tz_localize("UTC")


def fit_record(fit: Fit) -> dict[str, Any]:
    data, verdicts = fit.data, fit._verdicts
    return {
        **fit.to_dict(),
        "data": None if data is None else data_record(data),
        "verdicts": None if verdicts is None else _rows_by_reason(verdicts),
    }


def _rows_by_reason(verdicts: Verdicts) -> dict[str, list[int]]:
    return {
        reason.name.lower(): np.flatnonzero(verdicts.reasons == reason).tolist()
        for reason in Reason
        if reason is not Reason.SOUND
    }


def _verdicts_from(rows_by_reason: dict[str, list[int]], data: Data) -> Verdicts:
    verdicts = Verdicts.all_sound(data)
    for name, rows in rows_by_reason.items():
        verdicts = verdicts.marking(np.array(rows, np.intp), Reason[name.upper()])
    return verdicts


def fit_from_record(record: dict[str, Any]) -> Fit:
    record = _ADDED_IN_2 | _ADDED_IN_3 | _ADDED_IN_4 | record
    names, hac = tuple(record["coef"]), record["hac"]
    data = data_from_record(record["data"]) if record.get("data") else None
    if data and record["source"]:
        data = replace(data, source=Source.from_record(record["source"]))
    return Fit(
        names,
        _floats(record["coef"].values()),
        _floats([record["vcov"][row][column] for column in names] for row in names),
        min=float(_floats([record["min"]])[0]),
        model=setModel(**record["model"]),
        data=data,
        fixed=FrozenDict(record["fixed"]),
        on_bound=tuple(record["on_bound"]),
        unidentified=tuple(record["unidentified"]),
        warnings=tuple(record["warnings"]),
        # JSON has no infinity, and holds it as a missing number.
        _freedom=tuple(np.fmin(_floats((record["df"] or {}).values()), np.inf).tolist()),
        _honest=hac and _floats(list(hac[part].values()) for part in ("se", "df")),
        _substeps=record["substeps"],
        _lower=FrozenDict(record["lower"]),
        _upper=FrozenDict(record["upper"]),
        _verdicts=_verdicts_from(record["verdicts"], data) if data and record["verdicts"] else None,
        _moving=record["volatility"] == "moving",
        **{field: record[field] for field in _COPIED},
    )
