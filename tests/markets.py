"""A whole market of thin American chains, clean or dirty, with the truth about each ticker."""

from typing import NamedTuple

import exdiv as xd
import numpy as np
import pandas as pd

TODAY, RATE = pd.Timestamp("2026-03-13"), 0.04
_DAYS = np.array([7, 35, 63, 126, 189, 217, 280, 371])  # To third Fridays that are no holidays.
_STEPS = np.array([0.5, 1, 2.5, 5, 10, 25, 50])  # Between listed strikes.
_MONTHS = np.arange("2026-04", "2027-04", dtype="datetime64[M]").astype("datetime64[D]")


class Market(NamedTuple):
    quotes: pd.DataFrame  # `value` is each contract's true price.
    dividends: pd.DataFrame
    truth: pd.DataFrame  # Indexed by ticker.


def make_market(tickers, seed=0, *, dirty=False):
    """About 60 contracts a ticker. With one seed, the clean and dirty markets share their truth."""
    random = np.random.default_rng(seed)
    truth = _draw_shares(random, tickers)
    # The exchange is open on every Wednesday of these twelve months.
    ex_dates = np.busday_offset(_MONTHS, random.integers(0, 4, (tickers, 1)), "forward", "Wed")
    every = 12 // np.maximum(truth[["payments"]].to_numpy(), 1)
    is_paid = (np.arange(12) + random.integers(0, 3, (tickers, 1))) % every == 0
    amounts = is_paid * truth[["dividend"]].to_numpy()
    share, month = amounts.nonzero()
    paid = {"ticker": truth.index[share], "ex_date": ex_dates[share, month]}
    dividends = pd.DataFrame(paid).assign(amount=amounts[share, month])
    truth["next_ex_date"] = dividends.groupby("ticker")["ex_date"].min()

    share, quotes = _list_contracts(random, truth)
    eves = (ex_dates - TODAY.to_datetime64()) / np.timedelta64(1, "D") - 1
    own = truth.iloc[share].reset_index(drop=True)
    value = _true_values(quotes, own, eves[share] / 365 + 1e-7, amounts[share])
    quotes = quotes.assign(value=value, open_interest=random.geometric(0.01, len(value)))
    quotes = quotes.assign(volume=random.binomial(quotes["open_interest"], 0.02))
    half_spread = 0.02 + own["spread"] * (value + 0.01 * own["spot"])
    quotes = _quoted(random, quotes, value, half_spread)
    return Market(_spoil(random, quotes, share, half_spread) if dirty else quotes, dividends, truth)


def _draw_shares(random, count):
    def between(low, high):
        return np.exp(random.uniform(np.log(low), np.log(high), count))

    spot, vol = between(8, 300).round(2), between(0.18, 0.9)
    payments = random.choice([0, 4, 12], count, p=[0.5, 0.42, 0.08])
    is_hard_to_borrow, announces = random.random((2, count)) < [[0.1], [0.5]]
    columns = {
        "spot": spot,
        "vol": vol,  # At the forward, without the earnings.
        "rho": random.uniform(-0.6, 0.1, count),
        "spread": between(0.01, 0.08),
        "borrow": np.where(is_hard_to_borrow, between(0.05, 0.5), between(0.001, 0.01)),
        "payments": payments,  # In a year.
        "dividend": (payments > 0) * (spot * between(0.02, 0.07) / payments.clip(1)).round(2),
        "earnings_days": 7 * random.integers(0, 13, count) + 5,  # To a Wednesday.
        "earnings_move": announces * vol * between(0.08, 0.2),
    }
    truth = pd.DataFrame(columns, pd.Index([f"T{n:04}" for n in range(count)], name="underlying"))
    return truth.assign(vol_30=np.sqrt(total_variance(truth, 30) * 365 / 30))


def total_variance(truth, days):
    """At the forward, that many days out."""
    jump = truth["earnings_move"] ** 2 * (truth["earnings_days"] < days)
    return truth["vol"] ** 2 * days / 365 + jump


