"""JSON of every usual shape, zips, folders, workbooks, and dates in other languages."""

import bz2
import io
import json
import lzma
import zipfile
from datetime import datetime, timedelta, timezone

import openpyxl
import pytest
from exdiv import chain
from exdiv._files import stores
from exdiv._files.dates import date_readings
from fixtures import PLAIN, exdiv, plain, rows
from openpyxl.utils.datetime import CALENDAR_MAC_1904

pytestmark = pytest.mark.filterwarnings("error::exdiv.chain.InputWarning")

FRAME = plain().astype({"date": str, "expiry": str})
RECORDS = FRAME.to_dict("records")
AROUND = {"symbol": "XYZ", "quote": {"bid": 100.2, "last": 100.25, "time": "2026-03-16"}}


def nested(*keys, frame=FRAME):
    if not keys:
        return frame[["bid", "ask"]].to_dict("records")[0]
    return {str(key): nested(*keys[1:], frame=part) for key, part in frame.groupby(keys[0])}


def by_expiry(part):
    sides = {f"{k}s": s[["strike", "bid", "ask"]].to_dict("list") for k, s in part.groupby("kind")}
    return {"expiration": part["expiry"].iloc[0], **sides}


SHAPES = {
    **{way: FRAME.to_json(orient=way) for way in ("records", "columns", "index", "split", "table")},
    "lines": FRAME.to_json(orient="records", lines=True),
    "fenced": f"```json\n{json.dumps(RECORDS)}\n```\n",
    "arrays": FRAME.to_dict("list"),
    "rows under a header": [list(FRAME), *FRAME.to_numpy().tolist()],
    "expiry, strike, side": AROUND | {"chain": nested("expiry", "strike", "kind")},
    "side, expiry, strike": AROUND | nested("kind", "expiry", "strike"),
    "sides of expiries": AROUND | {"data": [by_expiry(p) for _, p in FRAME.groupby("expiry")]},
    "tickers": {"XYZ": FRAME.drop(columns="underlying").to_dict("records")},
    "two lists": {"near": RECORDS[:4], "far": RECORDS[4:]},
    "a list and an extract": {"all": RECORDS, "filtered": RECORDS[:2]},
    "a longer list beside": {"options": RECORDS, "history": [{"close": 1}] * 50},
    "lists within": [record | {"trades": [{"price": 1}] * 9} for record in RECORDS],
    "nested quotes": [
        {k: v for k, v in r.items() if k not in ("bid", "ask")}
        | {"market": {"bid": r["bid"], "ask": r["ask"]}}
        for r in RECORDS
    ],
}


def read_json(document):
    return chain.read(io.StringIO(document if isinstance(document, str) else json.dumps(document)))


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return io.BytesIO(content.getvalue())


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_of_json(shape):
    assert sorted(rows(read_json(SHAPES[shape]))) == sorted(rows(plain()))


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"numberOfContracts": 380, "data": RECORDS}, "as 380, but holds 8"),
        ({"a": RECORDS, "b": [{"strike": 1, "bid": 1, "ask": 2}]}, "1 more records at b"),
        (f'{{"a": [], "a": {json.dumps(RECORDS)}}}', "repeats the key 'a'"),
        ([RECORDS[0] | {"bid": [6.61, 10], "ask": [6.71, 20]}] * 2, "repeats contracts"),
    ],
)
def test_contracts_that_json_seems_to_hold_are_counted(document, cause):
    with pytest.warns(chain.InputWarning, match=cause):
        read_json(document)


def test_arrays_of_unequal_length_are_refused():
    with pytest.raises(ValueError, match="columns of 7 and 8 values"):
        read_json(FRAME.to_dict("list") | {"bid": [1] * 7})


def test_the_limit_on_depth():
    def within(levels):
        return '{"a":' * levels + json.dumps(RECORDS) + "}" * levels

    assert len(read_json(within(30))) == 8  # The list and its records are two more.
    with pytest.raises(ValueError, match="over 32 levels deep"):
        read_json(within(31))


def test_a_zip_with_one_table(tmp_path):
    plain().to_parquet(tmp_path / "a.parquet")
    plain().to_excel(tmp_path / "a.xlsx")
    for path in (PLAIN, *tmp_path.iterdir()):
        files = {"README.txt": "", "__MACOSX/._a": "", f"data/{path.name}": path.read_bytes()}
        assert rows(chain.read(zipped(files))) == rows(plain())


def test_a_zip_with_several():
    files = {"a.csv": "x", "b.csv": PLAIN.read_bytes()}
    with pytest.raises(ValueError, match=r"a\.csv, b\.csv; choose one with --sheet"):
        chain.read(zipped(files))
    assert rows(chain.read(zipped(files), sheet="b.csv")) == rows(plain())


