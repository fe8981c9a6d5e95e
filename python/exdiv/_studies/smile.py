"""No one volatility prices a barrier that the market sees through a smile."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from exdiv._display.plot import Plot, Series
from exdiv._display.table import Cell, Table
from exdiv._questions.pricing import implied_vol, price
from exdiv._studies.contracts import contract, terms
from exdiv._studies.study import Exhibit, Parameter, Settings, Study, Track
from exdiv._values import fields
from exdiv._values.local_vol import LocalVol
from exdiv._values.option import Barrier, Option

_PRICES = {
    "at_strike_vol": "at the strike's volatility",
    "at_barrier_vol": "at the barrier's volatility",
    "on_smile": "on the smile",
}


def _smile_barrier(given: Settings, track: Track) -> Iterator[Exhibit]:
    option, flat = contract(given)
    ratios = np.geomspace(0.2, 5, 161)
    vols = np.minimum(given.vol * ratios**given.skew, fields.LIMITS["vol"])
    smile = replace(flat, vol=LocalVol([1.0], given.spot * ratios, [vols]))

    def vol_at(strike: float) -> float:
        plain = Option("call" if strike > given.spot else "put", strike, given.expiry)
        return float(implied_vol(plain, smile, price(plain, smile)).vol)

    strike_vol = vol_at(given.strike)
    rows: list[dict[str, Cell]] = []
    for level in track(given.barriers, "barriers"):
        barrier = Barrier("up_out" if level > given.spot else "down_out", level)
        barrier_vol = vol_at(level)
        markets = (replace(flat, vol=strike_vol), replace(flat, vol=barrier_vol), smile)
        prices = (float(price(replace(option, barrier=barrier), market)) for market in markets)
        row: dict[str, Cell] = {"barrier": level, "barrier_vol": barrier_vol}
        rows.append(row | dict(zip(_PRICES, prices, strict=True)))
    note = (
        f"The local volatility is {given.vol:g} (S / {given.spot:g})^{given.skew:g}, from a fifth "
        f"of the spot to five times it. The strike's implied volatility is {strike_vol:.4f}."
    )
    title = f"A knock-out {given.kind} as its barrier moves"
    table = Table("prices", title, tuple(rows), {"barrier": "g"}, note)
    yield table
    lines = [Series(words, table["barrier"], table[name]) for name, words in _PRICES.items()]
    yield Plot("prices", title, "barrier", "price", lines)


STUDIES = (
    Study(
        "smile-barrier",
        "A knock-out at the volatility of its strike, of its barrier, and on the smile",
        (
            *terms(kind="put", exercise="european", spot=100.0, strike=100.0, expiry=1.0),
            *terms(rate=0.04, vol=0.2, dividends="0.25:1;0.75:1"),
            Parameter("skew", -1.5, "the local volatility is vol × (S / spot)^skew"),
            Parameter(
                "barriers", tuple(map(float, range(50, 100, 5))), "on either side of the spot"
            ),
        ),
        _smile_barrier,
    ),
)
