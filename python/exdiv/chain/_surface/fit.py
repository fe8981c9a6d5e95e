"""A fitted surface, as arrays. `Surface` is its public face."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exdiv._values.fields import Floats
from exdiv.chain._model.arrays import Arrays, Dates, Indices, Times
from exdiv.chain._model.carry import Carry
from exdiv.chain._model.clock import Clock
from exdiv.chain._model.notes import Moment
from exdiv.chain._surface.conversion import Conversion
from exdiv.chain._surface.earnings import Earnings
from exdiv.chain._surface.variance import Variance, time_value

INSTANT = 1e-12  # Years. What has no value at zero takes its limit from here.
_NUDGE = 0.01  # Standard deviations either side of the forward, for the skew.


@dataclass(frozen=True)
class FittedExpiries(Arrays):
    years: Floats
    date: Dates
    time: Times
    quotes: Indices  # How many the fit used.


@dataclass(frozen=True)
class Fit:
    """The arguments of its methods are flat arrays, alike in length."""

    moment: Moment
    clock: Clock
    carry: Carry
    variance: Variance
    expiries: FittedExpiries
    earnings: Earnings

    def years_to(self, moments: Dates) -> Floats:
        """Midnight stands for a date, which ends when its contracts do, or else at the close."""
        days = moments.astype("datetime64[D]")
        is_listed = days[:, None] == self.expiries.date
        listed = np.where(is_listed, self.expiries.years, 0.0).max(axis=1)
        at_end = np.where(is_listed.any(axis=1), listed, self.clock.years_to_close(days))
        # Today's close, or the weekend after it, is no earlier than quotes that came after it.
        at_end = np.where(days >= self.clock.today, np.maximum(at_end, 0.0), at_end)
        return np.where(moments == days, at_end, self.clock.years(moments))

    def price(self, is_call: Floats, strike: Floats, years: Floats) -> Floats:
        """Of European options."""
        terms = self.carry.terms(years)
        x = terms.moneyness(strike)
        k = np.log(np.where(x > 0, x, 1.0))
        w = self.variance(k, np.maximum(years, INSTANT))
        value = np.where((x > 0) & (years > 0), terms.unit() * time_value(k, w), 0.0)
        return value + terms.discount * np.maximum((2 * is_call - 1) * (terms.forward - strike), 0)

    def vol(self, strike: Floats, years: Floats, threads: int | None = None) -> Floats:
        """The constant volatility that gives `price`, in the dividend model."""
        years = np.maximum(years, INSTANT)
        conversion = Conversion.at_points(self.carry, strike, years, threads)
        return conversion.vols(self.variance(conversion.log_moneyness, years))

    def density(self, strike: Floats, years: Floats) -> Floats:
        terms = self.carry.terms(years)
        x = terms.moneyness(strike)
        above = np.where(x <= 0, 1.0, x)
        density = self.variance.density(np.log(above), years) / above
        return np.where(x <= 0, 0.0, density / (terms.forward - terms.floor))

    def summary(self) -> dict[str, Floats]:
        """For each expiry."""
        years, carry = self.expiries.years, self.carry
        forward = carry.terms(years).forward
        vol = self.vol(forward, years)
        nudge = _NUDGE * vol * np.sqrt(years)
        below, above = (self.vol(forward * np.exp(side * nudge), years) for side in (-1, 1))
        borrow = np.zeros(len(years)) if carry.is_future else carry.borrow.average(years)
        skew = (above - below) / (2 * nudge)
        return {"years": years, "forward": forward, "borrow": borrow, "vol": vol, "skew": skew}
