"""Tables as the commands print them."""

import json
import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def whole_table(table: "pd.DataFrame") -> str:
    from pyuima_robust.report.summary import figure_text

    return table.to_string(float_format=figure_text, na_rep="n/a")


def plain_rows(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """A dict for each row, in JSON's own types. A missing number is None."""

    def plain(value: Any) -> Any:
        if isinstance(value, float):
            return value if math.isfinite(value) else None
        return value.isoformat() if hasattr(value, "isoformat") else value

    return [{name: plain(value) for name, value in row.items()} for row in table.to_dict("records")]


def rows_as_json(table: "pd.DataFrame") -> str:
    return json.dumps(plain_rows(table), indent=2)
