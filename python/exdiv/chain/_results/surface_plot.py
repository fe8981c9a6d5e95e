"""The picture of a surface."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from exdiv._files.output import printable
from exdiv._values.fields import Floats
from exdiv._values.messages import require, warn
from exdiv.chain._model.arrays import Dates
from exdiv.chain._results.chain_plot import COLOURS, MOST_EXPIRIES, label, spread_out_days
from exdiv.chain._results.document import Contents
from exdiv.chain._results.summary import summary_frame
from exdiv.chain._surface.fit import Fit
from exdiv.chain._valuation.doubts import POOR_FIT

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANEL, _TOP, _HEAD, _FOOT = 3.0, 3.8, 0.5, 0.35  # Heights, in inches.
_REACH = (-6.0, 4.0)  # Of a smile, in standard deviations. A quote that is missed extends it.
_LARGEST_MISS = 3.0  # Half spreads. A larger one is drawn there, as a triangle.
_DENSITIES = 6
_BAND: dict[str, Any] = {"color": "0.5", "alpha": 0.22, "lw": 0}


def plot_surface(contents: Contents, expiries: Dates | None = None) -> Figure:
    """The margins are fixed, in inches: fitting them to a hundred panels takes many seconds."""
    require("matplotlib", "a plot")
    from matplotlib.figure import Figure

    fit, summary = contents.fit, summary_frame(contents)
    shown = summary if expiries is None else summary[summary["expiry"].isin(expiries)]
    if len(shown) > MOST_EXPIRIES:
        warn("plot of some", f"the plot has smiles for the first {MOST_EXPIRIES} expiries only")
    count = min(len(shown), MOST_EXPIRIES)
    across = count if count < 6 else math.ceil(math.sqrt(count))
    width = 3.6 * max(across, 4)
    height = _HEAD + _TOP + _PANEL * math.ceil(count / across) + _FOOT
    figure = Figure(figsize=(width, height), dpi=100)

    def panel(column: int, of: int, top: float, tall: float, **settings: Any) -> Axes:
        box = (column / of + 0.65 / width, 1 - (top + tall) / height)
        return figure.add_axes((*box, 1 / of - 0.8 / width, tall / height), **settings)

    _draw_whole(panel(0, 4, _HEAD - 0.1, _TOP - 0.25, projection="3d"), fit, summary)
    for column, draw in enumerate((_draw_term_structure, _draw_forwards, _draw_densities), 1):
        draw(panel(column, 4, _HEAD + 0.25, _TOP - 0.9), fit, summary)
    contracts = contents.contracts.dropna(subset="fair_vol").groupby(["expiry", "expiry_time"])
    for place, expiry in enumerate(shown.head(count).itertuples()):
        top = _HEAD + _TOP + _PANEL * (place // across) + 0.3
        smile, misses = (
            panel(place % across, across, top + d, h) for d, h in ((0, 1.65), (1.7, 0.55))
        )
        rows = _with_misses(contracts.get_group((expiry.expiry, expiry.expiry_time)))
        reach = _strikes_to_show(expiry, rows)
        _draw_smile(smile, fit, expiry, rows[rows["strike"].between(*reach)], reach)
        _draw_misses(misses, rows, reach)
    title = f"{printable(str(fit.moment))}: fitted volatility, spot {fit.carry.spot:.6g}"
    if doubts := sorted(POOR_FIT.intersection(note.code for note in contents.notes)):
        title += f". The fit is poor: {', '.join(doubts)}"
    figure.suptitle(title, y=1 - 0.1 / height, parse_math=False)
    figure.legend(*smile.get_legend_handles_labels(), loc="lower center", ncols=5, frameon=False)
    return figure


def _draw_whole(axes: Any, fit: Fit, summary: pd.DataFrame) -> None:
    first, last = summary["years"].iloc[[0, -1]]
    roots = np.linspace(np.sqrt(min(max(first, last / 50), last / 4)), np.sqrt(last), 40)
    deviation = min(summary["vol"].iloc[-1] * np.sqrt(last), 0.35)
    strikes = fit.carry.spot * np.exp(deviation * np.linspace(-1.2, 0.8, 50))
    strikes, years = np.meshgrid(strikes, roots**2)
    vols = 100 * fit.vol(strikes.ravel(), years.ravel()).reshape(years.shape)
    axes.plot_surface(strikes, 365 * years, vols, cmap="viridis", lw=0.2, edgecolor="white")
    axes.view_init(26, -52)
    axes.invert_yaxis()
    axes.set(xlabel="strike", ylabel="days", title="volatility, %")
    axes.title.set_size("medium")
    axes.locator_params(nbins=5)
    axes.tick_params(labelsize="small", pad=0)


def _draw_vols(axes: Axes, across: Floats, fit: Fit, strikes: Floats, years: Floats) -> Floats:
    """The fit, in a band of two standard errors either side."""
    vols, error = 100 * fit.vol(strikes, years), fit.relative_error(strikes, years)
    axes.plot(across, vols, color="0.15", lw=1.1, label="fit", zorder=3)
    band = vols * np.exp(-2 * error), vols * np.exp(2 * error)
    axes.fill_between(across, *band, label="two errors either side", **_BAND)
    return vols


def _times(summary: pd.DataFrame) -> Floats:
    expiries = summary["years"].to_numpy()
    return np.union1d(
        np.linspace(expiries[0] ** 0.5 * 0.8, expiries[-1] ** 0.5 * 1.05, 600) ** 2, expiries
    )


def _draw_term_structure(axes: Axes, fit: Fit, summary: pd.DataFrame) -> None:
    years = _times(summary)
    _draw_vols(axes, 365 * years, fit, fit.carry.terms(years).forward, years)
    axes.plot(365 * summary["years"], 100 * summary["vol"], "o", color="0.2", ms=3)
    earnings = fit.earnings[~np.isnan(fit.earnings.move)]
    lines = [axes.axvline(365 * t, color="0.45", ls=":") for t in fit.clock.years(earnings.date)]
    if lines:
        axes.legend(lines[:1], [f"earnings, ±{earnings.move[0]:.1%}"], fontsize="small")
    label(axes, "volatility at the forward, %", "days")
    spread_out_days(axes, 365 * years[[0, -1]])


def _draw_forwards(axes: Axes, fit: Fit, summary: pd.DataFrame) -> None:
    """Discounted, so that a dividend is a step down and a borrow is a slope."""
    paid = fit.carry.dividends
    years = np.union1d(_times(summary), [paid.time, np.nextafter(paid.time, 0)])
    terms = fit.carry.terms(years)
    axes.plot(365 * years, terms.discount * terms.forward, color="0.15", lw=1.1)
    terms = fit.carry.terms(summary["years"].to_numpy())
    today = terms.discount * terms.forward
    error = 2 * today * terms.years * summary["borrow_error"].fillna(0)
    axes.errorbar(365 * terms.years, today, error, fmt="o", color="0.2", ms=3, lw=0.8)
    for time, amount, doubt in zip(paid.time[:4], paid.amount[:4], paid.error[:4], strict=True):
        after = fit.carry.terms(np.array([time]))
        place = 365 * time, float(after.discount[0] * after.forward[0] + amount / 2)
        text = f" {amount:.3g}" + f" ± {doubt:.2f}" * bool(doubt)
        axes.annotate(text, place, size="x-small", va="center")
    for first in np.flatnonzero(paid.earliest < paid.latest)[:1]:  # Where its date may lie.
        window = fit.clock.years_to_dividend(np.array([paid.earliest[first], paid.latest[first]]))
        axes.axvspan(*(365 * window), color="0.9", lw=0, zorder=0)
    label(axes, "discounted forward, with two errors", "days")
    spread_out_days(axes, 365 * years[[0, -1]])


def _draw_densities(axes: Axes, fit: Fit, summary: pd.DataFrame) -> None:
    """Each is scaled to a peak of 1, or the first would dwarf the rest."""
    from matplotlib import colormaps

    places = np.unique(np.linspace(0, len(summary) - 1, _DENSITIES).round().astype(int))
    shown = summary[["years", "forward", "vol"]].to_numpy()[places]
    for shade, (years, forward, vol) in enumerate(shown):
        reach = min(vol * np.sqrt(years), 0.4)
        strikes = forward * np.exp(reach * np.linspace(-5, 2.8, 400))
        density = fit.density(strikes, years + 0 * strikes)
        colour = colormaps["viridis"](0.9 * shade / len(shown))
        axes.plot(strikes, density / density.max(), color=colour, lw=1.2, label=_days(years))
    axes.legend(fontsize="small")
    label(axes, "densities, over their peaks", "share price")


def _with_misses(rows: pd.DataFrame) -> pd.DataFrame:
    half_spread = ((rows["ask"] - rows["bid"]) / 2).where(rows["ask"] > rows["bid"])
    miss = (rows["fair_value"] - rows["mid"]) / half_spread
    return rows.assign(miss=miss, is_aside=rows["suspect"] != "")


def _strikes_to_show(expiry: Any, rows: pd.DataFrame) -> tuple[float, float]:
    deviation = expiry.vol * np.sqrt(expiry.years)
    low, high = expiry.forward * np.exp(np.array(_REACH) * deviation)
    is_shown = rows["strike"].between(low, high) | (rows["miss"].abs() > 1.001) | rows["is_aside"]
    least = np.exp(np.clip(deviation / 2, 0.01, 0.3))  # Half of one either side, quoted or not.
    strikes = [*rows["strike"][is_shown], expiry.forward / least, expiry.forward * least]
    margin = 0.02 * (max(strikes) - min(strikes))
    return max(min(strikes) - margin, min(strikes) / 2), max(strikes) + margin


def _draw_smile(
    axes: Axes, fit: Fit, expiry: Any, rows: pd.DataFrame, reach: tuple[float, float]
) -> None:
    strikes = np.linspace(*reach, 200)
    curve = _draw_vols(axes, strikes, fit, strikes, expiry.years + 0 * strikes)
    for kind, colour in COLOURS.items():
        own = rows[(rows["kind"] == kind) & ~rows["is_aside"]]
        is_out = (own["strike"] > expiry.forward) == (kind == "call")
        # A quote in the money is drawn only where the one out of it is missing.
        others = rows["strike"][(rows["kind"] != kind) & (rows["mid"] > 0)]
        own = own[is_out | ~own["strike"].isin(others)]
        ends = 100 * own["iv_bid"].fillna(0), 100 * own["iv_ask"]
        axes.vlines(
            own["strike"], *ends, color=colour, lw=1.2, alpha=0.6, label=f"{kind}s, bid to ask"
        )
        axes.plot(own["strike"], 100 * own["iv"].where(own["bid"] != 0), ".", color=colour, ms=2.5)
    # The scale has room for the band at the forward, or a vague fit would be grey all over.
    band = 100 * expiry.vol * np.exp(np.array([-2, 2]) * min(expiry.vol_error / expiry.vol, 0.5))
    shown = np.append(curve, band[np.isfinite(band)])
    margin = max(0.15 * np.ptp(shown), 0.1 * shown.min())
    low, high = max(shown.min() - margin, 0), shown.max() + margin
    # One that is off the scale, or has no volatility, is drawn at the edge on its side.
    aside = rows[rows["is_aside"]]
    vols = (100 * aside["iv"]).fillna(high * (aside["mid"] > aside["fair_value"])).clip(low, high)
    axes.plot(aside["strike"], vols, "x", color="k", ms=4, clip_on=False, label="set aside")
    axes.set(ylim=(low, high), xlim=reach)
    inside = "" if math.isnan(expiry.inside) else f", {expiry.inside:.0%} inside"
    label(axes, f"{expiry.expiry:%Y-%m-%d}, {_days(expiry.years)}{inside}", "")
    axes.tick_params(bottom=False, labelbottom=False)
    axes.set_ylabel("volatility, %", fontsize="small")


def _draw_misses(axes: Axes, rows: pd.DataFrame, reach: tuple[float, float]) -> None:
    for kind, colour in COLOURS.items():
        strike, miss = (rows[name][rows["kind"] == kind] for name in ("strike", "miss"))
        side = np.sign(miss) * (miss.abs() > _LARGEST_MISS)
        for which, marker in ((0, "."), (1, "^"), (-1, "v")):
            shown = miss[side == which].clip(-_LARGEST_MISS, _LARGEST_MISS)
            axes.plot(strike[side == which], shown, marker, color=colour, ms=2.5 + abs(which))
    axes.axhspan(-1, 1, color="0.88", lw=0)
    axes.set(ylim=(-1.2 * _LARGEST_MISS, 1.2 * _LARGEST_MISS), xlim=reach, yticks=(-2, 0, 2))
    label(axes, "", "strike")
    axes.set_ylabel("miss, half\nspreads", fontsize="x-small")


def _days(years: float) -> str:
    return f"{365 * years:.{0 if years > 2 / 365 else 1}f} d"
