"""The same calls, run by R's yuima through rpy2. R starts on first use.

The only importer of rpy2. May use: ``io`` and all below it.
"""

from pyuima_robust.bridge.any_call import Handle, call, r_code
from pyuima_robust.bridge.fits import qmle
from pyuima_robust.bridge.paths import simulate
from pyuima_robust.bridge.transfer import from_r, to_r

__all__ = ["Handle", "call", "from_r", "qmle", "r_code", "simulate", "to_r"]
