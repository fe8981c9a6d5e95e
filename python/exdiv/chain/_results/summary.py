"""A surface's row for each expiry."""

from __future__ import annotations

import pandas as pd

from exdiv.chain._results.document import Contents

_EXPIRY = ["expiry", "expiry_time"]
_COLUMNS = [
    *(*_EXPIRY, "years", "forward", "borrow", "vol", "skew", "quotes", "inside"),
    *("vol_error", "borrow_error", "forward_vol"),
]


def summary_frame(contents: Contents) -> pd.DataFrame:
    expiries, contracts = contents.expiries_frame(), contents.contracts
    quoted = contracts[(contracts["ask"] > 0) & contracts["fair_value"].notna()]
    table = expiries.assign(**contents.fit.summary())
    return table.join(quoted.groupby(_EXPIRY)["inside"].mean(), _EXPIRY)[_COLUMNS]
