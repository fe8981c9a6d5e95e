"""What each quote is evidence of: a band for the screen, and a target for the splines."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from exdiv._values.fields import Floats
from exdiv.chain._model.arrays import Mask
from exdiv.chain._model.notes import Note, SnapshotError
from exdiv.chain._model.snapshot import Quotes
from exdiv.chain._surface.conversion import Conversion
from exdiv.chain._surface.programme import fit_variance
from exdiv.chain._surface.screen import Bands, Screen, screen_quotes, truncated_normal
from exdiv.chain._surface.smiles import Targets
from exdiv.chain._surface.uncertainty import Uncertainty
from exdiv.chain._surface.variance import Variance, lognormal_density, time_value

_FEWEST_QUOTES = 3
_ENGINE_ERROR = 1e-4  # Of a variance. No band is narrower.
_SET_ASIDE = 0.1  # A quote with less chance of being fresh plays no part in the splines.
# A value is mostly near the mid. So a band is only the core of its spread, with soft edges.
_CORE = 0.45  # Of the spread.
_SOFT_EDGE = 0.4  # The deviation of each edge, in half spreads.
_STALE_ODDS = 0.08, 0.25  # That a quote is stale: out of the money, and in it.
_UNHELD = 3.0  # The odds are multiplied by this / √(1 + open interest / 3),
_TRADED_ELSEWHERE = 1.6  # and by this if the last trade is outside the spread; inside, divided.
_TRADE_MISFIT = 0.3  # The deviation of an old trade, in the log of the volatility.
_TRADES_WORTH = 3  # Trades err together, so a crowd of them counts as this many at most.
_STALE_TRADE = 0.3  # The chance that one says nothing at all.
_OUTWARD = np.array([[-1.0], [1.0]])  # From the bid, and from the ask.


class Fitted(NamedTuple):
    variance: Variance
    uncertainty: Uncertainty
    targets: Targets  # For every quote, whether it was used or not.
    is_used: Mask
    is_stale: Mask
    notes: list[Note]


def fit_quotes(
    quotes: Quotes, vols: Floats, conversion: Conversion, forward_error: Floats
) -> Fitted:
    """`vols` has rows for the bids, the mids, the asks and the last trades; NaN where unused."""
    vols = np.where(vols > 0, vols, np.nan)
    typical = np.where(vols[1] > 0, vols[1], np.fmax.reduce(vols))
    # The conversion hardly depends on the volatility, so one serves a contract's whole spread.
    variances = vols**2 * (conversion.variances(typical) / typical**2 * quotes.term / quotes.years)
    targets = _as_targets(quotes, variances, conversion)
    is_quoted, is_traded = targets.half_spread > 0, variances[3] > 0
    _require_enough(is_quoted | is_traded, (targets.aim > 0) | (targets.low > 0) | is_traded)
    times = np.unique(quotes.term[is_quoted | is_traded])
    targets = targets.replace(expiry=times.searchsorted(quotes.term))

    bands = _as_bands(quotes, targets, variances[1], forward_error)
    trades = _as_trades(bands[is_traded], np.log(variances[3] / quotes.term)[is_traded] / 2)
    screen = screen_quotes(bands[is_quoted].followed_by(trades), times)
    fresh = np.full(len(quotes), np.nan)
    fresh[is_quoted] = screen.fresh[: is_quoted.sum()]
    targets, is_used = targets.replace(fresh=fresh), fresh >= _SET_ASIDE

    rows = np.flatnonzero(is_used)
    rows = rows[targets.expiry[rows].argsort(kind="stable")]
    variance, notes = fit_variance(_aim_within_bands(targets[rows], screen), screen)
    return Fitted(variance, screen.uncertainty, targets, is_used, fresh < _SET_ASIDE, notes)


def _require_enough(bounds_vol: Mask, has_time_value: Mask) -> None:
    """Asks alone would leave the volatility anywhere below them."""
    if bounds_vol.sum() < _FEWEST_QUOTES:
        fault = f"only {bounds_vol.sum()} of {len(bounds_vol):,} live contracts have one"
    elif not has_time_value.any():
        fault = "no bid or trade has any"
    else:
        return
    raise SnapshotError(
        f"a surface needs {_FEWEST_QUOTES} quotes that imply a volatility and are neither crossed "
        f"nor suspect, with some time value among them; {fault}",
        "too_few_quotes",
    )


def _as_targets(quotes: Quotes, variances: Floats, conversion: Conversion) -> Targets:
    """Each aims at its mid."""
    bid, mid, ask, _ = variances
    is_single = quotes.has_one_price & (mid > 0)
    low, high = np.where(is_single, np.nan, [bid, ask])
    aim = np.where(is_single, mid, (low + high) / 2)

    # Without both sides, the spread in price goes through Black's ∂value/∂w.
    k, known = conversion.log_moneyness, np.fmin(np.fmin(low, high), aim)
    with np.errstate(divide="ignore", over="ignore"):
        slope = conversion.terms.unit() * np.exp(k) * lognormal_density(k, known)
        by_price = (quotes.high - quotes.low) / slope
    half_spread = np.where(high > low, (high - low) / 2, np.minimum(by_price, known / 2))
    half_spread = np.maximum(half_spread, _ENGINE_ERROR * known)
    return Targets(k, quotes.expiry, low, aim, high, half_spread, np.ones(len(k)))


def _as_bands(quotes: Quotes, targets: Targets, mid: Floats, forward_error: Floats) -> Bands:
    """With no bid, a quote says only that the volatility is under its ask's."""
    k, sign = targets.k, np.where(quotes.is_call, 1.0, -1.0)
    edges = np.sqrt([np.fmax(targets.low, 0), targets.high])
    core = ((1 - _CORE) * np.sqrt(mid) + _CORE * edges) ** 2
    has_core = (quotes.bid > 0) & (core[1] > 0)
    w = np.where(has_core, core, [targets.low, targets.high])
    slack = np.where(has_core, _SOFT_EDGE / _CORE * np.log(core[1] / mid) / 2, 0.0)
    is_narrow = (targets.aim > 0) & ~(w[1] - w[0] > _ENGINE_ERROR * w[0])
    w = np.where(is_narrow, targets.aim + _OUTWARD * targets.half_spread, w)

    # Each edge moves out by what an error of the forward is worth, which in the money is much.
    with np.errstate(all="ignore"):
        value, deviation = time_value(k, w), np.sqrt(w)
        delta = ndtr(sign * (deviation / 2 - k / deviation))
        elasticity = w * np.exp(k) * lognormal_density(k, w) / value  # Of the value, by the vol.
        logs = (
            np.log(w / quotes.term) / 2
            + np.log1p(_OUTWARD * forward_error * delta / value) / elasticity
        )
    low, high = np.where(np.isfinite(logs), logs, _OUTWARD * np.inf)
    return Bands(k, targets.expiry, low, high, _chance_of_stale(quotes, sign * k < 0), slack)


