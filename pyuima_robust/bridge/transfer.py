"""``to_r`` and ``from_r``."""

import json
from typing import Any

from pyuima_robust.bridge import session
from pyuima_robust.bridge.translate import data_spec, model_spec, sampling_spec
from pyuima_robust.errors import BridgeError, listed
from pyuima_robust.estimation.fit import Fit
from pyuima_robust.io.r.objects import Context, from_r_value, with_origin
from pyuima_robust.io.r.opening import converting
from pyuima_robust.io.r.values import unserialise
from pyuima_robust.io.records import data_record, fit_record
from pyuima_robust.objects.data import Data
from pyuima_robust.objects.model import Model, model_arguments
from pyuima_robust.objects.sampling import Sampling
from pyuima_robust.objects.yuima import Origin, Yuima


def to_r(object: Yuima | Model | Sampling | Data | Fit) -> Any:
    """The matching yuima object, as rpy2's ``RS4``.

    What yuima has no slot for (``pi``, constants, dates, a robust fit's lambda) travels in an
    attribute, so ``from_r`` and ``read_rds`` give back an equal object.
    """
    if object is None:
        raise BridgeError("to_r needs an object, not None.")
    return session.as_s4(build(object))


def build(object: Any) -> Any:
    """Make the matching object in R, as a value of rpy2's low-level interface."""
    match object:
        case None:
            return None
        case Yuima(data=data, model=model, sampling=sampling):
            parts = {"data": data, "model": model, "sampling": sampling if data is None else None}
            return session.call("make_yuima", **{k: build(part) for k, part in parts.items()})
        case Model(covariates=covariates) if covariates:
            raise BridgeError(
                f"yuima would take the covariates {listed(covariates)} for parameters. "
                "bridge.simulate, bridge.qmle and compare can still run this model."
            )
        case Model():
            record = json.dumps(model_arguments(object))
            return session.call("make_model", **model_spec(object, {}), record=record)
        case Sampling():
            return session.call("make_sampling", **sampling_spec(object))
        case Data():
            record = json.dumps(data_record(object))
            return session.call("make_data", **data_spec(object), record=record)
        case Fit():
            return session.call(
                "make_fit",
                model=build(object.model),
                coef=dict(object.coef),
                fixed=object.fixed,
                vcov=object.vcov.to_numpy(),
                min=object.min,
                nobs=object.nobs,
                method=object.estimator,
                record=json.dumps(fit_record(object)),
            )
    raise BridgeError(
        f"to_r takes a Yuima, Model, Sampling, Data or Fit, not a {type(object).__name__}."
    )


def from_r(object: Any) -> Any:
    """The Yuima, Model, Sampling, Data or Fit that matches an rpy2 object from yuima."""
    if not session.is_r_object(object):
        raise BridgeError(f"from_r needs an rpy2 object, not a {type(object).__name__}.")
    return converted(object, whole=False)


def converted(object: Any, whole: bool) -> Any:
    """Our counterpart of an R object. The functions that a model calls come from R's workspace.

    If ``whole``, a model that cannot be read is an error, and is not just left out.
    """
    content = session.serialised(object)
    with converting("The R object"):
        value = unserialise(content)
        workspace = session.fetch("called_by", object=object).named if value.kind == "S4" else {}
        found = from_r_value(value, Context(None, workspace, whole=whole))
        return with_origin(found, value, Origin(content, (0,)))
