"""A file appears whole or not at all, and text from the input stays text."""

import bz2
import gzip
import lzma
import os
import signal
import subprocess
import sys

import openpyxl
import pytest
from exdiv._files import table
from exdiv.chain._run.tasks import Work
from fixtures import BOOK, FIXTURES, PLAIN, exdiv, plain


@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.xlsx"])
def test_a_late_failure_leaves_the_old_file(name, tmp_path, monkeypatch):
    monkeypatch.setattr(table, "CHUNK_ROWS", 4)
    (tmp_path / "in.csv").write_text(PLAIN.read_text() + '"never closed\n')
    monkeypatch.setattr(table, "MOST_TITLE_ROWS", 1)  # So that the fault is not met at the start.
    (tmp_path / name).write_text("old")
    run = exdiv("chain", tmp_path / "in.csv", "--rate", 0.04, "-o", tmp_path / name)
    assert run.code == 1
    assert "line 10" in run.err
    assert (tmp_path / name).read_text() == "old"
    assert {path.name for path in tmp_path.iterdir()} == {"in.csv", name}


def test_a_request_to_terminate_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr(Work, "__call__", lambda *_: signal.raise_signal(signal.SIGTERM))
    assert exdiv("chain", PLAIN, "--rate", 0.04, "-o", tmp_path / "out.csv").code == 130
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_an_output_never_replaces_an_input(link, tmp_path):
    source = output = tmp_path / "in.csv"
    source.write_text("precious")
    if link:
        link(source, output := tmp_path / "alias.csv")
    for arguments in (
        ("price", source),
        ("chain", source, "--rate", 0),
        ("chain", PLAIN, "--rate", source),
        ("chain", PLAIN, "--rate", 0, "--dividends", source),
    ):
        assert "would replace" in exdiv(*arguments, "-o", output).err
    assert source.read_text() == "precious"


@pytest.mark.parametrize("ticker", ["=1+1", "-A1", "@SUM(A1)"])
def test_a_formula_stays_text(ticker, tmp_path):
    plain().head(1).assign(underlying=ticker).to_csv(tmp_path / "in.csv")
    command = ("chain", tmp_path / "in.csv", "--rate", 0.04)
    assert exdiv(*command).frame["underlying"][0] == "'" + ticker
    exdiv(*command, "-o", tmp_path / "out.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == (ticker, "s")


def test_a_formula_in_a_heading_stays_text(tmp_path):
    (tmp_path / "in.csv").write_bytes(BOOK.read_bytes().replace(b"desk", b"=desk"))
    assert exdiv("price", tmp_path / "in.csv").out.startswith("'=desk,")


def test_markup_and_control_codes_stay_text(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "250")
    text = "[/B]$\\X$\x1b[2J"
    (tmp_path / "book.csv").write_bytes(BOOK.read_bytes().replace(b"London", text.encode()))
    plain().head(2).assign(underlying=text).to_csv(tmp_path / "chain.csv")
    plot = ("--plot", tmp_path / "smile.svg")
    for command in (
        ("price", tmp_path / "book.csv"),
        ("chain", tmp_path / "chain.csv", "--rate", 0, *plot),
    ):
        run = exdiv(*command, terminal=True)
        assert run.code == 0
        assert "[/B]$\\X$\\x1b[2J" in run.out + run.err
        assert "\x1b[2J" not in run.out + run.err
    assert "<svg" in (tmp_path / "smile.svg").read_text("utf-8")


def test_a_stream_that_the_shell_opened_is_added_to(tmp_path):
    (log := tmp_path / "log.csv").write_text("earlier\n")
    with log.open("a") as stream:
        (tmp_path / "stdout").symlink_to(f"/dev/fd/{stream.fileno()}")  # As /dev/stdout is.
        assert exdiv("price", BOOK, "-o", tmp_path / "stdout").code == 0
    assert log.read_text() == "earlier\n" + exdiv("price", BOOK).out


@pytest.mark.parametrize(("ending", "packing"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_both_endings_are_honoured(ending, packing, tmp_path):
    exdiv("price", BOOK, "-o", path := tmp_path / f"out.tsv.{ending}")
    assert packing.decompress(path.read_bytes()).startswith(b"desk\t")
    assert ending != "gz" or path.read_bytes()[10:18] == b"out.tsv\0"


@pytest.mark.parametrize("name", ["a.csv.zst", "a.parquet.gz", "a.json.gz", "a.jsonl", "a.ods"])
def test_an_ending_that_cannot_be_honoured_is_refused(name, tmp_path):
    assert "the name must end in" in exdiv("price", BOOK, "-o", tmp_path / name).err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
@pytest.mark.parametrize("limit", [None, 1_000, 5_000])
def test_a_workbook_on_a_full_disk_ends_in_one_message(limit, tmp_path):
    """The sheet is written first, and then the zip that holds it: each can be the one to fail."""
    import resource

    output = tmp_path / "out.xlsx"
    if limit is None:
        output.symlink_to("/dev/full")
    chain = FIXTURES / "markets" / "half_day.csv"
    run = subprocess.run(
        [sys.executable, "-m", "exdiv", "chain", chain, "--rate", "0.04", "-o", output],
        capture_output=True,
        text=True,
        preexec_fn=limit and (lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))),
        check=False,
    )
    cause = "File too large" if limit else "No space left on device"
    assert (run.returncode, run.stderr) == (1, f"exdiv: {output}: {cause}\n")
    assert list(tmp_path.iterdir()) == ([] if limit else [output])