@pytest.mark.parametrize("name", ["a.csv", "[Content_Types].xml"])
def test_the_limit_on_what_a_zip_expands_to(name, monkeypatch):
    monkeypatch.setattr(stores, "FREE_EXPANSION", 1_000_000)
    with pytest.raises(ValueError, match="expands to 1,000,001 bytes, over 200 times"):
        chain.read(zipped({name: "\n" * 1_000_001}))


@pytest.mark.parametrize("packing", [bz2, lzma])
def test_packed_text(packing):
    assert rows(chain.read(io.BytesIO(packing.compress(PLAIN.read_bytes())))) == rows(plain())


def test_a_folder_of_parquet_files(tmp_path):
    FRAME.to_parquet(tmp_path, partition_cols=["underlying", "expiry"])
    (tmp_path / "_SUCCESS").touch()
    assert rows(chain.read(tmp_path)) == rows(plain())
    assert "would add to" in exdiv("chain", tmp_path, "--rate", 0, "-o", tmp_path / "o.parquet").err
    (tmp_path / "more.csv").touch()
    with pytest.warns(chain.InputWarning, match=r"also holds more\.csv"):
        chain.read(tmp_path)


def test_a_folder_keeps_the_order_of_its_parts_and_matches_their_columns(tmp_path):
    plain().head(4).to_parquet(tmp_path / "part.2.parquet", index=False)
    plain().iloc[4:, ::-1].to_parquet(tmp_path / "part.10.parquet", index=False)
    assert rows(chain.read(tmp_path)) == rows(plain())
    plain().drop(columns="bid").to_parquet(tmp_path / "part.11.parquet")
    with pytest.raises(ValueError, match="must agree"):
        chain.read(tmp_path)


def test_serial_dates_in_a_workbook_that_counts_from_1904(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    book.active.append(["ex_date", "amount"])
    book.active.append([(datetime(2026, 3, 20) - datetime(1904, 1, 1)).days, 1])
    book.active.append([datetime(2026, 6, 19), 1])
    book.save(tmp_path / "a.xlsx")
    days = chain.read_dividends(tmp_path / "a.xlsx")["ex_date"]
    assert list(days.astype(str)) == ["2026-03-20", "2026-06-19"]


@pytest.mark.parametrize(("value", "form"), [(0.1, "0.00%"), (10, "0.00"), (10, '0.00"%"')])
def test_a_cell_shown_as_a_percentage(value, form, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["kind", "spot", "strike", "expiry", "vol", "Rate (%)"])
    book.active.append(["call", 42, 40, 0.5, 0.2, value])
    book.active["F2"].number_format = form
    book.save(tmp_path / "a.xlsx")
    priced = exdiv("price", tmp_path / "a.xlsx").frame
    assert priced["price"][0] == pytest.approx(4.76, abs=0.005)  # Hull's example.
    assert str(priced["Rate (%)"][0]) in ("10%", "10")


@pytest.mark.parametrize(
    "text",
    [
        *("13 mars 2026 à 16:00 UTC−4", "13 mars 2026 à 16 h 00 HAE", "13. März 2026 um 21:00 MEZ"),
        *("13 de marzo de 2026, 4:00 p. m. GMT-4", "13 de março de 2026 às 17:00 BRT"),
        *("13 marzo 2026 alle ore 16:00 GMT-4", "13 maart 2026 om 16:00 GMT-4"),
        *("13. marts 2026 kl. 16.00 GMT-4", "13. maaliskuuta 2026 klo 16.00 UTC-4"),
        *("13 марта 2026 г. в 16:00 GMT-4", "2026. március 13. 16:00 GMT-4"),
        *("2026年3月13日 GMT-4 下午4:00", "2026년 3월 13일 오후 4:00 GMT-4"),
        *("13/03/2026 às 17:00 BRT", "13.03.2026 um 21:00 Uhr MEZ"),
        *("lúc 16:00 GMT-4 13 tháng 3, 2026", "13 Mart 2026 16:00 GMT-4"),
    ],
)
def test_dates_in_a_browsers_language(text):
    moment = datetime(2026, 3, 13, 16, tzinfo=timezone(timedelta(hours=-4)))
    assert set(date_readings(text).values()) == {moment}


def test_a_month_on_which_languages_differ_is_not_guessed():
    assert date_readings("13 listopada 2026") == {}  # November in Polish, October in Croatian.
    assert date_readings("13 марта 2026 г. в 23:00 МСК") == {}  # Nor is an unknown zone dropped.
    assert set(date_readings("mar. 17 nov. 2026").values()) == {datetime(2026, 11, 17)}
