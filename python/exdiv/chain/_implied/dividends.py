"""The dividends that the quotes expect: their rhythm, ex-dates and amounts, each with its error.

`schedules` screens every schedule on the forwards, and `trials` prices the likeliest. The best one
is kept only if it beats every borrow by a wide margin. Each of its amounts is then set free.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from exdiv._values.messages import flag
from exdiv.chain._implied.market import ListedMarket
from exdiv.chain._implied.posterior import SPOT_IS_RIGHT, SPOT_IS_STALE, Readings, infer_borrow
from exdiv.chain._implied.readings import read_forwards
from exdiv.chain._implied.schedule_search import search_schedules
from exdiv.chain._implied.schedules import HORIZON, all_schedules, screen_schedules
from exdiv.chain._implied.trials import Accounts, Trials
from exdiv.chain._model.arrays import Dates, median
from exdiv.chain._model.assumptions import Assumptions
from exdiv.chain._model.calendar import DAY
from exdiv.chain._model.dividends import NO_DIVIDENDS, Dividends, rhythm_of
from exdiv.chain._model.notes import Note
from exdiv.chain._model.snapshot import Snapshot
from exdiv.chain._model.tickers import find_ticker

# Pricing schedules is slow. It is skipped if the screen gives this chance of no carry at all,
_SURELY_NONE = 0.9
_FEWEST_ERRORS = 1.2  # or if its best amount is under this many standard errors.
_POSSIBLE = np.log(0.1)  # The log of the odds on dividends from which finding none gets a note,
_PLAIN = np.log(20)  # and from which they are looked for, even if the user did not ask.
_TIGHT = 5e-4  # Readings are tight if their median error, in the log of the forward, is under this.
_MATERIAL_YIELD = 0.005  # A year. A smaller carry, left unexplained, gets no note.
_BEFORE_NEXT = 0.9  # Of a period. Expiries up to this long after the last known ex-date are used.
_AMOUNT_SLACK = 0.1  # A given amount may miss the implied one by this share, and three errors.
_LARGEST_AMOUNT = 0.2  # Of the spot.
# How much one amount differs from the last, as shares of it: for good, and for that time alone.
_USUAL_CHANGE, _POSSIBLE_CUT = (0.03, 0.05), (0.25, 0.1)
_STRAY = 4 * DAY  # How far a later ex-date may be from its rhythm.


def with_implied_dividends(market: ListedMarket, assumptions: Assumptions) -> ListedMarket:
    """The market has no dividends yet. Those that are found reach a year ahead at least."""
    snapshot = market.snapshot
    if not assumptions.implies_dividends or snapshot.is_future:
        return market
    if snapshot.is_index:
        text = "an index pays too many dividends to tell apart, so they pass as borrow"
        return market.noting("no_implied_dividends", text)
    readings, found = read_forwards(market, assumptions.engine)
    ex_dates, until, notes = _known_ex_dates(snapshot, assumptions)
    market = replace(market, notes=(*market.notes, *notes))
    readings = readings[readings.years <= until]
    trials = Trials(market, readings, found, assumptions.engine, until)
    if not (len(trials.years) and len(readings)):
        text = "no expiry has a usable call and put at one strike, so no dividend is implied"
        return market.noting("no_implied_dividends", text)
    if ex_dates is not None:
        return _on_known_dates(market, readings, trials, ex_dates)
    screened = screen_schedules(readings, all_schedules(snapshot.clock))
    likeliest = screened.log_odds.argmax()
    is_faint = screened.amount[likeliest] < _FEWEST_ERRORS * screened.error[likeliest]
    if (is_faint or screened.easy_chance > _SURELY_NONE) and not _are_tight(readings):
        return _noting_doubt(market, readings, screened.total_log_odds)
    best = search_schedules(trials, screened, readings, snapshot)
    if not best.is_convincing:
        return _noting_doubt(market, readings, best.log_odds)
    spot, paid = market.carry.spot, Dividends.of_dates(snapshot, best.ex_dates)
    paid = _with_amounts(paid, best.amount, _USUAL_CHANGE, spot, trials)
    stray = _STRAY * (np.arange(len(paid)) > 0)
    earliest, latest = (
        snapshot.clock.exchange.trading_day(paid.ex_date + (edge - paid.ex_date[0]) + side * stray)
        for edge, side in zip(best.window, (-1, 1), strict=True)
    )
    error = np.hypot(paid.error, best.scatter * spot)
    return _paying(market, paid.replace(error=error, earliest=earliest, latest=latest))


def _are_tight(readings: Readings) -> bool:
    """Then early exercise may show a dividend that the forwards alone do not."""
    return median(readings.error) < _TIGHT


def _known_ex_dates(
    snapshot: Snapshot, assumptions: Assumptions
) -> tuple[Dates | None, float, list[Note]]:
    """Those still to come, if any were given; and the years for which they are all that are due.

    A history, which has dates in the past, is carried on. A list of dates to come is not.
    """
    given, clock = assumptions.dividends, snapshot.clock
    if given is None or (history := find_ticker(given.by_ticker, snapshot)) is None:
        return None, HORIZON, []
    per_year, notes = rhythm_of(history, given.per_year)
    if history.ex_date[0] <= clock.today:
        history = history.carried_to(snapshot.last_day_for_dividends, per_year, clock.exchange)
    else:
        notes = []
    next_due = history.ex_date[-1] + round(_BEFORE_NEXT * 365 / per_year) * DAY
    until = min(HORIZON, float(clock.years_to_close(np.array([next_due]))[0]))
    return np.unique(history.ex_date[history.ex_date > clock.today]), until, notes


def _on_known_dates(
    market: ListedMarket, readings: Readings, trials: Trials, ex_dates: Dates
) -> ListedMarket:
    paid = Dividends.of_dates(market.snapshot, ex_dates)
    steps = (paid.time <= readings.years[:, None]).sum(axis=1)
    if not steps.any():
        text = "no expiry with a call and a put comes after an ex-date, so no amount is implied"
        return market.noting("no_implied_dividends", text)
    weighed = steps / (readings.error**2 + (0.005 * readings.years) ** 2)
    start = max(-float(weighed @ readings.shift / (weighed @ steps)), 0.001)
    paid = _with_amounts(paid, start, _POSSIBLE_CUT, market.carry.spot, trials)
    if paid.amount[0] < 2 * paid.error[0]:
        text = f"the dividend of {paid.ex_date[0]} is {paid.amount[0]:.2f} ± {paid.error[0]:.2f}, "
        market = market.noting(
            "dividend_or_borrow", text + "which the quotes cannot tell from none"
        )
    return _paying(market, paid)


def _with_amounts(
    paid: Dividends, usual: float, changes: tuple[float, float], spot: float, trials: Trials
) -> Dividends:
    """The amounts wander from any level. Those past the quotes keep the last one's."""
    count, (means, covariances) = len(paid), trials.priors
    lasting, alone = usual * np.array(changes)
    places = np.arange(count)
    covariance = np.zeros((count + means.shape[1],) * 2)
    covariance[:count, :count] = _LARGEST_AMOUNT**2 + alone**2 * np.eye(count)
    covariance[:count, :count] += lasting**2 * np.minimum.outer(places, places)
    covariance[count:, count:] = covariances[0]
    mean = np.concatenate([np.full(count, usual), means[0]])[None]
    tried = trials.run(Accounts(mean, mean, covariance[None], paid.time[None]), rounds=3)
    return paid.replace(
        amount=spot * tried.unknowns[0, :count].clip(0, _LARGEST_AMOUNT),
        error=spot * np.sqrt(tried.covariance[0].diagonal()[:count]),
        is_projected=paid.time > trials.years[-1],
    )


