"""The object that joins a model, its sampling and its data."""

from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pyuima_robust.arguments import HeldByR, checks_keywords, refuse_handle
from pyuima_robust.errors import YuimaError, listed
from pyuima_robust.objects.data import Data, as_frame, draw_paths
from pyuima_robust.objects.display import model_latex
from pyuima_robust.objects.model import Model
from pyuima_robust.objects.sampling import Sampling

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Origin(NamedTuple):
    """The bytes of the R file that an object was read from, and its place in the lists there."""

    content: bytes
    place: tuple[int, ...]


@dataclass(frozen=True, repr=False)
class Yuima:
    """yuima's central object. Made by ``setYuima`` or ``simulate``; any slot may be None."""

    data: Data | None
    model: Model | None
    sampling: Sampling | None
    # Kept so that ``compare`` can give yuima the very object, and not our reading of it.
    _origin: Origin | None = field(default=None, compare=False)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # Without the origin, which may be a whole workspace.
        return Yuima, (self.data, self.model, self.sampling)

    @checks_keywords
    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        plot_type: str = "single",
        main: str | None = None,
        xlab: str | None = None,
        ylab: str | None = None,
    ) -> "Axes":
        """Draw each series against time: on one panel, or each on its own if ``"multiple"``.

        Args:
            ax: Where to draw; a new figure if not given.
            plot_type: ``"single"`` or ``"multiple"``.
            main, xlab, ylab: The title and the axes' labels, under R's names.
        """
        return draw_paths(
            data_of(self, "plot"), get_zoo_data(self), ax, plot_type, main, xlab, ylab
        )

    def __len__(self) -> int:
        return 0 if self.data is None else len(self.data)

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        parts = (self.model, self.sampling if self.data is None else self.data)
        return "\n".join(repr(part) for part in parts if part is not None) or "Empty Yuima"


def require_type(given: Any, kind: type, what: str, optional: bool = True) -> None:
    if not isinstance(given, kind) and not (optional and given is None):
        raise YuimaError(
            f"{what} must be a {kind.__name__}, not a {type(given).__name__}. "
            f"Make one with set{kind.__name__}(...)."
        )


@checks_keywords
def setYuima(
    data: Data | None = None, model: Model | None = None, sampling: Sampling | None = None
) -> Yuima:
    """Join data and a model for fitting, or a model and a sampling for simulating.

    Columns that carry the states' names are matched by name, and otherwise by position.

    Args:
        data: From ``setData``, ``read_data`` or ``pool``.
        model: From ``setModel`` or ``setPoisson``.
        sampling: From ``setSampling``, for a simulation.
    """
    if isinstance(data, Model) and model is None:  # setYuima(model), as R's users may write.
        data, model = None, data
    require_type(data, Data, "data")
    require_type(model, Model, "model")
    require_type(sampling, Sampling, "sampling")
    if data is None:
        return Yuima(None, model, sampling)
    if sampling is not None and not _same_times(sampling, data.sampling):
        raise YuimaError(
            f"The sampling ({sampling}) disagrees with the data's times ({data.sampling}). "
            "Leave it out, and set the times with setData(..., delta=, t0=)."
        )
    return Yuima(data if model is None else _matched(data, model), model, data.sampling)


def _same_times(a: Sampling, b: Sampling) -> bool:
    slack = 1e-6 * (a.Terminal - a.Initial) / a.n
    return a.n == b.n and np.allclose(a.grid, b.grid, rtol=0, atol=slack)


def _matched(data: Data, model: Model) -> Data:
    """Check that the data suit the model, and put their columns in the order of its states."""
    states = model.state_variable
    if data.values.shape[1] != len(states):
        raise YuimaError(
            f"The data have {data.values.shape[1]} column(s) but the model has {len(states)} "
            f"state(s): {listed(states)}. Give one column for each state; the times belong in "
            "the index and covariates in setData(..., covariates=)."
        )
    if missing := [name for name in model.covariates if name not in data.covariates]:
        raise YuimaError(
            f"The model uses the covariate(s) {listed(missing)}, which the data lack. "
            "Pass them as setData(..., covariates=)."
        )
    if mistaken := [name for name in data.covariates if name in model.parameter.all]:
        raise YuimaError(
            f"{listed(mistaken)} is a covariate in the data but a parameter in the model. "
            f"Declare it with setModel(..., covariates={mistaken}), or rename one."
        )
    if data.names != states and sorted(data.names) == sorted(states):
        order = [data.names.index(state) for state in states]
        return replace(data, values=data.values[:, order], names=states)
    return data


def data_of(holder: Any, caller: str) -> Data:
    data = holder.data if isinstance(holder, Yuima) else holder
    if not isinstance(data, Data):
        found = "one without data" if data is None else f"a {type(holder).__name__}"
        raise YuimaError(
            f"{caller} needs a Yuima object with data, not {found}. "
            "Get one from simulate(...) or setYuima(data=setData(...), model=...)."
        )
    return data


def model_and_data(yuima: Any, caller: str) -> tuple[Model, Data]:
    data = data_of(yuima, caller)
    if not isinstance(yuima, Yuima) or yuima.model is None:
        raise YuimaError(
            f"{caller} needs a model as well as data. "
            "Join them with setYuima(data=..., model=setModel(...))."
        )
    return yuima.model, _matched(data, yuima.model)


def with_data(holder: Yuima | Data, data: Data) -> Any:
    """The same kind of object as ``holder``, holding other data."""
    return Yuima(data, holder.model, data.sampling) if isinstance(holder, Yuima) else data


def get_zoo_data(x: Yuima | Data | HeldByR) -> pd.DataFrame:
    """The series as a DataFrame indexed by time, with one column for each state.

    Args:
        x: An object with data. For a ``bridge.Handle`` whose series have their own times, the frame
            has gaps.
    """
    if isinstance(x, HeldByR):
        return x._zoo_data()
    model = x.model if isinstance(x, Yuima) else None
    return as_frame(data_of(x, "get_zoo_data"), model.state_variable if model else ())


def toLatex(object: Model | Yuima) -> str:
    """The model's equations as displayed LaTeX. It needs the amsmath package.

    Args:
        object: A model, or a Yuima object that holds one.
    """
    refuse_handle(object, "toLatex")
    model = object.model if isinstance(object, Yuima) else object
    if not isinstance(model, Model):
        raise YuimaError(f"toLatex needs a Model or a Yuima object with one, not {object!r}.")
    return model_latex(model)


def __getattr__(name: str) -> Any:
    """A released pickle of a Scenario may name ``subsampling`` here."""
    if name != "subsampling":
        raise AttributeError(name)
    return import_module("pyuima_robust").subsampling
