"""Fits and other results, as text and as HTML fragments."""

import textwrap
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd


class Summary(str):
    """Text that shows itself without quotes at a prompt, and as a table in a notebook."""

    html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


class Shown:
    """Base of results: they print, and show in a notebook, as their ``_summary()``."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self._summary())

    def _repr_html_(self) -> str:
        return self._summary().html


def titled_table(
    title: str, table: pd.DataFrame, remarks: Sequence[str] = (), index: bool = True
) -> Summary:
    style: dict[str, Any] = {
        "float_format": figure_text,
        "na_rep": "n/a",
        "max_rows": 30,
        "index": index,
    }
    lines = [line.rstrip() for line in table.to_string(**style).splitlines()] if len(table) else []
    summary = Summary("\n".join([title, *lines, *([""] if remarks else []), *remarks]))
    summary.html = (
        f"<div><p><b>{escape(title)}</b></p>{table.to_html(border=0, **style) if lines else ''}"
        + "".join(f"<p>{escape(remark)}</p>" for remark in remarks)
        + "</div>"
    )
    return summary


def figure_text(value: float | None) -> str:
    """A number to five significant digits, or n/a if it is missing."""
    return "n/a" if value is None or value != value else f"{value:.5g}"


def time_label(time: object) -> str:
    return f"{time:.6g}" if isinstance(time, float) else str(time).removesuffix(" 00:00:00")


def facts(fit: Mapping[str, Any], equations: Sequence[str]) -> list[tuple[str, str]]:
    rows = [("" if k else "Model", line) for k, line in enumerate(equations)]
    rows += [("Increments", str(fit["nobs"])), ("Time", fit["time_step"])]
    if fit["fixed"]:
        rows.append(("Fixed", ", ".join(f"{k} = {v:g}" for k, v in fit["fixed"].items())))
    if fit["lam"] is None and fit["min"] is not None:
        rows.append(("-2 log L", f"{2 * fit['min']:.3f}"))
    if fit["cov_type"] != "model":
        rows.append(("Covariance", fit["cov_type"]))
    return [*rows, ("Converged", "yes" if fit["converged"] else "NO")]


def summarise(
    title: str, fit: Mapping[str, Any], rows: Sequence[tuple[str, str]], intervals: pd.DataFrame
) -> Summary:
    """``fit`` is ``Fit.to_dict()``."""
    numbers = pd.DataFrame({"Estimate": fit["coef"], "Std. Error": fit["se"]}).join(intervals)
    table = numbers.map(figure_text)
    marks = dict.fromkeys(fit["on_bound"], "on a bound")
    marks |= dict.fromkeys(fit["unidentified"], "not identified")
    if marks:
        table[""] = [marks.get(name, "") for name in table.index]
    notes = [f"Warning: {note}" for note in fit["warnings"]]

    lines = [title, *(f"{label:<12}{value}" for label, value in rows), ""]
    lines += [line.rstrip() for line in table.to_string(col_space=11).splitlines()]
    lines += ["\n" + textwrap.fill(note, 88) for note in notes]
    summary = Summary("\n".join(lines))
    cells = (
        f'<tr><th>{escape(label)}</th><td style="text-align:left">{escape(value)}</td></tr>'
        for label, value in rows
    )
    summary.html = (
        f"<div><p><b>{escape(title)}</b></p><table>{''.join(cells)}</table>"
        + table.to_html(border=0)
        + "".join(f'<p style="color:#b3261e">{escape(note)}</p>' for note in notes)
        + "</div>"
    )
    return summary
