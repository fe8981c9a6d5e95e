"""Smiles and the term structure."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exdiv._files.output import printable
from exdiv._values.messages import require, warn
from exdiv.chain._model.products import family_of
from exdiv.chain._reading.frames import families

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = {"call": "#0072b2", "put": "#d55e00"}
_DEVIATIONS = 3  # Each smile spans this many standard deviations either side of the forward.
MOST_EXPIRIES = 63
_TICKS = (1, 3, 7, 14, 30, 60, 91, 182, 365, 547, 730, 1095, 1826, 3652)  # Days.


def first_snapshot(results: pd.DataFrame) -> pd.DataFrame:
    """The rows of the first underlying and date that has a volatility, whatever their roots."""
    priced = np.flatnonzero(_is_drawn(results) & (results["status"] == "ok"))
    if len(priced) == 0:
        return results.iloc[:0]
    family = families(results["underlying"].fillna(""))
    same = (family == family[priced[0]]) & (results["date"] == results["date"].iloc[priced[0]])
    return results.iloc[np.flatnonzero(same)]


def _is_drawn(results: pd.DataFrame) -> NDArray[np.bool_]:
    """Neither adjusted nor suspect. An older table, or a choice of columns, may not say."""
    marks = results.reindex(columns=["adjusted", "suspect"]).to_numpy(object, na_value="")
    return np.logical_not(marks.astype(bool).any(axis=1))


def plot(results: pd.DataFrame) -> Figure:
    """Each expiry's smile with its bid-ask band, calls and puts apart, and the term structure.

    Parameters
    ----------
    results
        From `analyse`. Of several underlyings or dates, the first is drawn, with a warning. All
        its roots are drawn, but no adjusted contract or suspect quote.

    Returns
    -------
    A Matplotlib figure that needs no display. `.savefig(path)` saves it.
    """
    require("matplotlib", "a plot")
    results = results[_is_drawn(results)]
    shown = first_snapshot(results)
    if shown.empty:
        raise ValueError("no contract has a volatility, so there is nothing to plot")
    ticker = printable(family_of(shown["underlying"].iloc[0]))[:40]
    name = f"{ticker} {shown['date'].iloc[0]:%Y-%m-%d}".strip()
    if (shown["status"] == "ok").sum() < (results["status"] == "ok").sum():
        warn("plot of one", f"the chain has several tickers or dates; the plot is of {name}")
    roots = shown.get("root", shown["underlying"])
    shown = shown.assign(root=roots if roots.nunique() > 1 else "")
    series = [name for name in ("expiry", "expiry_time", "root") if name in shown]
    smiles = [rows for _, rows in shown.groupby(series) if (rows["status"] == "ok").any()]
    if len(smiles) > MOST_EXPIRIES:
        warn("plot of some", f"the plot has smiles for the first {MOST_EXPIRIES} expiries only")
    panels = min(len(smiles), MOST_EXPIRIES) + 1
    across = min(panels, max(3, math.ceil(math.sqrt(panels))))
    down = math.ceil(panels / across)
    figure = _blank_figure(across, down)
    for place, smile in enumerate(smiles[:MOST_EXPIRIES], 1):
        _draw_smile(figure.add_subplot(down, across, place), smile)
    _draw_term_structure(figure.add_subplot(down, across, panels), smiles)
    width, height = figure.get_size_inches()
    title = f"{name}: implied volatility, spot {shown['spot'].median():g}"
    figure.suptitle(title, y=1 - 0.1 / height, parse_math=False)
    figure.supylabel("volatility, %", x=0.08 / width, fontsize="medium")
    entries: dict[str, Artist] = {}
    for axes in figure.axes[:-1]:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="lower center", ncols=5, frameon=False)
    return figure


def _blank_figure(across: int, down: int) -> Figure:
    """The margins are fixed, in inches: fitting them to thirty panels takes many seconds."""
    from matplotlib.figure import Figure

    width, height = 3.3 * across + 0.5, 2.5 * down + 0.75
    figure = Figure(figsize=(width, height), dpi=100)
    figure.subplots_adjust(
        0.75 / width, 0.8 / height, 1 - 0.2 / width, 1 - 0.65 / height, wspace=0.18, hspace=0.4
    )
    return figure


def _days(smile: pd.DataFrame) -> int:
    return int((smile["expiry"].iloc[0] - smile["date"].iloc[0]).days)


def _at_the_forward(rows: pd.DataFrame) -> float:
    """The volatility there, or at the nearest strike that has one."""
    rows = rows[rows["status"] == "ok"].sort_values("strike")
    if rows.empty:
        return math.nan
    return float(np.interp(rows["forward"].median(), rows["strike"], rows["iv"]))


def _draw_smile(axes: Axes, smile: pd.DataFrame) -> None:
    forward, level = smile["forward"].median(), _at_the_forward(smile)
    reach = math.exp(min(_DEVIATIONS * level * math.sqrt(max(_days(smile), 1) / 365), 1.0))
    near = smile[smile["strike"].between(forward / reach, forward * reach)]
    near = near if (near["status"] == "ok").sum() >= 6 else smile
    # A quote between two that have no volatility would have a band of no width.
    quoted = near.dropna(subset=["iv", "iv_ask"], how="all")
    for kind, rows in quoted.sort_values("strike").groupby("kind"):
        colour, strike = COLOURS[str(kind)], rows["strike"]
        # A bid with no volatility is below the lower bound: the band is open downwards.
        band = 100 * rows["iv_bid"].fillna(0).where(rows["bid"].notna()), 100 * rows["iv_ask"]
        axes.fill_between(strike, *band, color=colour, alpha=0.18, lw=0, label=f"{kind} bid to ask")
        axes.plot(strike, 100 * rows["iv"], ".-", color=colour, ms=3, lw=0.9, label=f"{kind} mid")
    axes.axvline(forward, color="0.45", lw=0.8, ls=":", label="forward")
    # In the money a cent is worth many points, and stale quotes would flatten the smile.
    outside = near["iv"][(near["strike"] > forward) == (near["kind"] == "call")].dropna()
    vols = outside if len(outside) >= 6 else near["iv"]
    low, high = (100 * float(vols.quantile(share)) for share in (0.01, 0.99))
    margin = max(0.25 * (high - low), 1.0)
    axes.set_ylim(max(low - margin, 0), high + margin)
    root = printable(smile["root"].iloc[0])[:10]
    label(axes, f"{root} {smile['expiry'].iloc[0]:%Y-%m-%d}, {_days(smile)} d".strip(), "strike")


def _draw_term_structure(axes: Axes, smiles: list[pd.DataFrame]) -> None:
    days = np.array(list(map(_days, smiles)))
    levels = 100 * np.array([[_at_the_forward(s[s["kind"] == k]) for s in smiles] for k in COLOURS])
    for colour, level in zip(COLOURS.values(), levels, strict=True):
        axes.plot(days, level, "o-", color=colour, ms=3, lw=1)
    # Hours from expiry a cent is worth many points. What lies far off the rest is only named.
    first, rest = levels[:, days == days[0]], levels[:, days > days[0]]
    if len(set(days)) > 2:
        low, high = np.nanmin(rest), np.nanmax(rest)
        reach = max(high - low, 0.1 * high) / 2
        off = (first < low - reach) | (first > high + reach)
        if off.any():
            low, high = (end([*first[~off], *rest.flat]) for end in (np.nanmin, np.nanmax))
            axes.set_ylim(low - reach / 5, high + reach / 2)
            note = f"off the scale at {days[0]} d: " + ", ".join(f"{v:.1f}" for v in first[off])
            axes.text(
                0.97, 0.96, note, transform=axes.transAxes, ha="right", va="top", size="small"
            )
    label(axes, "term structure, at the forward", "days to expiry")
    spread_out_days(axes, days[[0, -1]] * [0.8, 1.1] + [0, 1])


def spread_out_days(axes: Axes, ends: NDArray[np.float64]) -> None:
    """On the root of time, so that weeklies and years can both be read."""
    axes.set_xscale("function", functions=(lambda x: np.sqrt(np.maximum(x, 0)), np.square))
    ticks, gap = list[int](), np.ptp(np.sqrt(ends)) / 15
    for days in _TICKS:
        if ends[0] <= days <= ends[1] and (not ticks or days**0.5 - ticks[-1] ** 0.5 > gap):
            ticks.append(days)
    if len(ticks) > 2:
        axes.set_xticks(ticks)
    axes.set_xlim(*ends)


def label(axes: Axes, title: str, across: str) -> None:
    axes.set_title(title, fontsize="medium", parse_math=False)
    axes.set_xlabel(across, fontsize="small", labelpad=1)
    axes.tick_params(labelsize="small")
    axes.grid(alpha=0.25)
