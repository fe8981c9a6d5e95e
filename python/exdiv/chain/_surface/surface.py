"""The fitted surface, as its user sees it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import FrozenInstanceError
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from exdiv._values import fields
from exdiv._values.fields import LIMITS, Floats, Numbers, Shape
from exdiv._values.labels import shared_labels
from exdiv._values.market import Market
from exdiv._values.option import Option
from exdiv.chain._market.rates import accrued
from exdiv.chain._surface import document as documents
from exdiv.chain._surface.conversion import vols_of
from exdiv.chain._surface.dupire import smile_market
from exdiv.chain._surface.fitting import EXPIRY, Fit
from exdiv.chain._surface.grid import standard_grid
from exdiv.chain._surface.variance import time_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INSTANT = 1e-12  # Years. What has no value at zero takes its limit from here.
_NUDGE = 0.01  # Standard deviations either side of the forward, for the skew.


class Surface:
    """European values at every strike and time, free of arbitrage. `fit` makes one.

    It is frozen. Times are years from the quotes, and arguments broadcast; NaN gives NaN.

    Parameters
    ----------
    document
        What `save` writes, as parsed JSON.
    index
        The index of `contracts`, which a file does not keep.
    """

    __module__ = "exdiv.chain"
    _fit: Fit

    def __init__(self, document: Mapping[str, Any], index: Any = None) -> None:
        fit = documents.fit_of(document, "the surface")
        if index is not None:
            fit.contracts.index = index
        self.__dict__["_fit"] = fit

    @classmethod
    def _of(cls, fit: Fit) -> Surface:
        surface = cls.__new__(cls)
        surface.__dict__["_fit"] = fit
        return surface

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Surface:
        """The surface that `save` wrote. A damaged file, or a newer format, raises ValueError."""
        return cls._of(documents.load(path))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it all, the contracts too, as JSON that every later release will open."""
        documents.save(self._fit, path)

    @property
    def contracts(self) -> pd.DataFrame:
        """A copy of the columns of `analyse`, then `fair_vol`, `fair_value` and `inside`.

        The Greeks, the early-exercise premium and the advice are at `fair_vol`, which they hold
        fixed. `inside` says whether `fair_value` is from the bid to the ask.
        """
        return self._fit.contracts.copy()

    @property
    def earnings(self) -> pd.DataFrame:
        """Each given `date`, and its implied `move`: the standard deviation of the log return."""
        return self._fit.earnings.copy()

    @property
    def spot(self) -> float:
        """The share price that was used: the stated one, unless the quotes contradict it."""
        return self._fit.forwards.spot

    def forward(self, years: ArrayLike) -> Numbers:
        """The mean of the share price at that time."""
        shape, _, times = _flat(1.0, years)
        return _shaped(self._fit.forwards.terms(times).forward, shape)

    def discount(self, years: ArrayLike) -> Numbers:
        """What 1, paid at that time, is worth today."""
        shape, _, times = _flat(1.0, years)
        return _shaped(self._fit.forwards.terms(times).discount, shape)

    def price(self, kind: ArrayLike, strike: ArrayLike, years: ArrayLike) -> Numbers:
        """The value of the European "call" or "put", for one share."""
        calls = fields.indicator(Option(kind, 1.0, 1.0).kind, "call")
        shared_labels(kind=kind, strike=strike, years=years)
        shape, strikes, times = _flat(strike, years, kind=calls)
        terms = self._fit.forwards.terms(times)
        x = terms.moneyness(strikes)
        k = np.log(np.where(x > 0, x, 1.0))
        w = self._fit.variance(k, np.maximum(times, _INSTANT))
        value = np.where((x > 0) & (times > 0), terms.unit() * time_value(k, w), 0.0)
        sign = 2 * np.broadcast_to(calls, shape).ravel() - 1
        payoff = terms.discount * np.maximum(sign * (terms.forward - strikes), 0.0)
        return _shaped(value + payoff, shape)

    def vol(self, strike: ArrayLike, years: ArrayLike) -> Numbers:
        """The constant volatility at which the European option is worth `price`.

        It is in the fit's dividend model, with its curves and dividends, and is at most 10.
        """
        shape, strikes, times = _flat(strike, years)
        times = np.maximum(times, _INSTANT)
        return _shaped(vols_of(self._fit.variance, self._fit.forwards, strikes, times, None), shape)

    def density(self, strike: ArrayLike, years: ArrayLike) -> Numbers:
        """The risk-neutral density of the share price at that time, which must be after today."""
        fields.bounded("years", years, 0, LIMITS["expiry"], exclude=0)
        shape, strikes, times = _flat(strike, years)
        terms = self._fit.forwards.terms(times)
        x = terms.moneyness(strikes)
        above = np.where(x <= 0, 1.0, x)
        density = self._fit.variance.density(np.log(above), times) / above
        return _shaped(np.where(x <= 0, 0.0, density / (terms.forward - terms.floor)), shape)

    def grid(self) -> pd.DataFrame:
        """`days`, `delta`, `strike` and `vol`, at the maturities and deltas of IvyDB.

        Those are 10 to 730 days, and 0.10 to 0.90 by 0.05, negative for puts. Delta is that of the
        European option at `vol`. Where no strike has it, the strike and the volatility are NaN.
        """
        return standard_grid(self._fit.variance, self._fit.forwards, None)

    def summary(self) -> pd.DataFrame:
        """A row for each `expiry` and `expiry_time`.

        Then come `years`; `forward`; the average `borrow`; `vol` at the forward, and `skew`, its
        slope in the log of the strike; the number of `quotes` used; and of the contracts with an
        ask, the share `inside`.
        """
        table, contracts = self._fit.expiries, self._fit.contracts
        years = table["years"].to_numpy()
        forward = self.forward(years)
        vol = self.vol(forward, years)
        nudge = _NUDGE * vol * np.sqrt(years)
        below, above = (self.vol(forward * np.exp(side * nudge), years) for side in (-1, 1))
        forwards = self._fit.forwards
        quoted = contracts[(contracts["ask"] > 0) & contracts["fair_value"].notna()]
        columns = table[[*EXPIRY, "years"]].assign(
            forward=forward,
            borrow=0.0 if forwards.future else accrued(forwards.borrow, years) / years,
            vol=vol,
            skew=(above - below) / (2 * nudge),
            quotes=table["quotes"],
        )
        return columns.join(quoted.groupby(EXPIRY)["inside"].mean(), EXPIRY)

    def market(self) -> Market:
        """A `Market` with this spot, carry and dividends, and Dupire's `LocalVol`.

        European options on it are worth `price`, and every other contract is consistent with them.
        Delta and gamma hold the local volatility fixed at each share price and time, so the implied
        smile moves with the spot. Those of `contracts` hold each strike's `fair_vol` fixed.
        """
        if "_market" not in self.__dict__:
            self.__dict__["_market"] = smile_market(self._fit.variance, self._fit.forwards)
        market: Market = self.__dict__["_market"]
        return market

    def plot(self) -> Figure:
        """The whole surface, the term structure, the densities, and each smile with its misses.

        A Matplotlib figure that needs no display. `.savefig(path)` saves it.
        """
        from exdiv.chain._surface.plots import plot

        return plot(self)

    def _name(self) -> str:
        ticker, date, _ = self._fit.moment()
        return f"{ticker} {date:%Y-%m-%d}".strip()

    def __repr__(self) -> str:
        sizes = f"{len(self._fit.expiries)} expiries, {len(self._fit.contracts):,} contracts"
        return f"<Surface of {self._name()}: spot {self.spot:.6g}, {sizes}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Surface):
            return NotImplemented
        return documents.document_of(self._fit) == documents.document_of(other._fit)

    def __hash__(self) -> int:
        return hash((self.spot, self._fit.variance.coefficients.tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (documents.document_of(self._fit), self._fit.contracts.index)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to {name!r}: a Surface is frozen")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"cannot delete {name!r}: a Surface is frozen")


def _flat(strike: ArrayLike, years: ArrayLike, **others: Numbers) -> tuple[Shape, Floats, Floats]:
    shared_labels(strike=strike, years=years)
    strikes = fields.money("strike", strike)
    times = fields.bounded("years", years, 0, LIMITS["expiry"])
    shape = fields.common_shape(fields.array_shapes(**others, strike=strikes, years=times))
    return shape, np.broadcast_to(strikes, shape).ravel(), np.broadcast_to(times, shape).ravel()


def _shaped(values: Floats, shape: Shape) -> Numbers:
    return values.reshape(shape) if shape else float(values[0])
