"""A surface's row for each expiry."""

from __future__ import annotations

import pandas as pd

from exdiv.chain._results.document import Contents

_EXPIRY = ["expiry", "expiry_time"]


def summary_frame(contents: Contents) -> pd.DataFrame:
    expiries, contracts = contents.expiries_frame(), contents.contracts
    quoted = contracts[(contracts["ask"] > 0) & contracts["fair_value"].notna()]
    table = expiries[_EXPIRY].assign(**contents.fit.summary(), quotes=expiries["quotes"])
    return table.join(quoted.groupby(_EXPIRY)["inside"].mean(), _EXPIRY)
