"""R's yuima in Python, with volatility estimators that withstand jumps and spikes.

Names load on first use, so that ``pyuima --help`` does not wait for pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pyuima_robust.version import __version__ as __version__

if TYPE_CHECKING:
    from pyuima_robust import bridge as bridge
    from pyuima_robust.analysis.changes import ChangePoints as ChangePoints
    from pyuima_robust.analysis.changes import change_points as change_points
    from pyuima_robust.analysis.selection import IC as IC
    from pyuima_robust.analysis.selection import Selection as Selection
    from pyuima_robust.analysis.shrinkage import Lasso as Lasso
    from pyuima_robust.analysis.shrinkage import lasso as lasso
    from pyuima_robust.analysis.split import CPoint as CPoint
    from pyuima_robust.analysis.split import Split as Split
    from pyuima_robust.analysis.split import qmleL as qmleL
    from pyuima_robust.analysis.split import qmleR as qmleR
    from pyuima_robust.analysis.windows import Windows as Windows
    from pyuima_robust.analysis.windows import fit_windows as fit_windows
    from pyuima_robust.bridge.comparison import Comparison as Comparison
    from pyuima_robust.bridge.comparison import compare as compare
    from pyuima_robust.errors import BridgeError as BridgeError
    from pyuima_robust.errors import FormulaError as FormulaError
    from pyuima_robust.errors import YuimaError as YuimaError
    from pyuima_robust.errors import YuimaWarning as YuimaWarning
    from pyuima_robust.estimation.diagnostics import Diagnostics as Diagnostics
    from pyuima_robust.estimation.fit import Fit as Fit
    from pyuima_robust.estimation.fractional import FractionalFit as FractionalFit
    from pyuima_robust.estimation.fractional import mmfrac as mmfrac
    from pyuima_robust.estimation.fractional import qgv as qgv
    from pyuima_robust.estimation.gaussian import qmle as qmle
    from pyuima_robust.estimation.gaussian import quasilogl as quasilogl
    from pyuima_robust.estimation.outliers import Outliers as Outliers
    from pyuima_robust.estimation.qmle_robust import qmleRobust as qmleRobust
    from pyuima_robust.estimation.tuning import LambdaPath as LambdaPath
    from pyuima_robust.estimation.tuning import lambda_path as lambda_path
    from pyuima_robust.io.fit_file import load_fit as load_fit
    from pyuima_robust.io.fit_file import save_fit as save_fit
    from pyuima_robust.io.rds import read_rds as read_rds
    from pyuima_robust.io.read_data import read_data as read_data
    from pyuima_robust.objects.data import Data as Data
    from pyuima_robust.objects.model import Model as Model
    from pyuima_robust.objects.pool import pool as pool
    from pyuima_robust.objects.resample import resample as resample
    from pyuima_robust.objects.sampling import Sampling as Sampling
    from pyuima_robust.objects.sampling import setSampling as setSampling
    from pyuima_robust.objects.set_data import setData as setData
    from pyuima_robust.objects.set_model import setModel as setModel
    from pyuima_robust.objects.set_model import setPoisson as setPoisson
    from pyuima_robust.objects.subsampling import subsampling as subsampling
    from pyuima_robust.objects.yuima import Yuima as Yuima
    from pyuima_robust.objects.yuima import get_zoo_data as get_zoo_data
    from pyuima_robust.objects.yuima import setYuima as setYuima
    from pyuima_robust.objects.yuima import toLatex as toLatex
    from pyuima_robust.prediction.bootstrap import Bootstrap as Bootstrap
    from pyuima_robust.prediction.forecast import Forecast as Forecast
    from pyuima_robust.prediction.wald import WaldTest as WaldTest
    from pyuima_robust.realised.covariance import Covariation as Covariation
    from pyuima_robust.realised.covariance import cce as cce
    from pyuima_robust.realised.lead_lag import LeadLag as LeadLag
    from pyuima_robust.realised.lead_lag import llag as llag
    from pyuima_robust.realised.power import JumpTest as JumpTest
    from pyuima_robust.realised.power import bns_test as bns_test
    from pyuima_robust.realised.power import mpv as mpv
    from pyuima_robust.replication.runner import monte_carlo as monte_carlo
    from pyuima_robust.replication.study import MonteCarlo as MonteCarlo
    from pyuima_robust.replication.study import Scenario as Scenario
    from pyuima_robust.simulation.simulate import simulate as simulate
    from pyuima_robust.simulation.spikes import add_spikes as add_spikes

# Where each public name is defined. The imports above repeat this for type checkers and editors.
_MODULES = {
    "analysis.changes": ["ChangePoints", "change_points"],
    "analysis.selection": ["IC", "Selection"],
    "analysis.shrinkage": ["Lasso", "lasso"],
    "analysis.split": ["CPoint", "Split", "qmleL", "qmleR"],
    "analysis.windows": ["Windows", "fit_windows"],
    "bridge.comparison": ["Comparison", "compare"],
    "errors": ["BridgeError", "FormulaError", "YuimaError", "YuimaWarning"],
    "estimation.diagnostics": ["Diagnostics"],
    "estimation.fit": ["Fit"],
    "estimation.fractional": ["FractionalFit", "mmfrac", "qgv"],
    "estimation.gaussian": ["qmle", "quasilogl"],
    "estimation.outliers": ["Outliers"],
    "estimation.qmle_robust": ["qmleRobust"],
    "estimation.tuning": ["LambdaPath", "lambda_path"],
    "io.fit_file": ["load_fit", "save_fit"],
    "io.rds": ["read_rds"],
    "io.read_data": ["read_data"],
    "objects.data": ["Data"],
    "objects.model": ["Model"],
    "objects.pool": ["pool"],
    "objects.resample": ["resample"],
    "objects.sampling": ["Sampling", "setSampling"],
    "objects.set_data": ["setData"],
    "objects.set_model": ["setModel", "setPoisson"],
    "objects.subsampling": ["subsampling"],
    "objects.yuima": ["Yuima", "get_zoo_data", "setYuima", "toLatex"],
    "prediction.bootstrap": ["Bootstrap"],
    "prediction.forecast": ["Forecast"],
    "prediction.wald": ["WaldTest"],
    "realised.covariance": ["Covariation", "cce"],
    "realised.lead_lag": ["LeadLag", "llag"],
    "realised.power": ["JumpTest", "bns_test", "mpv"],
    "replication.runner": ["monte_carlo"],
    "replication.study": ["MonteCarlo", "Scenario"],
    "simulation.simulate": ["simulate"],
    "simulation.spikes": ["add_spikes"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if not TYPE_CHECKING:
    __all__ = ["bridge", *_HOMES]

    def __getattr__(name: str) -> object:
        if name == "bridge":
            return import_module("pyuima_robust.bridge")
        if name not in _HOMES:
            from pyuima_robust.errors import no_such_name

            raise no_such_name(name, __all__)
        globals()[name] = getattr(import_module(f"pyuima_robust.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