def _list_contracts(random, truth):
    """Each contract's place in `truth`, and its terms: some five expiries of seven strikes."""
    spot, count = truth["spot"].to_numpy(), len(truth)
    step = _STEPS[_STEPS.searchsorted(0.12 * spot * truth["vol"])]
    has_expiry = random.random((count, len(_DAYS))) < [0.8, 1, 0.3, 0.7, 0.4, 0.7, 0.3, 0.3]
    strikes = step[:, None] * (np.round(spot / step)[:, None] + np.arange(-6, 7))
    has_strike = (np.abs(np.arange(-6, 7)) <= random.integers(1, 7, (count, 1))) & (strikes > 0)
    is_listed = has_expiry[:, :, None] & has_strike[:, None, :]
    share, expiry, strike = (places.repeat(2) for places in is_listed.nonzero())
    terms = {"underlying": truth.index[share], "date": TODAY, "spot": spot[share]}
    terms["expiry"] = TODAY + pd.to_timedelta(_DAYS[expiry], "D")
    terms |= {"kind": np.resize(["call", "put"], len(share)), "strike": strikes[share, strike]}
    return share, pd.DataFrame(terms)


def _true_values(quotes, own, ex_times, amounts):
    """On the SSVI smile of Gatheral and Jacquier, with an eta of 0.6."""
    days = (quotes["expiry"] - TODAY).dt.days
    years, drift = days / 365, RATE - own["borrow"]
    is_due = ex_times < years.to_numpy()[:, None]
    owed = (is_due * amounts * np.exp(-drift.to_numpy()[:, None] * ex_times)).sum(axis=1)
    k = np.log(quotes["strike"] / (own["spot"] - owed)) - drift * years
    theta, rho = total_variance(own, days), own["rho"]
    z = 0.6 * k / np.sqrt(theta * (1 + theta))
    vol = np.sqrt(theta / years * (1 + rho * z + np.sqrt((z + rho) ** 2 + 1 - rho**2)) / 2)
    cash = list(map(xd.Cash, ex_times.T, amounts.T))
    market = xd.Market(own["spot"], RATE, vol, dividend_yield=own["borrow"], dividends=cash)
    option = xd.Option(quotes["kind"], quotes["strike"], years, exercise="american")
    return np.asarray(xd.price(option, market, xd.Auto(1e-5)))


def _quoted(random, quotes, value, half_spread):
    """In whole cents. The value lies anywhere in the middle three fifths of the spread."""
    below = half_spread * random.uniform(0.4, 1.6, len(quotes))
    bid, ask = np.floor(100 * (value - below)), np.ceil(100 * (value - below + 2 * half_spread))
    last = (value * random.lognormal(0, 0.15, len(quotes))).round(2).clip(0.01)
    return quotes.assign(bid=bid.clip(0) / 100, ask=ask / 100, last=last)


def _spoil(random, quotes, share, half_spread):
    def some(chance):
        return random.random(len(quotes)) < chance

    def some_tickers(chance):
        return (random.random(share[-1] + 1) < chance)[share]

    is_stale, is_wide = some(0.06), some(0.12)
    value = quotes["value"] * np.where(is_stale, random.lognormal(0, 0.4, len(quotes)), 1)
    quotes = _quoted(random, quotes, value, np.where(is_wide, 2.4, half_spread))
    quotes.loc[some(0.06), "bid"] = 0.0
    quotes.loc[some(np.where(is_stale, 0.5, 0.15)), ["open_interest", "volume"]] = 0
    quotes.loc[quotes["open_interest"] == 0, "last"] = np.nan
    # A split of two for one left some of the old contracts behind, at twice the strike and price.
    old = quotes[some_tickers(0.04) & some(0.25)].assign(value=np.nan, volume=0)
    old[["strike", "bid", "ask", "last"]] *= 2
    quotes["spot"] *= 1 + some_tickers(0.1) * random.normal(0, 0.01, share[-1] + 1)[share]
    quotes = pd.concat([quotes[~some(0.2)], old]).round({"spot": 2})
    terms = ["underlying", "expiry", "strike", "kind"]
    return quotes.drop_duplicates(terms).sort_values(terms, ignore_index=True)
