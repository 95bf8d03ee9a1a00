"""``IC``: choose among candidate drifts and diffusions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyuima_robust.analysis.criteria import CRITERIA, Account, accounts
from pyuima_robust.arguments import (
    NamedNumbers,
    checks_keywords,
    flag,
    named_numbers,
    positive,
)
from pyuima_robust.errors import YuimaError, collected_warnings, listed, warn
from pyuima_robust.estimation.fit import Fit, announce, make_fit
from pyuima_robust.estimation.request import (
    check_against,
    read_recipe,
    require_given_lam,
    reviewed_run,
)
from pyuima_robust.formula.tokens import is_name
from pyuima_robust.likelihood.contrasts import ESTIMATOR_TITLES
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.parameters import Parameters
from pyuima_robust.objects.data import Data, used_increments
from pyuima_robust.objects.model import Model, has_drift
from pyuima_robust.objects.set_data import setData
from pyuima_robust.objects.set_model import setModel
from pyuima_robust.objects.yuima import Yuima, data_of, model_and_data
from pyuima_robust.report.progress import tracked
from pyuima_robust.report.summary import Shown, Summary, titled_table
from pyuima_robust.stages.outcome import Outcome
from pyuima_robust.stages.recipe import DEFAULT_LAM, Recipe
from pyuima_robust.stages.stage import require_regular_diffusion
from pyuima_robust.stages.threshold import jump_parameters

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A candidate: the positions of its drift (None for no drift) and of its diffusion.
Pair = tuple[int | None, int]


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Shown):
    """Candidate models and their criteria. Made by ``IC``.

    Attributes:
        best: The fit that wins on BIC.
        fits: One for each row of the frame; None where it failed.
        weights: By BIC, with a row for each drift and a column for each diffusion.
    """

    best: Fit
    fits: tuple[Fit | None, ...]
    weights: pd.DataFrame
    _table: pd.DataFrame
    _remarks: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """A row for each candidate. Stepwise, the diffusions come first, and then the drifts.

        Each criterion's drifts go on from its own best diffusion, as in yuima. The frame names BIC's.
        """
        return self._table.copy()

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw each candidate's distance from the best BIC."""
        from pyuima_robust.report.series_plots import plot_selection

        return plot_selection(self._table, ax)

    def _summary(self) -> Summary:
        table, model = self._table, self.best.model
        failures = [
            f"Row {k} failed: {text}" for k, text in table["message"][table["failed"]].items()
        ]
        chosen = f"Best by BIC: drift {_label(model.drift)}, diffusion {_label(model.diffusion)}"
        shown = table.drop(columns=["failed", "message"])
        shown[CRITERIA] = shown[CRITERIA].map(
            lambda value: "n/a" if pd.isna(value) else f"{value:.2f}"
        )
        title = f"{ESTIMATOR_TITLES[self.best.estimator]} information criteria"
        return titled_table(title, shown.round({"weight": 4}), [chosen, *self._remarks, *failures])


