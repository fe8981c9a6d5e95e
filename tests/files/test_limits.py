"""Damaged and oversized files are refused with their cause."""

import gzip
import io

import pytest
from exdiv import chain
from fixtures import PLAIN

CHAIN = PLAIN.read_bytes()
REFUSED = {
    "is empty": b"\n\n",
    "line 10: the line has over 1,000,000 characters": CHAIN + b"12345678," * 120_000,
    "line 10: a field has over 131,072 characters": CHAIN + b"x" * 131_073,
    "over 16,384 columns": b"bid,ask," * 9000,
    "line 2: a quotation mark is never closed": CHAIN.replace(b"call", b'"call', 1),
    "cannot be read as text": gzip.compress(CHAIN)[:-20],
    "cannot be read as Parquet": b"PAR1" + CHAIN,
    "cannot be read as an Excel workbook": b"PK\x03\x04" + CHAIN,
    "old or encrypted Excel": b"\xd0\xcf\x11\xe0" + CHAIN,
    "cannot be read as JSON": b'{"a":' * 100_000,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_the_refusal_names_the_cause(cause):
    with pytest.raises(ValueError, match=cause):
        chain.read(io.BytesIO(REFUSED[cause]))


def test_a_field_at_the_limit_is_read():
    quotes = chain.read(io.BytesIO(CHAIN.replace(b"XYZ", b"X" * 131_072, 1)))
    assert len(quotes["underlying"][0]) == 131_072


def test_a_huge_packed_line_is_refused_before_its_end():
    damaged_at_its_end = (gzip.compress(b"1," * 1_000_000) * 1000)[:-20]
    with pytest.raises(ValueError, match="line 1: the line has over"):
        chain.read(io.BytesIO(damaged_at_its_end))