def _paying(market: ListedMarket, paid: Dividends) -> ListedMarket:
    return replace(market, carry=replace(market.carry, dividends=paid))


def _noting_doubt(market: ListedMarket, readings: Readings, log_odds: float) -> ListedMarket:
    """None was found. That needs a note, unless the quotes are against there being any."""
    found = infer_borrow(
        readings, np.unique(readings.years), np.vstack([SPOT_IS_RIGHT, SPOT_IS_STALE])
    )
    carry, error = (
        found.accrued_borrow[-1] / readings.years.max(),
        found.error[-1] / readings.years.max(),
    )
    if log_odds < _POSSIBLE or carry + error < _MATERIAL_YIELD:
        return market
    return market.noting(
        "dividend_or_borrow",
        f"the forwards show a yield of {carry:.1%} ± {error:.1%} a year, but no ex-date stands "
        "out. So no dividend was used, and any that is paid passes as borrow",
    )


def doubt_dividends(
    market: ListedMarket, readings: Readings, assumptions: Assumptions
) -> Iterator[Note]:
    """A note if the quotes plainly show dividends other than the market's. It has no borrow."""
    snapshot, given = market.snapshot, market.carry.dividends
    readings = readings[readings.years <= HORIZON]
    is_off = np.abs(readings.shift) > 3 * readings.error + _MATERIAL_YIELD * readings.years
    if not is_off.any() or snapshot.is_future or snapshot.is_index:
        return
    screened = screen_schedules(readings, all_schedules(snapshot.clock))
    # The search is slow, so it needs a reason. To the screen, an early step is a stale spot.
    is_odd = not len(given) or screened.easy_chance < _SURELY_NONE or is_off.mean() > 1 / 3
    if not (screened.total_log_odds > _PLAIN or (is_odd and _are_tight(readings))):
        return
    unknown = replace(assumptions, dividends=None, implies_dividends=True)
    found = with_implied_dividends(_paying(market, NO_DIVIDENDS), unknown).carry.dividends
    if len(found) and not _is_alike(given, found):
        earliest, latest = found.earliest[0], found.latest[0]
        when = f"on {earliest}" if earliest == latest else f"from {earliest} to {latest}"
        instead = "unlike those given" if len(given) else "and none was given"
        yield Note(
            "unstated_dividend",
            f"the quotes show a dividend of about {found.amount[0]:.2f} that goes ex {when}, "
            f"{instead}; try {flag('dividends', 'implied')}",
        )


def _is_alike(given: Dividends, found: Dividends) -> bool:
    """Whether the first that was found is among those given, near enough."""
    earliest, latest = found.earliest[0] - _STRAY, found.latest[0] + _STRAY
    amount = given.amount @ ((given.ex_date >= earliest) & (given.ex_date <= latest))
    slack = 3 * found.error[0] + _AMOUNT_SLACK * found.amount[0]
    return bool(abs(amount - found.amount[0]) < slack)