@checks_keywords
def IC(
    drif: Any = None,
    diff: Any = None,
    data: Any = None,
    Terminal: float | None = None,
    start: NamedNumbers | None = None,
    lower: NamedNumbers | None = None,
    upper: NamedNumbers | None = None,
    ergodic: bool = True,
    stepwise: bool = False,
    *,
    fixed: NamedNumbers | None = None,
    add_settings: Mapping[str, Any] | None = None,
    divergence: str | None = None,
    lam: float = DEFAULT_LAM,
    cov_type: str = "model",
    transition: str = "euler",
    observation_noise: bool = False,
    volatility: str = "model",
) -> Selection:
    """Fit every pair of a drift and a diffusion, and rank them by AIC, BIC and QBIC, as yuima does.

    Args:
        drif, diff: Lists of candidates, each as ``setModel`` takes it. Covariates in ``data`` may be used.
        data: A ``Data``, or plain series.
        Terminal: The time that plain series span; 1 if not given.
        start, lower, upper, fixed: Values for the parameters of any of the candidates.
        ergodic: If False, rank the diffusions alone, with no drift.
        stepwise: Choose the diffusion with no drift, and then the drift.
        add_settings: Further arguments of ``setModel``, such as the states' names.
        divergence: ``"holder"`` or ``"density-power"`` for criteria that withstand outliers.
        lam, cov_type: As for ``qmleRobust``.
        transition, observation_noise, volatility: As for ``qmle``.
    """
    recipe, observed = read_recipe(locals()), _data(data, Terminal)
    require_given_lam(recipe)
    diffusions = _candidates(diff, "diff")
    drifts = _candidates(drif, "drif") if flag(ergodic, "ergodic") and drif is not None else []
    stepwise = flag(stepwise, "stepwise") and bool(drifts)
    rows: list[int | None] = list(range(len(drifts)))
    if stepwise or not drifts:
        rows.insert(0, None)
    settings = _settings(add_settings, observed)
    models = {
        (i, j): setModel(None if i is None else drifts[i], diffusions[j], **settings)
        for i, j in product(rows, range(len(diffusions)))
    }
    known = dict.fromkeys(name for model in models.values() for name in model.parameter.all)
    known |= dict.fromkeys(recipe.extra_names)
    given = {"start": start, "fixed": fixed, "lower": lower, "upper": upper}
    search = {
        k: named_numbers(v, k, known, infinite_ok=k in ("lower", "upper")) for k, v in given.items()
    }

    recipe = replace(recipe, parameters=Parameters(**search))

    outcomes, failures = {}, {}
    for pair in tracked(list(models), "Candidates"):
        try:
            outcomes[pair] = _fit(models[pair], observed, recipe, joint=not stepwise)
        except YuimaError as error:
            failures[pair] = str(error)
    if not outcomes:
        raise YuimaError(f"Every candidate failed. The first: {next(iter(failures.values()))}")
    scored = dict(zip(outcomes, accounts(list(outcomes.values()), recipe), strict=True))
    values = {
        pair: _criteria(scored.get(pair), stepwise and pair[0] is not None) for pair in models
    }
    groups, weights = _ranked(values, rows, len(diffusions), stepwise)
    remarks = _from_own_winners(values, groups, models) if stepwise else ()

    if np.isnan(bics := [values[pair][1] for pair in groups[-1]]).all():
        raise YuimaError(f"Every drift failed. The first: {failures[groups[-1][0]]}")
    fits = {
        pair: make_fit(outcomes[pair]) for group in groups for pair in group if pair in outcomes
    }
    _warn_of(failures, models)
    if not recipe.robust:
        _warn_of_the_unit(
            {pair: scored[pair] for pair in groups[-1] if pair in scored}, values, models, observed
        )
    labels = [
        [_label(models[i, 0].drift) for i in rows[stepwise:]],
        [_label(models[rows[0], j].diffusion) for j in range(len(diffusions))],
    ]
    return Selection(
        announce(fits[groups[-1][int(np.nanargmin(bics))]]),
        tuple(fits.get(pair) for group in groups for pair in group),
        pd.DataFrame(weights, *labels),
        pd.concat([_table(group, models, values, failures) for group in groups], ignore_index=True),
        remarks,
    )


def _data(data: Any, Terminal: Any) -> Data:
    if isinstance(data, Data | Yuima):
        observed = data_of(data, "IC")
        if Terminal is not None and not np.isclose(
            positive(Terminal, "Terminal"), np.ptp(observed.sampling.grid)
        ):
            raise YuimaError(
                f"Terminal={Terminal:g} disagrees with the data's own times. Leave it out."
            )
        return observed
    if data is None:
        raise YuimaError("IC needs data: a Data, or an array with a row for each time.")
    horizon = 1.0 if Terminal is None else positive(Terminal, "Terminal")
    return setData(data, horizon / max(len(np.atleast_1d(data)) - 1, 1))


def _candidates(given: Any, what: str) -> list[Any]:
    found = list(given) if isinstance(given, list | tuple | np.ndarray | pd.Series) else [given]
    if not found or any(candidate is None for candidate in found):
        raise YuimaError(f"{what} must be a list of candidates, such as ['s', 's*x^g'].")
    return found


def _settings(given: Any, data: Data) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise YuimaError(f"add_settings must be a dict of setModel's arguments, not {given!r}.")
    settings = {"covariates": [name for name in data.covariates if is_name(name)], **(given or {})}
    if len(data.names) > 1 and not {"state_variable", "solve_variable"} & set(settings):
        settings["state_variable"] = data.names
    return settings


def _fit(model: Model, data: Data, recipe: Recipe, joint: bool) -> Outcome:
    """Unlike any other fit, a candidate may have nothing to estimate."""
    model, data = model_and_data(Yuima(data, model, data.sampling), "IC")
    require_regular_diffusion(model, recipe.transition)
    own = recipe.for_part(model).parameters
    parameters = Parameters.read(
        model, own.start, own.fixed, own.lower, own.upper, recipe.extra_names
    )
    joint = joint and has_drift(model) and not recipe.robust
    recipe = replace(recipe, parameters=parameters, joint=joint)
    with collected_warnings():
        check_against(recipe, model)
        jump_parameters(recipe, model)
    outcome = reviewed_run(recipe, Increments.of(model, data))
    if not outcome.estimate.converged:
        raise YuimaError(" ".join(outcome.warnings))
    return outcome


