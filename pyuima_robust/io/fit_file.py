"""``save_fit`` and ``load_fit``."""

import json

from pyuima_robust.errors import YuimaError
from pyuima_robust.estimation.fit import FORMAT, FORMAT_VERSION, Fit
from pyuima_robust.io.files import PathLike, read_versioned, write_atomically
from pyuima_robust.io.records import fit_from_record, fit_record


def save_fit(fit: Fit, path: PathLike) -> None:
    """Write a fit, with its model and data, as versioned JSON.

    Args:
        fit: The fit to store.
        path: The file to write.
    """
    if not isinstance(fit, Fit):
        raise YuimaError(f"save_fit needs a Fit and then a path, not a {type(fit).__name__}.")
    write_atomically(path, json.dumps(fit_record(fit), allow_nan=False) + "\n")


def load_fit(path: PathLike) -> Fit:
    """Read what ``save_fit`` wrote, or ``Fit.to_dict()`` stored as JSON, which has no data.

    Args:
        path: The JSON file.
    """
    record = read_versioned(path, FORMAT, FORMAT_VERSION)
    try:
        return fit_from_record(record)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise YuimaError(f"{path} is a damaged fit: {type(error).__name__} {error}.") from None
