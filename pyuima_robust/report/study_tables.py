"""A replicated table, laid out once for Markdown, LaTeX and HTML."""

import re
from typing import Any, NamedTuple

import pandas as pd

_MARKS = {"erratum": "†", "mismatch": "‡"}
_LEGEND = "† erratum, ‡ mismatch."
_TEX = {"†": r"$^\dagger$", "‡": r"$^\ddagger$", "λ": r"$\lambda$", "ö": r"\"o", "%": r"\%"}


class Cell(NamedTuple):
    text: str
    style: str = ""


class Layout(NamedTuple):
    title: str
    note: str
    header: list[str]
    rows: list[list[Cell]]


def lay_out(number: int, title: str, judged: pd.DataFrame) -> Layout:
    """``judged`` has the rows of comparison.csv for one table, and their ``as_paper`` values."""
    parameters = [name.replace("theta", "θ") for name in judged["parameter"].unique()]
    if (judged["statistic"] == "coverage").all():
        header = [
            "λ",
            *(f"{p} {part}" for p in parameters for part in ("ours", "printed", "paper")),
        ]
        rows = [[Cell(f"{lam:g}"), *_coverage_cells(group)] for lam, group in judged.groupby("lam")]
        note = (
            "Share of 95% intervals that cover the truth: ours with the corrected variance, ours "
            "with the variance as printed, and the paper's."
        )
    else:
        header = ["data", "n", "estimator", "λ", ""]
        header += [f"{p} {part}" for p in parameters for part in ("ours", "paper")]
        keys = ["scenario", "estimator", "lam", "statistic"]
        rows = [_moment_cells(group) for _, group in judged.groupby(keys, sort=False, dropna=False)]
        note = "Mean and standard deviation of the estimates, ours beside the paper's."
    return Layout(f"Table {number}. {title}", f"{note} {_LEGEND}", header, rows)


def _judged_cell(row: Any, digits: int) -> Cell:
    return Cell(f"{row.ours:.{digits}f}{_MARKS.get(row.verdict, '')}", row.verdict)


def _coverage_cells(group: pd.DataFrame) -> list[Cell]:
    return [
        cell
        for row in group.itertuples()
        for cell in (
            _judged_cell(row, 3),
            Cell(f"{row.as_paper:.3f}"),
            Cell(f"{row.published:.2f}", "published"),
        )
    ]


def _moment_cells(group: pd.DataFrame) -> list[Cell]:
    first = group.iloc[0]
    if first["design"] == "clean":
        data = "clean"
    elif first["design"] == "spike":
        data = f"spike variance {first['spike_var']:g}"
    else:
        data = f"rate {first['rate']:g}"
    lam = "" if pd.isna(first["lam"]) else f"{first['lam']:g}"
    labels = [data, str(first["n"]), first["estimator_title"], lam, "mean"]
    if first["statistic"] == "sd":  # It stands under its mean, and needs no labels of its own.
        labels = ["", "", "", "", "s.d."]
    cells = [Cell(text) for text in labels]
    for row in group.itertuples():
        cells += [_judged_cell(row, 4), Cell(f"{row.published:.4f}", "published")]
    return cells


def markdown(table: Layout) -> str:
    lines = [
        table.header,
        ["--:"] * len(table.header),
        *([c.text for c in row] for row in table.rows),
    ]
    body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return f"# {table.title}\n\n{table.note}\n\n{body}\n"


def latex(table: Layout) -> str:
    def tex(text: str) -> str:
        text = re.sub(r"θ(\d)", r"$\\theta_\1$", "".join(_TEX.get(sign, sign) for sign in text))
        return re.sub(r"^-(?=\d)", "$-$", text)

    def line(texts: list[str]) -> str:
        return " & ".join(map(tex, texts)) + r" \\"

    return "\n".join(
        [
            r"% Needs \usepackage{booktabs,longtable}.",
            rf"{{\scriptsize\begin{{longtable}}{{{'r' * len(table.header)}}}",
            rf"\caption*{{{tex(table.title)}. {tex(table.note)}}} \\",
            rf"\toprule {line(table.header)} \midrule \endhead",
            *(line([cell.text for cell in row]) for row in table.rows),
            r"\bottomrule",
            "\\end{longtable}}\n",
        ]
    )