def _criteria(account: Account | None, second_step: bool) -> Any:
    if account is None:
        return np.full(len(CRITERIA), np.nan)
    return account.misfit + account.of_drift + (0 if second_step else account.of_diffusion)


def _weights(bic: Any, axis: int | None = None) -> Any:
    """A candidate that failed has none."""
    bic = np.nan_to_num(bic, nan=1e300)
    relative = np.exp((bic.min(axis, keepdims=True) - bic) / 2) * (bic < 1e300)
    return relative / np.maximum(relative.sum(axis, keepdims=True), 1)


def _ranked(
    values: Mapping[Pair, Any], rows: Sequence[int | None], count: int, stepwise: bool
) -> tuple[list[list[Pair]], Any]:
    """The groups of candidates that compete, and the weight of each drift with each diffusion."""
    bic = np.array([[values[i, j][1] for j in range(count)] for i in rows])
    if not stepwise:
        return [list(values)], _weights(bic)
    chosen = int(_weights(bic[0]).argmax())
    groups: list[list[Pair]] = [[(None, j) for j in range(count)], [(i, chosen) for i in rows[1:]]]
    return groups, _weights(bic[0]) * _weights(bic[1:], axis=0)


def _from_own_winners(
    values: Mapping[Pair, Any], groups: list[list[Pair]], models: Mapping[Pair, Model]
) -> tuple[str, ...]:
    """Give the drifts each criterion's values under its own diffusion, and say where that differs."""
    diffusions, drifts = groups
    remarks = []
    for k, criterion in enumerate(CRITERIA):
        scores = np.nan_to_num([values[pair][k] for pair in diffusions], nan=np.inf)
        if (own := int(scores.argmin())) != drifts[0][1]:
            for i, j in drifts:
                values[i, j][k] = values[i, own][k]
            label = _label(models[None, own].diffusion)
            remarks.append(
                f"{criterion} prefers the diffusion {label}, and its drifts go on from that."
            )
    return tuple(remarks)


def _table(
    group: list[Pair],
    models: Mapping[Pair, Model],
    values: Mapping[Pair, Any],
    failures: Mapping[Pair, str],
) -> pd.DataFrame:
    table = pd.DataFrame([values[pair] for pair in group], columns=CRITERIA)
    table.insert(0, "drift", [_label(models[pair].drift) for pair in group])
    table.insert(1, "diffusion", [_label(models[pair].diffusion) for pair in group])
    return table.assign(
        weight=_weights(table["BIC"].to_numpy()),
        failed=[pair in failures for pair in group],
        message=[failures.get(pair, "") for pair in group],
    )


def _label(entries: Any) -> str:
    if isinstance(entries, str):
        return entries
    return _label(entries[0]) if len(entries) == 1 else f"[{', '.join(map(_label, entries))}]"


def _warn_of(failures: Mapping[Pair, str], models: Mapping[Pair, Model]) -> None:
    if failures:
        pair, message = next(iter(failures.items()))
        warn(
            f"{len(failures)} of {len(models)} candidates failed to fit, and cannot win. "
            f"The first, with the diffusion {_label(models[pair].diffusion)!r}: {message}"
        )


def _warn_of_the_unit(
    rivals: Mapping[Pair, Account],
    values: Mapping[Pair, Any],
    models: Mapping[Pair, Model],
    data: Data,
) -> None:
    """yuima's BIC charges log T for a parameter of the drift, and T depends on the unit of time.

    The winner is tried with a row for the unit, and with a year of trading days.
    """
    steps = np.diff(data.sampling.grid)[used_increments(data)]
    winners: dict[str, float] = {}
    for horizon in (steps.sum(), len(steps), max(len(steps) / 252, 1)):
        # Half of AIC's charge is the number of parameters.
        change = math.log(horizon / steps.sum()) / 2
        bics = {pair: values[pair][1] + change * one.of_drift[0] for pair, one in rivals.items()}
        winners[_label(models[min(bics, key=bics.__getitem__)].drift)] = horizon
    if len(winners) > 1:
        warn(
            f"The best drift depends on the unit of time: it may be {listed(winners)}. As in yuima, "
            "BIC charges log T for each of its parameters, for the horizon T. Use divergence='holder' "
            "(--estimator holder), whose criteria have no unit."
        )