def _chance_of_stale(quotes: Quotes, is_in_the_money: Mask) -> Floats:
    odds: Floats = np.where(is_in_the_money, *_STALE_ODDS[::-1])
    odds *= np.where(quotes.open_interest >= 0, _UNHELD / np.sqrt(1 + quotes.open_interest / 3), 1)
    is_within = (quotes.last >= quotes.low) & (quotes.last <= quotes.high)
    odds *= _TRADED_ELSEWHERE ** np.where(is_within, -1, quotes.last > 0)
    return odds / (1 + odds)


def _as_trades(bands: Bands, log_vol: Floats) -> Bands:
    slack = _TRADE_MISFIT * np.sqrt(1 + len(bands) / _TRADES_WORTH)
    low, high = log_vol + _OUTWARD * 0.01
    stale, slack = np.full((len(bands), 2), [_STALE_TRADE, slack]).T
    return bands.replace(low=low, high=high, stale=stale, slack=slack)


def _aim_within_bands(targets: Targets, screen: Screen) -> Targets:
    """A quote aims at the mean of the screen's belief within its band: the mid, if it is tight."""
    w, misfit = screen.variance(targets.k, targets.expiry)
    low, high = (np.log(edge / w) / (2 * misfit) for edge in (targets.low, targets.high))
    within = (w * np.exp(2 * misfit * truncated_normal(low, high)[1])).clip(
        targets.low, targets.high
    )
    return targets.replace(aim=np.where(high - low > 0.1, within, targets.aim))
