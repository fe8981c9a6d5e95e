"""What is known of each root. Any other is an option on a share, with its exchange's rules."""

from __future__ import annotations

from typing import NamedTuple


class Product(NamedTuple):
    underlying: str
    exercise: str = "european"
    calendar: str = "NYSE"
    settles: str = "close"
    weekly: str = ""  # The root of the other expiries, if this one has only third Fridays.
    overnight: bool = False  # Whether it trades through the night.
    on_future: bool = False  # Whether each expiry is on a future that the spot does not give.


NIGHT_OPENS = 20.25  # The hour, in New York, from which Cboe trades its overnight products.
SHARE = Product("", exercise="", calendar="")
PRODUCTS = {
    "SPX": Product("SPX", settles="open", weekly="SPXW", overnight=True),
    "SPXW": Product("SPX", overnight=True),
    "SPXPM": Product("SPX"),
    "SPXQ": Product("SPX"),
    "XSP": Product("XSP", overnight=True),
    "NANOS": Product("NANOS"),
    "SPESG": Product("SPESG", settles="open"),
    "OEX": Product("OEX", exercise="american"),
    "XEO": Product("OEX"),
    "NDX": Product("NDX", settles="open", weekly="NDXP"),
    "NDXP": Product("NDX"),
    "NQX": Product("NQX"),
    "XND": Product("XND"),
    "MNX": Product("MNX", settles="open"),
    "RUT": Product("RUT", settles="open", weekly="RUTW"),
    "RUTW": Product("RUT"),
    "MRUT": Product("MRUT"),
    **{root: Product(root, settles="open") for root in ("RUI", "RLG", "RLV")},
    "DJX": Product("DJX", settles="open", weekly="DJXW"),
    "DJXW": Product("DJX"),
    **{root: Product(root) for root in ("MXEA", "MXEF")},
    "VIX": Product("VIX", settles="open", overnight=True, on_future=True),
    "VIXW": Product("VIX", settles="open", overnight=True, on_future=True),
    **{
        root: Product(root, calendar="NSE")  # Bombay keeps the same days and hours.
        for root in (
            "NIFTY",
            "BANKNIFTY",
            "FINNIFTY",
            "MIDCPNIFTY",
            "NIFTYNXT50",
            "SENSEX",
            "BANKEX",
        )
    },
}
_OTHER_NAMES = {"GSPC": "SPX", "NSEI": "NIFTY", "NSEBANK": "BANKNIFTY"}  # Yahoo's.


def root_of(ticker: str) -> str:
    """Without the marks that vendors put on an index, as in ^SPX and $SPX.X."""
    bare = ticker.removeprefix("I:").lstrip("^$_.").removesuffix(".X")
    return _OTHER_NAMES.get(bare, bare)


def family_of(ticker: str) -> str:
    """One name for all the roots of an underlying."""
    return product_of(ticker).underlying or ticker


def product_of(name: str) -> Product:
    """Of a root or a ticker."""
    return PRODUCTS.get(root_of(name), SHARE)
