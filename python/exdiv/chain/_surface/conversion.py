"""Between a constant volatility in the dividend model, and the variance of the share less its
dividends. Both give one European value.

Far out that value is lost in the engine's error, so the volatility goes across by a formula.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from exdiv._methods.auto import Auto
from exdiv._questions.pricing import implied_vol, price
from exdiv._values.fields import LIMITS, Floats
from exdiv._values.market import Market
from exdiv._values.option import Option
from exdiv.chain._surface.forwards import Forwards, Terms
from exdiv.chain._surface.variance import Variance, time_value

_LEAST_MONEYNESS = 1e-3  # Below it, and below the floor, a volatility is held level.
_LOST, _CLEAR = 1e-9, 1e-7  # Time values, over the forward, between which the engine takes over.
_ENGINE = Auto()


@dataclass(frozen=True)
class Conversion:
    """For some European options. `market` gives theirs, at some volatilities."""

    forwards: Forwards
    terms: Terms
    strike: Floats
    market: Callable[[Floats | None], Market]
    threads: int | None

    def log_moneyness(self) -> Floats:
        return np.log(np.maximum(self.terms.moneyness(self.strike), _LEAST_MONEYNESS))

    def variances(self, vols: Floats) -> Floats:
        """Of one row of `vols` or more. NaN at the floor, where a put can have no value."""
        k = self.log_moneyness()
        vols = np.where(k > np.log(_LEAST_MONEYNESS), vols, np.nan)
        rough: Floats = (vols / self._ratio()) ** 2 * self.terms.years
        if not len(self.forwards.amounts):
            return rough
        value = price(self._option(), self.market(vols), _ENGINE, threads=self.threads)
        value = value / self.terms.unit()
        plain = Option(np.where(k < 0, "put", "call"), np.exp(k), 1.0)
        exact = implied_vol(plain, Market(1.0, 0.0), value, threads=self.threads).vol
        return _blended(rough, np.square(exact), value)

    def vols(self, w: Floats) -> Floats:
        rough: Floats = np.minimum(np.sqrt(w / self.terms.years) * self._ratio(), LIMITS["vol"])
        if not len(self.forwards.amounts):
            return rough
        k = self.log_moneyness()
        value = np.where(k > np.log(_LEAST_MONEYNESS), time_value(k, w), 0.0)
        quoted = np.where(value > _LOST, value * self.terms.unit(), np.nan)
        exact = implied_vol(
            self._option(), self.market(None), quoted, _ENGINE, threads=self.threads
        )
        return _blended(rough, np.asarray(exact.vol), value)

    def _option(self) -> Option:
        kind = np.where(self.strike < self.terms.forward, "put", "call")
        return Option(kind, self.strike, self.terms.years)

    def _ratio(self) -> Floats:
        """The volatility over that of the share less its dividends, to first order.

        In the spot model the share plus t / T of each dividend paid at t is about lognormal (Bos
        and Vandermark), and for a short time a volatility is inverse to its log of moneyness.
        """
        years, _, forward, floor = self.terms
        times, today = self.forwards.ex_times, self.forwards.amounts
        today = today / self.forwards.growth(times) * (self.forwards.model == "spot")
        late = (years[:, None] >= times) @ (today * times) / years * self.forwards.growth(years)
        share = (forward - floor) / (forward + late)
        k = self.log_moneyness()
        k = np.where(k == 0, 1e-300, k)
        ratio: Floats = np.log1p(share * np.expm1(k)) / k
        return ratio


def vols_of(
    variance: Variance, forwards: Forwards, strike: Floats, years: Floats, threads: int | None
) -> Floats:
    conversion = Conversion(forwards, forwards.terms(years), strike, forwards.market, threads)
    return conversion.vols(variance(conversion.log_moneyness(), years))


def _blended(rough: Floats, exact: Floats, value: Floats) -> Floats:
    """Smoothly, so that Greeks show no seam."""
    u = np.log(np.clip(value, _LOST, _CLEAR) / _LOST) / np.log(_CLEAR / _LOST)
    correction: Floats = np.nan_to_num(u * u * (3 - 2 * u) * (exact - rough))
    return rough + correction
