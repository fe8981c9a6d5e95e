"""Saved surfaces, histories, and `exdiv surface`."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from exdiv import chain
from exdiv.chain._run import spool
from fixtures import exdiv
from surfaces import made_chain, ssvi

pytestmark = pytest.mark.filterwarnings("ignore::exdiv.chain.InputWarning")
KEPT = Path(__file__).parents[1] / "data" / "surface_format_1.json"
STRIKES = np.arange(85, 116, 5.0)


@pytest.fixture(scope="module")
def history():
    """Two tickers, one of them at two moments, and a day with nothing to fit; in no order."""
    day = made_chain(ssvi(), (35, 70), STRIKES)[0].assign(quote_time="16:00")
    others = [
        day.assign(quote_time="15:00"),
        day.assign(underlying="ABC"),
        day.assign(underlying="BAD", bid=0.0, ask=0.0),
    ]
    return pd.concat([day, *others], ignore_index=True).sample(frac=1, random_state=1)


@pytest.fixture(scope="module")
def rows(history):
    with pytest.warns(chain.InputWarning, match="BAD 2026-03-13 has the status no_surface"):
        return chain.fair_values(history, 0.04)


def test_a_surface_is_saved_and_pickled_whole(history, tmp_path):
    surface = chain.fit(history[history["underlying"] == "ABC"], 0.04, earnings="2026-05-01")
    surface.save(tmp_path / "abc.json")
    loaded, pickled = chain.Surface.load(tmp_path / "abc.json"), pickle.dumps(surface)
    assert b"_surface" not in pickled
    assert loaded == surface == pickle.loads(pickled)
    assert (loaded.vol(STRIKES, 0.14) == surface.vol(STRIKES, 0.14)).all()
    pd.testing.assert_frame_equal(loaded.contracts, surface.contracts.reset_index(drop=True))
    pd.testing.assert_frame_equal(pickle.loads(pickled).contracts, surface.contracts)
    pd.testing.assert_frame_equal(loaded.summary(), surface.summary())
    assert repr(loaded) == "<Surface of ABC 2026-03-13: spot 100, 2 expiries, 28 contracts>"
    with pytest.raises(AttributeError, match="frozen"):
        surface.spot = 1


def test_the_kept_file_of_format_1_opens():
    """It was fitted to `ssvi()`, with a borrow of 1% and 0.8 going ex in 18 days."""
    surface = chain.Surface.load(KEPT)
    forward = (100 - 0.8 * np.exp(-0.03 * 17 / 365)) * np.exp(0.03 * 70 / 365)
    assert surface.forward(70 / 365) == pytest.approx(forward, abs=0.01)
    expected = ssvi()(np.log(STRIKES / forward), 70 / 365)
    assert surface.vol(STRIKES, 70 / 365) == pytest.approx(expected, abs=0.003)
    rows = surface.contracts
    prices = surface.price(rows["kind"], rows["strike"], rows["years"])
    assert prices == pytest.approx(rows["fair_value"] - rows["early_exercise_premium"], abs=1e-4)
    assert list(surface.summary()["quotes"]) == [14, 14]
    assert len(surface.earnings) == 1


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-40], "is damaged, or is not a saved surface"),
        (lambda text: "[]", "is not a saved surface"),
        (lambda text: text.replace('"format": 1', '"format": 3'), "format 3, .* upgrade"),
        (lambda text: text.replace('"format": 1', '"format": "x"'), "known format"),
        (lambda text: text.replace('"spot": 100', '"spot": 108'), "does not match its sha256"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(damage, message, tmp_path):
    (tmp_path / "bad.json").write_text(damage(KEPT.read_text()))
    with pytest.raises(ValueError, match=f"bad.json .*{message}"):
        chain.Surface.load(tmp_path / "bad.json")


def test_a_file_may_be_laid_out_anew_but_may_not_hold_arbitrage(tmp_path):
    document = json.loads(KEPT.read_text())
    text = json.dumps(document | {"spot": 100}, indent=3, sort_keys=True)
    (tmp_path / "again.json").write_text(text, "utf-16")
    assert chain.Surface.load(tmp_path / "again.json") == chain.Surface(document)
    document["variance"]["coefficients"].reverse()
    with pytest.raises(ValueError, match="not free of arbitrage"):
        chain.Surface(document)


def test_a_history_has_a_fit_for_each_ticker_and_moment(history, rows):
    assert rows.index.equals(history.index)
    bad = rows["underlying"] == "BAD"
    assert set(rows["status"][bad]) == {"no_surface"}
    assert rows["problem"][bad].str.contains("needs 3 quotes").all()
    assert rows["inside"].equals(~bad)
    early = history[history["quote_time"] == "15:00"].sort_index()
    pd.testing.assert_frame_equal(rows.loc[early.index], chain.fit(early, 0.04).contracts)


def test_dask_gives_the_same_rows(history, rows):
    dd = pytest.importorskip("dask.dataframe")
    lazy = chain.fair_values(dd.from_pandas(history, npartitions=3), 0.04)
    computed = lazy.compute(scheduler="synchronous").sort_index()
    pd.testing.assert_frame_equal(computed, rows.sort_index(), check_dtype=False)


def test_the_command_streams_a_history(history, rows, tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "BATCH_ROWS", 20)
    monkeypatch.chdir(tmp_path)
    history.sort_index().to_csv("in.csv", index=False)
    run = exdiv("surface", "in.csv", "--rate", "4%", "--grid", "grid.csv", "--save", "s.json")
    keys = ["underlying", "quote_time", "expiry", "strike", "kind"]
    written, expected = (frame.sort_values(keys)["fair_value"] for frame in (run.frame, rows))
    assert written.to_numpy() == pytest.approx(expected.to_numpy(), nan_ok=True)
    assert "28 no_surface" in run.err
    assert len(pd.read_csv("grid.csv").groupby(["underlying", "quote_time"])) == 3
    names = ["ABC_2026-03-13_160000", "XYZ_2026-03-13_150000", "XYZ_2026-03-13_160000"]
    assert sorted(path.stem[2:] for path in tmp_path.glob("*.json")) == names


def test_the_command_reports_saves_and_draws_one_surface(history, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    history[history["underlying"] == "ABC"].assign(spot=103).to_csv("in.csv", index=False)
    flags = "--rate", "4%", "--earnings", "2026-05-01", "--save", "s.json", "--plot", "s.png"
    run = exdiv("surface", "in.csv", *flags, terminal=True)
    assert run.code == 0, run.err
    assert "fair_vol" in run.out
    assert all(told in run.err for told in ("fitted spot", "borrow", "2026-05-01: not used"))
    assert chain.Surface.load("s.json").spot == pytest.approx(100, abs=0.05)
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_fails_if_nothing_is_fitted(history, tmp_path):
    history[history["underlying"] == "BAD"].to_csv(tmp_path / "in.csv", index=False)
    run = exdiv("surface", tmp_path / "in.csv", "--rate", "4%")
    assert run.code == 1
    assert "exdiv: a surface needs 3 quotes" in run.err


def test_the_demo_has_its_surface():
    run = exdiv("demo")
    assert list(run.frame) == list(chain.fair_values(run.frame, 0.04))
    assert run.frame["inside"].all()
    assert "skew" in run.err
