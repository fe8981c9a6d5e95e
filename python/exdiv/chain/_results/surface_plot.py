"""The picture of a surface."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from exdiv._files.output import printable
from exdiv._values.messages import require, warn
from exdiv.chain._results.chain_plot import COLOURS, MOST_EXPIRIES, label
from exdiv.chain._results.document import Contents
from exdiv.chain._results.summary import summary_frame
from exdiv.chain._surface.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANEL, _TOP, _HEAD, _FOOT = 3.0, 3.8, 0.5, 0.35  # Heights, in inches.
_REACH = (-6.0, 4.0)  # Of a smile, in standard deviations.
_LARGEST_MISS = 3.0
_DENSITIES = 6


def plot_surface(contents: Contents) -> Figure:
    """The margins are fixed, in inches: fitting them to a hundred panels takes many seconds."""
    require("matplotlib", "a plot")
    from matplotlib.figure import Figure

    fit, summary = contents.fit, summary_frame(contents)
    if len(summary) > MOST_EXPIRIES:
        warn("plot of some", f"the plot has smiles for the first {MOST_EXPIRIES} expiries only")
    count = min(len(summary), MOST_EXPIRIES)
    across = count if 3 < count < 6 else max(3, math.ceil(math.sqrt(count)))
    width = 3.6 * max(across, 4)
    height = _HEAD + _TOP + _PANEL * math.ceil(count / across) + _FOOT
    figure = Figure(figsize=(width, height), dpi=100)

    def panel(column: int, of: int, top: float, tall: float, **settings: Any) -> Axes:
        box = (column / of + 0.65 / width, 1 - (top + tall) / height)
        return figure.add_axes((*box, 1 / of - 0.8 / width, tall / height), **settings)

    _draw_whole(panel(0, 3, _HEAD - 0.1, _TOP - 0.25, projection="3d"), fit, summary)
    _draw_term_structure(panel(1, 3, _HEAD + 0.25, _TOP - 0.9), fit, summary)
    _draw_densities(panel(2, 3, _HEAD + 0.25, _TOP - 0.9), fit, summary)
    contracts = contents.contracts.dropna(subset="fair_vol").groupby(["expiry", "expiry_time"])
    for place, expiry in enumerate(summary.head(count).itertuples()):
        top = _HEAD + _TOP + _PANEL * (place // across) + 0.3
        smile, misses = (
            panel(place % across, across, top + d, h) for d, h in ((0, 1.65), (1.7, 0.55))
        )
        rows = contracts.get_group((expiry.expiry, expiry.expiry_time))
        _draw_expiry(smile, misses, fit, expiry, rows)
    title = f"{printable(str(fit.moment))[:60]}: fitted volatility, spot {fit.carry.spot:.6g}"
    figure.suptitle(title, y=1 - 0.1 / height, parse_math=False)
    figure.legend(*smile.get_legend_handles_labels(), loc="lower center", ncols=3, frameon=False)
    return figure


def _draw_whole(axes: Any, fit: Fit, summary: pd.DataFrame) -> None:
    first, last = summary["years"].iloc[[0, -1]]
    roots = np.linspace(np.sqrt(min(max(first, last / 50), last / 4)), np.sqrt(last), 40)
    deviation = min(summary["vol"].iloc[-1] * np.sqrt(last), 0.35)
    strikes, years = np.meshgrid(
        fit.carry.spot * np.exp(deviation * np.linspace(-1.2, 0.8, 50)), roots**2
    )
    vols = 100 * fit.vol(strikes.ravel(), years.ravel()).reshape(years.shape)
    axes.plot_surface(strikes, 365 * years, vols, cmap="viridis", lw=0.2, edgecolor="white")
    axes.view_init(26, -52)
    axes.invert_yaxis()
    axes.set(xlabel="strike", ylabel="days", zlabel="volatility, %")
    axes.tick_params(labelsize="small", pad=0)


def _draw_term_structure(axes: Axes, fit: Fit, summary: pd.DataFrame) -> None:
    expiries = summary["years"].to_numpy()
    years = np.union1d(np.linspace(expiries[0] / 2, 1.05 * expiries[-1], 600), expiries)
    axes.plot(
        365 * years, 100 * fit.vol(fit.carry.terms(years).forward, years), color="0.2", lw=1.2
    )
    axes.plot(365 * expiries, 100 * summary["vol"], "o", color="0.2", ms=3)
    earnings = fit.earnings[~np.isnan(fit.earnings.move)]
    for years_off, move in zip(fit.clock.years(earnings.date), earnings.move, strict=True):
        axes.axvline(365 * years_off, color="0.45", ls=":", label=f"earnings, ±{move:.1%}")
        axes.legend(fontsize="small")
    label(axes, "volatility at the forward, %", "days")


def _draw_densities(axes: Axes, fit: Fit, summary: pd.DataFrame) -> None:
    """Each is scaled to a peak of 1, or the first would dwarf the rest."""
    from matplotlib import colormaps

    shown = summary.iloc[
        np.unique(np.linspace(0, len(summary) - 1, _DENSITIES).round().astype(int))
    ]
    for shade, (years, forward, vol) in enumerate(shown[["years", "forward", "vol"]].to_numpy()):
        reach = min(vol * np.sqrt(years), 0.4)
        strikes = forward * np.exp(reach * np.linspace(-5, 2.8, 400))
        density = fit.density(strikes, years + 0 * strikes)
        colour = colormaps["viridis"](0.9 * shade / len(shown))
        axes.plot(strikes, density / density.max(), color=colour, lw=1.2, label=_days(years))
    axes.legend(fontsize="small")
    label(axes, "densities, over their peaks", "share price")


def _draw_expiry(smile: Axes, misses: Axes, fit: Fit, expiry: Any, rows: pd.DataFrame) -> None:
    low, high = expiry.forward * np.exp(np.array(_REACH) * expiry.vol * np.sqrt(expiry.years))
    low = min(max(low, rows["strike"].min()), 0.99 * expiry.forward)
    high = max(min(high, rows["strike"].max()), 1.01 * expiry.forward)
    strikes = np.linspace(low, high, 200)
    curve = 100 * fit.vol(strikes, expiry.years + 0 * strikes)
    smile.plot(strikes, curve, color="0.15", lw=1, label="fit", zorder=3)
    for kind, colour in COLOURS.items():
        own = rows[(rows["kind"] == kind) & rows["strike"].between(low, high)]
        out = own[(own["strike"] > expiry.forward) == (kind == "call")]
        ends = 100 * out["iv_bid"].fillna(0), 100 * out["iv_ask"]
        name = f"{kind}s out of the money, bid to ask"
        smile.vlines(out["strike"], *ends, color=colour, lw=1.2, alpha=0.6, label=name)
        smile.plot(out["strike"], 100 * out["iv"].where(out["bid"] != 0), ".", color=colour, ms=2.5)
        half_spread = ((own["ask"] - own["bid"]) / 2).where(own["ask"] > own["bid"])
        miss = ((own["fair_value"] - own["mid"]) / half_spread).clip(-_LARGEST_MISS, _LARGEST_MISS)
        misses.plot(own["strike"], miss, ".", color=colour, ms=2.5)
    margin = max(0.15 * np.ptp(curve), 1.0)
    smile.set(ylim=(max(curve.min() - margin, 0), curve.max() + margin), xlim=(low, high))
    inside = "" if math.isnan(expiry.inside) else f", {expiry.inside:.0%} inside"
    label(smile, f"{expiry.expiry:%Y-%m-%d}, {_days(expiry.years)}{inside}", "")
    smile.tick_params(bottom=False, labelbottom=False)
    smile.set_ylabel("volatility, %", fontsize="small")
    misses.axhspan(-1, 1, color="0.88", lw=0)
    misses.set(
        ylim=(-1.1 * _LARGEST_MISS, 1.1 * _LARGEST_MISS), xlim=(low, high), yticks=(-2, 0, 2)
    )
    label(misses, "", "strike")
    misses.set_ylabel("miss, half\nspreads", fontsize="x-small")


def _days(years: float) -> str:
    return f"{365 * years:.{0 if years > 2 / 365 else 1}f} d"
