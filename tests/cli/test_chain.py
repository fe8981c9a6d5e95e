"""`exdiv chain` and `exdiv demo`."""

import subprocess
import sys

import numpy as np
import pytest
from exdiv import chain
from exdiv._files import table
from fixtures import DIVIDENDS, FIXTURES, PLAIN, exdiv, plain, rows

CHAIN = ("chain", PLAIN, "--rate", "4%", "--dividends", DIVIDENDS)
COLUMNS = (
    "underlying,date,expiry,kind,strike,spot,bid,ask,iv_bid,iv,iv_ask,status,"
    "delta,gamma,theta_per_day,vega_per_point,rho_per_point,"
)


def test_the_output_is_that_of_analyse():
    run = exdiv(*CHAIN)
    assert run.out.startswith(COLUMNS)
    assert run.out.splitlines()[1].startswith("XYZ,2026-03-16,2026-04-17,call,95.0,100.25,6.61,")
    expected = chain.analyse(PLAIN, 0.04, DIVIDENDS)
    np.testing.assert_allclose(run.frame["iv"], expected["iv"], rtol=1e-14)


def test_it_says_how_the_file_was_read():
    run = exdiv("chain", FIXTURES / "cboe.csv", *CHAIN[2:])
    told = {" ".join(line.split()) for line in run.err.splitlines()}
    assert told >= {"spot 100.25", "spot from the title rows", "date 2026-03-16 16:00"}
    assert told >= {"dividends XYZ: 2026-05-15 1.25", "rows 8: 8 ok"}
    assert "expiry = Expiration Date" in run.err


def test_it_marks_projected_dividends_and_names_tickers_with_none(tmp_path):
    later = tmp_path / "later.csv"
    later.write_text(PLAIN.read_text().replace("2026-06-05", "2026-09-18"))
    run = exdiv("chain", later, *CHAIN[2:], "--project-dividends")
    assert "2026-08-14 1.25 (projected)" in run.err
    assert "dividends        none for ABC" in exdiv(*CHAIN, "--underlying", "ABC").err


def test_streaming_in_chunks_changes_nothing(monkeypatch):
    whole = exdiv(*CHAIN, "--borrow", "implied")
    monkeypatch.setattr(table, "CHUNK_ROWS", 3)
    assert exdiv(*CHAIN, "--borrow", "implied") == whole
    assert "implied borrow" in whole.err


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.csv.gz", "out.parquet", "out.xlsx"])
def test_each_output_can_be_read_again(name, tmp_path, monkeypatch):
    monkeypatch.setattr(table, "CHUNK_ROWS", 5)
    assert exdiv(*CHAIN, "-o", tmp_path / name)[:2] == (0, "")
    assert rows(chain.read(tmp_path / name)) == rows(plain())
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("chain", PLAIN), "--rate"),
        (("chain", "absent.csv", "--rate", "0"), "absent.csv: No such file"),
        (("chain", PLAIN, "--rate", "four"), "neither a rate"),
        (("chain", FIXTURES / "yfinance.csv", "--rate", "0"), "give --spot PRICE and --date"),
        (("chain", DIVIDENDS, "--rate", "0"), "no bid, ask or price"),
        ((*CHAIN, "--tolerance", "0.1"), "tolerance"),
        ((*CHAIN, "--plot", "smile.txt"), "must end in .png"),
        ((*CHAIN, "-o", "no/such/folder.csv"), "there is no folder"),
    ],
)
def test_bad_input_gives_one_message(arguments, cause):
    run = exdiv(*arguments)
    assert run.code != 0
    assert run.out == ""
    assert len(run.err.splitlines()) == 1
    assert cause in run.err


def test_a_missing_package_is_named(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    run = exdiv(*CHAIN, "-o", tmp_path / "out.parquet")
    assert run.code == 1
    assert "needs the package pyarrow" in run.err


def test_a_whole_process_reads_a_pipe():
    command = [sys.executable, "-m", "exdiv", "chain", "-", *map(str, CHAIN[2:])]
    done = subprocess.run(
        command, input=PLAIN.read_text(), capture_output=True, text=True, check=True
    )
    assert done.stdout == exdiv(*CHAIN).out


def test_the_demo():
    run = exdiv("demo", terminal=True)
    assert run.code == 0
    assert "synthetic" in run.err
    assert "2026-03-20" in run.out
